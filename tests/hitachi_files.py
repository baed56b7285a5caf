"""Hitachi exports with a known signal, laid out as the real ones in the readers' tests."""

import numpy as np

CHANNELS = {"3x5": 22, "3x3": 24, "3x11": 52}


def write_export(path, mode="3x5", seconds=120, period=0.5, rising=()):
    """Light in which only the channels numbered in `rising` gain HbO, steadily."""
    count, times = CHANNELS[mode], np.arange(0, seconds, period)
    light = 1 + 0.002 * np.random.default_rng(0).standard_normal((len(times), count, 2))
    light += 0.004 * np.sin(2 * np.pi * 1.1 * times)[:, None, None]
    light[:, [number - 1 for number in rising], 1] *= np.exp(-0.001 * times)[:, None]
    names = [f"CH{n}({nm}.0)" for n in range(1, count + 1) for nm in (695, 830)]
    lines = [
        "Header", "File Version,1.18", f"Mode,{mode}", "Wave[nm],695,830",
        f"Sampling Period[s],{period}", "", "Data", ",".join(["Probe1", *names, "Mark"]),
    ]  # fmt: skip
    for number, row in enumerate(light.reshape(len(times), -1), 1):
        lines.append(",".join([str(number), *(f"{value:.4f}" for value in row), "0"]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
