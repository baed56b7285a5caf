"""Runs and models as format version 1 stored them. Every release must open them whole.

The archives are never made again: a change that breaks these tests needs a migration.
"""

import json
import zipfile

import numpy as np
import pytest
from support import ROOT, read_json, run_fast

from hemoloop.analysis import load_run
from hemoloop.analysis.report import run_results
from hemoloop.analysis.verify import verify_run
from hemoloop.hardware.rig import load_rig
from hemoloop.recordings.run import Run, find_runs
from hemoloop.session.protocol import find_protocol
from hemoloop.session.settings import load_settings

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"
STORED = json.loads((FIXTURES / "contents.json").read_text(encoding="utf-8"))


def unpack(name, folder):
    with zipfile.ZipFile(FIXTURES / f"{name}.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("name", STORED)
def test_a_stored_run_opens_whole_and_verifies(tmp_path, name):
    runs = find_runs(unpack(name, tmp_path))
    assert len(runs) == len(STORED[name])
    for run, stored in zip(runs, STORED[name], strict=True):
        assert (len(run.events), len(run.feedback)) == (stored["events"], stored["feedback"])
        for stream, (samples, total) in stored["streams"].items():
            values = run.stream(stream).values
            assert (len(values), np.nansum(values, dtype=float)) == pytest.approx(
                (samples, total), 1e-12
            )
        assert verify_run(run, find_protocol(name).audit).disagreements == []
        assert find_protocol(name).settings.model_validate(run.settings)
    assert load_run(runs[-1].folder).raw(runs[-1].stream_names[0]).n_times > 0
    assert run_results(runs[-1])[1]["protocol"] == name


def test_a_stored_model_gives_feedback_in_a_new_session(tmp_path):
    (*_, last) = find_runs(unpack("valence", tmp_path))
    assert read_json(last.folder, "model-01.json")["format_version"] == 1
    folder = run_fast("valence", tmp_path, participant="fixture", session=3, short=True)
    assert np.ptp(Run(folder).feedback["value"]) > 0


def test_a_stored_rig_and_settings_file_load():
    rig = load_rig(str(FIXTURES / "rig.toml"))
    assert [device.device for device in rig.devices] == [
        "neurospec",
        "hitachi",
        "lsl",
        "lsl",
        "load_cell",
    ]
    settings = load_settings(find_protocol("anger").settings, {}, FIXTURES / "settings.toml", [])
    assert (settings.blocks, settings.codes, settings.asymmetry.exclude) == (
        4,
        {"rest": 9},
        ("16",),
    )
