"""The settings that the three asymmetry protocols have in common."""

from typing import Literal

from pydantic import Field, model_validator

from hemoloop.decoders import CalibratedOptions
from hemoloop.decoders.asymmetry import AsymmetryOptions
from hemoloop.decoders.control import Condition
from hemoloop.hardware.simulation.forehead import ForeheadOptions
from hemoloop.recordings import Options, UserPath
from hemoloop.session import BaseSettings, Seconds

_SHORTEST_WINDOW_S = 2.0


class ControlOptions(Options):
    condition: Condition | None = Field(
        None,
        description="Sets real, sham or none, without blinding. If unset, the allocation list "
        "decides; with no list, feedback is real",
    )
    source: UserPath | None = Field(
        None, description="The folder of the run whose feedback a sham participant is shown"
    )
    allocation: UserPath | None = Field(
        None, description="The allocation list, if it is not in the study's folder"
    )

    @model_validator(mode="after")
    def _agree(self) -> "ControlOptions":
        if self.allocation and (self.condition or self.source):
            raise ValueError("The allocation list sets the condition and the source. Remove them.")
        if self.condition == "sham" and not self.source:
            raise ValueError("A sham shows another run's feedback. Give its folder as the source.")
        if self.source and self.condition != "sham":
            raise ValueError('Only a sham has a source. Set condition = "sham", or remove it.')
        return self


class AsymmetrySettings(BaseSettings):
    """A script gives the first four its paper's values."""

    practice_blocks: int = 0
    blocks: int = 1
    rest_s: Seconds = 20.0
    feedback_s: Seconds = 40.0
    calibrated_alpha: float = Field(
        0.05,
        gt=0,
        le=0.5,
        description="The significance level of the calibrated success test, one-sided",
    )
    feedback_method: Literal["published", "calibrated"] = Field(
        "published",
        description="How the signal becomes feedback: published (the paper's mapping), or "
        "calibrated (against the participant's own noise)",
    )
    calibration: CalibratedOptions = CalibratedOptions()
    asymmetry: AsymmetryOptions = AsymmetryOptions()
    control: ControlOptions = ControlOptions()
    simulator: ForeheadOptions = ForeheadOptions()

    @model_validator(mode="after")
    def _rest_has_samples(self) -> "AsymmetrySettings":
        self.check_windows(0.0, "rest_s")
        return self

    @model_validator(mode="after")
    def _calibration_is_used(self) -> "AsymmetrySettings":
        if self.feedback_method == "published" and self.calibration != CalibratedOptions():
            raise ValueError(
                'The calibration settings need feedback_method = "calibrated". Set that, or '
                "remove them."
            )
        return self

    def check_windows(self, dropped_s: float, *names: str) -> None:
        """Refuses an epoch that leaves too little to analyse."""
        for name in names:
            if getattr(self, name) < (least := dropped_s + _SHORTEST_WINDOW_S):
                why = f", which is {_SHORTEST_WINDOW_S:g} s more than delay_s" if dropped_s else ""
                raise ValueError(f"{name} must be at least {least:g} s{why}.")
