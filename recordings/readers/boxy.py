"""The text files of ISS Imagent's BOXY program, read by MNE."""

from pathlib import Path

import mne

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.mne_raw import from_raw, mne_warnings
from hemoloop.recordings.streams import Recording


def read(path: Path) -> Recording:
    if b"#DATA ENDS" not in path.read_bytes():
        raise UserError("it has no '#DATA ENDS' line, so it is cut short. Copy it again.")
    warnings = ["BOXY files give no wavelengths, so the light cannot become haemoglobin."]
    with mne_warnings(warnings):
        try:
            raw = mne.io.read_raw_boxy(path)
        except RuntimeError as error:
            if "BOXY version" not in str(error):
                raise
            raise UserError(
                "only the files of BOXY 0.40 and 0.84 can be read. Convert it to SNIRF."
            ) from error
        return from_raw(raw, warnings)
