"""A lab's own script: a beep in each trial, for as long as a file called `go on` is in the study."""

import itertools

from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation
from hemoloop.stimuli.sound import tone


class Settings(BaseSettings):
    closing_s: float = 0.1


def run(session, settings):
    cross, beep = Fixation(session.stage), tone(1000, 0.3)
    wanted = itertools.takewhile(lambda _: (session.study / "go on").exists(), itertools.count())
    for _ in session.blocks(1, breaks=False):
        for _ in session.trials(wanted):
            session.play(beep, after_s=0.25)
            session.epoch("wait", 0.25, cross)
            session.epoch("beep", 0.35, cross)


PROTOCOL = Protocol("beeps", "Beeps", Settings, run, inputs=(), sound=True)
