"""A session on a dense cap, with the asymmetry's, valence's and a lab's slow decoder in turn.

Its arguments are RIG and settings. With `bare SECONDS` it shows the same scene in a plain loop,
and prints the time of each flip.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

from benchmarks.harness import WINDOW_SIZE
from benchmarks.scripts.busiest import _bare_epoch
from hemoloop.decoders.asymmetry import AsymmetryTest
from hemoloop.decoders.decoder import Decoder, Reading
from hemoloop.decoders.linear import LinearClassifier
from hemoloop.decoders.valence.bar import (
    CLASSES,
    SignalOptions,
    ValenceBar,
    ValenceBaseline,
    ValenceModel,
)
from hemoloop.hardware.simulation.participant import Participant
from hemoloop.recordings.montage import Montage, Pair
from hemoloop.recordings.streams import Samples, Span
from hemoloop.session import Protocol, Session
from hemoloop.session.asymmetry import FEEDBACK_COLUMNS, AsymmetrySettings, Neurofeedback, Window
from hemoloop.session.planning.plan import Request
from hemoloop.session.start.run_and_report import run_protocol
from hemoloop.stimuli.stage import Placement, Stage
from hemoloop.stimuli.villain import Villain

_CAP_MM = 180.0


class Settings(AsymmetrySettings):
    pairs: int = 16
    rest_s: float = 20.0
    feedback_s: float = 2.0
    closing_s: float = 0.2


class DenseCap(Participant):
    def connect(self) -> None:
        count = self.settings.pairs
        columns = 2 * math.ceil(math.sqrt(count) / 2)
        step = _CAP_MM / (columns - 1)
        places = (divmod(index, columns) for index in range(count))
        pairs = (
            # Digitised pairs differ in length, so each has a conversion of its own.
            Pair(
                str(n), "", "", 28 + n / 250, column * step - _CAP_MM / 2, row * step - _CAP_MM / 2
            )
            for n, (row, column) in enumerate(places, 1)
        )
        self.wear(Montage("dense", tuple(pairs)), (760, 850), rate=10.0)


class SlowToPrepare(Decoder):
    """The worst that a lab can write: plain Python, which holds the interpreter's lock."""

    def prepare(self, samples: Samples) -> None:
        self._total = sum(index % 7 for index in range(10_000_000))

    def decode(self, samples: Samples, span: Span) -> Reading:
        return {"value": span.stop % 10 / 10}


def run(session: Session, settings: Settings) -> None:
    loop, scene, length_s = (
        Neurofeedback(session, settings),
        Villain(session.stage),
        settings.feedback_s,
    )
    names, options = ("1", "2", "3", "4", "5"), SignalOptions()
    classifier = LinearClassifier(
        classes=CLASSES, mean=[0] * 10, scale=[1] * 10, weights=[[0] * 10, [1] * 10], intercepts=[0, 0]
    )  # fmt: skip
    model = ValenceModel(feature="mean", hbo=names, hbr=names, classifier=classifier)
    session.instruct("The console is opening.")
    rest = session.epoch("rest", settings.rest_s, scene)
    for block in session.blocks(3, breaks=False):
        # Each block's baseline is another span, so that nothing is known from the one before.
        view = session.epoch("view", 0.5, scene)
        baseline = session.span(rest, skip_s=0.1 * block.number)
        decoder = loop.decoder(block, rest, Window(rest), after=view)
        feedback = session.epoch("feedback", length_s, scene, decoder)
        loop.judge(block, rest, Window(rest), Window(feedback), AsymmetryTest)
        session.epoch("recover", 0.5, scene)
        session.decide_later("baseline", ValenceBaseline(options=options), baseline)
        bar = ValenceBar(options=options, baseline=baseline, model=model, every_s=0.5)
        trial = session.epoch("bar", length_s, scene, bar)
        session.decide("trial", bar, session.span(trial))
        if block.number == 1:
            session.epoch("slow", 2 * length_s, scene, SlowToPrepare())
    session.epoch("recover", 0.5, scene)


PROTOCOL = Protocol(
    "dense", "Dense caps", Settings, run, feedback_columns=FEEDBACK_COLUMNS, participant=DenseCap
)


def bare(seconds: float) -> list[float]:
    stage = Stage(("main",))
    scene = Villain(stage)
    stage.open([Placement(size=WINDOW_SIZE)])
    stage.prepare()
    _bare_epoch(stage, scene, "settle", 1.0, [])
    fed: list[Any] = [(tenth / 10, tenth % 10 / 10, {}) for tenth in range(int(10 * seconds))]
    flips = _bare_epoch(stage, scene, "feedback", seconds, fed)
    stage.close()
    return flips


if __name__ == "__main__":
    way, *more = sys.argv[1:]
    if way == "bare":
        print(json.dumps(bare(float(more[0]))))
    else:
        request = Request("bench", rig=way, changes=more, seed=1, out=Path(way).parent)
        run_protocol(PROTOCOL, request, report=False)
