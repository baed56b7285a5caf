"""A block has one number in its run's report and in the study's tables."""

import pandas as pd
from support import run_fast

from hemoloop.analysis.block_names import LOGGED, block_table, block_titles
from hemoloop.analysis.findings import analyse
from hemoloop.analysis.report import run_results
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.report import summarise
from hemoloop.recordings.run import Run


def test_the_logs_number_is_given_only_where_it_differs():
    rows = [{"block": n, "practice": n in (1, 3)} for n in (1, 2, 3, 4)]
    assert list(block_titles(rows).values()) == ["Practice 1", "Block 1", "Practice 2", "Block 2"]
    assert block_table(rows, {})[LOGGED].tolist() == [1, 2, 3, 4]
    assert list(block_table([{"block": 1, "practice": False}], {})) == ["Block"]


def test_a_run_and_its_study_agree(tmp_path):
    changes = "practice_blocks=2", "blocks=2", "feedback_s=16", "rig.screen.refresh_hz=20"
    run = Run(run_fast("heuristic", tmp_path, *changes))
    sections = analyse(run).sections()
    tables = [table for section in sections for table in section.tables]
    names = ["Practice 1", "Practice 2", "1", "2"]
    assert len(tables) >= 4 and all(table["Block"].tolist() == names for table in tables)
    (mappings,) = next(own for own in sections if own.title.startswith("Mapping")).figures
    assert [axes.get_title() for axes in mappings.axes] == [*names[:2], "Block 1", "Block 2"]
    assert "not a valid test" in sections[0].text

    record = Record(run.folder, run.meta, "simulated", False, run_results(run)[1])
    parts = summarise([record], pd.DataFrame()).parts
    study = next(part.files["blocks"] for part in parts if "blocks" in part.files)
    own = tables[0].set_index("Block").loc[study["Block"].astype(str)]
    assert own["Fitted difference (µM)"].tolist() == study["Fitted difference (µM)"].tolist()
