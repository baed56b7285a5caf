"""Decoders of one class name stay apart, and verify repeats the choices that a decoder logged."""

import json
import sys
import zipfile

import pytest
from support import ROOT, SCRIPTS, hemoloop, refusal, run_fast

from hemoloop.analysis.verify import verify_run
from hemoloop.decoders import grip
from hemoloop.decoders.decoder import Decoder, rebuild
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run
from hemoloop.session.protocol import find_protocol

NAMESAKE = (SCRIPTS / "namesake.py").read_text(encoding="utf-8")
CLASS = NAMESAKE[NAMESAKE.index("class Grip") : NAMESAKE.index("def run")]


def script(folder, value, text=NAMESAKE, name="task.py"):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text.replace("0.25", str(value)), encoding="utf-8")
    return folder / name


def edit_log(folder, change):
    path = folder / "log.jsonl"
    entries = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    for entry in entries:
        if entry["kind"] in ("decoder", "decision"):
            change(entry.get("decoder", entry))
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries), encoding="utf-8")


def name_only(description):
    del description["origin"], description["choices"]


@pytest.mark.parametrize("logs", ["origin", "name only"])
@pytest.mark.parametrize("place", ["script", "module beside it"])
def test_two_scripts_decoders_of_one_name_stay_apart_in_one_process(tmp_path, place, logs):
    runs = {}
    for value in 0.3, 0.7:
        text, lab = NAMESAKE + f"# {value}\n", tmp_path / f"lab {value}"
        if place != "script":
            script(lab, value, f"from hemoloop.decoders import grip\n{CLASS}", "own_decoders.py")
            text = text.replace(CLASS, "from own_decoders import GripFeedback\n")
        runs[value] = run_fast(script(lab, value, text), tmp_path / "study")
        if logs == "name only":
            edit_log(runs[value], name_only)
    for value, folder in runs.items():
        assert set(Run(folder).feedback["value"]) == {value}
        assert verify_run(Run(folder)).disagreements == []


def test_a_labs_decoder_does_not_replace_ours():
    find_protocol(str(SCRIPTS / "namesake.py"))
    ours = grip.GripFeedback(column=0, zero=0, mvc=1, low=0.1, high=0.2).describe()
    assert type(rebuild(ours)) is grip.GripFeedback
    name_only(ours)
    assert type(rebuild(ours)) is grip.GripFeedback


def test_neither_ours_nor_another_scripts_stands_in_for_a_script_that_is_gone(tmp_path):
    path = script(tmp_path / "lab", 0.31)
    hemoloop("run", path, "--participant", "p1", "--fast", "--out", tmp_path / "study")
    (folder,) = tmp_path.glob("study/sub-*/*/*/run-*")
    moved = script(tmp_path / "elsewhere", 0.31, NAMESAKE + "# A later remark.\n", "renamed.py")
    path.unlink()
    find_protocol(str(script(tmp_path / "other", 0.9)))
    with pytest.raises(UserError, match=r"'GripFeedback', from task\.py.*--script"):
        verify_run(Run(folder))
    assert "--script" in refusal("verify", folder)
    assert "All agree" in hemoloop("verify", folder, "--script", moved).stdout


def test_a_released_run_of_a_namesake_verifies_with_its_script_and_asks_for_it_without(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/fixtures/release-0.1/hitachi-runs.zip") as archive:
        archive.extractall(tmp_path)
    (folder,) = tmp_path.glob("sub-lab/*/*/run-*")
    assert "with hemoloop's GripFeedback" in hemoloop("verify", folder, check=False).stdout
    assert "All agree" in hemoloop("verify", folder, "--script", SCRIPTS / "namesake.py").stdout


@pytest.mark.parametrize(
    "origin", ["planted", {"class": "Planted", "file": "planted.py", "sha256": None}, None]
)
def test_nothing_that_a_log_names_is_imported(tmp_path, monkeypatch, origin):
    path = script(tmp_path, 0, "raise SystemExit('imported')", "planted.py")
    monkeypatch.syspath_prepend(tmp_path)
    logged = {"path": str(path), "sha256": "0", "built_in": False}
    with pytest.raises(LookupError):
        rebuild({"type": "Planted", "origin": origin, "fields": {}}, logged)
    assert "planted" not in sys.modules


CHOOSING = """
class GripFeedback(grip.GripFeedback):
    def prepare(self, samples):
        self._early = self.choose("early", lambda: 0.25)

    def decode(self, samples, span):
        return {"value": self._early * self.choose("late", lambda: [0.25])[0]}
"""


def test_a_run_verifies_after_its_decoders_rules_have_changed(tmp_path):
    text = NAMESAKE.replace(CLASS, CHOOSING)
    folder = run_fast(script(tmp_path / "lab", 0.5, text), tmp_path / "study")
    assert Run(folder).entries("decision")[0]["decoder"]["choices"] == {"early": 0.5, "late": [0.5]}
    find_protocol(str(corrected := script(tmp_path / "corrected", 0.9, text)))
    assert verify_run(Run(folder), script=corrected).disagreements == []
    edit_log(folder, lambda description: description["choices"].update(early=0.6))
    assert verify_run(Run(folder), script=corrected).disagreements


def test_a_log_without_a_choice_gets_the_rule_of_its_day():
    def chosen(decoder):
        return decoder.choose("side", lambda: "corrected", unlogged=lambda: "first")

    class Sided(Decoder):
        pass

    assert chosen(Sided()) == "corrected"
    assert chosen(rebuild(Sided().describe())) == "first"


def test_a_decoder_that_a_program_prepares_again_chooses_again():
    class First(Decoder):
        def prepare(self, samples):
            self._first = self.choose("first", lambda: samples[0])

    decoder = First()
    decoder.prepare("ab")
    decoder.prepare("cd")
    assert decoder._first == "c"
