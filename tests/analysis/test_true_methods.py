"""Each protocol's Methods, with every setting that it speaks of changed, against what ran.

A case maps each change to the words that must follow from it. Counts come from events.tsv. Every
number in the text must then be in one of those phrases or among the method's constants, so a
default that was left behind fails.
"""

import json
import re
import shutil
import zipfile

import numpy as np
import pytest
from support import ROOT, read_json, run_fast, run_stopped, table

from hemoloop.analysis.findings import analyse
from hemoloop.analysis.methods import flat_settings
from hemoloop.decoders.localiser import CLEAR_T
from hemoloop.recordings.run import Run, find_runs

NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?!\w)")
BEER_LAMBERT = "Beer-Lambert law (pathlength factors 5.5 and 6.5)"
SLOW_SCREEN = "rig.screen.refresh_hz=20"


def changes(*cases):
    merged = {change.partition("=")[0]: change for case in cases for change in case}
    return [*merged.values(), SLOW_SCREEN]


def check(folder, case, *facts, constants="", absent=()):
    run = Run(folder)
    text = analyse(run).methods
    used, default = flat_settings(run.settings), flat_settings(run.meta["default_settings"])
    for change in case:
        name = change.partition("=")[0]
        assert used[name] != default[name], f"{name} is at its default"
    phrases = [*filter(None, case.values()), *facts]
    assert [phrase for phrase in phrases if phrase not in text] == [], text
    unexplained = np.ones(len(text), bool)
    for phrase in phrases:
        for found in re.finditer(re.escape(phrase), text):
            unexplained[slice(*found.span())] = False
    left = {found[0] for found in NUMBER.finditer(text) if unexplained[found.start()]}
    assert left <= set(constants.split()), text
    assert [word for word in absent if word in text] == [], text
    return text


def shown(folder, name):
    events = table(folder)
    return events[events["trial_type"] == name]


def light(prefix, nm):
    """With a rate at which a pulse shows."""
    return {
        f"{prefix}.dpf=[5.5,6.5]": f"{nm} nm by the modified {BEER_LAMBERT}",
        f"{prefix}.quality.max_missing=0.31": "lacked over 31% of its samples",
        f"{prefix}.quality.max_variation=0.19": "SD/mean of light above 0.19",
        f"{prefix}.quality.min_coupling=0.21": "scalp coupling 0.21",
        f"{prefix}.quality.min_pulse=0.23": "heartbeat 0.23",
    }


ASYMMETRY = light("asymmetry", "730 and 850") | {
    "simulator.rate=5": "",
    "simulator.short_channels=true": "",
    "asymmetry.quality.max_saturated=0.07": "saturated in over 7%",  # This device has a ceiling.
    "practice_blocks=4": "4 practice blocks",
    "blocks=2": "2 scored blocks",
    "rest_s=11": "11 s rest",
    "feedback_s=14": "14 s feedback epoch",
    "recover_s=4.5": "4.5 s of recovery",
    "calibrated_alpha=0.03": "α = 0.03",
    'asymmetry.left=["1","3","5"]': "left channels (1, 3, 5)",
    'asymmetry.right=["14","16"]': "right channels (14, 16)",
    'asymmetry.exclude=["5"]': "Channel 5 was excluded",
    "asymmetry.cleaning.motion=true": "rejected online",
    "asymmetry.cleaning.motion_window_s=2.5": "last 2.5 s",
    "asymmetry.cleaning.motion_limit=0.09": "exceeded 0.09",
    "asymmetry.cleaning.short_channels=true": "Short channels were regressed out",
}
VIEWED = {"view_s=13": "13 s view epoch", "threshold_sd=0.9": "0.9 SD above"}
FAMILY = {
    "anger": VIEWED | {
        "story_s=6": "6 s animation",
        "delay_s=3": "first 3 s of view and of feedback",
        "critical_t=2.5": "t > 2.5",
    },
    "rapport": VIEWED | {
        "second_rest_s=9": "second rest of 9 s",
        "delay_s=3": "shifted 3 s",
        "count_from=321": "down from 321",
        "later.fir_order=8": "order 20",  # At 5 Hz it spans the time of order 8 at 2 Hz.
        "later.fir_cutoff_hz=0.2": "0.2 Hz).",
        "later.smar_window_s=3.5": "centred 3.5 s",
        "later.smar_limit=0.08": "above 0.08",
        "later.detrend=false": "",
        "later.resamples=300": "300 resamples",
        "later.alpha=0.02": "α = 0.02",
    },
    "heuristic": {
        "solution_s=3.5": "3.5 s display",
        "delay_s=3": "first 3 s of feedback",
        "mapping_min_um=0.15": "from 0 at an asymmetry of 0.15 µM",
        "mapping_max_um=0.85": "to 1 at 0.85 µM",
        "alpha=0.02": "p < 0.02",
        "search.puzzle_max_weight=0.6": "8-puzzle (w up to 0.6)",
        "search.grid_max_weight=0.7": "grid (w up to 0.7)",
    },
}  # fmt: skip


