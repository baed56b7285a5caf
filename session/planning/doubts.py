"""Likely slips in the participant and session that a run is about to start with."""

from collections.abc import Iterator
from pathlib import Path

from hemoloop.recordings.corrections import Label
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.layout import plain_id
from hemoloop.recordings.listing import Listing
from hemoloop.recordings.run import Run
from hemoloop.recordings.slips import Slips
from hemoloop.session.planning.earlier import Earlier


def doubts_about(
    study: Path, label: Label, protocol: str, is_real: bool, earlier: Earlier | None
) -> list[str]:
    """Warnings. It refuses only a new id that differs from another's in nothing but case."""
    if earlier:
        began = Label(earlier.meta["participant"], earlier.meta["session"])
        return [
            f"This run was begun as {began}, and relabelled. It goes on as it began, in the same "
            f"folder and with the same task, and all of it counts as {label}."
        ] * (earlier.relabelled not in (None, began))
    try:
        listing = Listing.of(study)
    except UserError as error:  # The participant is waiting, and recording needs no corrections.
        return [f"The run can be recorded, but not reported until this is mended. {error}"]
    except OSError:  # Opening the run's folder will say what is wrong with the study's.
        return []
    slips, person = Slips(listing, whole_paths=True), label.participant
    runs = [r for r in listing.counted if "pilot" not in r.labels and is_real != bool(r.labels)]
    own = [run for run in runs if run.meta["protocol"] == protocol and listing.is_of(run, person)]
    return [
        *_alike(person, runs, slips),
        *_repeated(label, own, slips),
        *_misplaced(person, protocol, listing, slips),
        *_conditions(person, own),
    ]


def _alike(person: str, runs: list[Run], slips: Slips) -> Iterator[str]:
    alike = {
        r.label.participant: r for r in runs if plain_id(r.label.participant) == plain_id(person)
    }
    is_new = alike.pop(person, None) is None
    for other, run in alike.items():
        command = slips.command(run.folder, f"--participant {person}")
        remedy = f"If {other} was the slip, relabel its runs, as in: {command}"
        if is_new and other.lower() == person.lower():
            raise UserError(
                f"The study has the participant {other}, and Windows and BIDS cannot tell {person} "
                f"from that. Type {other} for the same person, or another id for a new one. {remedy}"
            )
        yield (
            f"The study has the participant {other}, and {person} counts as someone else. If this "
            f"is {other}, start again with that id. {remedy}"
        )


def _repeated(label: Label, own: list[Run], slips: Slips) -> Iterator[str]:
    done = [run for run in own if run.meta.get("ended") == "completed"]
    for run in [run for run in done if run.label.session == label.session][-1:]:
        following = max(run.label.session for run in done) + 1
        yield (
            f"Session {label.session} of {label.participant} was completed on "
            f"{run.meta.get('started', '')[:10]}, and both runs will count. The next session is "
            f"{following}. If this run replaces the earlier one, leave that out afterwards: "
            + slips.command(run.folder, "--leave-out")
        )


def _misplaced(person: str, protocol: str, listing: Listing, slips: Slips) -> Iterator[str]:
    def concerns(run: Run) -> bool:
        is_own = run.label.participant == person or run.folder.parts[-4] == f"sub-{person}"
        return is_own and run.meta["protocol"] == protocol and "pilot" not in run.labels

    yield from slips.misplaced(
        [run for run in (*listing.counted, *listing.copies) if concerns(run)]
    )
    yield from slips.strays(listing.study / f"sub-{person}")


def _conditions(person: str, own: list[Run]) -> Iterator[str]:
    """The same words whether or not the two conditions differ."""
    blinded = (run.recorded.participant for run in own if run.meta.get("blinded"))
    for other in dict.fromkeys(other for other in blinded if other != person):
        yield (
            f"An earlier run of {person} was started as {other}, and so had the condition allocated "
            f"to {other}. This run has that of {person}, which may be another."
        )
