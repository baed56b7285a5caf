"""What reports and exports say of corrections, and of slips that have none yet."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hemoloop.recordings import layout
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.listing import Listing, study_around
from hemoloop.recordings.models import training_sources
from hemoloop.recordings.run import Run
from hemoloop.recordings.slips import Slips


def correction_results(run: Run) -> dict[str, Any]:
    """For results.json. A run that was never corrected has none."""
    rows = [
        {"number": correction.number, "when": correction.when, "action": correction.action}
        | change.label._asdict()
        | {"reason": correction.reason, "undone": correction.number in run.standing.undone}
        for correction, change in run.standing.history
    ]
    return {"recorded_as": run.recorded._asdict(), "corrections": rows} if rows else {}


def correction_banners(run: Run) -> list[str]:
    banners = []
    if run.left_out:
        banners.append(f"LEFT OUT of the study, by {run.left_out.cited}.")
    if run.label != run.recorded:
        banners.append(f"RELABELLED. This run {_relabelling(run)}")
    return banners


def correction_warnings(run: Run) -> list[str]:
    """What follows from corrections to it or to its training runs, and the slips that touch it."""
    warnings = list(consequences(run))
    if listing := Listing.around(run):
        warnings += Slips(listing).about([run])
    return warnings


def study_notes(path: Path, runs: Sequence[Run]) -> list[str]:
    """The same, for the runs that count under a folder."""
    if not (study := study_around(path)):
        return []
    slips, notes = Slips(Listing.of(study)), []
    for run in runs:
        name = slips.name(run.folder)
        if run.label != run.recorded:
            notes.append(f"{name} {_relabelling(run)}")
        notes += [f"{name}: {text}" for text in consequences(run)]
    strays = [] if (path / layout.SESSION).is_file() else slips.strays(path)
    return [*notes, *slips.about(runs), *strays]


def _relabelling(run: Run) -> str:
    cited = ", and ".join(correction.cited for correction, _ in run.relabelled)
    return f"was started as {run.recorded}. It counts as {run.label} ({run.name}), by {cited}."


def consequences(run: Run) -> Iterator[str]:
    """What a run's corrections, and those of its training runs, cannot take back."""
    yield from _lost(run)
    was, now = run.recorded, run.label
    if was.session != now.session:
        yield f"It ran with the task of session {was.session}, and is analysed as that task."
    # The same words in every condition, and whether or not the two differ.
    if was.participant != now.participant and run.meta.get("blinded"):
        yield (
            f"It keeps the condition that it was given, which is that allocated to {was.participant}"
            f". That of {now.participant} may be another."
        )
    for name, then in training_sources(run).items():
        source = Run(then.folder)
        start = f"Its model learnt from {name} of {then.label.participant}, which"
        is_other = source.label.participant.lower() != now.participant.lower()
        whose = " That is another participant's data." * is_other
        if source.left_out:
            yield f"{start} has since been left out, by {source.left_out.cited}."
        elif source.label != then.label:
            cause = f"by {source.relabelled[-1][0].cited}" if source.relabelled else "by an undo"
            yield f"{start} has since been relabelled as {source.label}, {cause}.{whose}"
        elif is_other:
            yield f"{start} is another participant's data."
    yield from _region_source(run)


def _region_source(run: Run) -> Iterator[str]:
    """A later day of the region protocol keeps the channels of an earlier one."""
    study = layout.study_of(run.folder)
    if not (study and "localiser" in run.settings and (study / layout.CORRECTIONS).exists()):
        return
    with contextlib.suppress(UserError):
        for name in [own["run"] for own in run.kept("region")[-1:] if "run" in own]:
            source, start = Run(study / name), f"Its region was kept from {name}, which"
            if source.left_out:
                yield f"{start} has since been left out, by {source.left_out.cited}."
            elif source.label.participant.lower() != run.label.participant.lower():
                yield f"{start} counts as another participant's: {source.label}."


def _lost(run: Run) -> Iterator[str]:
    """A file that was cut short, deleted or left behind looks sound, but the results remember."""
    told: dict[tuple[Any, ...], dict[str, Any]] = {}
    for path in (*sorted(run.folder.glob("earlier/results-*.json")), run.folder / layout.RESULTS):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if b'"corrections"' in (content := path.read_bytes()):
                for row in json.loads(content)["corrections"]:
                    told[row["action"], row["participant"], row["session"]] = row
    known = {(correction.action, *change.label) for correction, change in run.standing.history}
    for key, row in told.items():
        if key not in known and not row.get("undone"):
            yield (
                f'It once had a correction ({row["action"]}: "{row.get("reason")}") that is not in '
                f"its study's {layout.CORRECTIONS}, and so is not applied. Restore that file, or "
                "make the correction again."
            )