@pytest.mark.parametrize("name", FAMILY)
def test_the_asymmetry_family(tmp_path, name):
    case = ASYMMETRY | FAMILY[name]
    folder = run_fast(name, tmp_path, *changes(case))
    assert shown(folder, "feedback")["practice"].tolist() == [1, 1, 1, 1, 0, 0]
    formula = ["f = (1 − w)", "linearly from 0.5"] * (name == "heuristic")
    check(
        folder,
        case,
        *formula,
        absent=["detrended", "sham"],
    )


CALIBRATION = {
    "calibration.noise_share=0.17": "reward 17% of noise",
    "calibration.full_sd=2.5": "full at 2.5 SD",
    "calibration.threshold=adaptive": "raised where needed",
    "calibration.adaptive_share=0.45": "45% of recent feedback",
    "calibration.adaptive_epochs=2": "up to 2 epochs",
}


def test_calibrated_feedback_takes_the_place_of_the_published_mapping(tmp_path):
    case = ASYMMETRY | FAMILY["anger"] | CALIBRATION
    case |= {"feedback_method=calibrated": "predicted", "threshold_sd=0.9": ""}
    case["asymmetry.cleaning.motion=true"] = "rejected for the tests"
    folder = run_fast("anger", tmp_path, *changes(case))
    assert table(folder, "feedback.tsv")["score"].notna().any()
    check(folder, case, absent=["SD above", "online"])


def haemoglobin_file(path, names=range(1, 9), seconds=400):
    """A device that sends no light, at 2 Hz."""
    rng = np.random.default_rng(0)
    heading = ["time", *(f"{name} {kind}" for name in names for kind in ("HbO", "HbR"))]
    rows = np.column_stack(
        [np.arange(2 * seconds) / 2, rng.normal(0, 0.3, (2 * seconds, len(heading) - 1))]
    )
    np.savetxt(path, rows, "%.4f", ",", header=",".join(heading), comments="")
    return path


def test_a_device_that_sends_haemoglobin_gets_no_law_of_light(tmp_path):
    sides = 'asymmetry.left=["1","2"]', 'asymmetry.right=["7","8"]'
    file = haemoglobin_file(tmp_path / "a.csv")
    folder = run_fast("rapport", tmp_path, *sides, SLOW_SCREEN, short=True, replay=file)
    text = analyse(Run(folder)).methods
    assert "HbO and HbR were the device's own." in text and "could not be rejected" in text
    assert not re.search("SMAR|Beer|pathlength|SD/mean|saturated|pulse", text), text


def test_a_run_that_was_stopped_tells_only_what_it_reached(tmp_path):
    quick = "practice_blocks=0", "rest_s=4", "feedback_s=10", "solution_s=1", SLOW_SCREEN
    folder = run_stopped("heuristic", tmp_path, 28, *quick)
    assert shown(folder, "solution")["problem"].tolist() == ["puzzle"]
    text = analyse(Run(folder)).methods
    assert "had 1 scored block." in text and "8-puzzle" in text and "grid" not in text


@pytest.mark.parametrize("name", [*FAMILY, "valence", "grip", "robot", "attention"])
def test_a_run_that_ended_at_once_claims_nothing(tmp_path, name):
    folder = run_stopped(name, tmp_path, 1, SLOW_SCREEN)
    assert re.fullmatch(
        r"The session ended before its first \w+ did\.", analyse(Run(folder)).methods
    )


