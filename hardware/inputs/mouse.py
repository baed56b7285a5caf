"""The mouse or the number keys in place of a force sensor. Such a run is labelled a pilot."""

from hemoloop.hardware.inputs.input import Input, InputOptions, Socket
from hemoloop.hardware.inputs.stand_ins import play
from hemoloop.hardware.simulation.mouse_force import MouseForce


class Mouse(InputOptions):
    """The mouse in place of a force sensor, for a pilot."""

    device: str = "mouse"

    def connect(self, socket: Socket) -> Input:
        return play(MouseForce(), socket, "pilot")
