"""Checks an export from outside: with the official validators, and by reading it back."""

import contextlib
import ctypes
import gzip
import json
import os
import subprocess
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

_VALIDATE_SNIRF = """
import sys, snirf
for path in sys.argv[1:]:
    result = snirf.validateSnirf(path)
    for issue in result.errors + result.warnings:
        print(path, issue.name, issue.location)
"""


def bids_issues(root):
    """Errors and warnings, less those for what only the lab can add. It is given no network."""
    from deno import find_deno_bin

    if sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version"):
        pytest.skip("the BIDS validator's runtime, deno, does not start under Wine")
    bundle = Path(find_spec("bids_validator_deno").origin).with_name("bids-validator.js")
    rights = (
        "--no-prompt",
        "--allow-read",
        "--allow-env",
        "--allow-sys=osRelease",
        "--allow-run=git",
    )
    done = subprocess.run(
        [find_deno_bin(), "run", *rights, bundle, root, "--format", "json"],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    assert report["summary"]["totalFiles"] > 5
    labs_own = "KEY_RECOMMENDED", "AUTHORS"
    return [
        issue
        for issue in report["issues"]["issues"]
        if issue["severity"] == "error" or not issue["code"].endswith(labs_own)
    ]


def snirf_issues(root):
    """It runs apart, since importing the validator leaves a log in the working folder."""
    paths = list(root.rglob("*.snirf"))
    assert paths
    command = [sys.executable, "-c", _VALIDATE_SNIRF, *paths]
    done = subprocess.run(command, capture_output=True, text=True, cwd=root.parent)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def read_back(path, *expected_warnings):
    """The recording as MNE-BIDS reads it. Any other warning fails the test."""
    import mne_bids

    with warnings.catch_warnings():
        for message in ("Unable to map the following column", *expected_warnings):
            warnings.filterwarnings("ignore", message)
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="warning")


def only(root, pattern):
    (path,) = root.rglob(pattern)
    return path


def tsv(path, **options):
    return pd.read_csv(path, sep="\t", na_values=["n/a"], keep_default_na=False, **options)


def sidecar(root, pattern):
    return json.loads(only(root, pattern).read_text("utf-8"))


def assert_same_events(raw, events, zero):
    """Annotations against a run's own table, on whose clock the first sample is at `zero`."""
    found = raw.annotations[
        [
            i
            for i, name in enumerate(raw.annotations.description)
            if not name.startswith(("BAD", "aban"))
        ]
    ]
    ours = sorted(zip(found.description, found.onset, found.duration, strict=True))
    theirs = sorted(
        zip(events["trial_type"], events["onset"] - zero, events["duration"], strict=True)
    )
    assert [row[0] for row in ours] == [row[0] for row in theirs]
    np.testing.assert_allclose([r[1:] for r in ours], [r[1:] for r in theirs], rtol=0, atol=5e-6)


def assert_same_samples(raw, values):
    """Samples × columns, to the last bit that scaling leaves. Any further ones must be marked."""
    np.testing.assert_allclose(raw.get_data()[:, : len(values)], values.T, rtol=1e-15, atol=0)
    rate = raw.info["sfreq"]
    gaps = [mark for mark in raw.annotations if mark["description"] == "BAD_gap"]
    found = [(round(gap["onset"] * rate), round(gap["duration"] * rate)) for gap in gaps]
    added = raw.n_times - len(values)
    assert found == ([(len(values), added)] if added else [])


def all_bytes(root):
    """Every name and every file's content, in lower case."""

    pieces = []
    for path in root.rglob("*"):
        pieces.append(path.relative_to(root).as_posix().encode())
        with contextlib.suppress(IsADirectoryError, PermissionError):
            pieces.append((gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()))
    return b"\n".join(pieces).lower()


def write_device_file(path, times, measures, marks=(), **tags):
    """A vendor's SNIRF file of two pairs. `measures` maps a wavelength or HbO/HbR to its columns."""
    wavelengths = [name for name in measures if not isinstance(name, str)] or [760, 850]
    with h5py.File(path, "w") as file:
        for name, value in ({"LengthUnit": "mm", "TimeUnit": "s"} | tags).items():
            file[f"nirs/metaDataTags/{name}"] = value
        file["nirs/data1/time"] = times
        file["nirs/data1/dataTimeSeries"] = np.hstack(list(measures.values()))
        for number, (name, pair) in enumerate(((m, p) for m in measures for p in (1, 2)), 1):
            fields = {"sourceIndex": pair, "detectorIndex": pair}
            if isinstance(name, str):
                fields |= {"dataType": 99999, "dataTypeLabel": name, "dataUnit": "uM"}
            else:
                fields |= {"dataType": 1, "wavelengthIndex": wavelengths.index(name) + 1}
            for key, value in fields.items():
                file[f"nirs/data1/measurementList{number}/{key}"] = value
        file["nirs/probe/wavelengths"] = wavelengths
        file["nirs/probe/sourcePos3D"] = [[-60.0, 0, 0], [60, 0, 0]]
        file["nirs/probe/detectorPos3D"] = [[-30.0, 0, 0], [30, 0, 0]]
        for number, code in enumerate(sorted({code for _, code in marks}), 1):
            file[f"nirs/stim{number}/name"] = str(code)
            file[f"nirs/stim{number}/data"] = [[time, 0, 1] for time, own in marks if own == code]
    return path


def align_clock_signal(folder, path, late_s=0.0, **tags):
    """Aligns a 7 Hz device, 200 ppm fast, whose light is 1 + the seconds since the run's start."""
    from hemoloop.analysis.sync.align import align, triggers_of
    from hemoloop.recordings.run import Run

    run = Run(folder)
    start, triggers = run.parts[-1].meta["clock_start"], triggers_of(run.parts[-1])
    device = np.arange(0, triggers[-1].onset - start + 5, 1 / 7)
    light = np.tile((1 + late_s + device / 1.0002)[:, None], 2)
    marks = [
        ((e.onset - start - late_s) * 1.0002, e.code) for e in triggers if e.onset >= start + late_s
    ]
    write_device_file(path, device, {760: light, 850: light}, marks, **tags)
    (aligned,), _ = align(run, path, part=folder.name)
    aligned.store()
