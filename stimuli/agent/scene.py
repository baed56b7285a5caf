"""The agent as feedback."""

from __future__ import annotations

from pathlib import Path

from hemoloop.stimuli.agent import face
from hemoloop.stimuli.agent.acting import ActionUnits, Idling
from hemoloop.stimuli.canvas import Canvas
from hemoloop.stimuli.gauge import Gauge
from hemoloop.stimuli.puppet import Backdrop, Move, Puppet, camera, moved
from hemoloop.stimuli.stage import Stage

NECK = 620j  # where her head turns, on the screen
EYES = -205j  # from there


def _art(name: str) -> str:
    return (Path(__file__).parent / "art" / f"{name}.svg").read_text(encoding="utf-8")


class Agent(Gauge):
    """Neutral at a feedback of 0, and smiling warmly at 1.

    Her blinks, glances and sway come from `seed`, and are the same in every epoch.
    """

    background = "#7f9c9b"

    def __init__(self, stage: Stage, seed: int = 0, on: str = "main") -> None:
        super().__init__(stage, on)
        self.idling = Idling(seed)

    @property
    def action_units(self) -> ActionUnits:
        return ActionUnits.smiling(self.level)

    def build(self) -> None:
        self._room = Backdrop(self.screen, _art("room"))
        self._figure = Puppet(self.screen, _art("woman"))
        self._face = Canvas(self.screen, face.BOX)

    def draw_ahead(self, t: float) -> None:
        with camera(self.screen):
            self._room.draw()

    def draw(self, t: float) -> None:
        bearing = self.idling.at(t)
        with self._face.painting() as ink:
            face.paint_face(ink, self.action_units, bearing)
        rise = -2j * bearing.breath
        head = Move(NECK + rise + 5 * bearing.facing, bearing.tilt - 3 * self.level)
        with camera(self.screen):
            with moved(head):
                self._figure.draw({}, Move(EYES - 3 * bearing.facing), only="behind")
            self._figure.draw({}, Move(NECK + EYES + 1.3 * rise + bearing.tilt), only="body")
            with moved(head), moved(Move(EYES)):
                self._figure.draw({}, Move(-2 * bearing.facing), only="ear")
                self._face.draw()
                self._figure.draw({}, Move(4 * bearing.facing), only="fringe")
