"""Tells which format a file is in, and refuses what cannot be a recording."""

import math
import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.readers.bids import recordings_in, several

MAX_BYTES = 2_000_000_000
MAX_VALUES = 250_000_000
HDF5_MARK = b"\x89HDF\r\n\x1a\n"
GZIP_MARK = b"\x1f\x8b"
BDF_MARK = b"\xffBIOSEMI"
_FIF_MARK = b"\0\0\0\x64\0\0\0\x1f"


class Format(NamedTuple):
    """`module` has a function `read(path)`, whose UserErrors continue "Cannot use FILE: "."""

    name: str
    module: str
    suffixes: tuple[str, ...]
    max_bytes: int = MAX_BYTES


SNIRF = Format("SNIRF", "snirf", (".snirf",))
HOMER = Format("Homer", "homer", (".nirs", ".mat"))
XDF = Format("XDF", "xdf", (".xdf", ".xdfz", ".gz"))
COBI = Format("COBI", "cobi", (".nir",), 200_000_000)
BRAINVISION = Format("BrainVision", "brainvision", (".vhdr", ".ahdr"))
NIRX = Format("NIRx", "nirx", (".wl1",), 200_000_000)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".dat", ".asc")
HITACHI = Format("Hitachi", "hitachi", _TABLE_SUFFIXES, 200_000_000)
DELIMITED = Format("table", "delimited", _TABLE_SUFFIXES, 200_000_000)
EDF = Format("EDF or BDF", "edf", (".edf", ".bdf", ".rec"))
FIF = Format("FIF", "fif", (".fif", ".gz"))
EEGLAB = Format("EEGLAB", "eeglab", (".set",))
BOXY = Format("BOXY", "boxy", (".txt",), 200_000_000)
FORMATS = (SNIRF, HOMER, XDF, COBI, BRAINVISION, NIRX, EDF, FIF, EEGLAB)
_CHOICES = (
    "Choose a SNIRF (.snirf), Homer (.nirs), XDF (.xdf), COBI (.nir), BrainVision (.vhdr), EDF, BDF, "
    "FIF or EEGLAB (.set) file, a NIRx or BIDS folder, an export from Hitachi, Shimadzu, OxySoft or "
    "BOXY, or a table of samples (.csv)."
)
# Aurora saves one recording in several formats, of which its own comes first.
_FOLDER_ORDER = (
    ".wl1", ".snirf", ".nirs", ".xdf", ".nir", ".vhdr", ".ahdr", ".edf", ".bdf", ".fif", ".set",
)  # fmt: skip
# For a recording's other files, the suffixes of the one to start from.
_ENTRY_SUFFIXES = {
    ".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".amrk": (".ahdr",), ".fdt": (".set",),
    ".dat": (".vhdr", ".wl1"), ".set": (".wl1",),
    **dict.fromkeys((".hdr", ".wl2", ".evt", ".tri"), (".wl1",)),
}  # fmt: skip
_UNREAD = {".cnt": "CNT"} | dict.fromkeys((".oxy3", ".oxy4", ".oxy5"), "OxySoft")


