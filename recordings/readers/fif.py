"""MNE's own FIF files of continuous data."""

from pathlib import Path

import mne

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.mne_raw import from_raw, mne_warnings
from hemoloop.recordings.streams import Recording


def read(path: Path) -> Recording:
    warnings: list[str] = []
    with mne_warnings(warnings):
        try:
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="warn")
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            raise UserError(
                "it holds no continuous recording, as files of epochs or averages do not. "
                "Choose the raw file."
            ) from error
        return from_raw(raw, warnings)
