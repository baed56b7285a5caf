"""hemoloop sync"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from hemoloop.recordings.errors import UserError


def command(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The device's own recording.")],
    stream: Annotated[
        str | None, typer.Option(help="The file's stream, if not its main one.")
    ] = None,
    name: Annotated[
        str | None, typer.Option("--as", help="The signal that it is, such as nirs, eeg or force.")
    ] = None,
    part: Annotated[
        str | None, typer.Option(help="One part of a resumed run, such as run-01.")
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(help="Seconds that a mark may be off. Default: ¾ of a sample plus 0.04."),
    ] = None,
    max_drift: Annotated[
        float, typer.Option(help="The largest clock drift to allow, in ppm.")
    ] = 2000,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the fit and store nothing.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Align a device's own recording with a run, so that reports use it."""
    from hemoloop.analysis.sync.align import align
    from hemoloop.analysis.sync.summary import figures_of
    from hemoloop.recordings.run import Run

    if not (tolerance is None or 0 < tolerance <= 10) or not 0 < max_drift <= 200_000:
        raise UserError("Give a --tolerance of up to 10 s, and a --max-drift of up to 200000 ppm.")
    run = Run(folder, live=True)
    aligned, left_out = align(run, path, stream, name, part, tolerance, max_drift)
    parts = [
        {"part": each.folder.resolve().name, **figures_of(each.record)}
        | {"warnings": each.record.warnings, "stored": None if dry_run else str(each.store())}
        for each in aligned
    ]
    if as_json:
        print(json.dumps({"parts": parts, "warnings": left_out}, indent=2))
        return
    for line in (*(line for each in parts for line in _lines(each)), *left_out):
        print(line)
    print("Nothing was stored." if dry_run else f'To use it, run: hemoloop report "{folder}"')


def _lines(fit: dict[str, Any]) -> list[str]:
    renamed = [
        f"{code} is {label} in the file"
        for code, label in fit["codes"].items()
        if str(code) != label
    ]
    outside = (
        f", {fit['outside']} sent while the device was not recording" if fit["outside"] else ""
    )
    counts = (
        f"{fit['missing']} missing from the file, {fit['extra']} extra in the file, "
        f"{fit['doubled']} recorded twice"
    )
    return [
        f"{fit['part']}: matched {fit['matched']} of {fit['triggers']} triggers for '{fit['stream']}'.",
        f"  Unmatched: {counts}{outside}",
        *([f"  Codes:     {', '.join(renamed)}"] if renamed else []),
        f"  Offset:    the file's first sample is at {fit['offset_s']:.4f} s on the run's clock",
        f"  Drift:     {fit['drift_ppm']:+.1f} ± {fit['drift_error_ppm']:.1f} ppm between the "
        "two clocks (100 ppm is 0.36 s an hour)",
        f"  Residuals: once aligned, triggers differ by {fit['residual_rms_ms']:.1f} ms (RMS), and by "
        f"{fit['residual_max_ms']:.1f} ms at most",
        *(f"  Warning:   {warning}" for warning in fit["warnings"]),
        *([f"  Stored:    {fit['stored']}"] if fit["stored"] else []),
    ]
