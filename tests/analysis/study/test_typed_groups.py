import numpy as np
import pandas as pd
import pytest

from hemoloop.analysis.export.bids.participants import Participants
from hemoloop.analysis.study.covariates import covariate_parts

PEOPLE = [f"p{number:02}" for number in range(1, 25)]
OUTCOME = pd.Series(np.random.default_rng(0).normal(size=24), PEOPLE, name="score")


def group_tests(folder, words, odd=None, heading="group"):
    cells = list(words * 12)
    cells[4] = odd or cells[4]
    rows = "".join(f"{who},{cell}\n" for who, cell in zip(PEOPLE, cells, strict=True))
    (folder / "people.csv").write_text(f"participant_id,{heading}\n{rows}", encoding="utf-8")
    table = Participants(folder / "people.csv", (), False)
    frame = pd.DataFrame.from_dict(table.covariates(PEOPLE), orient="index")
    return covariate_parts(OUTCOME, frame)[0].tables["covariate tests"], table.notes


@pytest.mark.parametrize(
    ("words", "odd", "heading"),
    [
        (("patient", "control"), "Patient", "group"),
        (("Patient", "Control"), "PATIENT\u00a0", "Group"),
        (("high risk", "low risk"), "High-risk", "group"),
        (("female", "male"), "F", "gender"),
        (("1", "other"), "1.0", "site"),
    ],
)
def test_another_spelling_makes_no_third_group(tmp_path, words, odd, heading):
    tests, notes = group_tests(tmp_path, words, odd, heading)
    pd.testing.assert_frame_equal(tests, group_tests(tmp_path, words, None, heading)[0])
    assert f"as '{words[0]}'" in notes[0]


def test_na_is_no_group_and_a_likely_slip_is_pointed_out(tmp_path):
    words = "patient", "control"
    pd.testing.assert_frame_equal(*(group_tests(tmp_path, words, odd)[0] for odd in ("NA", "n/a")))
    assert "If it means 'patient'" in group_tests(tmp_path, words, "patients")[1][0]
