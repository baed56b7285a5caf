"""Stream descriptions in the XML that LSL and XDF share."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from hemoloop.recordings.montage import SHORT_PAIR_MM, Montage, Pair, Position, pair_between
from hemoloop.recordings.oxysoft_labels import oxysoft_channels, oxysoft_optodes
from hemoloop.recordings.streams import OPTICAL_KINDS, Channel, StreamInfo

LSL_TYPES = {
    "nirs": "NIRS", "eeg": "EEG", "emg": "EMG", "eog": "EOG", "force": "Force",
    "breathing": "Respiration", "markers": "Markers",
}  # fmt: skip
_CHANNEL_TYPES = {"light": "Intensity", "od": "OD", "hbo": "HbO", "hbr": "HbR", "hbt": "HbT"}
_KINDS = {
    **{name.lower(): kind for kind, name in (LSL_TYPES | _CHANNEL_TYPES).items()},
    "fnirs": "nirs", "nirs_raw": "light", "nirs_hb": "hbo", "nirs_hbo": "hbo", "nirs_hbr": "hbr",
    "ambient": "ambient", "resp": "breathing", "breathing": "breathing",
    "fnirs_cw_amplitude": "light", "fnirs_od": "od",
}  # fmt: skip
_PAIR_IN_LABEL = re.compile(r"(?:S|Tx)(\d+)\W*_?\W*(?:D|Rx)(\d+)", re.IGNORECASE)
_NIRSTAR_LABEL = re.compile(r"(\d+)-(\d+)(?::|$)")
_WAVELENGTH_IN_LABEL = re.compile(r"S\d+_D\d+ (\d{3,4})$")
# MNE-LSL gives a unit as a power of ten of the SI unit, and positions in MNE's `loc`, in metres.
_SI_UNITS = {"eeg": "V", "emg": "V", "eog": "V", "hbo": "M", "hbr": "M", "hbt": "M"}
_SI_PREFIXES = {"0": "", "-3": "m", "-6": "u", "-9": "n"}
_MNE_SOURCE, _MNE_DETECTOR, _MNE_WAVELENGTH, _MNE_HEAD_FRAME = "loc/Ex", "loc/Ey", "loc/Ezx", "4"
_USUAL_MM, _NIRX_SHORT_MM, _LONGEST_MM = 30.0, 8.0, 100.0


def describe(info: StreamInfo) -> Element:
    """The `desc` element, in the XDF convention for NIRS, plus the montage's own pairs."""
    desc = Element("desc")
    pairs = {pair.name: pair for pair in info.montage.pairs} if info.montage else {}
    channels = SubElement(desc, "channels")
    for channel in info.channels:
        pair = pairs.get(channel.pair or "")
        _add(
            channels, "channel", label=channel.label, unit=channel.unit, pair=channel.pair,
            type=(LSL_TYPES | _CHANNEL_TYPES).get(channel.kind, channel.kind),
            measure="Amplitude" if channel.kind == "light" else None, wavelen=channel.wavelength,
            source=pair and pair.source, detector=pair and pair.detector,
        )  # fmt: skip
    if info.montage:
        optodes = SubElement(desc, "optodes")
        sources = {pair.source for pair in pairs.values()}
        for label, (x, y, z) in info.montage.optodes.items():
            function = "Source" if label in sources else "Detector"
            _add(_add(optodes, "optode", label=label, function=function), "location", X=x, Y=y, Z=z)
        probe = _add(
            desc, "probe", name=info.montage.name, saturation=info.montage.saturation,
            mounting=info.montage.mounting,
        )  # fmt: skip
        for pair in pairs.values():
            _add(probe, "pair", **vars(pair))
    return desc


def header_xml(info: StreamInfo, channel_format: str) -> bytes:
    """An XDF stream header."""
    root = _add(
        Element("root"), "info", name=info.name, type=LSL_TYPES.get(info.kind, info.kind),
        channel_count=len(info.channels), nominal_srate=info.rate, channel_format=channel_format,
    )  # fmt: skip
    root.append(describe(info))
    return b'<?xml version="1.0"?>' + tostring(root)


