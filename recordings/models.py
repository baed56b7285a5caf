"""A participant's trained models, and the earlier runs that may train one."""

import json
import math
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from hemoloop.recordings import layout
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run, find_runs
from hemoloop.recordings.text import read_text

MODEL_VERSION = 1
# Digitised positions differ a little each day. Half a channel's length is another place.
_SAME_PLACE_MM = 15.0
Parameters = TypeVar("Parameters", bound=BaseModel)


class TrainingRun(BaseModel):
    """A run that a model learnt from."""

    model_config = ConfigDict(frozen=True)

    run: str
    """As `run_name` gives it."""
    labels: tuple[str, ...]
    trials: int


class StoredModel(BaseModel):
    """What a model-NN.json holds. `parameters` are the protocol's own."""

    model_config = ConfigDict(frozen=True)

    format_version: int = MODEL_VERSION
    protocol: str
    participant: str
    session: int
    labels: tuple[str, ...]
    """Those of the run that made it, and of every run it learnt from."""
    trained_on: tuple[TrainingRun, ...]
    montage: Montage
    parameters: dict[str, Any]


def run_name(folder: Path) -> str:
    """A run among a participant's runs of one protocol, such as ses-1/run-01."""
    folder = folder.resolve()
    return f"{folder.parents[1].name}/{folder.name}"


def model_files(folder: Path) -> list[Path]:
    """The models in a run's folder, oldest first."""
    return sorted(
        (path for path in folder.glob("model-*.json") if path.stem[6:].isdecimal()),
        key=lambda path: int(path.stem[6:]),
    )


def save_model(folder: Path, model: StoredModel) -> Path:
    """Adds the model to the folder of the run that trained it, under the next number."""
    last = max((int(path.stem[6:]) for path in model_files(folder)), default=0)
    path = folder / f"model-{last + 1:02d}.json"
    write_json(path, model.model_dump(mode="json"))
    return path


def load_model(path: Path, kind: type[Parameters]) -> tuple[StoredModel, Parameters]:
    """The file, and its parameters checked as a `kind`."""
    try:
        data = json.loads(read_text(path, fallback="utf-8"))
        if (version := data["format_version"]) > MODEL_VERSION:
            raise UserError(f"{path} has format version {version}. Update hemoloop to use it.")
        model = StoredModel.model_validate(data)
        return model, kind.model_validate(model.parameters)
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc'])) or 'parameters'}: {first['msg']}"
    except (KeyError, TypeError):
        problem = "it has no format_version"
    except ValueError as error:
        problem = str(error)
    raise UserError(
        f"The model {path} is damaged ({problem}). Restore it from a copy, or move it out of the "
        "folder: the recordings can train another."
    )


def find_model(
    runs: Sequence[Run], kind: type[Parameters], labels: Collection[str], montage: Montage
) -> tuple[StoredModel, Parameters] | None:
    """The newest model made in any of `runs`, for a session with these labels and this montage."""
    paths = [path for run in runs for part in run.parts for path in model_files(part.folder)]
    if not paths:
        return None
    model, parameters = load_model(paths[-1], kind)
    if model.labels and not labels:
        raise UserError(
            f"The model {paths[-1]} learnt from {' and '.join(model.labels)} data, so a real "
            "session cannot use it. Move it out of the folder."
        )
    check_montage(model.montage, montage, f"The model {paths[-1]}")
    return model, parameters


def training_runs(
    study: Path,
    participant: str,
    protocol: str,
    up_to_session: int,
    labels: Collection[str],
    has_trials: Callable[[Run], bool],
    leave_out: Collection[str] = (),
) -> list[Run]:
    """The runs that may train a session with these labels, oldest first. There is at least one.

    A real session learns from real runs alone, and only a pilot learns from pilots. A rehearsal
    takes the runs with its own kind of signal, or any if there are none.
    """
    # A device's own file may have been aligned since, but the model must fit the live signal.
    found = [run.live for run in find_runs(study, layout.check_participant(participant), protocol)]
    names = [run_name(part.folder) for run in found for part in run.parts]
    for name in sorted(set(leave_out) - set(names)) if found else ():
        raise UserError(f"There is no run '{name}' to leave out. {suggest(name, names)}")
    reasons: dict[Run, str] = {}
    for run in (run for run in found if layout.session_of(run.folder) <= up_to_session):
        unfit = run.labels and (not labels or ("pilot" in run.labels and "pilot" not in labels))
        if any(run_name(part.folder) in leave_out for part in run.parts):
            reasons[run] = "is left out"
        elif unfit:
            reasons[run] = f"is {' and '.join(run.labels)}, which cannot train this session"
        else:
            reasons[run] = "" if has_trials(run) else "has too few finished training trials"
    usable = [run for run, reason in reasons.items() if not reason]
    if not usable:
        passed_over = "".join(f" {run_name(run.folder)} {why}." for run, why in reasons.items())
        raise UserError(
            f"There is no training data for {protocol} in {study / f'sub-{participant}'}."
            f"{passed_over} Run session 1 first, or check the participant and the study folder."
        )
    source = set(labels) - {"pilot"}
    return [run for run in usable if set(run.labels) - {"pilot"} == source] or usable


def montage_of(run: Run, stream: str = "nirs") -> Montage | None:
    """A run's montage, without reading its recording."""
    stored = run.meta["streams"].get(stream, {}).get("montage")
    return TypeAdapter(Montage).validate_python(stored) if stored else None


def check_montage(before: Montage | None, now: Montage, what: str) -> None:
    """Refuses to carry channels over to another probe. `what` names the model or the run."""
    if difference := _difference(before, now) if before else "it has none":
        raise UserError(
            f"{what} is from another montage: {difference}. Use the probe and the rig file of the "
            "earlier sessions, or begin again at session 1 with a new participant id."
        )


def _difference(before: Montage, now: Montage) -> str | None:
    if len(before.pairs) != len(now.pairs):
        return (
            f"it has {len(before.pairs)} channels ({before.name}), and today's signal has "
            f"{len(now.pairs)} ({now.name})"
        )
    if (
        before.is_mounting_assumed
        and now.mounting
        and (before.name, before.names) == (now.name, now.names)
    ):
        return None  # Its positions were a guess, which a mounting stated since corrects.
    if (
        before.is_grid
        and now.is_grid
        and before.pairs != now.pairs
        and before.mounting != now.mounting
    ):
        was, today = (own.mounting or "not stated" for own in (before, now))
        return f"its mounting was {was}, and today's is {today}"
    for old, new in zip(before.pairs, now.pairs, strict=True):
        if old.name != new.name:
            return f"it has channel '{old.name}' where today's signal has '{new.name}'"
        if old.x is None or old.y is None or new.x is None or new.y is None:
            continue
        if (moved := math.hypot(old.x - new.x, old.y - new.y)) >= _SAME_PLACE_MM:
            return f"its channel '{old.name}' lies {moved:.0f} mm from today's ({now.name})"
    return None
