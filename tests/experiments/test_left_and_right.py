"""From a device's file or wire to the feedback, the report and the exports."""

import zipfile

import h5py
import numpy as np
import pytest
from datasets import only, sidecar, tsv
from hitachi_files import write_export
from support import ROOT, hemoloop, read_json, run_fast

from hemoloop.analysis.verify import verify_run
from hemoloop.decoders.asymmetry_log import sides_of
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording
from hemoloop.recordings.run import Run, find_runs

SHORT = ("blocks=1", "practice_blocks=0", "story_s=4", "rest_s=6", "view_s=12", "feedback_s=12")
MOUNTING = "rig.inputs.nirs.mounting="
# What release 0.1 chose. Channel 10 is in the middle row and 4 in the top one, for example.
RELEASED_SIDES = {
    "3x5": (["14", "5", "1", "10"], ["22", "4", "18", "9"]),
    "2x3x3": (["3", "8", "1", "11"], ["19", "24", "17", "22"]),
}


def warnings_of(folder):
    return " ".join(entry["message"] for entry in Run(folder).warnings)


def snirf(path, sources, detectors, **probe):
    count = len(sources)
    with h5py.File(path, "w") as file:
        file["formatVersion"], file["nirs/metaDataTags/LengthUnit"] = "1.0", "mm"
        file["nirs/data1/time"] = np.arange(200) / 2
        file["nirs/data1/dataTimeSeries"] = np.random.default_rng(0).normal(
            1, 0.002, (200, 2 * count)
        )
        for index in range(2 * count):
            own = file.create_group(f"nirs/data1/measurementList{index + 1}")
            own["sourceIndex"] = own["detectorIndex"] = index // 2 + 1
            own["wavelengthIndex"], own["dataType"] = index % 2 + 1, 1
        probe |= {"wavelengths": [760.0, 850.0], "sourcePos3D": sources, "detectorPos3D": detectors}
        for name, value in probe.items():
            file[f"nirs/probe/{name}"] = value
    return path


def band(path, landmarks):
    """Eight pairs round a forehead, with S1-D1 at x = +65."""
    angles = np.radians(np.linspace(40, 140, 8))
    sources = np.column_stack([85 * np.cos(angles), 85 * np.sin(angles), np.full(8, 2.0)])
    named = {
        "landmarkLabels": ["Nasion", "LPA", "RPA"],
        "landmarkPos3D": np.array(landmarks, float),
    }
    return snirf(path, sources, sources + np.array([0, 0, 30]), **named)


def test_the_stated_mounting_decides_the_sign_and_reaches_the_report_and_the_export(tmp_path):
    file = write_export(tmp_path / "a_MES_Probe1.csv", "3x11", rising=(1, 11, 22, 32, 43))
    assumed = run_fast("anger", tmp_path / "assumed", *SHORT, replay=file)
    assert "Nobody has stated how the grid is worn" in warnings_of(assumed)
    assert Run(assumed).feedback["asymmetry"].min() > 0

    study = tmp_path / "stated"
    stated = run_fast("anger", study, *SHORT, MOUNTING + "top-right", replay=file, report=True)
    assert "Nobody" not in warnings_of(stated)
    assert Run(stated).feedback["asymmetry"].max() < 0
    channels = read_json(stated, "results.json")["channels"]
    assert channels == {"left": ["21", "42", "10", "31"], "right": ["1", "22", "11", "32"]}
    report = (stated / "report.html").read_text(encoding="utf-8")
    assert (
        "Left: 21, 42, 10, 31. Right: 1, 22, 11, 32. As stated, channel 1 is at the top" in report
    )
    hemoloop("export", study, "--bids", tmp_path / "bids")
    optodes = tsv(only(tmp_path / "bids", "*_optodes.tsv")).set_index("name")
    assert optodes.loc["S1", "template_x"] == 150
    assert "As stated" in str(sidecar(tmp_path / "bids", "*_coordsystem.json"))


@pytest.mark.parametrize(
    ("mounting", "message"),
    [
        ("upside down", "is not a mounting.*top-left"),
        ("left top-left, left top-left", "is not a mounting"),
        ("left top-left, right top-left", "for two probes"),
        ("left bottom-left", "no channel is on the right"),
    ],
)
def test_a_mounting_that_cannot_serve_is_refused(tmp_path, mounting, message):
    with pytest.raises(UserError, match=message):
        run_fast("anger", tmp_path, MOUNTING + mounting, replay=write_export(tmp_path / "a.csv"))


def test_a_rigs_mounting_and_montage_apply_to_its_replay(tmp_path):
    rig = tmp_path / "lab.toml"
    table = 'device = "hitachi"\nmontage = "hitachi-3x5"\nmounting = "bottom-right"'
    rig.write_text(f"[inputs.nirs]\n{table}", encoding="utf-8")
    folder = run_fast(
        "anger", tmp_path, *SHORT, rig=str(rig), replay=write_export(tmp_path / "a.csv")
    )
    montage = Run(folder).stream("nirs").info.montage
    assert (montage.pairs[0].x, montage.pairs[0].y, montage.optodes["S1"]) == (
        45,
        -30,
        (60, -30, 0),
    )


