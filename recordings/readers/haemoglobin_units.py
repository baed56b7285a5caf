"""The unit of haemoglobin, as files spell it or leave it out."""

import re
from dataclasses import replace

import numpy as np

from hemoloop.recordings.streams import Array, Channel

GUESSED = "Haemoglobin has no known unit"
Z_SCORE = "z-score"
# A unit as written: the unit that it becomes, and the factor that takes it there.
_UNITS = {
    "m": ("M", 1.0), "mm": ("mM", 1.0), "um": ("uM", 1.0), "nm": ("uM", 1e-3),
    "mmm": ("mM*mm", 1e3), "mmmm": ("mM*mm", 1.0), "ummm": ("mM*mm", 1e-3),
    "mcm": ("mM*mm", 1e4), "mmcm": ("mM*mm", 10.0), "umcm": ("mM*mm", 1e-2),
}  # fmt: skip
_Z = re.compile(r"(?<![a-z])(z|zs|z.?(scor|trans|val|norm)\w*|sd|std|standardi[sz]ed)(?![a-z])")
_RELATIVE = re.compile(r"%|percent|normali[sz]ed|^t.?(val|stat|score)|^beta")


def is_known(unit: str) -> bool:
    return _plain(unit) in _UNITS or bool(_Z.search(unit.lower()))


def settle_units(channels: list[Channel], values: Array, warnings: list[str]) -> list[Channel]:
    """Gives haemoglobin one of the units that Channel allows, scaling `values` in place.

    What is no concentration keeps a unit that says so, and is refused where µM are needed.
    """
    settled, unstated = list(channels), []
    for index, channel in enumerate(channels):
        if not channel.kind.startswith("hb"):
            continue
        if known := _UNITS.get(_plain(channel.unit)):
            settled[index] = replace(channel, unit=known[0])
            values[:, index] *= known[1]
        elif _Z.search(channel.unit.lower()) or re.search(r"(?i)z.?scor", channel.label):
            settled[index] = replace(channel, unit=Z_SCORE)
            warnings.append("Haemoglobin is given as z-scores, which are not concentrations.")
        elif _RELATIVE.search(channel.unit.lower()):
            warnings.append(f"Haemoglobin is given as '{channel.unit}', not as a concentration.")
        else:
            unstated.append(index)
    if unstated:
        unit = _by_size(values[:, unstated])
        written = "".join(f" ('{u}')" for u in {channels[unstated[0]].unit} if u)
        guess = "it seems to be z-scores" if unit == Z_SCORE else f"{unit} is assumed"
        warnings.append(f"{GUESSED}{written}; from its size, {guess}.")
        for index in unstated:
            settled[index] = replace(channels[index], unit=unit)
    return settled


def _by_size(values: Array) -> str:
    whole = values[:, np.isfinite(values).all(axis=0)]
    if whole.size and len(whole) > 20:
        slack = 0.002 + 1 / len(whole)  # The SD may have been taken over n or n − 1.
        if max(np.abs(whole.mean(axis=0)).max(), np.abs(whole.std(axis=0) - 1).max()) < slack:
            return Z_SCORE
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    size = np.median(sizes) if sizes.size else 0.0
    return "M" if size < 5e-5 else "mM" if size < 5e-3 else "uM"


def _plain(unit: str) -> str:
    unit = unit.lower()
    for written, plain in (
        ("µ", "u"), ("μ", "u"), ("micro", "u"), ("milli", "m"), ("nano", "n"), ("molar", "m"),
        ("mol/l", "m"), ("mol", "m"), ("δ", ""), ("x", ""),
    ):  # fmt: skip
        unit = unit.replace(written, plain)
    return "".join(filter(str.isalpha, unit))
