import json

import pytest
from hitachi_files import write_export
from support import SCRIPTS, hemoloop, recording, run_fast

from hemoloop.cli import inspect
from hemoloop.recordings.run import Run


def test_json():
    found = json.loads(hemoloop("inspect", recording("tapping-xdf/tapping.xdf"), "--json").stdout)
    main = found["streams"][0]
    assert (main["kind"], main["channels"], main["samples"]) == ("nirs", 42, 10079)
    assert main["rate"] == pytest.approx(9.13, abs=0.01)
    assert found["events"] == {"LEFT": 12, "RIGHT": 12, "NOTHING": 12}


def test_a_grids_mounting_is_shown_as_stated_or_as_assumed(tmp_path, capsys):
    export = write_export(tmp_path / "p1_MES_Probe1.csv", seconds=20)
    inspect.command(export)
    assert "Nobody has stated how the grid is worn" in capsys.readouterr().out
    rig = tmp_path / "rig.toml"
    rig.write_text(
        f"[inputs.nirs]\ndevice = 'replay'\nfile = '{export}'\nmounting = 'bottom-right'\n",
        encoding="utf-8",
    )
    inspect.command(run_fast(SCRIPTS / "ticks.py", tmp_path, "trials=1", rig=str(rig)))
    assert "channel 1 is at the bottom, towards the participant's right" in capsys.readouterr().out


def test_a_runs_own_recording_is_shown_and_replayed_even_if_cut(tmp_path, capsys):
    folder = run_fast("anger", tmp_path, "blocks=2")
    inspect.command(folder)
    shown = capsys.readouterr().out
    assert "4 × feedback" in shown and "Nothing looks suspicious" in shown

    data = (folder / "recording.xdf").read_bytes()
    (cut := tmp_path / "killed.xdf").write_bytes(data[: len(data) * 3 // 4])
    inspect.command(cut)
    assert "cut short" in capsys.readouterr().out
    replayed = Run(run_fast("anger", tmp_path, "blocks=1", replay=cut)).stream("nirs")
    assert (replayed.values[:100] == Run(folder).stream("nirs").values[:100]).all()
