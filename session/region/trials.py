"""Gives the script each trial's direction, rest, feedback decoder and live check."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hemoloop.decoders import CalibratedFeedback, Decoder, Reading
from hemoloop.decoders.region import Direction, RegionCheck, RegionFeedback
from hemoloop.recordings import Span
from hemoloop.session import Block, Epoch, Session
from hemoloop.session.asymmetry.assignment import Assignment
from hemoloop.session.devices import causes
from hemoloop.session.region.channels import Region
from hemoloop.session.region.settings import RegionSettings


@dataclass(frozen=True)
class Trial:
    block: Block
    index: int
    """Counted from 0 within its block."""
    direction: Direction
    rest_s: float


class Trials:
    """Make it before the first screen, so that a control that cannot work is refused."""

    def __init__(self, session: Session, settings: RegionSettings, region: Region) -> None:
        self._session, self._settings, self._region = session, settings, region
        self._assignment = Assignment(session, settings)
        self._trained: dict[str, list[Span]] = {"up": [], "down": []}

    def of(self, block: Block, phase: str) -> Iterator[Trial]:
        """A block's trials. Both directions come in pairs, each in a random order."""
        settings, count = self._settings, self._settings.trials_per_block
        directions = [settings.region.direction] * count
        if settings.region.direction == "both":
            is_scored = phase == "training" and not block.practice
            first = count * (block.index - settings.practice_blocks * is_scored)
            rng = self._session.rng(f"directions {phase} {block.practice}")
            pairs = [rng.permutation(["up", "down"]) for _ in range((first + count + 1) // 2)]
            directions = np.ravel(pairs)[first : first + count].tolist()
        rests = settings.rest_s + settings.jitter_s * block.rng.uniform(-1, 1, count)
        return self._session.trials(
            Trial(block, index, direction, round(float(rests[index]), 1))  # type: ignore[arg-type]
            for index, direction in enumerate(directions)
        )

    def decoder(self, trial: Trial, rest: Epoch) -> Decoder:
        """For the effort that follows `rest`."""
        session, settings, options = self._session, self._settings, self._region.options
        control = self._assignment.control(trial.block, trial.index)
        window_s = 0.0 if settings.feedback_timing == "continuous" else None
        if settings.feedback_method == "published":
            return RegionFeedback(
                options=options, rest=session.span(rest, settings.delay_s), control=control,
                rest_s=rest.duration - settings.delay_s, direction=trial.direction, onset=rest.end,
                window_s=window_s,
            )  # fmt: skip
        return CalibratedFeedback(
            **options.model_dump(exclude={"direction", "quality"}),
            quality=options.quality,
            direction=trial.direction,
            rest=session.span(rest),
            tasks=session.spans("localiser", "feedback", "effort", "transfer"),
            adapt_to=tuple(self._trained[trial.direction]),
            calibration=settings.calibration,
            control=control,
            onset=rest.end,
            window_s=window_s,
        )

    def judge(self, trial: Trial, rest: Epoch, effort: Epoch) -> None:
        """Logs whether the trial had a good signal, and tells the experimenter if not."""
        session, delay_s = self._session, self._settings.delay_s
        if effort.name != "transfer":
            self._trained[trial.direction].append(session.span(effort))
        check = RegionCheck(
            options=self._region.options,
            rest=session.span(rest, delay_s),
            rest_s=rest.duration - delay_s,
            effort_s=effort.duration - delay_s,
        )
        span = session.span(effort, delay_s)
        whole = Span(session.span(rest).first, span.stop)
        session.decide_later("verdict", check, span, partial(self._tell, trial, whole))

    def _tell(self, trial: Trial, whole: Span, verdict: Reading) -> None:
        excluded, options = causes.excluded_in(self._session.signal(), whole), self._region.options
        faults = causes.true_faults(verdict.get("left_out", {}), excluded)
        if not verdict:
            outcome = f"recorded, but not judged, because {causes.DECODER_FAILED}"
        elif not verdict["valid"]:
            groups = {"of the region": options.channels, "of the subtracted region": options.minus}
            cause = causes.why_unusable(groups, faults, excluded)
            outcome = f"invalid, because {cause or 'too little of its signal was good'}"
        elif faults:
            outcome = "recorded, with a usable signal"
        else:
            return
        place = f"Block {trial.block.number}, trial {trial.index + 1}"
        self._session.tell(f"{place}: {outcome}.{causes.left_out(faults)}")
