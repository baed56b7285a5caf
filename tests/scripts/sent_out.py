"""Shown feedback, hidden feedback and a decision, for a listener to the feedback outlet."""

from hemoloop.decoders import Decoder
from hemoloop.hardware import responder
from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli import Disc, Fixation


class Settings(BaseSettings):
    blind: bool = False


class Light(Decoder):
    def decode(self, samples, span):
        light = float(samples.read(span)[1][-1, 0])
        return {"value": light % 1 if span.stop % 5 else None, "light": light, "word": "text"}


def run(session, settings):
    if settings.blind:
        session.blind()
    disc, cross = Disc(session.stage), Fixation(session.stage)
    for _ in session.blocks(1, breaks=False):
        shown = session.epoch("feedback", 1.5, disc, Light())
        session.decide("brightness", Light(), session.span(shown))
        session.epoch("transfer", 1.0, cross, Light())


PROTOCOL = Protocol(
    "sent", "Sent out", Settings, run, participant=responder({}),
    feedback_columns={"light": "Raw light", "word": "Not a number"},
)  # fmt: skip
