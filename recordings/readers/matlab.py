"""Named variables from MATLAB files, old (version 5 to 7) and new (7.3, which is HDF5)."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.checks import CUT_SHORT
from hemoloop.recordings.readers.formats import MAX_BYTES, check_shape
from hemoloop.recordings.readers.matlab_check import (
    COMPRESSED,
    HEADER_BYTES,
    byte_order,
    check_structure,
)

_NUMERIC_CLASSES = range(6, 16)


def load_variables(path: Path, names: tuple[str, ...], warnings: list[str]) -> dict[str, Any]:
    """Structs come as dicts, and arrays without their dimensions of length 1."""
    with path.open("rb") as file:
        new = file.read(10) == b"MATLAB 7.3"
    return (_load_new if new else _load_old)(path, names, warnings)


def _load_old(path: Path, names: tuple[str, ...], warnings: list[str]) -> dict[str, Any]:
    data = path.read_bytes()
    order = byte_order(data)
    whole = HEADER_BYTES
    while whole + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, whole)
        if not kind or whole + 8 + size > len(data):
            break
        whole += 8 + size
    if whole != len(data):
        warnings.append(CUT_SHORT)
    variables = _parse(data[:whole], names) if whole > HEADER_BYTES else {}
    return variables | _cut_array(data[:HEADER_BYTES], data[whole:], order, names)


def _cut_array(header: bytes, rest: bytes, order: str, names: tuple[str, ...]) -> dict[str, Any]:
    """An array that the cut runs through, with NaN in each column that is not whole."""
    try:
        if struct.unpack_from(f"{order}I", rest)[0] == COMPRESSED:
            rest = zlib.decompressobj().decompress(rest[8:], MAX_BYTES)
        size = 8 + struct.unpack_from(f"{order}II", rest)[1]
        # A size far beyond what is left is more likely damaged than cut.
        if (
            size > min(MAX_BYTES, 500 * len(rest))
            or rest[16 if order == "<" else 19] not in _NUMERIC_CLASSES
        ):
            return {}
        # What was lost is what changes with the filling.
        one, other = (_parse(header + rest.ljust(size, fill), names) for fill in (b"\1", b"\2"))
    except (struct.error, zlib.error, IndexError, ValueError, TypeError, OSError, UserError):
        return {}
    return {
        name: np.where((one[name] == other[name]).all(axis=0), one[name], np.nan)
        for name in names
        if np.ndim(one.get(name, 0)) == 2
    }


def _parse(data: bytes, names: tuple[str, ...]) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    check_structure(data)
    file = io.BytesIO(data)
    for name, shape, _ in whosmat(file):
        if name in names:
            check_shape(shape)
    return dict(loadmat(file, variable_names=names, simplify_cells=True))


def _load_new(path: Path, names: tuple[str, ...], warnings: list[str]) -> dict[str, Any]:
    from hemoloop.recordings.readers.hdf5 import DAMAGE, open_hdf5

    variables = {}
    with open_hdf5(path, warnings) as file:
        for name in names:
            try:
                if name in file:
                    variables[name] = _value(file[name])
            except DAMAGE:
                warnings.append(f"The variable '{name}' is damaged and was left out.")
    return variables


def _value(node: Any) -> Any:
    from hemoloop.recordings.readers.hdf5 import check_dataset

    if not hasattr(node, "shape"):
        if "MATLAB_sparse" in node.attrs:
            return _dense(node)
        return {name: _value(child) for name, child in node.items()}
    check_dataset(node)
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if node.attrs.get("MATLAB_empty"):
        return "" if kind == "char" else np.empty(0)
    array = np.asarray(node[()]).T  # MATLAB stores columns first.
    if kind == "char":
        return "".join(map(chr, array.ravel()))
    if array.dtype == object:
        return [_value(node.file[reference]) for reference in array.ravel()]
    return array.squeeze()


def _dense(node: Any) -> Any:
    starts = node["jc"][()].astype(int)
    shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
    check_shape(shape)
    array = np.zeros(shape)
    if "data" in node:
        array[node["ir"][()], np.repeat(np.arange(shape[1]), np.diff(starts))] = node["data"][()]
    return array.squeeze()
