"""Anger and rapport with a lab's own pictures, from a settings file."""

import re

import pytest
from PIL import Image
from support import run_fast

from hemoloop.analysis.findings import analyse
from hemoloop.analysis.verify import verify_run
from hemoloop.recordings import Run, UserError

BUILT_IN_CAST = re.compile(r"\b(villain|agent|tall man|he|him|his|she|her)\b", re.IGNORECASE)


def settings_file(folder, media, more=""):
    for name in "a{1}.png", "b.jpg":
        Image.new("RGB", (64, 48), "teal").save(folder / name)
    path = folder / "study.toml"
    path.write_text(f"practice_blocks = 0\nblocks = 3\n[media]\n{media}\n{more}", encoding="utf-8")
    return path


@pytest.mark.parametrize("protocol", ["anger", "rapport"])
def test_nothing_speaks_of_the_built_in_character(tmp_path, protocol):
    file = settings_file(tmp_path, 'files = ["a{1}.png", "b.jpg"]', '[text]\nfeedback = "Go"')
    run = Run(run_fast(protocol, tmp_path / "study", settings=file))
    findings, text = analyse(run), run.settings["text"]
    shown = {scene for entry in run.log for scene in entry.get("scenes", ())}
    assert "Picture" in shown and not shown & {"Villain", "VillainStory", "Agent"}
    assert text["feedback"] == "Go" and not findings.notes
    said = [words for name, words in text.items() if name != "story"]
    said += [findings.methods, *findings.departures, *findings.checklist(findings.results).values()]
    assert not BUILT_IN_CAST.findall(" ".join(said))
    assert "a{1}.png, b.jpg" in findings.methods and str(tmp_path) not in findings.methods
    assert verify_run(run).disagreements == []


def test_a_story_of_ones_own_comes_first(tmp_path):
    file = settings_file(tmp_path, 'files = "b.jpg"\nstory = "a{1}.png"')
    run = Run(run_fast("anger", tmp_path / "study", "blocks=1", settings=file))
    assert (run.events["trial_type"] == "story").sum() == 1
    assert "a{1}.png was first shown for 20 s" in analyse(run).methods


@pytest.mark.parametrize(
    ("media", "message"),
    [('files = ["gone.png"]', "gone.png does not exist"), ('story = "b.jpg"', "media.files")],
)
def test_a_mistake_refuses_the_run(tmp_path, media, message):
    with pytest.raises(UserError, match=message):
        run_fast("anger", tmp_path / "study", settings=settings_file(tmp_path, media))
    assert not list(tmp_path.glob("study/sub-*/*/*/run-*"))
