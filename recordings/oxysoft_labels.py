"""What Artinis OxySoft's column labels say, such as `[0] Rx1 - L2 [843nm]` or `Rx1 - Tx1 O2Hb`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from hemoloop.recordings.streams import Channel

_DENSITY = re.compile(r"(?:\[(\d+)\]\s*|(?=Rx))(.+?)\s*\[(\d+(?:\.\d+)?)\s*nm\]")
_HAEMOGLOBIN = re.compile(r"(?:\[(\d+)\]\s*)?(Rx.+?)\s*(O2Hb|HHb)\b.*")
_LIGHT = re.compile(r"(Rx\w+)\s*-\s*L(\d+)")
_PAIR = re.compile(r"(Rx\w+)\s*-\s*(Tx\w+)( #\d+)?")
# Each light is labelled with its own measured wavelength, a few nm from the nominal one.
_SAME_COLOUR_NM = 25


def oxysoft_channels(labels: Sequence[str]) -> dict[int, Channel]:
    """The optical columns, by index, each with its pair."""
    channels: dict[int, Channel] = {}
    tags: dict[int, str] = {}
    for index, label in enumerate(labels):
        if found := _DENSITY.fullmatch(label):
            channels[index] = Channel(label, "od", "log10", found[2], float(found[3]))
        elif found := _HAEMOGLOBIN.fullmatch(label):
            channels[index] = Channel(label, "hbo" if found[3] == "O2Hb" else "hbr", "uM", found[2])
        if found:
            tags[index] = found[1] or ""
    colours = _colours([c.wavelength for c in channels.values() if c.wavelength])
    paired = {i: _with_transmitter(c, len(set(colours.values()))) for i, c in channels.items()}
    return _devices_apart(paired, tags, colours)


def oxysoft_optodes(pair: str) -> tuple[str, str] | None:
    """A pair's source and detector."""
    found = _PAIR.fullmatch(pair)
    return (found[2] + (found[3] or ""), found[1] + (found[3] or "")) if found else None


def _colours(wavelengths: Sequence[float]) -> dict[float, int]:
    """Numbers the wavelengths so that near ones share a number."""
    colours: dict[float, int] = {}
    colour, last = 0, 0.0
    for wavelength in sorted(set(wavelengths)):
        colour += wavelength - last > _SAME_COLOUR_NM
        colours[wavelength], last = colour, wavelength
    return colours


def _with_transmitter(channel: Channel, lights_each: int) -> Channel:
    """Lights are numbered through the transmitters: with two colours, L3 and L4 are Tx2."""
    light = _LIGHT.fullmatch(channel.pair or "")
    if not light or lights_each < 2:
        return channel
    return replace(channel, pair=f"{light[1]} - Tx{(int(light[2]) - 1) // lights_each + 1}")


def _devices_apart(
    channels: dict[int, Channel], tags: dict[int, str], colours: dict[float, int]
) -> dict[int, Channel]:
    """Two devices in one stream may each have an `Rx1 - Tx1`, and those must not be averaged.

    The number in brackets then tells them apart if it is a device's, and else their order does.
    """
    seen: Counter[object] = Counter()
    turns = {}
    for index, channel in channels.items():
        seen[key := (channel.pair, channel.kind, colours.get(channel.wavelength or 0))] += 1
        turns[index] = seen[key]
    if max(turns.values(), default=1) == 1:
        return channels
    measured = {(tags[i], c.pair, c.kind, c.wavelength) for i, c in channels.items()}
    by_tag = len(measured) == len(channels) and min(Counter(tags.values()).values()) > 1
    return {
        index: replace(channel, pair=f"{channel.pair} #{tags[index] if by_tag else turns[index]}")
        for index, channel in channels.items()
    }