def beside(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, whatever its case."""
    if os.path.isfile(exact := path.parent / name):  # noqa: PTH113 (Path raises if it is too long)
        return exact
    same = (other for other in sorted(path.parent.glob("*")) if other.name.lower() == name.lower())
    return next(filter(Path.is_file, same), None)


def entry_file(path: Path) -> Path:
    """The file to start from, given a recording's folder or another of its files."""
    try:
        if path.is_dir():
            return _only_recording(path)
        if path.is_file():
            names = (_stem(path) + end for end in _ENTRY_SUFFIXES.get(path.suffix.lower(), ()))
            return next(filter(None, (beside(path, name) for name in names)), path)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {why(error)}. Check the path.") from error
    return path


def _stem(path: Path) -> str:
    return re.sub("_(config|lsl)$", "", path.stem)


def _only_recording(folder: Path) -> Path:
    files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    found = [path for suffix in _FOLDER_ORDER for path in files if path.suffix.lower() == suffix]
    nirx = [path for path in files if path.suffix.lower() in (".wl2", ".hdr", ".evt", ".tri")]
    if nirx:  # NIRStar has a .set file of its own.
        found = [path for path in found if path.suffix.lower() != ".set"]
    found = found or recordings_in(folder)
    if len({path.with_suffix("") for path in found}) == 1:
        return found[0]
    if found:
        raise several(folder, found)
    if nirx:
        raise UserError(
            f"{folder} is a NIRx folder, but its light, {_stem(nirx[0])}.wl1, is missing. "
            "Copy the whole folder again."
        )
    for path in files:
        if path.suffix.lower() in (".eeg", ".vmrk", ".amrk", ".fdt", ".mrk"):
            raise UserError(_why_not(path, b""))
    raise UserError(f"{folder} is a folder, and not that of one recording. {_CHOICES}")


def identify(path: Path) -> Format:
    """The format that the file's first bytes show, or failing that its suffix."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise UserError(f"{path} is not an ordinary file. {_CHOICES}")
        with path.open("rb") as file:
            head = file.read(4096)
    except (FileNotFoundError, ValueError) as error:
        raise UserError(f"{path} does not exist. Check the path.") from error
    except OSError as error:
        raise UserError(f"Cannot read {path}: {why(error)}. Check the file.") from error
    if not head:
        raise UserError(f"{path} is empty. Copy or export it again.")
    form = _by_content(path, head)
    check_size(path, status.st_size, form.max_bytes if form else MAX_BYTES)
    if form is None:
        raise UserError(_why_not(path, head))
    return form


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise UserError(
            f"{path} is {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
            "Check that it is the right file, or export a shorter part."
        )


def check_shape(shape: Iterable[int]) -> None:
    """A small compressed file can declare an array that would fill the memory."""
    if (count := math.prod(shape)) > MAX_VALUES:
        raise UserError(
            f"it holds an array of {count:,} values, and the limit is {MAX_VALUES:,}. "
            "Export a shorter part."
        )


def _by_content(path: Path, head: bytes) -> Format | None:
    suffix = path.suffix.lower()
    if head.startswith(b"XDF:") or (head.startswith(GZIP_MARK) and ".xdf" in path.name.lower()):
        return XDF
    if head.startswith(_FIF_MARK) or (head.startswith(GZIP_MARK) and ".fif" in path.name.lower()):
        return FIF
    if head.startswith(BDF_MARK) or re.match(rb"(?s)0 {7}.{160}\d\d.\d\d.\d\d", head):
        return EDF
    if suffix in (".edf", ".rec") and head.startswith(b"0 "):
        return EDF
    if suffix == ".set" and head.startswith(b"MATLAB"):
        return EEGLAB
    if head.startswith(b"MATLAB"):
        return SNIRF if suffix == ".snirf" and head.startswith(b"MATLAB 7.3") else HOMER
    if head.startswith(HDF5_MARK) or head[512:].startswith(HDF5_MARK):
        return SNIRF
    text = head.replace(b"\0", b"").lower()
    if text.startswith(b"version https://git-lfs") or b"/annex/objects/" in text[:200]:
        return None
    if text.startswith(b"pk\x03\x04"):
        return DELIMITED if suffix == ".xlsx" else None
    if suffix == ".nir" or (b"baseline started" in text and suffix != ".oxy"):
        return COBI
    if b"boxy.exe" in text[:200]:
        return BOXY
    if re.search(rb"brain ?vision.*header file", text[:200]):
        return BRAINVISION
    if b"file version" in text and re.search(rb"(patient|analyze|measure) information", text):
        return HITACHI
    return NIRX if suffix == ".wl1" else DELIMITED if suffix in _TABLE_SUFFIXES else None


def _why_not(path: Path, head: bytes) -> str:
    suffix = path.suffix.lower()
    if head.startswith(b"version https://git-lfs") or b"/annex/objects/" in head[:200]:
        return f"{path} is only a pointer to data kept by Git LFS or git-annex. Fetch the data."
    if head.startswith(b"PK\x03\x04"):
        return f"{path} is a zip archive. Unpack it, or use the device's own file."
    if suffix == ".xls":
        return f"{path} is an old Excel file. Save it as .xlsx or CSV."
    if suffix == ".edf" and head.startswith(b"SR_RESEARCH"):
        return f"{path} is from an EyeLink eye tracker, not in the European Data Format. {_CHOICES}"
    if suffix in _ENTRY_SUFFIXES and suffix != ".set":
        needed = _stem(path) + _ENTRY_SUFFIXES[suffix][0]
        return (
            f"{path} is one of a recording's files, and {needed} is not beside it. Copy them all."
        )
    if suffix in _UNREAD:
        return (
            f"{path} is in the {_UNREAD[suffix]} format, which cannot be read. "
            "Export it as SNIRF, BrainVision or a table."
        )
    if suffix in (".mrk", ".oxy"):
        return f"{path} does not hold COBI's raw light. Choose {path.stem}.nir, which does."
    for form in FORMATS:
        if suffix in form.suffixes and suffix not in (".mat", ".gz"):
            return f"{path} is named as {form.name} but does not hold that format. {_CHOICES}"
    return f"{path} is not in a format that can be read. {_CHOICES}"
