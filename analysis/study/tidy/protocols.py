"""The tidy tables of each built-in analysis."""

from collections.abc import Iterator

from hemoloop.analysis.block_names import block_names
from hemoloop.analysis.declaration import RESERVED_RESULTS
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.tidy.table import Column, Row, TidyTable

_FLAG, _SHARE = "1 or 0", "0 to 1"
_BLOCK = {"block": Column("The block's number, as in events.tsv")}
_SCORED = _BLOCK | {"scored_block": Column("Its number among the scored blocks, from 1")}
_TRIAL = {"trial": Column("The trial's number, as in events.tsv")}
_HAND = {"hand": Column("The hand that gripped")}
_TRIALS = {"trials": Column("How many trials the row is based on")}
_ACCURACY = _TRIALS | {"accuracy": Column("Share of trials classified correctly", _SHARE)}
_P = {"p": Column("The test against chance that the run's report gives")}


def _scored(record: Record) -> Iterator[Row]:
    scored = (block for block in record.results["blocks"] if not block["practice"])
    return (block | {"scored_block": number} for number, block in enumerate(scored, 1))


def _asymmetry_blocks(record: Record) -> Iterator[Row]:
    for block in _scored(record):
        yield {**block, "channels_left_out": len(block["left_out"])} | {
            "cohens_d": block.get("d"), "effect_size_r": block.get("r"),
            "optimal_cost": block.get("plain_cost"),
        }  # fmt: skip


ASYMMETRY = [
    TidyTable(
        "asymmetry_blocks",
        "A scored block of anger, rapport or heuristic",
        _SCORED
        | {
            "valid": Column("Whether it had enough signal for a verdict", _FLAG),
            "channels_left_out": Column("How many channels were bad in its first rest"),
            "success_published": Column("The paper's verdict, which is not a valid test", _FLAG),
            "success_calibrated": Column("The calibrated test's verdict", _FLAG),
            "p_calibrated": Column("The calibrated test's p"),
            "difference": Column("Left − right HbO, as the paper's test compares it", "µM"),
            "difference_calibrated": Column("The same, fitted without drift and jumps", "µM"),
            "cohens_d": Column("The paper's effect size, in anger"),
            "effect_size_r": Column("The paper's effect size, in rapport and heuristic"),
            "mean_feedback": Column("The mean value that was shown", _SHARE),
            "strategy": Column("What the participant typed, in rapport"),
            "nodes": Column("Nodes that heuristic's search expanded"),
            "plain_nodes": Column("Nodes that plain A* expands"),
            "cost": Column("The cost of the solution that was found"),
            "optimal_cost": Column("The cost of the best solution"),
        },
        _asymmetry_blocks,
    )
]


def _valence_session(record: Record) -> Iterator[Row]:
    results = record.results
    online = results | {"trials": results["n"]} if results["online"] else {}
    yield online | results["questionnaire"] | {
        "feature": results["feature"], "offline_accuracy": (results["offline"] or {}).get("accuracy"),
    }  # fmt: skip


def _valence_trials(record: Record) -> Iterator[Row]:
    for trial in record.results["trials"]:
        correct = trial["predicted"] and trial["predicted"] == trial["label"]
        yield trial | {"emotion": trial["label"], "correct": correct}


VALENCE = [
    TidyTable(
        "valence_sessions",
        "A run of valence. Session 1 has no online trials",
        _ACCURACY
        | _P
        | {
            "sensitivity": Column("Share of positive trials classified correctly", _SHARE),
            "specificity": Column("Share of negative trials classified correctly", _SHARE),
            "offline_accuracy": Column("Cross-validated within the run", _SHARE),
            "feature": Column("The feature type"),
        }
        | {
            topic: Column(f"The child's rating of {topic} afterwards", "1 to 5")
            for topic in ("mood", "fatigue", "effort", "frustration")
        },
        _valence_session,
    ),
    TidyTable(
        "valence_trials",
        "An online trial of valence",
        _BLOCK
        | _TRIAL
        | {
            "emotion": Column("The emotion that was induced"),
            "predicted": Column("The classifier's decision; NA with too little signal"),
            "correct": Column("Whether they agree", _FLAG),
            "p_positive": Column("The classifier's probability of positive valence", _SHARE),
        },
        _valence_trials,
    ),
]


def _grip_trials(record: Record) -> Iterator[Row]:
    for trial in record.results["trials"]:
        hand = record.results["hands"][trial["hand"]]
        yield trial | {"mvc": hand["mvc"], "mvc_unit": hand["unit"]}


def _grip_responses(record: Record) -> Iterator[Row]:
    names = {"hbo": "HbO", "hbr": "HbR", "mu": "Mu", "beta": "Beta", "gamma": "Gamma", "emg": "EMG"}
    for hand, own in record.results.get("responses", {}).items():
        for key, name in names.items():
            for side, change in own.get(key, {}).items():
                unit = "µM" if name.startswith("Hb") else "dB"
                yield {"hand": hand, "measure": name, "unit": unit, "side": side, "change": change}


