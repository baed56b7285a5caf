"""An fNIRS recording: its SNIRF file, channels, optodes and sidecar."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hemoloop.analysis.api.columns import Column
from hemoloop.analysis.api.optodes import Optodes, optodes_of
from hemoloop.analysis.api.parts import EvenSignal
from hemoloop.analysis.export.bids.events import Row
from hemoloop.analysis.export.bids.files import Stem, write_tsv
from hemoloop.recordings.cells import write_json
from hemoloop.recordings.montage import Montage, Position
from hemoloop.recordings.streams import StreamInfo

_BIDS_TYPES = {
    "light": "NIRSCWAMPLITUDE", "od": "NIRSCWOPTICALDENSITY", "hbo": "NIRSCWHBO", "hbr": "NIRSCWHBR",
}  # fmt: skip
_SNIRF_LABELS = {"od": "dOD", "hbo": "HbO", "hbr": "HbR"}
_SNIRF_AMPLITUDE, _SNIRF_PROCESSED = 1, 99999


def write_nirs(
    stem: Stem,
    info: StreamInfo,
    signal: EvenSignal,
    events: Sequence[Row],
    when: datetime,
    sidecar: Mapping[str, Any],
) -> Path:
    assert info.montage
    optodes, signal = optodes_of(info.montage), _with_both_haemoglobins(signal)
    channels = [_channel(column, info, optodes, signal.bad) for column in signal.columns]
    tags = {
        "SubjectID": stem.participant,
        "MeasurementDate": f"{when:%Y-%m-%d}",
        "MeasurementTime": f"{when:%H:%M:%S}Z",
        "LengthUnit": "mm",
        "TimeUnit": "s",
        "FrequencyUnit": "Hz",
        "Labels": ", ".join(sidecar["Labels"]) or "none",
    }
    _write_snirf(stem.file("nirs.snirf"), signal, optodes, events, tags)
    write_tsv(stem.file("channels.tsv"), channels)
    counts = {
        "NIRSChannelCount": len(channels),
        "NIRSSourceOptodeCount": len(optodes.sources),
        "NIRSDetectorOptodeCount": len(optodes.detectors),
        "ShortChannelCount": sum(row["short_channel"] == "true" for row in channels),
    }
    write_json(stem.file("nirs.json"), counts | dict(sidecar))
    _write_probe(stem, info.montage, optodes)
    return stem.file("nirs.snirf")


def _with_both_haemoglobins(signal: EvenSignal) -> EvenSignal:
    """MNE refuses a file with HbO and no HbR, so what was not sent is there as NaN."""
    if signal.columns[0].wavelength:
        return signal
    own = dict(zip((column.name for column in signal.columns), signal.values, strict=True))
    columns = {
        name: replace(column, name=name, kind=kind)
        for column in signal.columns
        for kind in ("hbo", "hbr")
        for name in [f"{column.name.split()[0]} {kind}"]
    }
    values = np.array([own.get(name, np.full(signal.grid.size, np.nan)) for name in columns])
    bad = signal.bad | dict.fromkeys(columns.keys() - own.keys(), "The device did not send it")
    return replace(signal, columns=list(columns.values()), values=values, bad=bad)


def _channel(column: Column, info: StreamInfo, optodes: Optodes, bad: dict[str, str]) -> Row:
    assert column.pair
    source, detector = optodes.links[column.pair.name]
    return {
        "name": column.name,
        "type": _BIDS_TYPES[column.kind],
        "source": f"S{source}",
        "detector": f"D{detector}",
        "wavelength_nominal": column.wavelength,
        "units": column.unit or ("unitless" if column.kind == "od" else "arbitrary"),
        "wavelength_actual": info.channels[column.sources[0]].wavelength,
        "description": f"Channel {column.pair.name}, {column.pair.distance_mm:.1f} mm",
        "short_channel": str(column.pair.is_short).lower(),
        "status": "bad" if column.name in bad else "good",
        "status_description": bad.get(column.name),
    }


def _write_probe(stem: Stem, montage: Montage, optodes: Optodes) -> None:
    """Nothing is known to have been measured on this head, so all positions are templates."""
    rows = [
        {"name": f"{role[0].upper()}{number}", "type": role, "x": None, "y": None, "z": None}
        | {f"template_{axis}": round(mm, 3) for axis, mm in zip("xyz", position, strict=True)}
        for role, own in (("source", optodes.sources), ("detector", optodes.detectors))
        for number, position in sorted(own.items())
    ]
    write_tsv(stem.probe_file("optodes.tsv"), rows)
    description = (
        "The probe laid flat, not placed on a head." if optodes.is_flat else "The device's layout."
    ) + " Where the participant's right is known, x grows towards it."
    description = f"{description} {montage.orientation_note}".strip()
    if optodes.unplaced:
        which = "any pair"
        if len(optodes.unplaced) < len(montage.pairs):
            which = ", ".join(map(optodes.name, optodes.unplaced))
        description += (
            f" No optode positions were recorded for {which}: those given keep the "
            "source-detector distance, and are otherwise made up."
        )
    system = {"NIRSCoordinateSystem": "Other", "NIRSCoordinateUnits": "mm"}
    write_json(
        stem.probe_file("coordsystem.json"),
        system | {"NIRSCoordinateSystemDescription": description},
    )


def _write_snirf(
    path: Path, signal: EvenSignal, optodes: Optodes, events: Sequence[Row], tags: dict[str, str]
) -> None:
    # The format demands wavelengths, even of haemoglobin whose device does not tell them.
    wavelengths = sorted({c.wavelength for c in signal.columns if c.wavelength}) or [0, 0]
    with h5py.File(path, "x") as file:
        file["formatVersion"] = "1.1"
        for name, value in tags.items():
            file[f"nirs/metaDataTags/{name}"] = value
        data = file.create_group("nirs/data1")
        data["dataTimeSeries"] = signal.values.T
        data["time"] = np.arange(signal.grid.size) / signal.grid.rate
        for number, column in enumerate(signal.columns, 1):
            assert column.pair
            source, detector = optodes.links[column.pair.name]
            entry = data.create_group(f"measurementList{number}")
            for name, index in {
                "sourceIndex": source,
                "detectorIndex": detector,
                "wavelengthIndex": wavelengths.index(column.wavelength or 0) + 1,
                "dataType": _SNIRF_AMPLITUDE if column.kind == "light" else _SNIRF_PROCESSED,
                "dataTypeIndex": 1,
            }.items():
                entry[name] = np.int32(index)
            if column.kind != "light":
                entry["dataTypeLabel"] = _SNIRF_LABELS[column.kind]
            if column.unit == "M":
                entry["dataUnit"] = "M"
        probe = file.create_group("nirs/probe")
        probe["wavelengths"] = np.array(wavelengths, float)
        for role, own in ("source", optodes.sources), ("detector", optodes.detectors):
            probe[f"{role}Pos3D"] = positions = _rows(own)
            if optodes.is_flat:
                probe[f"{role}Pos2D"] = positions[:, :2]
        for number, label in enumerate(dict.fromkeys(row["trial_type"] for row in events), 1):
            rows = [(e["onset"], e["duration"], 1) for e in events if e["trial_type"] == label]
            file[f"nirs/stim{number}/name"] = label
            file[f"nirs/stim{number}/data"] = np.array(rows, float)


def _rows(positions: dict[int, Position]) -> Any:
    """An optode's number is its row, so one that is not in use leaves a row of NaN."""
    unused = (np.nan,) * 3
    return np.array([positions.get(n, unused) for n in range(1, max(positions) + 1)], float)
