"""Mistakes that must be named before the first screen, and leave no folder."""

import sys

import pytest
from far_ends import SerialDevice, serial_table, write_rig
from support import refusal

from hemoloop.recordings.errors import UserError
from hemoloop.session.planning.plan import Request
from hemoloop.session.protocol import find_protocol
from hemoloop.session.start.run_and_report import run_protocol

SIMULATED_NIRS = '[inputs.nirs]\ndevice = "simulated"\n'


def refused(out, participant="p1", **options):
    with pytest.raises(UserError) as error:
        run_protocol(find_protocol("anger"), Request(participant, out=out, **options))
    assert not list(out.glob("sub-*"))
    return str(error.value)


@pytest.mark.parametrize("participant", ["", "../x", "p 1", "p_1", "Zoë", "p1\n", "=1+1", "a" * 33])
def test_a_participant_id_that_is_not_a_plain_label(tmp_path, participant):
    assert "such as p01" in refused(tmp_path, participant, fast=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("blokcs=3", "Did you mean 'blocks'"),
        ("blocks=0", "blocks cannot be 0"),
        ("blocks=2.5", "blocks cannot be 2.5"),
        ("blocks=true", "not a switch"),
        ("rest_s=nan", "rest_s cannot be nan"),
        ("rest_s=-1", "greater than 0"),
        ("view_s=5", "delay_s"),
        ("simulator.efect=0", "Did you mean 'effect'"),
        ("simulator=3", "group of settings"),
        ("codes.rest=54", "a code of its own"),
        ("codes.rest=256", "255"),
        ("codes.rets=3", "Did you mean 'rest'"),
        ("blocks", "KEY=VALUE"),
        ("rig.screen.fulscreen=false", "Did you mean 'fullscreen'"),
    ],
)
def test_a_wrong_setting(tmp_path, change, cause):
    assert cause in refused(tmp_path, fast=True, changes=[change])


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ("", "Add an [inputs.nirs] table"),
        (SIMULATED_NIRS + '[[triggers]]\ndevice = "nuerospec"', "Did you mean 'neurospec'"),
        (SIMULATED_NIRS + '[[triggers]]\ndevice = "neurospec"', "port is missing"),
        (SIMULATED_NIRS + '[[triggers]]\ndevice = "neurospec"\nport = "A"\nbaud = 1200', "baud"),
        (
            SIMULATED_NIRS + '[[triggers]]\ndevice = "serial"\nport = "COM3"\n' * 2,
            "COM3 is named 2",
        ),
    ],
)
def test_a_wrong_rig(tmp_path, tables, cause):
    assert cause in refused(tmp_path, rig=str(write_rig(tmp_path, tables)))


def test_a_missing_port_gets_one_message_from_the_command(tmp_path):
    port = f'[[triggers]]\ndevice = "neurospec"\nport = "{(tmp_path / "unplugged").as_posix()}"'
    rig = write_rig(tmp_path, SIMULATED_NIRS, port)
    said = refusal("run", "anger", "--participant=p1", "--rig", rig, "--out", tmp_path)
    assert "it does not exist. Plug the device in" in said
    assert not list(tmp_path.glob("sub-*"))


@pytest.mark.skipif(
    sys.platform == "win32", reason="a socket stands in for the port, and is shared"
)
def test_a_port_that_another_program_holds(tmp_path):
    from hemoloop.hardware.serial_port import open_port

    with SerialDevice(tmp_path / "box") as box, open_port(str(box.port), 9600):
        rig = write_rig(tmp_path, SIMULATED_NIRS, serial_table(box))
        assert "another program has it open" in refused(tmp_path, rig=str(rig))


def test_fast_with_a_real_device(tmp_path):
    rig = write_rig(tmp_path, '[inputs.nirs]\ndevice = "lsl"')
    assert "real devices (lsl)" in refused(tmp_path, rig=str(rig), fast=True)


def test_no_rig_never_falls_back_to_the_simulator(tmp_path):
    assert "--rig simulated" in refused(tmp_path)


def test_a_replay_that_is_no_recording(tmp_path):
    (file := tmp_path / "notes.snirf").write_text("hello")
    assert "notes.snirf" in refused(tmp_path, replay=file, fast=True)
