"""A lab's own script, which keeps what it draws."""

from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation


def run(session, settings):
    for block in session.blocks(3, breaks=False):
        session.epoch("wait", 2, show=Fixation(session.stage))
        sources = session.rng("order"), block.rng, session.rng("side", every_session=True)
        session.keep("draws", [rng.random() for rng in sources])


PROTOCOL = Protocol("draws", "Draws", BaseSettings, run, codes={}, inputs=())
