"""The grip task's settings."""

from pydantic import Field, model_validator

from hemoloop.analysis.grip_options import GripAnalysisOptions
from hemoloop.decoders.grip import CalibrationLimits
from hemoloop.hardware.simulation.grip import GripSimulatorOptions
from hemoloop.recordings import Options, UserPath
from hemoloop.session import BaseSettings, BaseText, Seconds


class Text(BaseText):
    left: str = "Left hand"
    right: str = "Right hand"
    welcome: str = (
        "# Welcome\nYou will squeeze a handle, with one hand at a time.\n"
        "Sit comfortably, and let your arms hang straight down.\n\n"
        "First we measure how strong each hand is."
    )
    mouse: str = (
        "# Squeezing without a sensor\n"
        "Hold a mouse button: the higher you point, the harder.\n"
        "Or hold a number key: 0 for your hardest, 4 for the ring."
    )
    calibrate: str = (
        "# {hand}\nHold the handle loosely at first.\n"
        "At each beep, squeeze as hard as you can until the beep ends.\n"
        "There will be {count} beeps."
    )
    zero: str = "Hold it loosely, without squeezing"
    squeeze: str = "# Squeeze!\nAs hard as you can"
    let_go: str = "Let go"
    dead: str = "# The sensor felt nothing\nPlease wait while the experimenter checks it."
    saturated: str = "# The sensor reached its limit\nPlease wait while the experimenter checks it."
    restless: str = "# Shall we measure again?\nThe handle was being squeezed before the beeps."
    uneven: str = "# Shall we measure again?\nSome squeezes were much weaker than others."
    repeat_key: str = "R: measure again"
    accept_key: str = "A: accept"
    stop_key: str = "S: stop"
    task: str = (
        "# Fill the ring with red\n"
        "A voice tells you which hand to use.\n"
        "When the ring appears, squeeze just enough to fill it.\nWhen it disappears, let go.\n\n"
        "Keep your eyes on the cross.\nKeeping the pace matters more than being exact."
    )
    block: str = "# Take a break\n{number} of {total} rounds are done. Go on when you are ready."


class Voice(Options):
    left: UserPath | None = Field(None, description="Your own sound file that names the left hand")
    right: UserPath | None = Field(
        None, description="Your own sound file that names the right hand"
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> "Voice":
        if (self.left is None) != (self.right is None):
            raise ValueError("give a file for both left and right, or for neither.")
        return self


class GripSettings(BaseSettings):
    zero_s: float = Field(
        3.0,
        ge=0.5,
        le=60,
        description="How long the sensor is held loosely to find its zero, in seconds",
    )
    mvc_grips: int = Field(
        10,
        ge=1,
        le=30,
        description="How many maximal grips measure each hand's maximum voluntary contraction (MVC)",
    )
    mvc_s: float = Field(
        1.0, ge=0.3, le=10, description="How long each maximal grip and its beep last, in seconds"
    )
    mvc_rest_s: float = Field(
        3.0,
        ge=0.5,
        le=60,
        description="How long the rest after each maximal grip lasts, in seconds",
    )
    mvc_lag_s: float = Field(
        0.3,
        ge=0,
        le=2,
        description="A grip's peak still counts this many seconds after its beep ends",
    )
    beep_hz: float = Field(880.0, ge=100, le=8000, description="The pitch of the beep, in Hz")
    trials_per_hand: int = Field(
        10,
        ge=1,
        le=13,
        description="How many trials each hand does. The most is 13, to limit fatigue",
    )
    most_in_a_row: int = Field(
        3, ge=2, description="The most trials in a row that may use the same hand"
    )
    break_every: int = Field(
        10, ge=1, description="A self-paced break comes after this many trials"
    )
    baseline_s: Seconds = Field(
        15.0,
        description="How long a cross is shown before the first trial and after a break, in seconds",
    )
    cue_s: Seconds = Field(
        2.5, description="The time from the spoken cue to the first contraction, in seconds"
    )
    write_cue: bool = Field(False, description="Whether the hand is also named on the screen")
    cycles: int = Field(10, ge=1, le=100, description="How many contractions a trial has")
    contract_s: float = Field(
        1.55, ge=0.1, le=60, description="How long each contraction lasts, in seconds"
    )
    relax_s: float = Field(
        0.55,
        ge=0.1,
        le=60,
        description="How long the hand relaxes after each contraction, in seconds",
    )
    rest_s: tuple[Seconds, Seconds] = Field(
        (15.0, 21.0), description="The shortest and the longest rest after a trial, in seconds"
    )
    target_low: float = Field(
        0.25, gt=0, le=1, description="The bottom of the target range, as a share of MVC"
    )
    target_high: float = Field(
        0.5, gt=0, le=1, description="The top of the target range, as a share of MVC"
    )
    voice: Voice = Voice()
    calibration: CalibrationLimits = CalibrationLimits()
    analysis: GripAnalysisOptions = GripAnalysisOptions()
    text: Text = Text()
    simulator: GripSimulatorOptions = GripSimulatorOptions()

    @model_validator(mode="after")
    def _in_order(self) -> "GripSettings":
        if self.target_low >= self.target_high:
            raise ValueError("target_low must be below target_high.")
        if self.rest_s[0] > self.rest_s[1]:
            raise ValueError("rest_s must give the shortest rest first, as in [15, 21].")
        if self.mvc_lag_s > self.mvc_rest_s:
            raise ValueError("mvc_lag_s cannot be longer than mvc_rest_s.")
        return self

    def duration_s(self, session: int) -> float:
        calibration = self.zero_s + self.mvc_grips * (self.mvc_s + self.mvc_rest_s)
        trial = self.cue_s + self.cycles * (self.contract_s + self.relax_s) + sum(self.rest_s) / 2
        trials = 2 * self.trials_per_hand
        baselines = -(-trials // self.break_every) * self.baseline_s
        return 2 * calibration + baselines + trials * trial + self.closing_s
