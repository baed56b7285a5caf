"""The subject, block and epoch structure of Charles, De Castro Martins and Cavazza (2020).

- The file has `format_version`, `Protocol`, `Sampling_rate`, `Number_of_channels`,
  `Number_of_blocks`, `Filter_kernel`, `Time`, `Markers`, `Marker`, `Asymmetry_data` (subject × time ×
  block) and `Subjects`.
- A subject is one run. It has `id`, `Session`, `Run`, `Labels`, `Condition`, `Channels` (left, then
  right), `Left_channels`, `Right_channels`, `Mounting`, `Channel_data` (channel × time × block),
  `Asymmetry_data`, `Time`, `Marker` and `Blocks`.
- A block has `Block_number` (from 0), `Valid`, `Success`, `Success_calibrated`, `P_calibrated`,
  `Mapping_min`, `Mapping_max`, `Mapping_feedback` and `Mapping_feedback_time`, and the epochs
  `Whole_block`, `View_epoch` (not in heuristic) and `NF_epoch`.
- An epoch has `Time`, `Marker`, `HbO` and `HbO_unfiltered` (channel × time), `Average_left`,
  `Average_right` and `Asymmetry`.

Practice blocks are left out, as in the paper. The file's and the subjects' series are resampled, and
their `Time` is 0 at the start of feedback. An epoch has the recorded samples and timestamps, with no
delay applied. All but `HbO_unfiltered` is low-pass filtered, and rapport's is also cleaned by SMAR and
detrended. A missing value is null in JSON, NaN in MATLAB (a version 5 file) and NA in R.
"""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.analysis.asymmetry.blocks import Block, Study, Window, read_blocks
from hemoloop.analysis.asymmetry.resampling import common_times, resampled
from hemoloop.analysis.asymmetry.results import open_results
from hemoloop.analysis.blinding import condition_of, is_blind
from hemoloop.analysis.export.rdata import as_rdata
from hemoloop.analysis.findings import protocol_analysis
from hemoloop.decoders.asymmetry_log import sides_of
from hemoloop.decoders.published import LaterOptions, fir_kernel, smooth
from hemoloop.recordings.cells import plain
from hemoloop.recordings.errors import UserError, why
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array

FORMAT_VERSION = 1
_EPOCHS = {
    "rest": "Rest epoch",
    "view": "View epoch",
    "feedback": "NF epoch",
    "recover": "Recovery",
}


def export_blocks(runs: Sequence[Run], path: Path) -> Path:
    """Writes the scored blocks of one protocol's runs to a new .json, .mat or .RData file.

    Of a blind run it writes the participant's own signals and verdicts, and neither the condition
    nor what was shown.
    """
    formats = {".json": _as_json, ".mat": _as_mat, ".rdata": _as_r, ".rda": _as_r}
    if not (encode := formats.get(path.suffix.lower())):
        raise UserError(
            f"Cannot tell a format from '{path.name}'. End it in .json, .mat or .RData."
        )
    content = encode(_dataset(runs))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {why(error)}. Choose another name.") from error
    return path


def _study(runs: Sequence[Run]) -> Study:
    names = sorted({run.meta["protocol"] for run in runs})
    study = getattr(protocol_analysis(runs[0]), "STUDY", None) if len(names) == 1 else None
    if not isinstance(study, Study):
        raise UserError(
            "A file of blocks holds runs of one protocol, with the analysis of anger, rapport or "
            f"heuristic. These are of {', '.join(names) or 'none'}."
        )
    return study


def _dataset(runs: Sequence[Run]) -> dict[str, Any]:
    study = _study(runs)
    found = [(run, read_blocks(run, study)) for run in runs]
    found = [(run, blocks) for run, blocks in found if any(not b.practice for b in blocks)]
    if not found:
        raise UserError("None of these runs has a scored block, so there is nothing to export.")
    scored = [block for _, blocks in found for block in blocks if not block.practice]
    rate = round(max(run.stream("nirs").rate for run, _ in found), 2)
    grid, first = common_times(scored, rate), found[0][0]
    subjects = [_subject(run, study, blocks, grid) for run, blocks in found]
    most = max(len(subject["Blocks"]) for subject in subjects)
    asymmetry = np.full((len(subjects), len(grid), most), np.nan)
    for row, subject in zip(asymmetry, subjects, strict=True):
        row[:, : len(subject["Blocks"])] = subject["Asymmetry_data"]
    shown = dict(scored[0].epochs)
    return {
        "format_version": FORMAT_VERSION,
        "Protocol": first.meta["protocol"],
        "Sampling_rate": rate,
        "Number_of_channels": max(len(subject["Channels"]) for subject in subjects),
        "Number_of_blocks": most,
        "Filter_kernel": fir_kernel(_filter(first), rate),
        "Time": grid,
        "Markers": [
            {"num": first.meta["codes"].get(name, 0), "description": description}
            for name, description in _EPOCHS.items()
            if name in shown
        ],
        "Marker": subjects[0]["Marker"],
        "Asymmetry_data": asymmetry,
        "Subjects": subjects,
    }