def parse_info(xml: str | bytes | Element) -> StreamInfo:
    """Reads a stream's header, with as much of a montage as its sender gave."""
    root = xml if isinstance(xml, Element) else fromstring(xml)
    kind = _KINDS.get(_text(root, "type").lower(), _text(root, "type").lower() or "misc")
    nodes = _channel_nodes(root)
    oxysoft = oxysoft_channels(["" if _text(n, "pair") else _text(n, "label") for n in nodes])
    channels = tuple(oxysoft.get(i) or _channel(node, i, kind) for i, node in enumerate(nodes))
    channels = tuple(_nirstar_haemoglobin(nodes, channels))
    montage = _montage(root, nodes, channels)
    rate = _number(root, "nominal_srate") or 0.0
    return StreamInfo(_text(root, "name"), "nirs" if montage else kind, rate, channels, montage)


def assumed(xml: str, info: StreamInfo) -> tuple[list[str], bool]:
    """What `parse_info` had to assume: which pairs' lengths, and whether haemoglobin's unit."""
    root = fromstring(xml)
    nodes = dict(enumerate(_channel_nodes(root)))
    stated = {_text(node, "name") for node in root.findall("desc/probe/pair")}
    stated |= {info.channels[i].pair or "" for i, node in nodes.items() if _length(node)}
    needing = {info.channels[index].pair for index in info.columns("light", "od")}
    pairs = info.montage.pairs if info.montage else ()
    lengths = [p.name for p in pairs if p.x is None and p.name in needing and p.name not in stated]
    unitless = (
        _text(nodes[index], "type") == "nirs_hb" or not info.channels[index].unit
        for index in info.columns("hbo", "hbr")
        if info.channels[index].pair not in needing
    )
    return lengths, any(unitless)


def _channel_nodes(root: Element) -> list[Element]:
    count = int(_number(root, "channel_count") or 0)
    nodes = root.findall("desc/channels/channel")
    return nodes if len(nodes) == count else [Element("channel")] * count


def _channel(node: Element, index: int, stream_kind: str) -> Channel:
    label = _text(node, "label") or f"column {index + 1}"
    default = stream_kind if stream_kind in ("eeg", "emg", "eog", "force", "breathing") else "misc"
    declared = _text(node, "type").lower()
    kind = _KINDS.get(declared, "misc" if declared else default)
    wavelength = _number(node, "wavelen") or _number(node, "wavelength")
    if kind == "nirs":
        kind = "light" if wavelength else "misc"
    if kind in ("light", "od") and not wavelength:
        in_label = _WAVELENGTH_IN_LABEL.match(label)
        wavelength = _number(node, _MNE_WAVELENGTH) or (float(in_label[1]) if in_label else None)
    channel = Channel(label, kind, _unit(node, kind), wavelength=wavelength)
    if kind not in (*OPTICAL_KINDS, "ambient"):
        return channel
    source, detector = _optodes_of(node)
    pair = _text(node, "pair") or (f"{source}-{detector}" if source and detector else None)
    return replace(channel, pair=pair)


def _unit(node: Element, kind: str) -> str:
    unit = _text(node, "unit")
    if unit not in _SI_PREFIXES:
        return unit
    return _SI_PREFIXES[unit] + _SI_UNITS[kind] if kind in _SI_UNITS else ""


def _nirstar_haemoglobin(nodes: list[Element], channels: tuple[Channel, ...]) -> Iterator[Channel]:
    """NIRStar gives HbO and HbR one type and no usable unit. A pair's HbO comes first."""
    seen = set()
    for node, channel in zip(nodes, channels, strict=True):
        if _text(node, "type") == "nirs_hb":
            kind = "hbr" if channel.pair in seen else "hbo"
            seen.add(channel.pair)
            channel = replace(channel, kind=kind, unit="mM", wavelength=None)
        yield channel


def _optodes_of(node: Element) -> tuple[str, str]:
    source, detector = _text(node, "source"), _text(node, "detector")
    if source and detector:
        return f"S{source}" if source.isdigit() else source, (
            f"D{detector}" if detector.isdigit() else detector
        )
    match = _PAIR_IN_LABEL.search(f"{_text(node, 'custom_name')} {_text(node, 'label')}")
    match = match or _NIRSTAR_LABEL.match(_text(node, "label"))
    return (f"S{match[1]}", f"D{match[2]}") if match else ("", "")


