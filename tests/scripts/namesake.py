"""A lab's script whose decoder has the name and the fields of one of hemoloop's."""

from hemoloop.decoders import grip
from hemoloop.hardware.simulation.forehead import ForeheadParticipant
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation


class GripFeedback(grip.GripFeedback):
    def decode(self, samples, span):
        return {"value": 0.25}


def run(session, settings):
    decoder = GripFeedback(column=0, zero=0, mvc=1, low=0.1, high=0.2, every_s=0.5)
    shown = session.epoch("feedback", 3, Fixation(session.stage), decoder)
    session.decide("last", decoder, session.span(shown))


PROTOCOL = Protocol("namesake", "Namesake", BaseSettings, run, participant=ForeheadParticipant)

if __name__ == "__main__":
    PROTOCOL.main()