_CHANGE = {
    "measure": Column("What was measured"),
    "unit": Column("The measure's unit"),
    "change": Column("The mean change from before the onset, in that unit"),
}
GRIP = [
    TidyTable(
        "grip_trials",
        "A trial of grip",
        _TRIAL
        | _HAND
        | {
            "in_range": Column("Share of the contractions' time within the target", _SHARE),
            "below": Column("Share of that time below it", _SHARE),
            "above": Column("Share of that time above it", _SHARE),
            "median_force": Column("The median force in the contractions", "share of MVC"),
            "mvc": Column("The hand's maximum voluntary contraction"),
            "mvc_unit": Column("The force sensor's unit"),
        },
        _grip_trials,
    ),
    TidyTable(
        "grip_responses",
        "A measure on one side, over a run's trials with one hand",
        _HAND | {"side": Column("The hemisphere or arm; all if they are unknown")} | _CHANGE,
        _grip_responses,
    ),
]


def _robot_scores(record: Record) -> Iterator[Row]:
    results = record.results
    for robot, own in results.get("robots", {None: results}).items():
        yield own | {"phase": results["phase"], "robot": robot, "trials": own["n"]}


def _robot_activation(record: Record) -> Iterator[Row]:
    for setting, maps in record.results["maps"].items():
        for task, own in maps["tasks"].items():
            for channel, last in own["last"].items():
                yield {"setting": setting, "task": task, "channel": channel, "trials": own["n"]} | {
                    "hbo_first": own["first"][channel], "hbo_last": last,
                }  # fmt: skip


ROBOT = [
    TidyTable(
        "robot_scores",
        "A training day, or one robot on the control day",
        {
            "phase": Column("training, scored offline; or control, scored online"),
            "robot": Column("virtual or physical"),
        }
        | _ACCURACY
        | _P
        | {
            "chance_level": Column("The accuracy of guessing with this classifier's bias", _SHARE),
            "precision": Column("The mean of the tasks' precisions", _SHARE),
            "recall": Column("The mean of the tasks' recalls", _SHARE),
            "f1": Column("The mean of the tasks' F1 scores", _SHARE),
            "auc": Column("The mean area under the tasks' ROC curves", _SHARE),
            "rooms_won": Column("Rooms in which the robot reached the green cube"),
            "rooms_lost": Column("Rooms in which it touched a red one"),
        },
        _robot_scores,
    ),
    TidyTable(
        "robot_activation",
        "A channel, over a run's clean trials of one task",
        {
            "setting": Column("executed or imagined in training; virtual or physical in control"),
            "task": Column("The limb"),
            "channel": Column("The channel's name, in the run's own montage"),
        }
        | _TRIALS
        | {
            "hbo_first": Column("HbO in the task's first second, less the common average", "µM"),
            "hbo_last": Column("The same in its last second", "µM"),
        },
        _robot_activation,
    ),
]


def _attention_session(record: Record) -> Iterator[Row]:
    results, behaviour = record.results, record.results["behaviour"]
    yield results | behaviour | {
        "trials": results["n"], "both_correct": behaviour["correct"],
        "pruned_channels": results["n_pruned"],
    }  # fmt: skip


def _attention_windows(record: Record) -> Iterator[Row]:
    for classes, key in (2, "two_class"), (3, "three_class"):
        own = record.results[key]
        about = {"classes": classes, "trials": own["n"], "flagged": record.results["flagged"]}
        yield from (window | about for window in own["windows"])


_FLAGGED = {"flagged": Column("Whether it is left out of group results for pruned channels", _FLAG)}
ATTENTION = [
    TidyTable(
        "attention_sessions",
        "A run of attention. Its accuracy is of left or right, at the longest window",
        _ACCURACY
        | _P
        | {
            "face_correct": Column("Share of trials with the right face", _SHARE),
            "words_correct": Column("Share of trials with the right words", _SHARE),
            "both_correct": Column("Share of trials with both right", _SHARE),
            "response_time_s": Column("The median time for both answers", "s"),
            "pruned_channels": Column("How many channels were left out for their quality"),
        }
        | _FLAGGED,
        _attention_session,
    ),
    TidyTable(
        "attention_windows",
        "A run's cross-validated accuracy in one window",
        {
            "classes": Column("2 for left or right, and 3 with the centre"),
            "window_s": Column("The window's length, from the cue", "s"),
        }
        | _ACCURACY
        | {"accuracy_without_short": Column("The same with no short channels", _SHARE)}
        | _FLAGGED,
        _attention_windows,
    ),
]


def _region_trials(record: Record) -> Iterator[Row]:
    names = block_names(record.results["trials"])
    for trial in (own for own in record.results["trials"] if not own["practice"]):
        yield trial | {
            "scored_block": int(names[trial["block"]]), "channels_left_out": len(trial["left_out"]),
            "signal": record.results["region"]["signal"],
        }  # fmt: skip