VALENCE = light("signal", "695 and 830") | {
    "blocks=2": "in 2 blocks",
    "trials_per_block=6": "12 trials (6 positive and 6 negative)",
    "longest_run=2": "at most 2 of one emotion",
    "baseline_s=11": "11 s baseline",
    "trial_s=9": "9 s trial",
    "rest_s=3": "3 s of neutral pictures",
    "pictures=4": "4 pictures",
    "signal.filter_order=4": "order 4",
    "signal.attenuation_db=45": "45 dB",
    "signal.stop_hz=0.6": "at 0.6 Hz",
    'signal.exclude=["3"]': "Channel 3 was excluded",
    "training.channels=2": "selected 2 channels",
    "training.repeats=2": "2 × ",
    "training.folds=8": "6-fold",  # Each emotion has only six trials.
}
BAR = {"update_s=1.5": "every 1.5 s"}


def test_valence_on_each_day_with_a_feature_that_was_fixed_on_the_first(tmp_path):
    fixed = {
        "training.feature=moving_slope": "(moving slope) was fixed in advance",
        "questionnaire=false": "",
        "stimuli.noise_level=0": "",
    }
    windows = {"signal.slope_window_s=3": "3 s windows", "signal.slope_overlap_s=1": "by 1 s"}
    case = VALENCE | windows
    first = run_fast("valence", tmp_path, *changes(case, fixed))
    assert len(shown(first, "positive")) == len(shown(first, "negative")) == 6
    absent = "best of", "brown noise", "rated", "A bar", "trained"
    check(first, case | fixed, "no feedback", absent=absent)

    # Its settings say "best", but the stored model decides.
    second = run_fast("valence", tmp_path, *changes(case, BAR), session=2)
    assert Run(second).settings["training"]["feature"] == "best"
    facts = "(moving slope) was fixed in advance", "on 12 trials from session 1", "brown noise"
    facts += ("rated mood, fatigue, effort and frustration", "trained again")
    check(second, case | BAR, *facts, absent=["best of", "no feedback"])

    shutil.rmtree(first)
    assert "(moving slope) was settled before" in analyse(Run(second)).methods


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Each protocol's runs as release 0.1 stored them."""
    found = {}
    for archive in (ROOT / "tests" / "fixtures" / "format-1").glob("*.zip"):
        with zipfile.ZipFile(archive) as file:
            file.extractall(study := tmp_path_factory.mktemp(archive.stem))
        found[archive.stem] = find_runs(study)
    return found


def test_valence_with_a_feature_that_was_chosen(released):
    feature = read_json(released["valence"][0].folder, "model-01.json")["parameters"]["feature"]
    for run in released["valence"]:
        text = analyse(run).methods
        assert f"({feature}) was the best of 7 in cross-validation of session 1" in text
        assert ("both the feature type and the channels" in text) == (run.meta["session"] == 1)


def test_released_runs_claim_no_rule_that_they_lacked(released):
    for name in *FAMILY, "robot":
        for run in released[name]:
            text = analyse(run).methods
            assert "Beer-Lambert law (pathlength factor 6)" in text and "pulse" not in text
            assert ("lacked over 20%" in text) == (name != "robot")
    assert "trained on all those trials" in analyse(released["robot"][-1]).methods
    assert "too few usable trials to decode" in analyse(released["attention"][0]).methods


