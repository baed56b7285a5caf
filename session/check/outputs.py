"""Tries what a rig drives: triggers, screens, sound, the robot and the disk."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.hardware.clock import Clock
from hemoloop.hardware.feedback_outlet import FeedbackOutlet
from hemoloop.hardware.rig import Rig
from hemoloop.hardware.robot.link import RobotLink
from hemoloop.hardware.robot.options import TcpRobot
from hemoloop.hardware.triggers.lsl_markers import MarkerOutlet
from hemoloop.hardware.triggers.output import TriggerOutput
from hemoloop.recordings.errors import UserError, why
from hemoloop.session.check.outcome import Notes, Outcome
from hemoloop.session.devices.virtual_screen import has_display
from hemoloop.session.loop.frames import Frames
from hemoloop.session.loop.placing import placements, resolved
from hemoloop.stimuli.basic import Message
from hemoloop.stimuli.scene import Layers
from hemoloop.stimuli.sound import Clip, Speaker, tone
from hemoloop.stimuli.stage import Stage

# One for each line of the cable, all lines at once, and the same code again.
TEST_CODES = (1, 2, 4, 8, 16, 32, 64, 128, 255, 255)
TEST_VALUES = (0.0, 0.25, 0.5, 0.75, 1.0, 0.0)
_CODE_INTERVAL_S = 0.25
_SHOWN_S = 2.0
_LEAST_HOURS, _AMPLE_HOURS = 2, 10
_TABLE_BYTES_PER_S = 20_000


def send_test_codes(outputs: Sequence[TriggerOutput], clock: Clock) -> None:
    for code in TEST_CODES:
        for output in outputs:
            output.send(code, f"test {code}", clock.now())
        clock.wait_until(clock.now() + _CODE_INTERVAL_S)


def close_trigger(output: TriggerOutput, notes: Notes, subject: str) -> Outcome:
    is_unheard = isinstance(output, MarkerOutlet) and not output.has_listener
    output.close()
    sent = f"Sent the codes {', '.join(map(str, TEST_CODES))}."
    if notes.warnings and isinstance(output, MarkerOutlet):
        return Outcome("warning", subject, f"{sent} {notes.warnings[-1]}")
    if notes.warnings:
        return Outcome("failed", subject, notes.warnings[0])
    if is_unheard:
        text = f"{sent} No recorder is listening. If one should, select this stream in it."
        return Outcome("warning", subject, text)
    return Outcome("ok", subject, f"{sent} Make sure that the recorder shows each.")


def check_outlet(outlet: FeedbackOutlet, clock: Clock) -> Outcome:
    decision: dict[str, Any] = {"name": "check", "block": None, "trial": None, "reading": {}}
    outlet.send_decision(decision, clock.now())
    for value in TEST_VALUES:
        outlet.send_value({"value": value, "held": 0, "onset": clock.now()}, is_shown=True)
        clock.wait_until(clock.now() + _CODE_INTERVAL_S)
    values = ", ".join(f"{value:g}" for value in TEST_VALUES)
    sent = f"Sent the feedback values {values}, and a decision named 'check'."
    if outlet.has_listener:
        return Outcome("ok", "Feedback outlet", f"{sent} Make sure that your program got each.")
    text = f"{sent} No program is listening. Start the one that uses this stream."
    return Outcome("warning", "Feedback outlet", text)


def check_screens(rig: Rig, names: Sequence[str], clock: Clock) -> Iterator[Outcome]:
    if not has_display():
        text = "There is no display. Start from the desktop."
        yield Outcome("warning" if rig.simulate else "failed", "Screen", text)
        return
    from hemoloop.stimuli.text.fonts import Fonts

    stage, notes, frames = Stage(names), Notes(), Frames(clock, rig.screen.refresh_hz)
    cards = Layers(*(Message(stage, f"# {name}\nhemoloop check", on=name) for name in names))
    with contextlib.closing(stage):
        try:
            stage.open(placements(rig, stage.names), rig.screen.font)
        except UserError as error:
            yield Outcome("failed", "Screen", str(error))
            return
        frames.measure(stage, rig.screen, notes)
        fonts = Fonts(notes.warn)
        for screen in stage.screens.values():
            screen.fonts = fonts
        stage.draw(cards, 0.0)
        stage.flip(lambda: None)
        clock.wait_until(clock.now() + _SHOWN_S)
        places = resolved(stage)
        sizes = ", ".join(
            f"{name} {own.area[2]}×{own.area[3]} on monitor {places[name]['monitor']}"
            for name, own in stage.screens.items()
        )
        shared = [name for name, own in places.items() if own["monitor"] == rig.console.monitor]
        is_crowded = rig.screen.fullscreen and not stage.spare_monitors
    if frames.description["pace"] == "flip":
        yield Outcome("ok", "Screen", f"{sizes}, measured at {1 / frames.period:.2f} Hz.")
    elif not notes.warnings:
        text = (
            f"{sizes}. Its refresh rate cannot be measured, so frames are timed by the computer's "
            "clock, which is less exact. On a lab computer, "
            "install the graphics driver, and leave screen.pace at auto."
        )
        yield Outcome("warning", "Screen", text)
    yield from (Outcome("failed", "Screen", warning) for warning in notes.warnings)
    if is_crowded and rig.console.show and rig.console.monitor is None:
        text = "No monitor is left for the console. Connect one, or set console.show = false."
        yield Outcome("warning", "Screen", text)
    if shared and rig.screen.fullscreen and rig.console.show:
        text = f"The console is on the monitor of '{shared[0]}'. Change or remove console.monitor."
        yield Outcome("warning", "Screen", text)


def check_sound(rig: Rig, is_needed: bool, clock: Clock) -> Outcome:
    with contextlib.closing(Speaker(clock.now, Notes().entry)) as speaker:
        try:
            speaker.open(rig.sound.backend, rig.sound.device)
        except UserError as error:
            return Outcome("failed" if is_needed else "warning", "Sound", str(error))
        beep = tone(660, 0.3).samples
        for start_s, ears in (0.2, (1, 0)), (0.7, (0, 1)):
            speaker.play(Clip("check", beep * np.array(ears, np.float32)), clock.now() + start_s)
        clock.wait_until(clock.now() + 1.2)
        backend = speaker.description["backend"]
        if speaker.losses:
            text = "The output stopped while it played. Check its cable."
            return Outcome("failed" if is_needed else "warning", "Sound", text)
    return Outcome(
        "ok", "Sound", f"Played a tone on the left, then on the right, through {backend}."
    )


def check_robot(robot: TcpRobot) -> Outcome:
    try:
        with contextlib.closing(RobotLink((robot.host, robot.port), robot, Notes())) as link:
            return Outcome("ok", "Robot", f"'{link.about.get('name')}' answers. It was not moved.")
    except UserError as error:
        return Outcome("failed", "Robot", str(error))


def check_disk(folder: Path, bytes_per_s: float) -> Outcome:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=existing) as file:
            file.write(b"hemoloop")
        free = shutil.disk_usage(existing).free
    except OSError as error:
        text = f"Cannot write in {folder}: {why(error)}. Set data_folder in the rig file."
        return Outcome("failed", "Disk", text)
    hours = free / (bytes_per_s + _TABLE_BYTES_PER_S) / 3600
    text = f"{free / 1e9:.1f} GB is free at {folder}, enough to record for {hours:.0f} hours."
    if hours >= _AMPLE_HOURS:
        return Outcome("ok", "Disk", text)
    advice = " Make room, or set data_folder in the rig file."
    return Outcome("failed" if hours < _LEAST_HOURS else "warning", "Disk", text + advice)
