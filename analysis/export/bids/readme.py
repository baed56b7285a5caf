"""What a dataset says about itself."""

from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from hemoloop.analysis.blinding import is_blind
from hemoloop.recordings.cells import replace_file, write_json
from hemoloop.recordings.layout import study_of
from hemoloop.recordings.listing import Listing
from hemoloop.recordings.run import Run

FORMAT_VERSION = 1
BIDS_VERSION = "1.10.0"
_LABELS = {
    "simulated": "SIMULATED. These signals come from a simulated participant, not from a person.",
    "replayed": "REPLAYED. These signals are earlier recordings, which could not react to the task.",
    "pilot": "PILOT. These runs are rehearsals, and not sessions of the study.",
}
_SCANS = {
    "labels": "Which of simulated, replayed and pilot the run is. A real session has none",
    "ended": "completed, or how it was cut short: escape, stopped, error or interrupted",
    "continues": "The run that this one resumes, in the same session and task",
    "condition": "The feedback: real, sham or none. blinded if that is not yet known",
}
_GUIDE = """\
## Reading it

- `nirs/` holds fNIRS as SNIRF, and `eeg/` holds EEG. Each recording has its own events table, timed
  from its own first sample. `acq_time` in `scans.tsv` gives the offset between the two.
- `_physio` files hold the other signals, with `n/a` where samples are missing. `StartTime` counts
  from the first sample of the recording beside them.
- `_beh.tsv` holds each feedback value that the participant saw. A blinded run has none.
- A run that was interrupted and resumed is two or more runs here, linked by `continues` in
  `scans.tsv`. A block that was begun again has events for its last attempt only.
- Signals are unfiltered and evenly sampled, at the measured rate. `Resampled` in a sidecar is true
  where uneven timestamps called for interpolation.
- Gaps in fNIRS and EEG are bridged by straight lines. They, and other doubtful stretches, are events
  that begin with `BAD_`, which should be left out of any analysis. `channels.tsv` marks bad channels.
- Optode positions are the probe's layout. `coordsystem.json` says what is known of them.
- Dates are shifted: each participant's first run starts on 1 January 1920, and intervals are true.
"""


def describe_dataset(root: Path, runs: Sequence[Run], name: str | None, typed: bool) -> None:
    labels = runs[0].labels
    titles = ", ".join(dict.fromkeys(run.meta["title"] for run in runs))
    name = " ".join([*(f"{label.upper()}:" for label in labels), *(name or titles).split()])
    counts = Counter((r.meta["protocol"], r.meta["title"], r.meta["source"]) for r in runs)
    tasks = [
        f"- `{task}`: {title}{f', after {source}' if source else ''}. Runs: {count}."
        for (task, title, source), count in counts.items()
    ]
    people, blind = len({run.meta["participant"] for run in runs}), sum(map(is_blind, runs))
    paragraphs = [
        f"# {name}",
        *(_LABELS.get(label, label.upper()) for label in labels),
        f"Recorded with hemoloop, which runs closed-loop experiments. Participants: {people}.",
        *[f"Runs that are still blinded, whose condition and feedback are left out: {blind}."]
        * bool(blind),
        *_corrections(runs, typed),
        "## Tasks",
        "\n".join(tasks),
        _GUIDE
        + "- Typed answers, the experimenter's notes and changed on-screen text are "
        + ("included." if typed else "left out."),
    ]
    replace_file(root / "README", "\n\n".join(paragraphs) + "\n")
    write_json(root / "scans.json", {key: {"Description": text} for key, text in _SCANS.items()})
    made_by = {
        "Name": "hemoloop",
        "Version": version("hemoloop"),
        "Description": f"hemoloop export --bids, format version {FORMAT_VERSION}",
    }
    about = {
        "Name": name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [made_by],
    }
    # This comes last: a dataset that was cut short must not pass for a whole one.
    write_json(root / "dataset_description.json", about | {"Keywords": labels} if labels else about)


def _corrections(runs: Sequence[Run], typed: bool) -> list[str]:
    """Reasons and mistyped ids were typed freely, so they could name a person."""
    study, tasks = study_of(runs[0].folder), {run.meta["protocol"] for run in runs}
    lines = [
        f"- {run.address} was relabelled"
        + f" from {run.recorded}: {'; '.join(c.reason for c, _ in run.relabelled)}" * typed
        for run in runs
        if run.label != run.recorded
    ]
    left_out = [
        run.left_out.reason
        for run in (Listing.of(study).runs if study else ())
        if run.left_out and run.meta["protocol"] in tasks and run.labels == runs[0].labels
    ]
    if left_out:
        reasons = f". Reasons: {'; '.join(dict.fromkeys(left_out))}" * typed
        lines.append(f"- Runs that the study left out: {len(left_out)}{reasons}")
    return ["## Corrections", "\n".join(lines)] if lines else []
