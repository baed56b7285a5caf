"""How the fitting view judges real recordings: `python -m benchmarks.fitting FILE...`

A pair is made to come loose by turning its light to noise at the same level.
"""

import sys
from pathlib import Path

import numpy as np

from hemoloop.decoders.optics import optical_columns
from hemoloop.decoders.quality import JUDGED_S, assess
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.streams import Stream
from hemoloop.session.fitting.watch import CapWatch

_LOOK_S = 0.5
_MOMENTS = 50
NOISES = (0.0003, 0.03)
"""The loose light's SD/mean: far below a pulse, and far above."""


def seconds_to_notice(
    stream: Stream, moment: float, noise: float, rng: np.random.Generator
) -> float:
    """For a pair, drawn among the good ones, that comes loose at that moment."""
    times, values = stream.read(stream.span(moment - JUDGED_S, moment + JUDGED_S))
    watch, values = CapWatch(stream.info), values.copy()
    watch.extend(times[times < moment], values[times < moment])
    faults = watch.look(moment).faults
    good = [own for own in watch.montage.pairs if own.name not in faults]
    pair = good[rng.integers(len(good))]
    loose = np.ix_(times >= moment, optical_columns(stream.info, pair))
    values[loose] = values[loose][0] * rng.normal(1, noise, values[loose].shape)
    for after in np.arange(_LOOK_S, JUDGED_S, _LOOK_S):
        new = (times >= moment + after - _LOOK_S) & (times < moment + after)
        watch.extend(times[new], values[new])
        if pair.name in watch.look(moment + after).faults:
            return float(after)
    return np.inf


def main(files: list[str]) -> None:
    for file in files:
        stream = next(own for own in read_recording(Path(file)).streams if own.info.montage)
        moments = np.linspace(stream.times[0] + 30, stream.times[-1] - JUDGED_S, _MOMENTS)
        windows = (stream.read(stream.span(moment - 20, moment)) for moment in moments)
        pairs = [pair for window in windows for pair in assess(stream.info, *window)]
        rng = np.random.default_rng(0)
        delays = [seconds_to_notice(stream, at, noise, rng) for at in moments for noise in NOISES]
        print(
            f"{Path(file).name}: no pulse {np.mean([p.fault == 'no pulse' for p in pairs]):.1%}, "
            f"coupling under 0.5 {np.mean([p.coupling < 0.5 for p in pairs]):.1%}; a loose pair "
            f"shows after {np.median(delays):g} s, {np.mean(np.less(delays, 5)):.0%} in under 5 s, and "
            f"{max(delays):g} s at most"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
