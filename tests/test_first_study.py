"""Follows the first-study guide, with its own files and commands.

The pilot is on the rehearsal rig. The rest is on the guide's rig for Aurora, against an emulator.
"""

import contextlib
import re
import shlex
import time

import numpy as np
from console_mouse import click
from far_ends import MarkerRecorder, Sender, unique
from lsl_devices import add_channels
from support import (
    ROOT,
    focus,
    hemoloop,
    press,
    read_json,
    sets,
    start,
    table,
    wait_for,
    wait_for_event,
)

from hemoloop.analysis.verify import verify_run
from hemoloop.recordings.run import Run

GUIDE = (ROOT / "docs" / "guides" / "first-study.md").read_text(encoding="utf-8")
LINES = "".join(re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)).splitlines()
RIG, SETTINGS = re.findall(r"```toml\n(.*?)```", GUIDE, re.DOTALL)
SMALL = sets("rig.screen.fullscreen=false", "rig.screen.size=[160,90]", "rig.screen.monitor=0")
BRIEF = sets(
    "story_s=0.5", "delay_s=0", "rest_s=2", "view_s=2", "feedback_s=2", "recover_s=0.3",
    "closing_s=0.1", "blocks=1", "simulator.reading_s=0.1",
)  # fmt: skip


def test_each_command_means_the_same_in_cmd_powershell_and_sh():
    for line in LINES:
        assert re.fullmatch(r'python run\.py( [\w./-]+| "[\w ]+")+', line), line


def aurora():
    """Laid out as in `test_example_rigs.py`, with a heartbeat in each of the guide's pairs."""
    channels = [
        {"type": "nirs_raw", "wavelength": wavelength, "custom_name": pair}
        for wavelength in (760, 850)
        for pair in re.findall(r"S\d+-D\d+", RIG)
    ]
    columns = [{"label": "frame", "type": "nirs_frame"}, *channels]
    device = Sender(unique("Aurora"), len(columns), describe=lambda d: add_channels(d, columns))
    device.alter = lambda sample: sample + 12 * np.sin(2 * np.pi * 0.12 * len(device.sent))
    return device


def on_loopback(device, recorder):
    """The guide's rig, kept off the network, and with names that no other test's streams have."""
    rig = RIG.replace('"Aurora"', f'"{device.name}"\ntimeout_s = 30')
    rig = rig.replace('"Trigger"', f'"{recorder.name}"\nwait_for_listener_s = 60')
    rig, removed = re.subn(r"^network = .*", "", rig, flags=re.MULTILINE)
    assert removed == 1
    return rig


@contextlib.contextmanager
def running(folder, *commands):
    """Starts them together. Each must succeed, and the list then holds what each said."""
    said = []
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(start(*words, cwd=folder)) for words in commands]
        for process in processes:
            stack.callback(process.kill)
        yield said
        said += [process.communicate()[0] for process in processes]
    assert not any(process.returncode for process in processes), "\n".join(said)


def has_logged(folder, kind):
    return f'"{kind}"' in (folder / "log.jsonl").read_text(encoding="utf-8")


def approve_cap(folder):
    """One click approves a good cap. Two within four seconds would start with a bad one."""

    def is_approved():
        click("approve")
        deadline = time.monotonic() + 4.5
        wait_for(lambda: has_logged(folder, "outcome") or time.monotonic() > deadline)
        return has_logged(folder, "outcome")

    wait_for(is_approved)


def test_a_student_gets_from_a_rig_file_to_a_dataset(tmp_path):
    commands = [shlex.split(line)[2:] for line in LINES]
    demo, rehearsal, example, listing, check, fit, pilot, run, correct, report, export = commands
    assert demo == ["demo"]  # test_demos.py runs it.
    without, lab = tmp_path / "without-a-device", tmp_path / "lab"
    study, pilots, dataset = (tmp_path / n for n in ("first-study", "pilots", "first-dataset"))
    without.mkdir()
    lab.mkdir()
    with running(without, rehearsal), running(lab, example, listing):
        pass
    listed = (lab / "my-study.toml").read_text(encoding="utf-8")
    assert all(f"\n{line.split()[0]} = " in listed for line in SETTINGS.splitlines())
    for folder in without, lab:
        (folder / "my-study.toml").write_text(SETTINGS, encoding="utf-8")

    with aurora() as device:
        with MarkerRecorder(unique("Trigger")) as tested:
            (lab / "my-lab.toml").write_text(on_loopback(device, tested), encoding="utf-8")
            with (
                running(lab, check + SMALL, [*fit, "--seconds=10"]) as said,
                running(without, pilot + SMALL + BRIEF),
            ):
                approve_cap(piloted := wait_for_event(pilots, "fitting"))
        assert all("\nReady." in f"\n{text}" for text in said), said
        assert tested.values == [1, 2, 4, 8, 16, 32, 64, 128, 255, 255]
        meta = read_json(piloted, "session.json")
        assert meta["labels"] == ["simulated", "pilot"] and meta["ended"] == "completed"

        with MarkerRecorder(tested.name) as recorder, running(lab, run + SMALL + BRIEF) as said:
            folder = wait_for_event(study, "fitting")
            began = len(device.sent)
            wait_for(lambda: len(device.sent) > began + 85)  # The pulse takes 8 s to show.
            approve_cap(folder)
            focus()
            wait_for(lambda: press("space") or has_logged(folder, "block_start"))

    assert f"`../{folder.relative_to(tmp_path).as_posix()}`" in GUIDE
    assert str(folder / "report.html") in said[0]
    assert recorder.values == [250, 50, 52, 53, 54, 55, 251]
    results = read_json(folder, "results.json")
    assert results["fitting"][0]["outcome"] == "approved" and results["n_valid"] == 1
    assert verify_run(Run(folder)).disagreements == []

    hemoloop(*correct, cwd=lab)
    with running(lab, report, export):
        pass
    assert correct[-1] in (study / "report.html").read_text(encoding="utf-8")
    assert table(dataset, "participants.tsv")["participant_id"].tolist() == ["sub-p02"]
    assert len(list(dataset.glob("sub-p02/ses-1/nirs/*.snirf"))) == 1