def _filter(run: Run) -> LaterOptions:
    return LaterOptions(**run.settings.get("later", {"detrend": False}))


def _subject(run: Run, study: Study, blocks: Sequence[Block], grid: Array) -> dict[str, Any]:
    rows = open_results(run, study, blocks)["blocks"]
    scored = [(block, row) for block, row in zip(blocks, rows, strict=True) if not block.practice]
    (left, right), montage = sides_of(run), run.stream("nirs").info.montage
    channels, courses, exported = [], [], []
    for number, (block, row) in enumerate(scored):
        series = _series(block, left + right)
        channels.append([resampled(block, channel, grid) for channel in series["HbO"]])
        courses.append(resampled(block, series["Asymmetry"], grid))
        exported.append({"Block_number": number} | _block(block, row, series))
    first = scored[0][0]
    return {
        "id": run.meta["participant"],
        "Session": run.meta["session"],
        "Run": run.name,
        "Labels": ", ".join(run.labels),
        "Condition": condition_of(run) or "blinded",
        "Channels": left + right,
        "Left_channels": left,
        "Right_channels": right,
        "Mounting": montage.orientation_note if montage else "",
        "Channel_data": np.moveaxis(np.array(channels), 0, 2),
        "Asymmetry_data": np.array(courses).T,
        "Time": grid,
        "Marker": _markers(first, grid + first.task[0]),
        "Blocks": exported,
    }


def _series(block: Block, channels: Sequence[str]) -> dict[str, Array]:
    """The whole block. A channel that was left out is NaN in `HbO`, and whole in `HbO_unfiltered`."""
    signal = block.signal
    filtered = (
        block.analysed_hbo
        if block.study.analysed_hbo
        else smooth(block.times, block.hbo, _filter(block.run))
    )
    left, right = signal.side_means(filtered)
    columns = [signal.pairs.index(name) for name in channels]
    is_left_out = [name in signal.left_out for name in channels]
    return {
        "Time": block.times,
        "Marker": _markers(block, block.times),
        "HbO": np.where(is_left_out, np.nan, filtered[:, columns]).T,
        "HbO_unfiltered": block.hbo[:, columns].T,
        "Average_left": left,
        "Average_right": right,
        "Asymmetry": left - right,
    }


def _markers(block: Block, times: Array) -> Array:
    markers = np.zeros(len(times), dtype=int)
    for name, (start, end) in block.epochs:
        markers[(times >= start) & (times < end)] = block.run.meta["codes"].get(name, 0)
    return markers


def _block(block: Block, row: dict[str, Any], series: dict[str, Array]) -> dict[str, Any]:
    def epoch(window: Window) -> dict[str, Array]:
        return {name: values[..., block.rows(window)] for name, values in series.items()}

    view = block.epoch("view")
    shown = block.shown.iloc[:0] if is_blind(block.run) else block.shown
    return {
        "Valid": row["valid"],
        "Success": row["success_published"],
        "Success_calibrated": row["success_calibrated"],
        "P_calibrated": row["p_calibrated"],
        "Whole_block": series,
        **({"View_epoch": epoch(view)} if view else {}),
        "NF_epoch": epoch(block.task),
        "Mapping_min": row["mapping_min"],
        "Mapping_max": row["mapping_max"],
        "Mapping_feedback": shown["value"].to_numpy(float),
        "Mapping_feedback_time": shown["onset"].to_numpy(float),
    }


def _as_json(dataset: dict[str, Any]) -> bytes:
    return json.dumps(plain(dataset), allow_nan=False).encode()


def _as_r(dataset: dict[str, Any]) -> bytes:
    return as_rdata({"dataset": dataset})


def _as_mat(dataset: dict[str, Any]) -> bytes:
    from scipy.io import savemat

    savemat(file := io.BytesIO(), _for_matlab(dataset), do_compression=True)
    return file.getvalue()


def _for_matlab(value: Any) -> Any:
    """Lists become struct or cell arrays. Numbers become doubles, since MATLAB's integers round."""
    if isinstance(value, dict):
        return {name: _for_matlab(item) for name, item in value.items()}
    if isinstance(value, list) and isinstance(value[0], dict):
        structs = np.empty(len(value), dtype=[(name, object) for name in value[0]])
        for index, item in enumerate(value):
            structs[index] = tuple(_for_matlab(item).values())
        return structs
    if isinstance(value, list):
        return np.array(value, dtype=object)
    return value if isinstance(value, str | bool) else np.asarray(value, dtype=float)
