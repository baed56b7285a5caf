"""A lab's script with no analysis: feedback, a transfer block, a rating and answers."""

import numpy as np

from hemoloop.decoders.decoder import Decoder
from hemoloop.decoders.optics import HBO, Haemoglobin
from hemoloop.hardware.simulation.forehead import ForeheadParticipant
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation
from hemoloop.stimuli.gauge import Disc


class Settings(BaseSettings):
    blocks: int = 4
    blind: bool = False


class Rise(Decoder):
    def decode(self, samples, span):
        hbo = Haemoglobin(samples.info)(samples.read(span)[1])[:, :4, HBO].mean(axis=1)
        return {"value": np.clip(hbo[-1] - hbo[0], 0, 1)}


def run(session, settings):
    cross, disc = Fixation(session.stage), Disc(session.stage)
    if settings.blind:
        session.blind()
    for block in session.blocks(settings.blocks, practice=1):
        rise = Rise(every_s=1, window_s=None)
        session.epoch("rest", 15, cross)
        if block.index == settings.blocks:
            session.epoch("transfer", 12, cross, decoder=rise)
        else:
            session.epoch("feedback", 12, disc, decoder=rise)
        session.epoch("recover", 10, cross)
        session.choose("effort", cross, {key: key for key in "12345"})
    session.choose("hand", cross, {"left": "left", "right": "right"})
    session.ask("strategy", "What did you do?")


PROTOCOL = Protocol("imagery", "Imagery", Settings, run, participant=ForeheadParticipant)

if __name__ == "__main__":
    PROTOCOL.main()
