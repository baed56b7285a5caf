"""What the listener hears: the cue, and three voices, each from its direction."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from hemoloop.decoders.attention import LOCATIONS
from hemoloop.recordings.options import Options, UserPath
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.sound import RATE, Clip, tone
from hemoloop.stimuli.sound.loudness import at_loudness
from hemoloop.stimuli.sound.spatial import head_model, place, sofa_response

_FADE_S = 0.01


class EarphoneOptions(Options):
    azimuth: float = Field(
        45.0,
        gt=0,
        le=90,
        description="How far to each side the left and right talkers are heard, in degrees",
    )
    sofa: UserPath | None = Field(
        None,
        description="A SOFA file of head-related impulse responses. If unset, a spherical head model",
    )
    speech_lufs: float = Field(
        -26.0, ge=-60, le=-20, description="The loudness of each talker, in LUFS (a digital level)"
    )
    tone_lufs: float = Field(
        -28.0,
        ge=-60,
        le=-10,
        description="The loudness of the cue's tone, in LUFS (a digital level)",
    )
    tone_hz: float = Field(
        2000.0, ge=50, le=16000, description="The pitch of the cue's tone, in Hz"
    )
    ramp_s: float = Field(
        0.5, gt=0, le=60, description="How long the tone takes to reach full loudness, in seconds"
    )


class Earphones:
    def __init__(self, options: EarphoneOptions) -> None:
        self._options = options
        self._responses = {
            location: sofa_response(options.sofa, angle) if options.sofa else head_model(angle)
            for location, angle in zip(
                LOCATIONS, options.azimuth * np.array([-1, 0, 1]), strict=True
            )
        }

    def cue(self, location: str, duration_s: float) -> Clip:
        options = self._options
        steady = self._placed(
            tone(options.tone_hz, duration_s).samples, location, options.tone_lufs
        )
        return _faded(f"cue {location}", steady, options.ramp_s)

    def voices(self, speech: Mapping[str, Array], duration_s: float) -> Clip:
        """Loudness is matched at the ears, since the head favours some directions."""
        mix = np.zeros((round(duration_s * RATE), 2))
        for location, mono in speech.items():
            voice = self._placed(mono[: len(mix)], location, self._options.speech_lufs)
            mix[: len(voice)] += voice
        return _faded("speech", mix, _FADE_S)

    def _placed(self, mono: Array, location: str, lufs: float) -> Array:
        return at_loudness(place(mono, self._responses[location]), lufs)


def _faded(name: str, stereo: Array, rise_s: float) -> Clip:
    t = np.arange(len(stereo))[:, None] / RATE
    envelope = np.minimum(np.minimum(t / rise_s, t[::-1] / _FADE_S), 1)
    return Clip(name, (stereo * envelope / max(1.0, np.abs(stereo).max())).astype(np.float32))
