"""A participant's trained models, and the earlier runs that may train one."""

import contextlib
import json
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from hemoloop.recordings import layout
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.corrections import Label, identity
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.listing import Listing, is_moved
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.run import Run
from hemoloop.recordings.slips import Slips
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
    # A session that is storing its model must not fail on damaged corrections.
    with contextlib.suppress(UserError):
        return short_name(Run(folder))
    return _shortened(folder.resolve().as_posix())


def short_name(run: Run) -> str:
    """The `run_name` of a run that is open."""
    return run.logged_as or _shortened(
        run.address if run.relabelled else run.folder.resolve().as_posix()
    )


def _shortened(address: str) -> str:
    return "/".join(address.split("/")[-3::2])


def source_run(run: Run, name: str) -> Run | None:
    """The run that trained this one under `name`, labelled as it was then, if it is in the study.

    Corrections made since do not change the answer, so a model can always be trained again.
    """
    day, _, number = name.partition("/")
    protocol, study = run.meta["protocol"], layout.study_of(run.folder)
    address = f"sub-{_trained_for(run)}/{day}/{protocol}/{number}"
    folders = [run.folder.resolve().parent.parent.parent / day / protocol / number]
    if study:
        folders.insert(0, study / address)
        if not folders[0].is_dir():
            found = Listing.of(study, protocol).runs
            folders[1:1] = [other.folder for other in found if address in other.addresses]
    if not (folder := next((path for path in folders if path.is_dir()), None)):
        return None
    source = Run(folder)
    session = layout.number_of(Path(day))
    was_relabelled = address in source.addresses[len(source.parts) :]
    if was_relabelled and folder == folders[0]:
        # It was moved here by hand, and perhaps relabelled only after it had trained this run.
        times = (correction.when for correction, _ in source.standing.history)
        was_relabelled = min(times, default="") <= run.meta["started"]
    label = Label(_trained_for(run), session) if was_relabelled else source.recorded
    source.meta, source.logged_as = source.meta | label._asdict(), name
    return source


def training_sources(run: Run) -> dict[str, Run]:
    """The other runs that its models learnt from, by logged name and as they were labelled."""
    names = (own["run"] for model in _stored(run) for own in model["trained_on"])
    sources = {name: source_run(run, name) for name in dict.fromkeys(names)}
    own = identity(run.parts[0].meta)
    return {n: s for n, s in sources.items() if s and identity(s.parts[0].meta) != own}


def _trained_for(run: Run) -> str:
    return next((model["participant"] for model in _stored(run)), run.recorded.participant)


def _stored(run: Run) -> Iterator[dict[str, Any]]:
    """The first model of each part, which names all the earlier runs. `verify` reports damage."""
    for path in (path for part in run.parts for path in model_files(part.folder)[:1]):
        with contextlib.suppress(ValueError, UserError):
            yield StoredModel.model_validate_json(read_text(path)).model_dump()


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
    listing = Listing.of(study, protocol)
    counted = listing.runs_of(layout.check_participant(participant))
    # A device's own file may have been aligned since, but the model must fit the live signal.
    found = [run.live for run in listing.runs if run in counted or _was_of(run, participant)]
    names = [name for run in found for name in _names(run, participant)]
    for name in sorted(set(leave_out) - set(names)) if found else ():
        raise UserError(f"There is no run '{name}' to leave out. {suggest(name, names)}")
    reasons: dict[Run, str] = {}
    for run in found:
        is_own = listing.is_of(run, participant)
        is_earlier = run.label.session <= up_to_session
        if not (is_earlier or layout.session_of(run.folder) <= up_to_session):
            continue
        unfit = run.labels and (not labels or ("pilot" in run.labels and "pilot" not in labels))
        if run.left_out:
            reasons[run] = f"is left out, by {run.left_out.cited}"
        elif any(name in leave_out for name in _names(run, participant)):
            reasons[run] = "is left out"
        elif unfit:
            reasons[run] = f"is {' and '.join(run.labels)}, which cannot train this session"
        elif is_moved(run):
            slips = Slips(listing, whole_paths=True)
            raise UserError(
                f"It is not clear which runs should train this session. {slips.moved(run)}"
            )
        elif not (is_own and is_earlier):
            reasons[run] = f"counts as {run.label}"
        else:
            reasons[run] = "" if has_trials(run) else "has too few finished training trials"
    usable = [run for run, reason in reasons.items() if not reason]
    if not usable:
        passed_over = "".join(
            f" {_shortened(run.folder.as_posix())} {why}." for run, why in reasons.items()
        )
        raise UserError(
            f"There is no training data for {protocol} in {study / f'sub-{participant}'}."
            f"{passed_over} Run session 1 first, or check the participant and the study folder."
        )
    source = set(labels) - {"pilot"}
    return [run for run in usable if set(run.labels) - {"pilot"} == source] or usable


def _was_of(run: Run, participant: str) -> bool:
    person = f"sub-{participant}"
    return run.folder.parts[-4] == person or any(a.startswith(f"{person}/") for a in run.addresses)


def _names(run: Run, participant: str) -> list[str]:
    """All by which this participant's settings may know the run."""
    lying = (part.folder.resolve().as_posix() for part in run.parts)
    start = f"sub-{participant}".lower()
    return [_shortened(a) for a in (*lying, *run.addresses) if a.lower().split("/")[-4] == start]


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
