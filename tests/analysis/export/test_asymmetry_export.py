import json
import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat
from support import run_fast

from hemoloop.analysis.export.asymmetry import export_blocks
from hemoloop.analysis.export.rdata import as_rdata
from hemoloop.analysis.findings import analyse
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run import Run

QUICK = ("practice_blocks=1", "feedback_s=16", "rig.screen.refresh_hz=20")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    out = tmp_path_factory.mktemp("export")
    plans = [
        ("anger", "p1", "blocks=3"),
        ("anger", "p2", "blocks=2", "asymmetry.exclude=[1]", "simulator.silence_s=[115,140]"),
        ("heuristic", "p1", "blocks=1"),
        ("rapport", "p1", "blocks=1"),
    ]
    return [Run(run_fast(name, out, *QUICK, *rest, participant=who)) for name, who, *rest in plans]


def exported(runs, folder):
    return json.loads(export_blocks(runs, folder / "blocks.json").read_text("utf-8"))


def test_json_has_the_papers_structure_and_the_runs_values(runs, tmp_path):
    data = exported(runs[:2], tmp_path)
    samples = len(data["Time"])
    assert (data["Sampling_rate"], data["Number_of_channels"], len(data["Filter_kernel"])) == (
        2,
        8,
        21,
    )
    assert np.shape(data["Asymmetry_data"]) == (2, samples, 3)
    assert {"num": 54, "description": "NF epoch"} in data["Markers"]
    assert data["Marker"].count(54) == 32 and data["Time"][data["Marker"].index(54)] == 0
    first, second = data["Subjects"]
    assert np.shape(first["Channel_data"]) == (8, samples, 3)
    assert [block["Block_number"] for block in first["Blocks"]] == [0, 1, 2]
    block, live = first["Blocks"][0], runs[0].feedback[runs[0].feedback["block"] == 2]
    hbo = np.array(block["NF_epoch"]["HbO_unfiltered"])
    np.testing.assert_allclose(
        hbo[:4].mean(axis=0) - hbo[4:].mean(axis=0), live["asymmetry"], atol=1e-9
    )
    assert block["Mapping_feedback"] == list(live["value"])
    assert block["Mapping_min"] == live["mapping_min"].iloc[0]
    assert block["Success"] == analyse(runs[0]).results["blocks"][1]["success_published"]
    assert set(block["View_epoch"]["Marker"]) == {53}
    invalid = second["Blocks"][0]
    assert (invalid["Valid"], invalid["Success"], invalid["Mapping_min"]) == (False, False, None)
    assert set(second["Blocks"][1]["NF_epoch"]["HbO"][second["Channels"].index("1")]) == {None}


@pytest.mark.parametrize("chosen", [slice(0, 2), slice(2, 3), slice(3, 4)])
def test_mat_holds_the_same(runs, tmp_path, chosen):
    data = exported(runs[chosen], tmp_path)
    mat = loadmat(export_blocks(runs[chosen], tmp_path / "blocks.mat"), struct_as_record=False)
    np.testing.assert_array_equal(mat["Asymmetry_data"], np.array(data["Asymmetry_data"], float))
    subject, expected = mat["Subjects"][0, -1], data["Subjects"][-1]
    assert subject.id[0] == expected["id"]
    block, wanted = subject.Blocks[0, -1], expected["Blocks"][-1]
    np.testing.assert_array_equal(
        block.NF_epoch[0, 0].HbO, np.array(wanted["NF_epoch"]["HbO"], float)
    )
    assert block.Success[0, 0] == wanted["Success"]
    assert hasattr(block, "View_epoch") == (data["Protocol"] != "heuristic")


def leaves(value, path="dataset"):
    """Each vector or array of the JSON file, under the expression that reaches it in R."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from leaves(item, f"{path}${name}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, item in enumerate(value, 1):
            yield from leaves(item, f"{path}[[{number}]]")
    else:
        yield path, np.atleast_1d(value)


def assert_same(found, expected, path):
    if expected.dtype.kind == "U":
        assert list(found) == list(expected), path
    else:
        np.testing.assert_array_equal(np.asarray(found, float), expected.astype(float), path)


@pytest.mark.parametrize("chosen", [slice(0, 2), slice(2, 3), slice(3, 4)])
def test_rdata_holds_the_same_for_an_independent_reader(runs, tmp_path, chosen):
    rdata = pytest.importorskip("rdata")
    path = export_blocks(runs[chosen], tmp_path / "blocks.RData")
    found = dict(leaves(rdata.read_rda(path)["dataset"]))
    expected = dict(leaves(exported(runs[chosen], tmp_path)))
    assert list(found) == list(expected)
    for name, values in expected.items():
        assert found[name].shape == values.shape, name
        assert_same(found[name], values, name)


PRINT_LEAVES = r"""
load("blocks.RData")
walk <- function(x, path) {
  if (!is.list(x)) {
    stopifnot(!any(is.nan(x)))
    values <- if (is.character(x)) x else sprintf("%.17g", as.numeric(x))
    shape <- if (is.null(dim(x))) length(x) else dim(x)
    cat(path, typeof(x), paste(shape, collapse = " "), values, sep = "\t")
    cat("\n")
  } else for (i in seq_along(x)) {
    walk(x[[i]], if (is.null(names(x))) paste0(path, "[[", i, "]]") else paste0(path, "$", names(x)[i]))
  }
}
walk(dataset, "dataset")
load("text.RData")
stopifnot(identical(text, list(word = "Zo\u00eb \u4e2d", none = NA_real_, empty = numeric(0))))
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, such as Debian's r-base-core")
def test_r_itself_loads_every_value(runs, tmp_path):
    export_blocks(runs[:2], tmp_path / "blocks.RData")
    text = {"word": "Zoë 中", "none": None, "empty": np.empty(0)}
    (tmp_path / "text.RData").write_bytes(as_rdata({"text": text}))
    (tmp_path / "print.R").write_text(PRINT_LEAVES, encoding="ascii")
    done = subprocess.run(
        ["Rscript", "--vanilla", "print.R"], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    lines = [line.split("\t") for line in done.stdout.splitlines()]
    expected = dict(leaves(exported(runs[:2], tmp_path)))
    assert [line[0] for line in lines] == list(expected) and "\tNA\t" in done.stdout
    for name, kind, shape, *values in lines:
        assert (kind == "logical") == (expected[name].dtype == bool), name
        values = [value for value in values if kind == "character" or value]
        cells = np.array(["nan" if value == "NA" else value for value in values])
        assert_same(cells.reshape(list(map(int, shape.split())), order="F"), expected[name], name)


def test_refusals(runs, tmp_path):
    (tmp_path / "old.json").write_text("mine")
    for chosen, name, message in [
        (runs, "a.json", "one protocol"),
        ([], "a.json", "one protocol"),
        (runs[:1], "a.csv", "End it in"),
        (runs[:1], "old.json", "Choose another name"),
    ]:
        with pytest.raises(UserError, match=message):
            export_blocks(chosen, tmp_path / name)
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["mine"]
