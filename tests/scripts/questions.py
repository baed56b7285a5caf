"""A lab's own script that presses real keys itself, just before each page and then during it."""

import threading

from support import focus, hold

from hemoloop.session import BaseSettings, Protocol
from hemoloop.stimuli.basic import Fixation, Message


class Settings(BaseSettings):
    closing_s: float = 0.1


def run(session, settings):
    now, timeline = session.bench.clock.now, session._timeline

    def strike(*keys):
        for key in keys:
            before = now()
            hold(key)
            session.keep("pressed", [key, before, now()])
            hold(key, is_down=False)

    def around_next_page(early, late):
        strike(*early)
        session.bench.clock.wait_until(now() + 0.05)
        timeline.after_next_flip(threading.Timer(0.3, strike, late).start)

    session.epoch("wait", 0.1, Fixation(session.stage))
    focus()
    around_next_page(["space"], ["space"])
    session.instruct("Read this.")
    around_next_page(["1"], ["9", "2"])
    # Slow frames set a key's time apart from that of the flip which follows it.
    timeline.on_frame.append(lambda: session.bench.clock.wait_until(now() + 0.2))
    session.choose("question", Message(session.stage, "Which?"), {"1": "early", "2": "in time"})
    timeline.on_frame.pop()
    around_next_page(["x", "Return"], ["o", "k", "Return"])
    session.ask("why", "Why?")
    around_next_page(["Escape"], [])
    session.stage.keys()
    session.instruct("Escape ends the run, though it came before this page and was taken.")


PROTOCOL = Protocol("questions", "Questions", Settings, run, inputs=())