ROBOT = light("decoding", "695 and 830") | {
    "rest_s=2.5": "2.5 s of rest",
    "cue_s=1.5": "1.5 s cue",
    "task_s=9": "9 s ",
    "decoding.rate=4": "resampled to 4 Hz",
    "decoding.filter_order=8": "order 8",
    "decoding.cutoff_hz=0.2": "0.2 Hz",
    "decoding.baseline_s=1": "first 1 s",
    "decoding.level_s=4": "the max over the task's last 4 s",
    "decoding.slope_s=5": "slope over the task's first 5 s",
    "decoding.longest_gap_s=1.2": "over 1.2 s",
    'decoding.preprocessing=["car","trca"]': "preprocessing (CAR, TRCA)",
    'decoding.chromophores=["hbt"]': "signal (HbT)",
    'decoding.features=["max","slope"]': "feature (max, slope)",
    "decoding.feature_counts=[2,3]": "elimination (2, 3)",
    "decoding.trca_components=6": "6 components",
    'decoding.exclude_channels=["7"]': "Channel 7 was excluded",
    "artefact_change=0.9": "0.9 mM·mm",
    "quality_window_s=3": "still for 3 s",
    "clean_share=0.4": "under 40%",
}
TRAINING = {
    "rounds=1": "",
    "executed_trials=5": "5 executed trials in 1 block",
    "imagined_trials=30": "30 imagined trials in 1 block",
    "notice_s=0.5": "0.5 s notice",
}


def test_robot_on_each_day(tmp_path):
    def maps(folder):
        found = analyse(Run(folder)).results["maps"].values()
        lost = sum(own["trials"] - own["trials_kept"] for own in found)
        return [f"removed {lost} trial"] * bool(lost)

    never = "robot", "steer", "control trial"
    first = run_fast("robot", tmp_path, *changes(ROBOT, TRAINING))
    assert shown(first, "task")["mode"].value_counts().to_dict() == {"imagined": 30, "executed": 5}
    check(first, ROBOT | TRAINING, "8 pipelines", "into 3 parts", *maps(first), absent=never)

    fewer = {"rounds=2": "", "executed_trials=0": "", "notice_s=1": "1 s notice"}
    fewer["imagined_trials=10"] = "had 20 imagined trials in 2 blocks."
    second = run_fast("robot", tmp_path, *changes(ROBOT, fewer), session=2)
    facts = "8 pipelines", "trained on session 1 alone", *maps(second)
    check(second, ROBOT | fewer, *facts, absent=[*never, "executed", "parts"])

    # Its own settings plan 150 imagined trials, which nobody did.
    trial = shown(second, "task").query("task != 'rest'").iloc[0]
    control = {
        'robots=["physical"]': "steered a simulated physical robot",
        "control_trials=3": "up to 3 trials",
        'rooms=[[".....","..G..",".....",".....","R.^.."],["..G..","....R","..^.."]]': "2 rooms",
        f'exclude_trials=["2/{trial.block:.0f}/{trial.trial:.0f}"]': "excluded 1 training trial",
    }
    third = run_fast("robot", tmp_path, *changes(ROBOT, control), session=3)
    limbs = sum(
        (shown(day, "task").query("mode == 'imagined'")["task"] != "rest").sum()
        for day in (first, second)
    )
    preprocessing, _, feature, count = read_json(third, "model-01.json")["parameters"]["pipeline"]
    facts = (
        f"on {limbs - 1} imagined limb trials from sessions 1 and 2", "8 pipelines",
        f"completed {len(shown(third, 'move'))} trials with the physical robot",
        f"The best ({preprocessing.upper()}, HbT, {feature}, {count} features)", *maps(third),
    )  # fmt: skip
    check(third, ROBOT | control, *facts, absent=["virtual", "executed", "notice", "judged"])


