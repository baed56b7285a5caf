"""The robot protocol's settings, with the paper's values."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from hemoloop.decoders.motor.options import LIMBS, MotorOptions
from hemoloop.decoders.motor.rooms import ROOM_SETS, ROOMS, Room, solvable_rooms
from hemoloop.decoders.quality import QualityLimits
from hemoloop.session import BaseSettings, BaseText, Seconds
from hemoloop.stimuli.robot.text import RobotText

TASKS = (*LIMBS, "rest")
TrialName = Annotated[str, Field(pattern=r"^[0-9]+/[0-9]+/[0-9]+$")]
_DECODING_OF_0_1 = {
    "rate", "filter_order", "cutoff_hz", "baseline_s", "level_s", "slope_s", "longest_gap_s", "dpf",
    "preprocessing", "chromophores", "features", "feature_counts", "trca_components",
    "exclude_channels",
}  # fmt: skip


class Text(RobotText, BaseText):
    pass


class RobotSettings(BaseSettings):
    training_days: int = Field(
        2,
        ge=2,
        le=20,
        description="How many sessions are training days. Later sessions are control days",
    )
    rounds: int = Field(
        3,
        ge=1,
        le=50,
        description="How many rounds a training day has. A round is a block of executed movements "
        "and a block of imagined ones",
    )
    executed_trials: int = Field(
        10,
        ge=0,
        le=500,
        description="How many trials a block of executed movements has. It must be a multiple of 5",
    )
    imagined_trials: int = Field(
        25,
        ge=5,
        le=500,
        description="How many trials a block of imagined movements has. It must be a multiple of 5",
    )
    rest_s: Seconds = Field(
        9.0, description="How long the rest before each trial lasts, in seconds"
    )
    cue_s: Seconds = Field(
        2.0, description="How long the task's name, or Free Choice, is shown, in seconds"
    )
    task_s: Seconds = Field(
        15.0, description="How long the participant moves or imagines moving, in seconds"
    )
    notice_s: Seconds = Field(
        4.0, description="How long Stop is shown after a training trial, in seconds"
    )
    robots: tuple[Literal["virtual", "physical"], ...] = Field(
        ("virtual", "physical"),
        min_length=1,
        description="The robots to steer on the control day, in order: virtual, physical or both",
    )
    control_trials: int = Field(
        30, ge=1, le=500, description="The most trials that the participant gets with each robot"
    )
    move_s: Seconds = Field(
        2.0,
        description="How long a virtual move lasts, in seconds. A physical move may take longer",
    )
    outcome_s: Seconds = Field(
        3.0, description="How long the screen for a won or lost room is shown, in seconds"
    )
    rooms: tuple[tuple[str, ...], ...] = Field(
        ROOMS,
        min_length=1,
        description='The rooms: "standard", "four_moves", or your own plans as lists of rows. G '
        "and R are the cubes, a dot is floor, and ^ > v or < is the robot",
    )
    solvable_in: int = Field(
        5, ge=1, description="A room is refused if its shortest route has more moves than this"
    )
    decoding: MotorOptions = MotorOptions(quality=QualityLimits())
    exclude_trials: tuple[TrialName, ...] = Field(
        (), description='Training trials to leave out, each written as "session/block/trial"'
    )
    exclude_runs: tuple[str, ...] = Field(
        (), description='Training runs to leave out, each written like "ses-1/run-01"'
    )
    artefact_change: float = Field(
        0.15,
        gt=0,
        description="In the HbO maps, a change of this many mM·mm within the window is an artefact",
    )
    quality_window_s: Seconds = Field(
        2.0,
        description="The window in which the HbO maps look for saturation and artefacts, in seconds",
    )
    clean_share: float = Field(
        2 / 3,
        ge=0,
        le=1,
        description="The HbO maps keep a channel if it is clean in at least this share of trials",
    )
    text: Text = Text()

    @property
    def course(self) -> tuple[Room, ...]:
        return solvable_rooms(self.rooms, self.solvable_in)

    @field_validator("rooms", mode="before")
    @classmethod
    def _named_rooms(cls, rooms: Any) -> Any:
        """A run stores the plans, not their name."""
        if isinstance(rooms, str) and rooms not in ROOM_SETS:
            raise ValueError(f"should be {', '.join(ROOM_SETS)}, or a list of plans")
        return ROOM_SETS[rooms] if isinstance(rooms, str) else rooms

    @model_validator(mode="before")
    @classmethod
    def _stored_without_limits(cls, data: Any) -> Any:
        """A run of release 0.1 stored no limits on quality, and is resumed with none."""
        decoding = data.get("decoding") if isinstance(data, dict) else None
        if isinstance(decoding, dict) and decoding.keys() == _DECODING_OF_0_1:
            return data | {"decoding": decoding | {"quality": None}}
        return data

    @model_validator(mode="after")
    def _fits_together(self) -> "RobotSettings":
        solvable_rooms(self.rooms, self.solvable_in)
        if self.executed_trials % len(TASKS) or self.imagined_trials % len(TASKS):
            raise ValueError("executed_trials and imagined_trials must be multiples of 5 tasks.")
        if len(set(self.robots)) < len(self.robots):
            raise ValueError("robots can name each robot only once.")
        for name in "baseline_s", "level_s", "slope_s":
            if getattr(self.decoding, name) > self.task_s:
                raise ValueError(f"decoding.{name} is longer than task_s. Change one of them.")
        return self

    def duration_s(self, session: int) -> float:
        """On the control day, the longest that it can take."""
        trial_s = self.rest_s + self.cue_s + self.task_s
        if session > self.training_days:
            return len(self.robots) * self.control_trials * (trial_s + self.move_s)
        trials = self.rounds * (self.executed_trials + self.imagined_trials)
        return trials * (trial_s + self.notice_s)
