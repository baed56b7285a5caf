"""The settings of the grip analysis. They stand apart so that a script need not import it."""

from typing import Annotated

from pydantic import Field, model_validator

from hemoloop.recordings.options import Options

Window = tuple[float, float]
Hertz = Annotated[float, Field(ge=1, lt=125)]


class Sides(Options):
    left: tuple[str, ...] = Field(
        (), description="The channels that stand for the left side. If empty, hemoloop chooses"
    )
    right: tuple[str, ...] = Field(
        (), description="The channels that stand for the right side. If empty, hemoloop chooses"
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> "Sides":
        if bool(self.left) != bool(self.right):
            raise ValueError("give channels for both left and right, or for neither.")
        return self


class GripAnalysisOptions(Options):
    epoch_s: Window = Field(
        (-5.0, 25.0), description="The start and end of each analysed epoch, in seconds from go"
    )
    reference_s: float = Field(
        1.0, ge=0.2, description="The baseline of force and fNIRS is this many seconds before go"
    )
    force_hz: float = Field(
        9.0, ge=1, lt=25, description="The cut-off of the low-pass filter for force, in Hz"
    )
    nirs_hz: float = Field(
        0.25, ge=0.01, lt=6, description="The cut-off of the low-pass filter for fNIRS, in Hz"
    )
    dpf: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        (5.98, 7.54),
        min_length=1,
        description="The differential pathlength factors, from the shortest wavelength up",
    )
    notch_hz: tuple[Hertz, ...] = Field(
        (50.0, 12.5),
        description="The frequencies removed from EEG with their harmonics, in Hz. Give your "
        "mains frequency and your fNIRS sampling rate",
    )
    eeg_hz: float = Field(
        1.0, ge=0.05, le=8, description="The cut-off of the high-pass filter for EEG and EOG, in Hz"
    )
    emg_hz: float = Field(
        110.0, ge=1, le=115, description="The cut-off of the high-pass filter for EMG, in Hz"
    )
    breathing_hz: float = Field(
        0.25, ge=0.05, lt=6, description="The cut-off of the low-pass filter for breathing, in Hz"
    )
    eog_r: float = Field(
        0.3,
        ge=0,
        le=1,
        description="The ICA component most like EOG is removed if |r| is above this. 1 removes none",
    )
    emg_r: float = Field(
        1e-4,
        ge=0,
        le=1,
        description="The ICA component most like EMG is removed if |r| is above this. 1 removes none",
    )
    mu_hz: Window = Field((8.0, 12.0), description="The edges of the mu band, in Hz")
    beta_hz: Window = Field((12.0, 30.0), description="The edges of the beta band, in Hz")
    gamma_hz: Window = Field((60.0, 125.0), description="The edges of the gamma band, in Hz")
    behaviour_s: Window = Field(
        (-1.0, 1.0),
        description="The window of the brain–behaviour correlations, in seconds from go",
    )
    confounds_s: Window = Field(
        (-1.0, 20.0),
        description="The window of the correlations with confounds, in seconds from go",
    )
    alpha: float = Field(
        0.001, gt=0, lt=1, description="The significance level of the correlations"
    )
    nirs: Sides = Sides()
    eeg: Sides = Sides()
    emg: Sides = Sides()

    @property
    def bands(self) -> dict[str, Window]:
        return {"mu": self.mu_hz, "beta": self.beta_hz, "gamma": self.gamma_hz}

    @model_validator(mode="after")
    def _windows_fit(self) -> "GripAnalysisOptions":
        first, last = self.epoch_s
        if not -60 <= first <= -self.reference_s or not 1 <= last <= 600:
            raise ValueError("epoch_s must begin reference_s or more before go, and end after 1 s.")
        for name in "behaviour_s", "confounds_s":
            start, end = getattr(self, name)
            if not first <= start <= end - 0.5 <= last - 0.5:
                raise ValueError(f"{name} must last 0.5 s or more, and lie within epoch_s.")
        for name, (low, high) in self.bands.items():
            if not 1 <= low < high <= 125:
                raise ValueError(f"{name}_hz must rise, and lie between 1 and 125.")
        return self
