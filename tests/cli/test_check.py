import os
import re

import numpy as np
import pytest
from far_ends import Sender, SerialDevice, serial_table, unique, write_rig
from serial.tools.list_ports_common import ListPortInfo
from support import hemoloop, refusal, wait_for

from hemoloop.hardware.rig import load_rig
from hemoloop.session.check.outputs import TEST_CODES, check_disk
from hemoloop.session.check.survey import draft_rig, find_streams


def lines(done, status):
    return "\n".join(line for line in done.stdout.splitlines() if line.startswith(status))


def test_every_fault_of_a_rig_is_named_at_once_with_its_remedy(tmp_path):
    with (
        SerialDevice(tmp_path / "box") as box,
        Sender(unique("probe"), rate=3, declared=2) as probe,
    ):
        probe.stamp = lambda now: now + 500
        probe.alter = lambda sample: np.r_[sample[:5], 4095, sample[6:]]
        missing = f'[[triggers]]\ndevice = "serial"\nport = "{(tmp_path / "gone").as_posix()}"'
        absent = '[inputs.eeg]\ndevice = "lsl"\nname = "absent"\ntimeout_s = 1'
        rig = write_rig(tmp_path, serial_table(box), missing, probe.table(), absent)
        done = hemoloop("check", "--rig", rig, "--seconds=3", "--protocol=grip", check=False)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert box.codes == list(TEST_CODES)
    for text in "Plug the device in", "No LSL stream has name 'absent'", "Add an [inputs.force]":
        assert text in lines(done, "failed")
    for text in "It declares 2 Hz", "ahead of LSL's clock", "Saturated: 3. Lower the gain":
        assert text in lines(done, "warning")
    for text in "15 of 16 channels", "shifted by -", "GB is free":
        assert text in lines(done, "ok")


def test_the_simulated_rig_is_ready_and_says_what_it_is():
    said = hemoloop("check", "--rig=simulated", "--seconds=2").stdout
    assert "It is simulated" in said and "Ready. Failures: 0" in said


def test_a_draft_names_what_was_found_and_loads(tmp_path):
    box, other = ListPortInfo("COM3", True), ListPortInfo("COM1", True)
    box.vid, box.pid, other.description = 0x2341, 0x8037, "Modem\n[screen]"
    with Sender(unique('a "quoted" probe')) as probe:
        streams = wait_for(lambda: [s for s in find_streams() if s.name() == probe.name])
        (path := tmp_path / "rig.toml").write_text(draft_rig([other, box], streams), "utf-8")
    rig = load_rig(str(path))
    assert rig.inputs["nirs"].name == probe.name and rig.network == "loopback"
    assert [trigger.device for trigger in rig.triggers] == ["neurospec", "lsl"]


def test_an_example_is_written_but_never_over_a_file(tmp_path):
    hemoloop("check", "--like=hitachi-etg4000", "--write", tmp_path / "lab.toml")
    assert load_rig(str(tmp_path / "lab.toml")).inputs["nirs"].device == "hitachi"
    assert "exists" in refusal("check", "--like=grip", "--write", tmp_path / "lab.toml")


@pytest.mark.parametrize(("bytes_per_s", "status"), [(0, "ok"), (1e15, "failed")])
def test_free_disk_is_judged_by_the_rigs_own_data_rate(tmp_path, bytes_per_s, status):
    outcome = check_disk(tmp_path / "new" / "study", bytes_per_s)
    assert (outcome.status == "failed") == (status == "failed")
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_whole_words_under_one_margin():
    terminal = os.environ | {"FORCE_COLOR": "1", "COLUMNS": "50", "TERM": "xterm"}
    said = hemoloop("check", "--rig=simulated", "--seconds=2", env=terminal).stdout
    findings = re.sub(r"\x1b\[[\d;]*m", "", said).split("\n\n")[-2].splitlines()
    assert {line[:9].strip() for line in findings} == {"ok", "warning", ""}
    assert max(map(len, findings)) <= 50
    assert "Make sure that the recorder shows each." in " ".join(" ".join(findings).split())
