"""hemoloop inspect"""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from hemoloop.recordings.cells import plain
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Recording, Stream

_MOST_LABELS = 40
_MEASURES = {"od": "optical density", "hbo": "HbO", "hbr": "HbR", "hbt": "HbT"}


def command(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording, its folder, or a BIDS folder.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a recording holds, and what is suspicious in it."""
    from hemoloop.recordings.readers import read_recording
    from hemoloop.recordings.readers.bids import recordings_in

    if len(files := recordings_in(path)) > 1:
        _show_all(path, files, as_json)
        return
    summary = summarise(read_recording(path))
    print(json.dumps(summary, indent=2) if as_json else _text(summary))


def _show_all(folder: Path, files: list[Path], as_json: bool) -> None:
    """One file that cannot be read does not hide the others."""
    from hemoloop.recordings.readers import read_recording

    entries = []
    for file in files:
        entry: dict[str, Any] = {"file": file.relative_to(folder).as_posix()}
        try:
            entry |= summarise(read_recording(file))
        except UserError as error:
            entry["error"] = str(error)
        entries.append(entry)
        if not as_json:
            print(f"== {entry['file']}\n{entry.get('error') or _text(entry)}\n", flush=True)
    if as_json:
        print(json.dumps({"recordings": entries}, indent=2))
    if unread := sum("error" in entry for entry in entries):
        raise UserError(f"{unread} of the {len(files)} recordings in {folder} cannot be read.")


def summarise(recording: Recording) -> dict[str, Any]:
    events = Counter(event.label for event in recording.events)
    sources: dict[str, Counter[str]] = {}
    for event in recording.events:
        if "stream" in event.details:
            sources.setdefault(str(event.details["stream"]), Counter())[event.label] += 1
    return plain(
        {
            "streams": [_stream(stream) for stream in recording.streams],
            "events": events,
            "event_streams": sources,
            "bad": recording.bad,
            "warnings": recording.warnings,
        }
    )


def _stream(stream: Stream) -> dict[str, Any]:
    info = stream.info
    pairs = info.montage.pairs if info.montage else ()
    return {
        "name": info.name,
        "kind": info.kind,
        "channels": len(info.channels),
        "rate": round(stream.rate, 6),
        "samples": len(stream.times),
        "declared_rate": round(info.rate, 6),
        "duration": round(float(stream.times.max() - stream.times.min()), 6),
        "labels": [channel.label for channel in info.channels],
        "measures": Counter(channel.kind for channel in info.channels),
        "units": sorted({channel.unit for channel in info.channels} - {""}),
        "wavelengths": sorted({c.wavelength for c in info.channels if c.wavelength}),
        "pairs": len(pairs),
        "short_pairs": sum(pair.is_short for pair in pairs),
        "mounting": info.montage and info.montage.mounting,
        "orientation": info.montage.orientation_note if info.montage else "",
    }


def _text(summary: dict[str, Any]) -> str:
    from hemoloop.recordings.readers.checks import listed

    lines = ["Streams"]
    for stream in summary["streams"]:
        minutes, seconds = divmod(round(stream["duration"]), 60)
        measures = ", ".join(
            f"{count} {_MEASURES.get(kind, kind)}" for kind, count in stream["measures"].items()
        )
        units = f" ({listed(stream['units'])})" if stream["units"] else ""
        lines += [
            f"  {stream['name']} ({stream['kind']}): {stream['samples']:,} samples at "
            f"{stream['rate']:.5g} Hz, {minutes} min {seconds} s",
            f"    Columns: {measures}{units}",
            f"    Names:   {listed(stream['labels'], 6)}",
        ]
        if stream["pairs"]:
            short = f" ({stream['short_pairs']} short)" if stream["short_pairs"] else ""
            light = " and ".join(f"{wavelength:g}" for wavelength in stream["wavelengths"])
            lines.append(f"    Pairs:   {stream['pairs']}{short}" + f" at {light} nm" * bool(light))
        if stream["orientation"]:
            lines.append(f"    Worn:    {stream['orientation']}")
    events = Counter(summary["events"])
    lines += ["", f"Events: {events.total() or 'none'}"]
    sources = summary["event_streams"] if len(summary["event_streams"]) > 1 else {}
    for label, count in events.most_common(_MOST_LABELS):
        names = ", ".join(name for name, own in sources.items() if label in own)
        lines.append(f"  {count:5} × {label[:100]}" + f"  (from {names})" * bool(names))
    if len(events) > _MOST_LABELS:
        lines.append(f"  --json lists the other {len(events) - _MOST_LABELS} labels.")
    lines += ["", "Warnings" if summary["warnings"] else "Nothing looks suspicious."]
    lines += [f"  - {warning}" for warning in summary["warnings"]]
    # A file's own text must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