def _region_channels(record: Record) -> Iterator[Row]:
    region, localiser = record.results["region"], record.results["localiser"] or {}
    t, responses = localiser.get("t", {}), localiser.get("response_um", {})
    for name in dict.fromkeys([*region["channels"], *region["minus"], *t]):
        yield {
            "channel": name, "in_region": name in region["channels"], "source": region["source"],
            "subtracted": name in region["minus"], "localiser_t": t.get(name),
            "localiser_response": responses.get(name),
        }  # fmt: skip


def _region_ratings(record: Record) -> Iterator[Row]:
    names = block_names(record.results["blocks"])
    scored = {own["block"]: own for own in record.results["blocks"] if not own["practice"]}
    for own in record.results["answers"]:
        if own["kind"] == "rating" and (block := scored.get(own["block"])):
            yield own | {
                "phase": block["phase"], "scored_block": int(names[own["block"]]),
                "rating": own["response"], "response_time_s": own["response_time"],
            }  # fmt: skip


_IN_PHASE = _BLOCK | {
    "phase": Column("pre_transfer, training or transfer"),
    "scored_block": Column("The block's number among the scored blocks of its phase, from 1"),
}
REGION = [
    TidyTable(
        "region_trials",
        "A scored trial of region",
        _IN_PHASE
        | _TRIAL
        | {
            "signal": Column("What was trained: hbo, hbr or hbt"),
            "direction": Column("Which way the signal was to go: up or down"),
            "valid": Column("Whether it had enough signal for a verdict", _FLAG),
            "channels_left_out": Column("How many of the region's channels were bad or excluded"),
            "success_calibrated": Column("The calibrated test's verdict", _FLAG),
            "p_calibrated": Column("The calibrated test's p"),
            "difference_calibrated": Column("Effort − rest, positive in the direction asked", "µM"),
            "mean_feedback": Column("The mean value that was shown; NA in transfer", _SHARE),
        },
        _region_trials,
    ),
    TidyTable(
        "region_channels",
        "A channel that a run of region trained on, or that its localiser fitted",
        {
            "channel": Column("The channel's name, in the run's own montage"),
            "in_region": Column("Whether it was in the region that was trained", _FLAG),
            "subtracted": Column("Whether it was in the second region, which is subtracted", _FLAG),
            "source": Column("What chose the region: settings, localiser, or an earlier session"),
            "localiser_t": Column("Its t in this run's localiser, positive for activation"),
            "localiser_response": Column("Its fitted response in that localiser", "µM"),
        },
        _region_channels,
    ),
    TidyTable(
        "region_ratings",
        "A rating after a scored block of region",
        _IN_PHASE
        | {
            "question": Column("The question's name"),
            "rating": Column("The number that was chosen"),
            "response_time_s": Column("The time taken", "s"),
        },
        _region_ratings,
    ),
]


def _own_numbers(record: Record) -> Iterator[Row]:
    for name, value in record.results.items():
        if name not in RESERVED_RESULTS and type(value) in (int, float):
            yield {"name": name, "value": value}


def _is_generic(record: Record) -> bool:
    """A script's whole analysis gives results of its own shape."""
    return {"responses", "answers"} <= record.results.keys()


def _responses(record: Record) -> Iterator[Row]:
    for row in record.results["responses"] if _is_generic(record) else ():
        yield from (row | {"channel": c, "change": own} for c, own in row["by_channel"].items())


def _answers(record: Record) -> Iterator[Row]:
    for row in record.results["answers"] if _is_generic(record) else ():
        column = "rating" if row["kind"] == "rating" else "answer"
        yield row | {column: row["response"], "response_time_s": row["response_time"]}


GENERIC = [
    TidyTable(
        "own_results",
        "A single number in the results of a lab's script",
        {"name": Column("The script's name for it"), "value": Column("The number")},
        _own_numbers,
    ),
    TidyTable(
        "responses",
        "A channel, over a run's trials of one type",
        {
            "stream": Column("The stream's name"),
            "trial_type": Column("The epoch or mark, with its condition if it was split"),
            "channel": Column("The channel's name, in the run's own montage"),
        }
        | _TRIALS
        | _CHANGE,
        _responses,
    ),
    TidyTable(
        "feedback_blocks",
        "A scored block with feedback, in a lab's script",
        _SCORED
        | {
            "mean_feedback": Column("The mean value that was shown"),
            "mean_hidden": Column("The mean value that was computed, but not shown"),
        },
        lambda record: _scored(record) if _is_generic(record) else (),
    ),
    TidyTable(
        "answers",
        "An answer to a question, in a lab's script",
        _BLOCK
        | _TRIAL
        | {
            "practice": Column("Whether it was in practice", _FLAG),
            "question": Column("The question's name"),
            "kind": Column("rating, choice or typed"),
            "rating": Column("The number that was chosen"),
            "answer": Column("Any other choice, or what was typed"),
            "response_time_s": Column("The time taken", "s"),
        },
        _answers,
    ),
]
