"""Gives a script each block's feedback decoder and live verdict."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from hemoloop.decoders import CALIBRATED_COLUMNS, Reading
from hemoloop.decoders.asymmetry import AsymmetryCheck, AsymmetryFeedback, sides
from hemoloop.decoders.asymmetry_log import has_chosen_sides, sides_of
from hemoloop.decoders.calibrated.asymmetry import CalibratedAsymmetry
from hemoloop.decoders.cap import FeedbackChannels
from hemoloop.decoders.hemispheres import doubts
from hemoloop.recordings import Run, Span, StreamInfo
from hemoloop.session import Block, Epoch, Session
from hemoloop.session.asymmetry.assignment import Assignment
from hemoloop.session.asymmetry.settings import AsymmetrySettings
from hemoloop.session.devices import causes

FEEDBACK_COLUMNS = {
    "asymmetry": "Left minus right HbO, in µM",
    "left": "Mean HbO of the left channels, in µM from the block's rest",
    "right": "Mean HbO of the right channels, in µM from the block's rest",
    "mapping_min": "The asymmetry at which feedback begins",
    "mapping_max": "The asymmetry at which feedback is full",
} | {name: f"{meaning} (calibrated feedback)" for name, meaning in CALIBRATED_COLUMNS.items()}


def side_channels(info: StreamInfo, settings: AsymmetrySettings) -> FeedbackChannels:
    """A Protocol's `feedback_channels`: each side needs a good one."""
    options = settings.asymmetry
    left, right = sides(info, options)
    return FeedbackChannels({"left": left, "right": right}, 1, options.quality, options.exclude)


@dataclass(frozen=True)
class Window:
    """The analysed part of an epoch: less its first `drop_s`, or all of it `shift_s` later."""

    epoch: Epoch
    drop_s: float = 0.0
    shift_s: float = 0.0

    @property
    def seconds(self) -> float:
        return self.epoch.duration - self.drop_s


class Neurofeedback:
    """Make it before the first screen, so that a montage or a control that cannot work is refused."""

    def __init__(self, session: Session, settings: AsymmetrySettings) -> None:
        self._session, self._options = session, settings.asymmetry
        self._settings, self._efforts = settings, {"feedback"}
        info = session.signal().info
        earlier = session.bench.plan.earlier
        if earlier and has_chosen_sides(begun := Run(earlier.folder).live):
            # Whatever the rule or the rig says today, one run has one set of channels.
            left, right = map(tuple, sides_of(begun))
            self._options = self._options.model_copy(update={"left": left, "right": right})
        self.sides = sides(info, self._options)
        """The names of the left and of the right channels."""
        for doubt in doubts(info.montage, *self.sides) if info.montage else ():
            session.warn(doubt)
        self.assignment = Assignment(session, settings)
        session.preload("scipy.signal")

    def decoder(
        self, block: Block, rest: Epoch, reference: Window, after: Epoch, **mapping: Any
    ) -> AsymmetryFeedback | CalibratedAsymmetry:
        """For the feedback epoch that follows the epoch `after`. `mapping` is the published one's."""
        control, session, options = self.assignment.control(block), self._session, self._options
        if self._settings.feedback_method == "calibrated":
            return CalibratedAsymmetry(
                channels=tuple(self.sides[0]),
                minus=tuple(self.sides[1]),
                rest=session.span(rest),
                start=session.span(after).stop,
                tasks=session.spans(*self._efforts),
                adapt_to=session.spans("feedback")[-self._settings.calibration.adaptive_epochs :],
                calibration=self._settings.calibration,
                exclude=options.exclude,
                dpf=options.dpf,
                quality=options.quality,
                options=options,
                control=control,
                onset=after.end,
            )
        return AsymmetryFeedback(
            **self._fields(rest, reference), **mapping, control=control, onset=after.end
        )

    def judge(
        self,
        block: Block,
        rest: Epoch,
        reference: Window,
        feedback: Window,
        test: type[AsymmetryCheck] = AsymmetryCheck,
        **limits: Any,
    ) -> None:
        """Logs the live verdict. The experimenter hears whether the block was valid."""
        self._efforts.add(feedback.epoch.name)
        decoder = test(**self._fields(rest, reference), feedback_s=feedback.seconds, **limits)
        span = self._span(feedback)
        tell = partial(self._tell, block, Span(self._session.span(rest).first, span.stop))
        self._session.decide_later("verdict", decoder, span, tell)

    def _tell(self, block: Block, whole: Span, verdict: Reading) -> None:
        excluded = causes.excluded_in(self._session.signal(), whole)
        faults = causes.true_faults(verdict.get("left_out", {}), excluded)
        if not verdict:
            outcome = f"recorded, but not judged, because {causes.DECODER_FAILED}"
        elif not verdict["valid"]:
            groups = dict(zip(("on the left", "on the right"), self.sides, strict=True))
            lost = " or ".join(verdict.get("lost_sides", ()))
            otherwise = f"no channel on the {lost} was good" if lost else causes.MISSING
            outcome = (
                f"invalid, because {causes.why_unusable(groups, faults, excluded) or otherwise}"
            )
        elif self.assignment.is_blind or "success" not in verdict:
            outcome = "recorded, with a usable signal"
        else:
            outcome = f"{'success' if verdict['success'] else 'no success'} by the published test"
            outcome += ". That test often passes noise, so rely on the report's calibrated test"
        self._session.tell(f"Block {block.number}: {outcome}.{causes.left_out(faults)}")

    def _fields(self, rest: Epoch, reference: Window) -> dict[str, Any]:
        return {
            "options": self._options,
            "rest": self._session.span(rest),
            "reference": self._span(reference),
            "reference_s": reference.seconds,
        }

    def _span(self, window: Window) -> Span:
        return self._session.span(window.epoch, window.drop_s + window.shift_s, window.shift_s)
