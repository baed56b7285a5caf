"""The settings of calibrated feedback."""

from typing import Literal

from pydantic import Field

from hemoloop.recordings.options import Options


class CalibratedOptions(Options):
    """The settings of `CalibratedFeedback`, as a group for a script's own settings."""

    noise_share: float = Field(
        0.1,
        ge=0.01,
        le=0.5,
        description="The share of the time for which noise alone would earn some feedback",
    )
    threshold: Literal["fixed", "adaptive"] = Field(
        "fixed",
        description="Whether the threshold is fixed, or adaptive (it rises as the participant "
        "improves)",
    )
    adaptive_share: float = Field(
        0.6,
        ge=0.05,
        le=0.95,
        description="An adaptive threshold is set to reward this share of the recent feedback "
        "epochs' samples",
    )
    adaptive_epochs: int = Field(
        3,
        ge=1,
        le=20,
        description="How many recent feedback epochs an adaptive threshold is set from",
    )
    full_sd: float = Field(
        4.0,
        gt=0,
        le=100,
        description="The change in the signal that gives full feedback, in SDs of the noise",
    )
