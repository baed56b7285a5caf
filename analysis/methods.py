"""A run's Methods paragraph and its departures from the paper, from what the run really did."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from typing import Any

import pandas as pd

from hemoloop.analysis.findings import Findings, Section
from hemoloop.analysis.sync.summary import alignment_methods
from hemoloop.analysis.wording.sentences import (
    measured,
    naming,
    paragraph,
    particular,
    sentences_of,
    tally,
)
from hemoloop.recordings import layout
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import StreamInfo

Results = Mapping[str, Any]

_LABELS = {
    "simulated": "The signals were simulated.",
    "replayed": "The signal was replayed from an earlier recording.",
    "pilot": "The run was a pilot.",
}
_SOFTWARE = {
    "psychopy": "PsychoPy", "pylsl": "pylsl", "numpy": "NumPy", "scipy": "SciPy",
    "scikit-learn": "scikit-learn", "python": "Python",
}  # fmt: skip
_SIGNALS = {"nirs": "fNIRS", "eeg": "EEG", "emg": "EMG", "eog": "EOG"}
_INPUTS = {
    "lsl": "over Lab Streaming Layer",
    "hitachi": "from a Hitachi system",
    "cobi": "from COBI Studio",
    "tcp_text": "over TCP",
    "load_cell": "from a load cell",
    "mouse": "from the mouse",
    "replay": "from a recording",
    "simulated": "from the simulator",
}
_OUTPUTS = {
    "lsl": "Lab Streaming Layer",
    "serial": "a serial port",
    "neurospec": "a Neurospec trigger box",
    "triggerbox": "a Brain Products TriggerBox",
    "hitachi": "the Hitachi system",
    "cobi": "COBI Studio",
    "simulated": "a simulated trigger box",
}


def methods_sections(run: Run, findings: Findings, results: Results) -> list[Section]:
    rows = [("Setting", text) for text in _setting_departures(run)]
    rows += [("Conduct", text) for text in conduct_sentences(run)]
    rows += [("hemoloop", text) for text in findings.departures]
    source = run.meta["source"]
    text = (
        f"Where this run differs from {source}, or settles what the paper leaves open. "
        if source
        else "The script names no paper, so only changes from its own defaults are listed. "
    )
    if findings.is_adapted:
        text = "The script is not the published one, so only changes from its own defaults are listed. "
    if not any(kind == "Setting" for kind, _ in rows):
        text += "No setting of the protocol was changed. "
    table = pd.DataFrame(rows, columns=["From", "Departure"])
    return [
        Section("Methods", methods_paragraph(run, findings, results)),
        Section("Departures", text + f"All settings are in {layout.SESSION}.", tables=[table]),
    ]


def methods_paragraph(run: Run, findings: Findings, results: Results) -> str:
    return paragraph(methods_sentences(run, findings, results))


def methods_sentences(run: Run, findings: Findings, results: Results) -> Iterator[str]:
    yield from (_LABELS[label] for label in run.labels)
    if (source := run.meta["source"]) and findings.is_adapted:
        yield f"The protocol was adapted from {source}."
    elif source:
        start = f"The protocol followed {source}, with the departures listed"
        yield particular(f"{start} below.", f"{start} in each run's report.")
    yield from sentences_of(findings)
    yield from apparatus_sentences(run, results)
    yield from conduct_sentences(run)
    if aligned := alignment_methods(run):
        yield measured(aligned)


def apparatus_sentences(run: Run, results: Results) -> Iterator[str]:
    """Signals, screen, sound, triggers and software."""
    meta, rig = run.meta, run.meta["rig"]
    for health in results["streams"]:
        yield _signal(run, health)
    if meta["clock"] == "virtual":
        yield "A virtual clock was used, so nothing was displayed and no trigger was sent."
    else:
        yield from _presentation(run, results["timing"])
        outputs = [_OUTPUTS.get(own["device"], own["device"]) for own in rig["triggers"]]
        if not outputs:
            yield "No triggers were sent."
        else:
            yield f"Trigger codes left on each event's flip, to {listed(dict.fromkeys(outputs))}."
            if lost := results["timing"]["lost_triggers"]:
                yield tally(f"Faults kept {counted(lost, 'trigger')} from being sent.")
    versions, now = meta["versions"], metadata.version("hemoloop")
    others = [f"{name} {versions[key]}" for key, name in _SOFTWARE.items() if versions.get(key)]
    software = (
        f"The experiment was run by hemoloop {versions['hemoloop']} ({', '.join(others)}; "
        f"{versions['system'].partition('-')[0]})"
    )
    end = "." if now == versions["hemoloop"] else f", and analysed by hemoloop {now}."
    yield naming(f"{software} with random seed {meta['seed']}{end}", software + end)
    if "simulated" in run.labels and (changes := _changes(run, "simulator.")):
        yield particular(
            f"In the simulator, {listed(changes)}.", "The simulator's settings were changed."
        )


def conduct_sentences(run: Run) -> Iterator[str]:
    """Excluded channels, repeats, resumes and an early end."""
    actions = [entry for entry in run.log if entry["kind"] == "action"]
    last = {(a["stream"], a["channel"]): a["action"] for a in actions if "channel" in a}
    for index, (stream, channel) in enumerate(last):
        name = _SIGNALS.get(stream, stream)
        until = " for part of the run" if last[stream, channel] == "include" else " during the run"
        yield particular(
            f"The experimenter excluded {name} channel {channel}{until}.",
            "The experimenter excluded at least one channel during the recording." * (not index),
        )
    starts = Counter(entry["block"] for entry in run.log if entry["kind"] == "block_start")
    if again := [str(block) for block, count in starts.items() if count > 1]:
        which = f"Blocks {listed(again)} were" if len(again) > 1 else f"Block {again[0]} was"
        text = "{} begun more than once{}, and only the last attempt was analysed."
        numbering = " (counting every block, as events.tsv does)" * any(
            entry["practice"] for entry in run.entries("block_start")
        )
        yield particular(text.format(which, numbering), text.format("At least one block was", ""))
    if pauses := sum(action["action"] == "pause" for action in actions):
        text = "The experimenter paused the recording{}."
        yield particular(text.format(f" {_times(pauses)}"), text.format(""))
    if len(run.parts) > 1:
        text = "The recording was interrupted and resumed{}."
        yield particular(text.format(f" {_times(len(run.parts) - 1)}"), text.format(""))
    if run.meta["ended"] != "completed":
        yield "The recording ended early, and only what had been finished was analysed."


def flat_settings(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        nested = isinstance(value, Mapping)
        flat |= flat_settings(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return flat


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _signal(run: Run, health: Results) -> str:
    name = health["name"]
    info = run.stream(name).info
    kind = _SIGNALS.get(info.kind, f"The {name} signal")
    device = run.meta["rig"]["inputs"].get(name, {"device": "simulated"})["device"]
    origin = "by its own device" if name in run.aligned else _INPUTS.get(device, f"from {device}")
    if health["samples"] < 2:
        return f"{kind} was to be recorded {origin}, but gave no samples."
    declared, rate = health["declared_rate"], f"{health['measured_rate']:.4g}"
    differs = f" (declared: {declared:.4g} Hz)" if declared and f"{declared:.4g}" != rate else ""
    gaps = f", with {health['gap_s']:.1f} s lost in gaps" if health["gaps"] else ""
    text = f"{kind} ({_channels(info)}) was recorded {origin} at a measured {rate} Hz"
    return measured(f"{text}{differs}{gaps}.", f"{text}.")


def _channels(info: StreamInfo) -> str:
    if not info.montage:
        return counted(len(info.channels), "channel")
    text = counted(len(info.montage.pairs), "channel")
    if short := sum(pair.is_short for pair in info.montage.pairs):
        text += f", {short} of them short"
    if wavelengths := sorted({own.wavelength for own in info.channels if own.wavelength}):
        text += f"; {listed(f'{nm:g}' for nm in wavelengths)} nm"
    return text


def _presentation(run: Run, timing: Results) -> Iterator[str]:
    screen, options = run.meta["screen"], run.meta["rig"]["screen"]
    where = (
        "full screen"
        if options["fullscreen"]
        else "in a window of {} × {} pixels".format(*options["size"])
    )
    pace = (
        f"at a measured {screen['refresh_hz']:.1f} Hz"
        if screen["pace"] == "flip"
        else f"at {screen['refresh_hz']:.1f} Hz, paced by the clock and not by the display"
    )
    late, frames = timing["late_frames"], timing["frames"]
    text = f"Stimuli were shown {where} {pace}; {{}} timed frames were late."
    share = f"{round(100 * late / max(frames, 1), 2):g}% of"
    yield measured(text.format(f"{late} of {frames}"), text.format(share))
    if sound := timing["sound"]:
        yield f"Sound was played through {sound['backend']}."


def _changed(run: Run) -> dict[str, tuple[Any, Any]]:
    default = flat_settings(run.meta["default_settings"])
    used = flat_settings(run.settings).items()
    return {name: (value, default.get(name)) for name, value in used if value != default.get(name)}


def _changes(run: Run, prefix: str) -> list[str]:
    return [
        f"{name.removeprefix(prefix)} was {_value(value)} (default: {_value(default)})"
        for name, (value, default) in _changed(run).items()
        if name.startswith(prefix) and (prefix or not name.startswith("simulator."))
    ]


def _setting_departures(run: Run) -> list[str]:
    return [f"{change}." for change in _changes(run, "")]


def _value(value: Any) -> str:
    if value is None:
        return "unset"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
