"""robot: the virtual robot against the physical one, and the mixed models of HbO."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hemoloop.analysis.plots import new_figure
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.study import robot_effects, statistics
from hemoloop.analysis.study.figures import LEGEND, draw_levels, learning
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.robot_effects import ACCURACY, CHANCE, LAST, TRIALS
from hemoloop.analysis.study.statistics import table_of_tests
from hemoloop.analysis.study.summary import (
    PARTICIPANT,
    SESSION,
    Part,
    Summary,
    card,
    on_one_montage,
    percent,
    pooled,
    table_of,
    wide,
)
from hemoloop.analysis.study.tidy import protocols as tidy
from hemoloop.decoders.motor.options import LIMBS
from hemoloop.recordings.montage import Montage

_CHANGE = "Change (µM)"
_METRICS = {"precision": "Precision", "recall": "Recall", "f1": "F1", "auc": "AUC"}
_CHANCE = 100 / len(LIMBS)
_ALPHA = 0.05
_UNLIKE_DAYS = (
    "Training days are scored offline and the control day online, so a change need not be learning. "
    "The test is one-sided, and uses accuracy minus each run's own chance level."
)


def summarise(records: Sequence[Record]) -> Summary:
    sessions = table_of(
        r.place | {"Phase": r.results["phase"]} | _scores(r.results) for r in records
    )
    text = (
        "A training day's accuracy is computed afterwards, on trials that the classifier was not "
        "trained on. A control day's is the share of live decisions that matched the task that the "
        "participant reported. p is the one-sided test in that run's report, which allows for a "
        "classifier that favours one task."
    )
    shown = {"sessions": sessions.drop(columns=CHANCE)}
    parts = [Part("Sessions", text, (), shown)]
    control = [record for record in records if record.results["phase"] == "control"]
    days = sessions[sessions["Phase"] == "control"]
    overall = pooled(days, ACCURACY, weight=TRIALS)
    if len(overall):
        parts += [_robots(control, days), *_activation(control)]
    curves = {"session": {"": wide(sessions, ACCURACY, SESSION, TRIALS)}}
    for part in learning(ACCURACY, curves, _CHANCE, _UNLIKE_DAYS):
        slopes = table_of_tests([robot_effects.learning_test(sessions)])
        parts.append(replace(part, tables={"learning tests": slopes}))
    stand_ins = sorted(
        {r.participant for r in control if r.results["robot_simulated"] and r.kind == "real"}
    )
    return Summary(
        parts,
        [
            *card("Online accuracy", overall),
            *card(
                "Its chance level, given the classifiers' bias", pooled(days, CHANCE, weight=TRIALS)
            ),
        ],
        overall.rename("online accuracy (%)"),
        [f"The physical robot was a simulated one for {', '.join(stand_ins)}."]
        if stand_ins
        else [],
        tidy.ROBOT,
    )


def _scores(scores: Mapping[str, Any]) -> dict[str, Any]:
    return {
        TRIALS: scores["n"],
        ACCURACY: percent(scores["accuracy"]),
        CHANCE: percent(scores["chance_level"]),
        "p": scores["p"],
        **{heading: scores[key] for key, heading in _METRICS.items()},
    }


def _robots(records: Sequence[Record], days: pd.DataFrame) -> Part:
    rows = table_of(
        record.place
        | {"Robot": robot, **_scores(own)}
        | {"Rooms won": own["rooms_won"], "Rooms lost": own["rooms_lost"]}
        for record in records
        for robot, own in record.results["robots"].items()
    )
    robots = list(rows["Robot"].unique())
    accuracy = wide(rows, ACCURACY, "Robot", TRIALS).reindex(columns=robots)
    means = table_of(
        {"Robot": robot, "Participants": accuracy[robot].count()}
        | {ACCURACY: accuracy[robot].mean(), "SD": accuracy[robot].std()}
        | {name: pooled(own, name, weight=TRIALS).mean() for name in _METRICS.values()}
        | own[["Rooms won", "Rooms lost"]].sum().to_dict()
        for robot, own in rows.groupby("Robot", sort=False)
    )
    text = (
        f"{LEGEND} The dashed line is 25%. A classifier can beat that with no brain signal, just by "
        "favouring the move that the rooms need most. So accuracy is tested against each run's own "
        "chance level, which is in the last table."
    )
    if len(robots) > 1 and len({tuple(r.meta["settings"]["robots"]) for r in records}) == 1:
        text += " Everyone had the robots in one order, so a difference may be one of practice."
    figure, (left, right) = new_figure(1, 2, width=7)
    draw_levels(left, accuracy, _CHANCE)
    draw_levels(right, wide(rows, "Rooms won", "Robot").reindex(columns=robots))
    left.set(xlabel="Robot", ylabel=ACCURACY)
    low, high = right.get_ylim()
    right.set(xlabel="Robot", ylabel="Rooms won", ylim=(min(low, -0.2), max(high, 1.2)))
    right.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    tables = {
        "robots": means,
        "tests": table_of_tests(list(robot_effects.accuracy_tests(days, rows))),
        "by robot": rows.drop(columns=CHANCE),
        "chance levels": days[[*records[0].place, TRIALS, ACCURACY, CHANCE, "p"]],
    }
    return Part("Virtual and physical robot", text, [figure], tables)


def _activation(records: Sequence[Record]) -> Iterator[Part]:
    montage, same, note = on_one_montage(records)
    rows = table_of(
        record.place
        | {"Robot": robot, "Task": limb.replace("_", " "), "Channel": channel, TRIALS: own["n"]}
        | {LAST: last, _CHANGE: last - own["first"][channel]}
        for record in same
        for robot, maps in record.results["maps"].items()
        for limb, own in maps["tasks"].items()
        for channel, last in own["last"].items()
        if last is not None
    )
    if montage and len(rows):
        yield _maps(montage, rows, note)
        yield _models(rows)


def _maps(montage: Montage, rows: pd.DataFrame, note: str) -> Part:
    panels, marked, tables = {}, {}, []
    for task in (limb.replace("_", " ") for limb in LIMBS):
        for robot in rows["Robot"].unique():
            own, title = rows[(rows["Task"] == task) & (rows["Robot"] == robot)], f"{task}, {robot}"
            changes = wide(own, _CHANGE, "Channel", TRIALS).items()
            tests = table_of_tests([statistics.one_sample(str(c), x) for c, x in changes], True)
            heading = f"{title.capitalize()} (n = {own[PARTICIPANT].nunique()})"
            panels[heading] = wide(own, LAST, "Channel", TRIALS).mean().to_dict()
            marked[heading] = set(tests.loc[tests["q"] < _ALPHA, "Question"])
            if len(tests):
                tables.append(tests.rename(columns={"Question": "Channel"}).assign(Map=title))
    text = (
        "HbO in each task's last second on the control day, averaged over the n participants who "
        "chose that task. A channel with a grey number has no data. A heavy outline marks a change "
        f"from the first second (t-test over participants, q < {_ALPHA} within the map).{note}"
    )
    figure = probe_figure(montage, panels, "HbO (µM)", marked=marked)
    return Part("Activation", text, [figure], files={"hbo": rows, "hbo changes": pd.concat(tables)})


def _models(rows: pd.DataFrame) -> Part:
    effects, after = robot_effects.model_tests(rows), robot_effects.channel_tests(rows)
    found = after[after["q"] < _ALPHA]
    text = (
        "Linear mixed models of HbO in the task's last second. “Channel” asks whether channels "
        "differ, “Channel × task” whether their pattern depends on the imagined limb, and “Channel × "
        "robot” whether it depends on the robot. Task and robot have no main effect to test, since "
        "the mean of all channels has been subtracted.\n"
        "Each participant has their own intercept and, in an interaction, their own effect of both "
        "factors. With complete data, F equals that of a repeated-measures ANOVA. The degrees of "
        "freedom have Huynh and Feldt's correction, and q is p corrected for the false discovery "
        "rate.\n"
        "Participants choose their own tasks, so some tasks are missing from some runs. Robots are "
        "therefore compared only on the tasks that a participant did with both, and tasks are "
        "compared after that difference between robots is removed. The effect of channel depends "
        "on which tasks were chosen.\n"
        "Each channel was then tested alone for task, for robot, and for robot within each task, "
        f"each corrected over channels. {len(found)} of {after['p'].count()} tests had q < {_ALPHA}."
    )
    main = table_of_tests(effects, corrected=True).drop(columns=["Estimate", "95% CI from", "To"])
    return Part(
        "Mixed models",
        text,
        (),
        {"mixed model": main, "channel effects": found.drop(columns="Test")},
        {"channel tests": after},
    )
