"""Makes left.flac and right.flac: `python make_voice.py en_US-ljspeech-medium.onnx`.

It needs piper-tts, scipy and soundfile. The voice is from rhasspy/piper-voices, trained on the
public-domain LJ Speech recordings.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

_PEAK, _SILENCE, _MARGIN_S = 0.5, 0.01, 0.03
# The rate at which clips are played. Any other would make a run load SciPy before its first screen.
_RATE = 48000


def main(model: str) -> None:
    from piper import PiperVoice, SynthesisConfig

    voice = PiperVoice.load(model)
    steady = SynthesisConfig(length_scale=1.15, noise_scale=0.0, noise_w_scale=0.0)
    rate = voice.config.sample_rate
    for hand in "left", "right":
        chunks = voice.synthesize(f"{hand.capitalize()} hand.", steady)
        samples = np.concatenate([chunk.audio_float_array for chunk in chunks])
        samples /= np.abs(samples).max()
        heard, margin = np.flatnonzero(np.abs(samples) > _SILENCE), round(_MARGIN_S * rate)
        samples = samples[max(0, heard[0] - margin) : heard[-1] + margin]
        samples = resample_poly(_PEAK * samples, _RATE, rate)
        soundfile.write(Path(__file__).with_name(f"{hand}.flac"), samples, _RATE)


if __name__ == "__main__":
    main(sys.argv[1])
