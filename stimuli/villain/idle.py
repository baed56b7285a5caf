"""The villain as feedback: he gloats, and fades."""

from __future__ import annotations

import math

from hemoloop.stimuli.gauge import Gauge
from hemoloop.stimuli.puppet import UNITS, Backdrop, Move, camera, pulse, track
from hemoloop.stimuli.villain.cast import NIGHT, Stance, art, cut_out

LOOP_S = 22.0
FEET = 950j
REACH = 310  # from the middle, only his raised hand goes further
RAISED_REACH = 490


def gloat(t: float) -> Stance:
    """He waves mockingly, sneers, shakes his fist, laughs and taps his foot, over and over."""
    u = t % LOOP_S
    wave, sneer = pulse(u, 1.5, 5.6, 0.7), pulse(u, 6.2, 9, 0.4)
    shake, laugh, bored = (
        pulse(u, 9.4, 13.2, 0.6),
        pulse(u, 13.6, 17, 0.5),
        pulse(u, 17.6, 21.4, 0.5),
    )
    sway = math.sin(t * math.tau / 7.3)
    he = Stance(hips=7 * sway + 3j, lean=-1.2 * sway)
    he.left_hand += he.hips
    he.right_hand += he.hips
    he.tilt = -7 * wave + 6 * sneer - 5 * shake + 3 * bored + sway
    he.gaze = track(
        u, (1.8, 0), (2.1, -1 + 0.3j), (3.3, -1 + 0.3j), (3.5, 0), (18, 0), (18.3, 1 - 0.3j),
        (19.3, 1 - 0.3j), (19.6, -1 - 0.3j), (20.5, -1 - 0.3j), (20.8, 0),
    )  # fmt: skip
    he.arch = wave + 0.6 * bored
    he.scowl = sneer + 0.7 * shake
    he.lids = 0.12 * (wave + sneer)
    he.say("sneer", sneer)
    he.say("grin", shake + pulse(u, 4.2, 5.9, 0.3))
    he.laugh(t, laugh)

    # The hand swings out on its way up, or it would pass through his shoulder.
    raised = wave + shake
    target = -262 - 590j + shake * (10 + 16j) * math.sin(t * 8)
    he.left_hand += (target - he.left_hand) * raised - 60 * math.sin(math.pi * raised)
    he.left_elbow = 1 - 2 * raised
    if wave > 0.7:
        he.left_grip = "palm"
    he.left_wrist = wave * 16 * math.sin(t * 5) + shake * 8 * math.sin(t * 8 - 2.2)
    he.left_toe = bored * 9 * (1 + math.sin(t * 10))
    return he


class Villain(Gauge):
    """Fully there at a feedback of 0, and gone at 1. He acts alike in every epoch."""

    background = NIGHT

    def build(self) -> None:
        self._garden = Backdrop(self.screen, art("garden"))
        self._figure = cut_out(self.screen, "villain", detail=1.3)
        self._props = cut_out(self.screen, "props")

    def draw_ahead(self, t: float) -> None:
        he = gloat(t)
        self._reach_left = REACH if he.left_elbow == 1 else RAISED_REACH
        with camera(self.screen):
            self._garden.draw()
            self._props.draw({"shadow": Move(FEET - 4j)})
            self._figure.draw(he.pose(t), Move(FEET))

    def draw(self, t: float) -> None:
        """Lays the setting over him. Fading each part would show the parts behind it."""
        from pyglet import gl

        if self.level == 0:
            return
        left, bottom, width, height = self.screen.area
        reaches = self._reach_left, REACH
        before, after = (min(width // 2, side * height // UNITS) for side in reaches)
        gl.glScissor(left + width // 2 - before, bottom, before + after, height)
        with camera(self.screen):
            self._garden.draw(self.level)
        gl.glScissor(*self.screen.area)
        gl.glFlush()  # so that it is painted while Python prepares the caption