GRIP = {
    "mvc_grips=3": "3 grips",
    "mvc_s=0.8": "of 0.8 s",
    "trials_per_hand=2": "2 left-hand trials and 2 right-hand trials",
    "most_in_a_row=4": "at most 4 of one hand",
    "write_cue=true": "and a caption",
    "cue_s=1.5": "1.5 s before go",
    "cycles=4": "4 cycles",
    "contract_s=1.2": "contraction (1.2 s)",
    "relax_s=0.7": "relaxation (0.7 s)",
    "rest_s=[3,4]": "3 to 4 s of rest",
    "target_low=0.2": "20 to",
    "target_high=0.45": "45% of MVC",
    "analysis.epoch_s=[-2,9]": "from 2 s before go to 9 s",
    "analysis.reference_s=0.5": "the 0.5 s before go",
    "analysis.force_hz=8": "to 8 Hz",
    "analysis.nirs_hz=0.3": "below 0.3 Hz",
    "analysis.dpf=[5.5,6.5]": BEER_LAMBERT,
    "analysis.notch_hz=[60]": "notched at 60 Hz",
    "analysis.eeg_hz=1.5": "above 1.5 Hz",
    "analysis.emg_hz=90": "above 90 Hz",
    "analysis.breathing_hz=0.4": "below 0.4 Hz",
    "analysis.eog_r=0.35": "EOG was removed from the EEG if |r| exceeded 0.35",
    "analysis.emg_r=0.999": "exceeded 0.999, which it did not",
    "analysis.mu_hz=[7,11]": "mu 7 to 11 Hz",
    "analysis.beta_hz=[13,28]": "beta 13 to 28 Hz",
    "analysis.gamma_hz=[65,95]": "gamma 65 to 95 Hz",
    "analysis.behaviour_s=[-0.5,2]": "from -0.5 s to 2 s for brain",
    "analysis.confounds_s=[0,7]": "from 0 s to 7 s for confounds",
    "analysis.alpha=0.01": "α = 0.01",
}
QUICK_GRIP = "baseline_s=2", "mvc_rest_s=1", "simulator.force_hz=100"


def test_grip(tmp_path):
    folder = run_fast("grip", tmp_path, *changes(GRIP, QUICK_GRIP, ["simulator.amplifier_hz=250"]))
    assert len(shown(folder, "go")) == 4 and len(shown(folder, "mvc")) == 6
    orders = (f"order {order})" for order in (2, 5, 6, 7, 8, 17))
    fixed = "from 0.0001 Hz", "resampled to 250 Hz", "at 12.5 Hz", "760 and 850 nm"
    check(folder, GRIP, *orders, *fixed)


def test_grip_speaks_of_no_signal_that_it_lacked(tmp_path):
    folder = run_fast("grip", tmp_path, *QUICK_GRIP, "simulator.alongside=[]", short=True)
    assert not re.search("fNIRS|EEG|EMG|EOG|Breathing|correlated", analyse(Run(folder)).methods)


ATTENTION = {
    "simulator.rate=5": "",
    "trials_per_location=5": "15 scored trials (as many at each location)",
    "practice_trials=2": "2 practice trials",
    "cue_s=1.5": "For 1.5 s",
    "movies_s=2.5": "together for 2.5 s",
    "choices=4": "from 4 choices",
    "answer_s=17": "had 17 s",
    "rest_s=[6,7]": "6 to 7 s",
    "earphones.azimuth=30": "30° to the left",
    "earphones.speech_lufs=-31": "-31 LUFS",
    "earphones.tone_hz=900": "900 Hz tone",
    "earphones.ramp_s=0.25": "over 0.25 s",
    "analysis.min_snr=1.1": "SNR below 1.1",
    "analysis.motion.window_s=0.6": "within 0.6 s",
    "analysis.motion.mask_s=0.8": "0.8 s on either side",
    "analysis.motion.threshold_sd=19": "19 SD",
    "analysis.motion.pulse_floor=2.5": "2.5 times",
    "analysis.motion.amplitude=3.5": "or by 3.5",
    "analysis.motion.variance=0.9": "90% of its variance",
    "analysis.motion.passes=2": "2 passes",
    "analysis.reject_motion=false": "",
    "analysis.low_hz=0.02": "from 0.02 Hz",
    "analysis.high_hz=3": "to 2.25 Hz",  # The device is too slow for more.
    "analysis.filter_order=2": "order 2",
    "analysis.dpf=5.5": "Beer-Lambert law (pathlength factor 5.5)",
    "analysis.baseline_s=1": "the 1 s before",
    "analysis.gaussians=7": "7 Gaussians",
    "analysis.spacing_s=1.2": "1.2 s apart",
    "analysis.width_s=1.3": "SD of 1.3 s",
    "analysis.windows_s=[6,2]": "each of 2 and 6 s",
    "analysis.folds=3": "3-fold",
    "analysis.repeats=2": "2 × ",
    "analysis.permutations=23": "at 6 s was tested against 23 permutations",
    "analysis.live_after=3": "Once there were 3 trials",
}


