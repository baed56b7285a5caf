"""Optode positions from BIDS's `optodes.tsv` and `coordsystem.json`, in place of a SNIRF's own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.bids import read_json, sidecar
from hemoloop.recordings.readers.checks import listed
from hemoloop.recordings.readers.optode_names import Names, optode_name
from hemoloop.recordings.readers.probe import Probe
from hemoloop.recordings.streams import Array
from hemoloop.recordings.tables import Table, read_table

_UNPLACED = (np.nan,) * 3
_MOST_OPTODES = 10_000


def corrected_probe(
    path: Path, probe: Probe, links: list[tuple[int, int]], names: Names, warnings: list[str]
) -> Probe:
    if (file := sidecar(path, "optodes.tsv")) is None:
        return probe
    frame_file = file.with_name(file.name.replace("optodes.tsv", "coordsystem.json"))
    try:
        places = _places(read_table(file, expect=("name", "type", "x")))
        frame = read_json(frame_file if frame_file.is_file() else sidecar(path, "coordsystem.json"))
    except UserError as error:
        warnings.append(f"{file.name} was not used. {error}")
        return probe
    counts = [min(max(numbers), _MOST_OPTODES) for numbers in zip(*links, strict=True)]
    counts = [max(counts[0], len(probe.sources)), max(counts[1], len(probe.detectors))]
    rows = [
        f"{role}{n + 1}" for role, count in zip("SD", counts, strict=True) for n in range(count)
    ]
    new = np.array([places.get(names.get(row, row).casefold(), _UNPLACED) for row in rows])
    placed = np.isfinite(new).all(axis=1)
    if not placed.any():
        if places:
            warnings.append(f"{file.name} was not used: it names none of the recording's optodes.")
        return probe
    old = np.vstack([_padded(probe.sources, counts[0]), _padded(probe.detectors, counts[1])])
    same = np.isclose(old, new, rtol=1e-3, atol=1e-3 * np.abs(new[placed]).max()).all(axis=1)
    # The recording's landmarks and other optodes hold only if the table is in the same frame.
    if same_frame := 2 * same.sum() >= placed.sum():
        new[~placed | same] = old[~placed | same]
    moved = [names.get(row, row) for row, m in zip(rows, placed & ~same, strict=True) if m]
    warnings.append(
        f"The optodes' positions are those of {file.name}"
        + (f", and differ from the recording's own for {listed(moved)}." if moved else ".")
    )
    unit, system = (_stated(frame, f"NIRSCoordinate{key}") for key in ("Units", "System"))
    return replace(
        probe,
        sources=new[: counts[0]],
        detectors=new[counts[0] :],
        unit=unit or probe.unit,
        system=system or (probe.system if same_frame or not frame else ""),
        landmarks=_landmarks(frame, unit, system) or (probe.landmarks if same_frame else {}),
    )


def _places(table: Table) -> dict[str, tuple[float, ...]]:
    """Measured positions, or a template's if none was measured. A flat layout may lack z."""
    for prefix in ("", "template_"):
        places: dict[str, tuple[float, ...]] = {}
        for row in table.rows:
            x, y, z = (row.optional_number(prefix + axis) for axis in "xyz")
            name = row.text("name")
            role = (row.optional_text("type") or name)[0].upper()
            if x is not None and y is not None:
                places[optode_name(role, name).casefold()] = x, y, z or 0.0
        if places:
            break
    return places


def _padded(positions: Array, count: int) -> Array:
    table = np.full((count, 3), np.nan)
    if positions.size:
        table[: len(positions)] = 0
        table[: len(positions), : positions.shape[1]] = positions[:, :3]
    return table


def _stated(frame: dict[str, Any], key: str) -> str:
    value = frame.get(key)
    return value if isinstance(value, str) and value.lower() not in ("n/a", "other") else ""


def _landmarks(frame: dict[str, Any], unit: str, system: str) -> dict[str, Array]:
    """Those given in the optodes' own frame and unit."""
    for kind in ("AnatomicalLandmark", "Fiducials"):
        given = frame.get(f"{kind}Coordinates")
        own = (_stated(frame, f"{kind}Coordinate{key}") for key in ("Units", "System"))
        agrees = all(theirs in ("", ours) for theirs, ours in zip(own, (unit, system), strict=True))
        if given and isinstance(given, dict) and agrees:
            try:
                return {name: np.array(xyz, dtype=float).reshape(3) for name, xyz in given.items()}
            except (ValueError, TypeError):
                continue
    return {}
