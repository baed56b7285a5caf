"""The text files of ISS Imagent's BOXY program, read by MNE.

MNE fails on a file that is cut short or in another code page, and on a trigger that does not
return to 0. So it is given a tidy copy, and the triggers are read here.
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers.checks import CUT_SHORT
from hemoloop.recordings.readers.mne_raw import from_raw, mne_warnings
from hemoloop.recordings.readers.triggers import line_markers
from hemoloop.recordings.streams import Recording
from hemoloop.recordings.text import read_text

_BEGINS, _ENDS, _TRIGGERS = "#DATA BEGINS", "#DATA ENDS", "digaux"


def read(path: Path) -> Recording:
    warnings = ["BOXY files give no wavelengths, so the light cannot become haemoglobin."]
    header, _, rest = read_text(path, fallback="cp1252").partition(_BEGINS)
    body, is_whole, _ = rest.partition(_ENDS)
    if not is_whole:
        warnings.append(CUT_SHORT)
    body = body[: body.rfind("\n") + 1]
    names, *rows = [line.split() for line in body.split("\n") if line.strip()] or [[]]
    if not rows:
        return Recording([], [], warnings)
    with TemporaryDirectory() as folder, mne_warnings(warnings):
        copy = Path(folder) / "copy.txt"
        text = f"{header}{_BEGINS}{body.replace(_TRIGGERS, 'unread')}{_ENDS}\n"
        copy.write_bytes(text.encode("ascii", errors="replace"))
        try:
            recording = from_raw(mne.io.read_raw_boxy(copy), warnings)
        except RuntimeError as error:
            if "BOXY version" not in str(error):
                raise
            raise UserError(
                "only the files of BOXY 0.40 and 0.84 can be read. Convert it to SNIRF."
            ) from error
    if _TRIGGERS not in names:
        return recording
    # An unparsed file has a row for each source, and only the first of them has every column.
    times, place = recording.streams[0].times, names.index(_TRIGGERS)
    codes = np.array([row[place] for row in rows if len(row) > place], dtype=float)
    codes = codes[:: max(len(codes) // len(times), 1)][: len(times)]
    events = line_markers(_TRIGGERS, times[: len(codes)], codes, warnings).events
    return replace(recording, events=events)