@pytest.mark.parametrize(
    ("landmarks", "first_x", "warning"),
    [
        ([[0, 10, -30], [75, 100, -30], [-75, 100, -30]], 65, "inside the head"),
        ([[500, 410, 0], [575, 500, 0], [425, 500, 0]], 65, "far off the head"),
        ([[0, 88, -10], [78, 0, -10], [-78, 0, -10]], -65, None),
        ([[0, 0.088, -0.01], [0.078, 0, -0.01], [-0.078, 0, -0.01]], -65, None),
    ],
)
def test_landmarks_are_followed_only_if_they_put_the_probe_on_the_scalp(
    tmp_path, landmarks, first_x, warning
):
    file = band(tmp_path / "a.snirf", landmarks)
    assert round(read_recording(file).streams[0].info.montage.pairs[0].x) == first_x
    folder = run_fast("anger", tmp_path, *SHORT, replay=file)
    assert "S1-D1" in sides_of(Run(folder))[first_x > 0]
    assert warning in warnings_of(folder) if warning else "landmarks" not in warnings_of(folder)


@pytest.mark.parametrize("protocol", ["anger", "rapport", "heuristic"])
def test_a_probe_on_one_hemisphere_is_refused_and_leaves_nothing(tmp_path, protocol):
    sources = np.array([(x, 80.0, 30.0) for x in range(-80, -16, 8)])
    file = snirf(
        tmp_path / "a.snirf", sources, sources + np.array([0, 0, 30]), coordinateSystem="CapTrak"
    )
    with pytest.raises(UserError, match=r"no channel is on the right.*-80 to -24 mm"):
        run_fast(protocol, tmp_path / "study", replay=file)
    assert not (tmp_path / "study").exists()


def test_a_probe_that_is_on_no_head_needs_its_sides_named(tmp_path):
    sources = np.array([(x, 0.0, 0.0) for x in range(-100, -20, 10)])
    file = snirf(tmp_path / "a.snirf", sources, sources + np.array([0, 30, 0]))
    with pytest.raises(UserError, match="do not say where on the head"):
        run_fast("anger", tmp_path, replay=file)
    named = 'asymmetry.left=["S1-D1"]', 'asymmetry.right=["S8-D8"]'
    run = Run(run_fast("anger", tmp_path, *SHORT, *named, replay=file))
    assert sides_of(run) == (["S1-D1"], ["S8-D8"])
    assert not run.stream("nirs").info.montage.has_sides


@pytest.fixture(params=RELEASED_SIDES)
def released(request, tmp_path):
    """Runs that release 0.1 made of a replayed grid, and a file like the one that it replayed."""
    with zipfile.ZipFile(ROOT / "tests/fixtures/release-0.1/hitachi-runs.zip") as archive:
        archive.extractall(tmp_path)
    return request.param, write_export(tmp_path / "a.csv", request.param[-3:], rising=(1, 10, 4))


def test_a_released_run_verifies_with_the_sides_that_it_had(released, tmp_path):
    (run,) = find_runs(tmp_path, f"whole{released[0]}")
    verdict = verify_run(run)
    assert verdict.feedback_values > 40 and verdict.disagreements == verdict.changed_results == []
    assert sides_of(run) == RELEASED_SIDES[released[0]]
    today = Run(run_fast("anger", tmp_path, *SHORT, replay=released[1]))
    assert sides_of(today) != sides_of(run)


@pytest.mark.parametrize("changes", [(), (MOUNTING + "top-right",)])
def test_a_released_run_resumes_with_the_sides_that_it_began_with(released, tmp_path, changes):
    grid, file = released
    options = {"participant": f"cut{grid}", "resume": True, "replay": file}
    run = Run(run_fast("anger", tmp_path, *changes, **options))
    assert run.finished_blocks == [1, 2] and verify_run(run).disagreements == []
    assert tuple(run.entries("decoder")[-1]["choices"]["sides"]) == RELEASED_SIDES[grid]
    assert ("on that side of the head" in warnings_of(run.folder)) == bool(changes)


def test_a_released_day_trains_a_later_one_that_states_the_mounting(released, tmp_path):
    grid, file = released
    lengths = "blocks=1", "trials_per_block=2", "baseline_s=6", "trial_s=8", "rest_s=4"

    def day(number, mounting):
        options = {"participant": f"child{grid}", "session": number, "replay": file}
        return run_fast("valence", tmp_path, *lengths, MOUNTING + mounting, **options)

    second = day(2, "bottom-left")
    assert "ses-1/run-01 did not state its mounting" in warnings_of(second)
    assert np.ptp(Run(second).feedback["value"]) > 0
    assert [verify_run(run).disagreements for run in find_runs(tmp_path, f"child{grid}")] == [
        [],
        [],
    ]
    with pytest.raises(UserError, match="mounting was bottom-left, and today's is top-left"):
        day(3, "top-left")