def _optodes(root: Element) -> dict[str, Position]:
    """As the XDF convention places them, or as NIRx does, whose labels are bare numbers."""
    places = {
        "desc/optodes/optode": "",
        "desc/montage/optodes/sources/source": "S",
        "desc/montage/optodes/detectors/detector": "D",
    }
    scale = {"cm": 10, "m": 1000}.get(_text(root, "desc/montage/coordinate_units"), 1)
    optodes: dict[str, Position] = {}
    for path, prefix in places.items():
        for node in root.findall(path):
            axes = "xyz" if prefix else "XYZ"
            x, y, z = (_number(node, f"location/{axis}") for axis in axes)
            label = _text(node, "label")
            if x is not None and y is not None:
                name = prefix + label if label.isdigit() else label
                optodes[name] = (scale * x, scale * y, scale * (z or 0.0))
    return optodes


def _mne_ends(node: Element) -> tuple[Position, Position] | None:
    """A channel's source and detector, if MNE has them a believable distance apart."""
    ends = []
    for path in _MNE_SOURCE, _MNE_DETECTOR:
        x, y, z = (_number(node, path + axis) for axis in "xyz")
        if x is None or y is None or z is None:
            return None
        ends.append((1000 * x, 1000 * y, 1000 * z))
    return (ends[0], ends[1]) if 1 < math.dist(*ends) <= _LONGEST_MM else None


def _length(node: Element) -> float | None:
    """The distance from source to detector that a channel states, in mm."""
    if ends := _mne_ends(node):
        return math.dist(*ends)
    distance = _number(node, "distance")
    if _text(node, "short_channel").lower() == "true":
        return distance if distance and distance < SHORT_PAIR_MM else _NIRX_SHORT_MM
    return distance


def _pair(name: str, node: Element, optodes: dict[str, Position]) -> Pair:
    source, detector = oxysoft_optodes(name) or _optodes_of(node)
    # In any other frame, x need not point to the participant's right.
    if source and _text(node, "coord_frame") == _MNE_HEAD_FRAME and (ends := _mne_ends(node)):
        optodes[source], optodes[detector] = ends
    if not (source in optodes and detector in optodes and optodes[source] != optodes[detector]):
        return Pair(name, source, detector, _length(node) or _USUAL_MM)
    pair = pair_between(name, source, detector, optodes)
    # A channel that says it is short is believed, wherever its detector is drawn.
    if _text(node, "short_channel").lower() == "true" and not pair.is_short:
        x, y, _ = optodes[source]
        return Pair(name, source, detector, _length(node) or _NIRX_SHORT_MM, x, y)
    return pair


def _montage(root: Element, nodes: list[Element], channels: tuple[Channel, ...]) -> Montage | None:
    optodes = _optodes(root)
    pairs = {
        _text(node, "name"): Pair(
            _text(node, "name"), _text(node, "source"), _text(node, "detector"),
            _number(node, "distance_mm") or _USUAL_MM, _number(node, "x"), _number(node, "y"),
        )
        for node in root.findall("desc/probe/pair")
    }  # fmt: skip
    for node, channel in zip(nodes, channels, strict=True):
        if channel.pair and channel.pair not in pairs:
            pairs[channel.pair] = _pair(channel.pair, node, optodes)
    if not pairs:
        return None
    name = _text(root, "desc/probe/name") or _text(root, "name")
    saturation, mounting = (
        _number(root, "desc/probe/saturation"),
        _text(root, "desc/probe/mounting"),
    )
    return Montage(name, tuple(pairs.values()), optodes, saturation, mounting or None)


def _add(parent: Element, tag: str, /, **children: object) -> Element:
    node = SubElement(parent, tag)
    for name, value in children.items():
        if value is not None and value != "":
            SubElement(node, name).text = str(value)
    return node


def _text(node: Element, path: str) -> str:
    return (node.findtext(path) or "").strip()


def _number(node: Element, path: str) -> float | None:
    try:
        number = float(_text(node, path))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
