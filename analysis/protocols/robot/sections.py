"""The parts of a robot report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis import classification
from hemoloop.analysis.findings import Section
from hemoloop.analysis.plots import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, new_figure
from hemoloop.analysis.probe_map import probe_figure
from hemoloop.analysis.protocols.robot.maps import ALPHA, Activation
from hemoloop.decoders.motor.options import LIMBS, MotorOptions, Pipeline, spelt
from hemoloop.recordings.run import Run

_TITLES = {
    "executed": "executed movements",
    "imagined": "imagined movements",
    "virtual": "virtual robot",
    "physical": "physical robot",
}
_MAP_ORDER = ("left_hand", "right_hand", "left_foot", "right_foot")
_LIMB_COLOURS = dict(zip(LIMBS, (BLUE, GREEN, ORANGE, PURPLE), strict=True))


def p_text(p: float) -> str:
    return "p < .001" if p < 0.001 else f"p = {p:.3f}"


def accuracy_headline(label: str, scores: Mapping[str, Any]) -> list[tuple[str, str]]:
    if not scores["n"]:
        return [(label, "–")]
    return [
        (f"{label}, {scores['n']} trials", f"{scores['accuracy']:.0%}"),
        (f"Against its chance level, {scores['chance_level']:.0%}", p_text(scores["p"])),
    ]


def quality_warnings(maps: Mapping[str, Any]) -> list[str]:
    return [
        f"The maps of the {_TITLES[name]} use {own['trials_kept']} of {own['trials']} trials. "
        f"Channels that failed the quality rules: {', '.join(own['channels_removed']) or 'none'}."
        for name, own in maps.items()
        if own["channels_removed"] or own["trials_kept"] < own["trials"]
    ]


def accuracy(title: str, text: str, panels: dict[str, dict[str, Any]]) -> Section:
    if not (panels := {name: scores for name, scores in panels.items() if scores["n"]}):
        return Section(title, text)
    columns = {"n": "Trials", "accuracy": "Accuracy", "chance_level": "Chance", "p": "p"}
    columns |= {"precision": "Precision", "recall": "Recall", "f1": "F1", "auc": "AUC"}
    overall = pd.DataFrame(
        {"": name, **{heading: scores[key] for key, heading in columns.items()}}
        for name, scores in panels.items()
    )
    tables = [overall, classification.class_table(list(panels.values())[-1])]
    return Section(title, text, [classification.confusion_figure(panels)], tables)


def search(found: Mapping[str, Any], options: MotorOptions, is_preview: bool) -> Section:
    winner, scores = Pipeline(**found["winner"]), 100 * np.array(found["scores"])
    table = pd.DataFrame(options.pipelines)
    widths = [table[column].nunique() + 0.5 for column in table]
    figure, panels = new_figure(1, 4, 2.7, sharey=True, width_ratios=widths)
    jitter = np.random.default_rng(0).uniform(-0.27, 0.27, len(table))
    best = options.pipelines.index(winner)
    titles = "Preprocessing", "Signal", "Feature", "Features kept"
    for axes, column, title in zip(panels, table, titles, strict=True):
        x, levels = pd.factorize(table[column])
        axes.scatter(x + jitter, scores, s=6, color=BLUE, alpha=0.45, linewidths=0)
        axes.scatter(x[best] + jitter[best], scores[best], s=70, marker="*", color=RED)
        axes.axhline(100 / len(LIMBS), color=GREY, linestyle="--", linewidth=0.8)
        axes.set_xticks(range(len(levels)), [spelt(v).replace("+ ", "+\n") for v in levels], size=8)
        axes.set(title=title, ylim=(0, 103))
    panels[0].set_ylabel("Accuracy across days (%)")
    runs = " and ".join(f"{name} ({count} trials)" for name, count in found["runs"].items())
    text = (
        f"Each dot is one of {len(table)} pipelines, trained and tested on different days, from "
        f"{runs}. "
        f"The star {'would steer on the control day' if is_preview else 'steered the robots'}: "
        f"{winner}. Its score, {found['selected_score']:.0%}, is the highest of many, so it is too "
        "high even for pure noise. Do not report it as an accuracy."
    )
    return Section("Pipeline search", text, [figure])


def rooms(run: Run, robots: Mapping[str, Any]) -> Section:
    plans = run.settings["rooms"]
    size = {"height": 2.5 * len(robots), "squeeze": False}
    figure, grid = new_figure(len(robots), len(plans), **size)
    figure.set_layout_engine("constrained", hspace=0.08)
    for panels, (robot, own) in zip(grid, robots.items(), strict=True):
        outcomes = {r["room"]: f"{r['outcome']}, {r['trials']} trials" for r in own["rooms"]}
        for number, (axes, plan) in enumerate(zip(panels, plans, strict=True), 1):
            _draw_room(axes, plan, [s for s in run.kept(f"{robot}_step") if s["room"] == number])
            outcome = outcomes.get(number, "not reached")
            axes.set_title(f"{robot.capitalize()}, room {number}\n{outcome}", size=8.5)
    text = (
        "Seen from above. The triangle is the start, the green circle the goal, and the red cross the "
        "obstacle. Orange dots mark where a prediction differed from the report. A physical robot's "
        "path is reckoned from its commands; its outcomes are the experimenter's judgements."
    )
    return Section("Rooms", text, [figure])


def _draw_room(axes: Any, plan: list[str], steps: list[dict[str, Any]]) -> None:
    marks = {"G": ("o", GREEN), "R": ("X", RED)} | {arrow: (arrow, INK) for arrow in "^>v<"}
    for (y, x), letter in np.ndenumerate(np.array([list(row) for row in reversed(plan)])):
        if letter in marks:
            axes.scatter(x, y, s=130, marker=marks[letter][0], color=marks[letter][1], zorder=3)
    # Each step is shifted a little, so that a path that doubles back stays visible.
    shifts = 0.25 * np.linspace(0, 1, len(steps) + 1)[:, None] * (len(steps) > 6)
    if steps:
        path = np.array([steps[0]["from"][:2], *(step["to"][:2] for step in steps)]) + shifts
        wrong = np.array([step["predicted"] != step["task"] for step in steps])
        axes.plot(*path.T, color=BLUE, linewidth=1.6)
        axes.scatter(*path[:-1][wrong].T, s=18, color=ORANGE, zorder=4)
    axes.set_xticks(np.arange(len(plan[0]) + 1) - 0.5, [])
    axes.set_yticks(np.arange(len(plan) + 1) - 0.5, [])
    axes.set(xlim=(-0.5, len(plan[0]) - 0.5), ylim=(-0.5, len(plan) - 0.5), aspect="equal")
    axes.tick_params(length=0)
    axes.grid(color="#e3e6eb")
    axes.spines[:].set(visible=True, color=GREY)


def maps(run: Run, activations: Mapping[str, Activation]) -> Iterator[Section]:
    settings, montage = run.settings, run.stream("nirs").info.montage
    assert montage
    window = f"{settings['quality_window_s']:g} s"
    for name, activation in activations.items():
        own = activation.summary()
        panels, marked = {}, {}
        for limb in _MAP_ORDER:
            task = own["tasks"][limb]
            title = f"{limb.replace('_', ' ').capitalize()}, n = {task['n']}"
            panels[title] = {
                pair: last - task["first"][pair] for pair, last in task["last"].items()
            }
            marked[title] = [pair for pair, q in task["q"].items() if q < ALPHA]
        text = (
            "HbO in the task's last second less its first, after a common average reference. A heavy "
            f"ring is p < {ALPHA:g} in a paired t-test, FDR corrected over channels. A channel is "
            f"clean in a trial unless it is missing, stands still for {window}, or changes by "
            f"{settings['artefact_change']:g} mM·mm within {window}. {activation.channels.sum()} of "
            f"{len(activation.channels)} channels were clean in at least {settings['clean_share']:.0%} "
            f"of trials. The maps use the {own['trials_kept']} of {own['trials']} trials in which all "
            "of those were clean."
        )
        figures = []
        if any(panels.values()):
            label = "HbO, last − first second (µM)"
            figures = [probe_figure(montage, panels, label, marked=marked), _courses(activation)]
        yield Section(f"Activation: {_TITLES[name]}", text, figures)


def _courses(activation: Activation) -> Any:
    """Each task's mean response, in the channel where each limb's ends highest."""
    means = {
        limb: activation.hbo[activation.tasks == limb].mean(axis=0)
        for limb in _MAP_ORDER
        if limb in activation.tasks
    }
    figure, panels = new_figure(1, len(means), 2.2, sharey=True, squeeze=False)
    seconds = np.arange(activation.hbo.shape[1]) / activation.rate
    for axes, (limb, own) in zip(panels[0], means.items(), strict=True):
        channel = int(np.nanargmax(own[-1]))
        for other, mean in means.items():
            label = other.replace("_", " ")
            axes.plot(seconds, mean[:, channel], color=_LIMB_COLOURS[other], label=label)
        title = f"Channel {activation.names[channel]}, {limb.replace('_', ' ')} peak"
        axes.set_title(title, size=8)
        axes.set_xlabel("Time in the task (s)")
    panels[0, 0].set_ylabel("HbO (µM)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