def test_attention(tmp_path):
    folder = run_fast("attention", tmp_path, *changes(ATTENTION))
    assert shown(folder, "cue")["practice"].value_counts().to_dict() == {0: 15, 1: 2}
    pruned = analyse(Run(folder)).results["n_pruned"]
    facts = "690 and 830 nm", "Duda 1998", "others 2014", *[f"removed {pruned} ch"] * bool(pruned)
    check(folder, ATTENTION, *facts, absent=["motion remained", "correctly answered"])


REGION = light("region", "760 and 850") | {
    "simulator.rate=4": "",
    "pre_transfer_blocks=1": "followed 1 transfer block (2 trials), ",
    "practice_blocks=1": "1 practice block (2 trials) and ",
    "blocks=2": "2 training blocks (4 trials), in that order",
    "transfer_blocks=0": "",
    "trials_per_block=2": "",
    "baseline_s=31": "baseline of 31 s",
    "rest_s=9": "a rest of 9 s",
    "jitter_s=0": "",
    "feedback_s=12": "an effort of 12 s",
    "delay_s=4": "first 4 s of either",
    "calibrated_alpha=0.03": "α = 0.03",
    'region.exclude=["3"]': "Channel 3 was excluded",
    'ratings=[{name="calm",question="How calm?",low="No",high="Yes",points=5}]': (
        "“How calm?” from 1 (No) to 5 (Yes)"
    ),
}
LOCALISER = {
    "localiser.trials=3": "localiser had 3 trials",
    "localiser.rest_s=7": "a rest of 7 s",
    "localiser.task_s=6": "a task of 6 s",
    "localiser.most_channels=1": "at most 1)",
    'localiser.candidates=["4","6"]': "of 2 good channels",
    "text.localiser_cue=Squeeze": "“Squeeze”",
}


def test_region_on_each_day(tmp_path):
    case = REGION | LOCALISER | CALIBRATION | {"display=disc": "a disc"}
    case["region.direction=both"] = "raise (4 trials) or lower (4)"
    first = run_fast("region", tmp_path, *changes(case))
    assert len(shown(first, "localiser")) == 3 and len(shown(first, "transfer")) == 2
    (chosen,) = Run(first).kept("region")[-1]["channels"]
    facts = f"the HbO of channel {chosen}.", "this session's localiser", "with each sample"
    fixed = "AR(3)", f"was {CLEAR_T:g} or more"
    check(first, case, *facts, *fixed, absent=["thermometer", "HbR of", "sham"])

    # Its settings describe a localiser, which did not run.
    case = REGION | {
        "feedback_method=published": "",
        "feedback_timing=after_trial": "followed each effort",
        "result_s=1.5": "for 1.5 s",
        "region.direction=down": "to lower the signal",
        'region.minus=["9"]': "less that of channel 9",
    }
    second = run_fast("region", tmp_path, *changes(case, LOCALISER), session=2)
    assert shown(second, "localiser").empty
    facts = f"of channel {chosen},", "localiser of session 1", "thermometer", "1.28 SD beyond"
    check(second, case, *facts, absent=["A localiser had", "of noise", "each sample"])

    case = REGION | {
        'region.channels=["4","6"]': "of channels 4 and 6. The region was fixed in advance",
        "region.signal=hbr": "the mean HbR",
        "control.condition=none": "held at zero",
    }
    third = run_fast("region", tmp_path, *changes(case), session=3)
    check(third, case, "10% of noise", "full at 4 SD", absent=["localiser", "raised where"])


@pytest.mark.parametrize(
    ("name", "words"), [("robot", "pipelines"), ("valence", "floating search")]
)
def test_an_edited_copy_keeps_what_is_said_of_its_classifier(released, tmp_path, name, words):
    study = shutil.copytree(released[name][0].folder.parents[3], tmp_path / "study")
    folder = find_runs(study)[-1].folder
    meta = read_json(folder, "session.json")
    meta["script"]["sha256"] = "0" * 64
    (folder / "session.json").write_text(json.dumps(meta), encoding="utf-8")
    findings = analyse(Run(folder))
    assert findings.is_adapted and "“rest”" in findings.methods
    assert words in findings.methods and "Beer-Lambert" in findings.methods
