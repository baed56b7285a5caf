"""The report's share of rest that the feedback would have rewarded."""

import numpy as np
import pytest
from support import read_json, run_fast

from hemoloop.analysis.rest_rewards import rest_rewards, rest_sections
from hemoloop.decoders import Decoder, haemoglobin
from hemoloop.decoders.optics import Haemoglobin
from hemoloop.hardware import ForeheadParticipant
from hemoloop.recordings import Run, Span
from hemoloop.session import Protocol
from hemoloop.session.asymmetry import AsymmetrySettings
from hemoloop.stimuli import Disc, Fixation

QUICK = ("practice_blocks=0", "blocks=2", "rig.screen.refresh_hz=20")


class OverTheTop(Decoder):
    """Never rewards the samples that set its threshold."""

    quiet: Span
    fails: bool = False

    def decode(self, samples, span):
        if self.fails and span.stop <= self.quiet.stop + 20 and self.quiet.size < 30:
            raise ValueError("too little")
        top = haemoglobin(samples, self.quiet, "3").hbo.max()
        return {"value": float(haemoglobin(samples, span, "3").hbo[-1, 0] > top)}


def own_run(out, rest="rest", **fields):
    def script(session, settings):
        for _ in session.blocks(6, breaks=False):
            quiet = session.span(session.epoch(rest, 20, Fixation(session.stage)))
            session.epoch("try", 2, Disc(session.stage), OverTheTop(quiet=quiet, **fields))

    protocol = Protocol("own", "Own", AsymmetrySettings, script, participant=ForeheadParticipant)
    return Run(run_fast(protocol, out, QUICK[-1]))


def test_the_published_mapping_is_tried_on_the_second_half_of_each_rest(tmp_path):
    run = Run(run_fast("heuristic", tmp_path, *QUICK, "control.condition=none", report=True))
    results, stream = read_json(run.folder, "results.json"), run.stream("nirs")
    hbo, names = Haemoglobin(stream.info)(stream.values)[:, :, 0], stream.info.montage.names
    left, right = (
        hbo[:, list(map(names.index, side))].mean(1) for side in results["channels"].values()
    )
    shares = []
    for entry in run.entries("decoder"):
        rest = (left - right)[slice(*entry["fields"]["rest"])]
        shares.append(np.mean(rest[len(rest) // 2 :] > rest[: len(rest) // 2].mean()))
    found = results["feedback_at_rest"]
    assert [row["share"] for row in found["rests"]] == pytest.approx(shares, abs=0.03)
    page = (run.folder / "report.html").read_text("utf-8")
    assert f"would have rewarded {found['share']:.0%} of its own rest" in page


def test_calibrated_feedback_is_tried_beside_its_setting(tmp_path):
    found = rest_rewards(Run(run_fast("anger", tmp_path, *QUICK, "feedback_method=calibrated")))
    assert found["intended"] == 0.1 and len(found["rests"]) == 2 and found["share"] < 0.5


def test_a_labs_decoder_is_not_tried_on_the_samples_that_set_its_threshold(tmp_path):
    found = rest_rewards(own_run(tmp_path))
    assert found["share"] > 0.1 and len(found["rests"]) == 6
    assert "the script's own" in rest_sections(found)[0].text


@pytest.mark.parametrize(
    "options, why", [({"rest": "cue"}, "named rest"), ({"fails": True}, "too little")]
)
def test_the_report_says_why_there_is_no_figure(tmp_path, options, why):
    found = rest_rewards(own_run(tmp_path, **options))
    assert found["share"] is None and why in rest_sections(found)[0].text
