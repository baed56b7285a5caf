"""What a column measures, as far as its name says."""

import re
from collections import Counter
from collections.abc import Sequence

from hemoloop.recordings.streams import OPTICAL_KINDS, Channel

_KINDS = {
    "eog": r"eog",
    "emg": r"emg",
    "force": r"force|grip|dynamo|^mov_",
    "breathing": r"^resp(?!on)|breath",
    "misc": r"e[ck]g|gsr|eda|^acc|^aux|photo|temp|pulse|trig|status",
    "eeg": r"^eeg|^(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d{1,2})$",
}
_HAEMOGLOBIN = {
    "hbr": r"deoxy(?:[-_ ]?hb)?|hbr|hhb",
    "hbo": r"oxy(?:[-_ ]?hb)?|hbo2(?=[-_ ]\w)|(?<=\d[-_ ])hbo2|hbo|o2hb",
    "hbt": r"total(?:[-_ ]?hb)?|hbt|thb",
}
_LONGEST_NAME = 300
_MICROVOLTS = {"": 1.0, "uv": 1.0, "µv": 1.0, "μv": 1.0, "nv": 1e-3, "mv": 1e3, "v": 1e6}
_WAVELENGTH = re.compile(r"(.*\d.*?)[-_ (\[@]+([6-9]\d\d(?:\.\d+)?) ?(?:nm)?[)\]]?", re.IGNORECASE)


def signal_kind(label: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if re.search(words, label.lower())), None)


def channel_named(label: str, unit: str) -> Channel:
    """Names such as `S1_D1 760`, `CH3 HbO`, `Cz` and `grip force` are understood."""
    if len(label) > _LONGEST_NAME:  # The patterns would take minutes over a damaged one.
        return Channel(label, unit=unit)
    for kind, words in _HAEMOGLOBIN.items():
        if found := re.search(rf"(?<![a-z])({words})(?![a-z])", label, re.IGNORECASE):
            rest = label[: found.start()] + label[found.end() :]
            return Channel(label, kind, unit, _pair(rest) or "1")
    if found := _WAVELENGTH.fullmatch(label):
        density = re.search(r"(?<![a-z])d?od(?![a-z])", f"{label} {unit}", re.IGNORECASE)
        pair = _pair(re.sub(r"(?i)(?<![a-z])d?od(?![a-z])", "", found[1]))
        return Channel(label, "od" if density else "light", unit, pair, float(found[2]))
    return Channel(label, signal_kind(label) or "misc", unit)


def electrode(label: str, unit: str) -> tuple[Channel, float]:
    """An amplifier's column, and the factor that takes a voltage to µV. No unit means µV."""
    microvolts, kind = _MICROVOLTS.get(unit.lower()), signal_kind(label)
    if not microvolts and kind in (None, "eeg"):
        kind = "misc"
    return Channel(label, kind or "eeg", "uV" if microvolts else unit), microvolts or 1.0


def stream_kind(channels: Sequence[Channel]) -> str:
    kinds = Counter("nirs" if c.kind in OPTICAL_KINDS else c.kind for c in channels)
    del kinds["misc"]
    return "nirs" if "nirs" in kinds else max(kinds, key=kinds.__getitem__, default="misc")


def _pair(text: str) -> str:
    text = text.strip(" _-.:()[]")
    if found := re.fullmatch(r"S(\d+)[-_ ]?D(\d+)", text, re.IGNORECASE):
        return f"S{int(found[1])}-D{int(found[2])}"
    found = re.fullmatch(r"(?:ch|channel|optode)?[-_ ]?(\d+)", text, re.IGNORECASE)
    return str(int(found[1])) if found else text
