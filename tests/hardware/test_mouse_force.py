import subprocess
import sys

import numpy as np
import pytest
from support import focus, hold, wait_for

from hemoloop.hardware.simulation.grip import GripParticipant
from hemoloop.hardware.simulation.mouse_force import MouseForce
from hemoloop.session.grip.settings import GripSettings


def point(x, y, is_down):
    """Moves the pointer, and then sets its button."""
    if sys.platform == "win32":
        import windows_desktop

        windows_desktop.point(x, y, is_down)
    else:
        change = "mousedown" if is_down else "mouseup"
        subprocess.run(["xdotool", "mousemove", str(x), str(y), change, "1"], check=True)


def settle(stage, source, expected, tolerance):
    def reached():
        stage.flip(lambda: None)
        return source.read(source.next_time + 1)[1][-50:].mean() == pytest.approx(
            expected, abs=tolerance
        )

    wait_for(reached, 20)


def test_keys_and_the_pointers_height_squeeze(stage):
    source = MouseForce()
    assert not source.is_in_use()
    stage.flip(lambda: None)
    focus()
    hold("4")
    settle(stage, source, 0.4, 0.01)
    hold("4", is_down=False)
    hold("0")
    settle(stage, source, 1.0, 0.01)
    hold("0", is_down=False)
    settle(stage, source, 0.0, 0.01)
    left, top, _, _ = stage.rectangles[0]
    point(left + 300, top + 180, is_down=True)
    settle(stage, source, 0.75, 0.01)
    point(left + 300, top + 540, is_down=True)
    settle(stage, source, 0.25, 0.01)
    point(left + 300, top + 540, is_down=False)
    settle(stage, source, 0.0, 0.01)


def test_a_person_takes_over_from_the_simulated_participant(stage):
    settings = GripSettings()
    force = GripParticipant(settings.simulator, settings, "p1", 1, 1).sources["force"]
    assert np.ptp(force.read(1.0)[1]) < 5
    stage.flip(lambda: None)
    focus()
    hold("0")
    settle(stage, force, 345, 80)
    hold("0", is_down=False)
    settle(stage, force, 12, 1)
