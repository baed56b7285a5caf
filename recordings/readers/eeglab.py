"""EEGLAB's .set files, read by MNE. Those of MATLAB 7.3 need pymatreader."""

from pathlib import Path

import mne

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.hdf5 import check_heaps
from hemoloop.recordings.readers.matlab_check import check_structure
from hemoloop.recordings.readers.mne_raw import from_raw, mne_warnings
from hemoloop.recordings.streams import Recording


def read(path: Path) -> Recording:
    warnings: list[str] = []
    with path.open("rb") as file:
        if (head := file.read(10)) == b"MATLAB 7.3":
            check_heaps(path)
        else:
            check_structure(head + file.read())
    with mne_warnings(warnings):
        try:
            raw = mne.io.read_raw_eeglab(path, preload=True)
        except FileNotFoundError as error:
            raise UserError(
                f"its samples, {path.stem}.fdt, are not beside it. Copy that file too."
            ) from error
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raise UserError("it is cut into epochs. Choose the continuous dataset.") from error
        return from_raw(raw, warnings)
