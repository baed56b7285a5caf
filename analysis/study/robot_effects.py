"""The robot study's group tests, which must not be misled by what its free choices left uneven."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hemoloop.analysis.study import statistics
from hemoloop.analysis.study.mixed_model import mixed_test
from hemoloop.analysis.study.statistics import GroupTest, table_of_tests
from hemoloop.analysis.study.summary import PARTICIPANT, SESSION, table_of, wide

ACCURACY, CHANCE, TRIALS = "Accuracy (%)", "Chance level (%)", "Trials"
LAST = "Last second (µM)"
_CELL = [PARTICIPANT, "Channel", "Task"]


def above_chance(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """Participants × levels of `by`: hits beyond chance, as a percentage of the mean trial count.

    A lucky run ends early, so dividing by each one's own count would favour luck.
    """
    rows = rows.dropna(subset=ACCURACY)
    rows = rows.assign(excess=(rows[ACCURACY] - rows[CHANCE]) * rows[TRIALS])
    sums = rows.groupby([PARTICIPANT, by])[["excess", TRIALS]].sum().astype(float)
    return sums["excess"].unstack(by) / sums[TRIALS].unstack(by).mean()


def accuracy_tests(days: pd.DataFrame, by_robot: pd.DataFrame) -> Iterator[GroupTest]:
    """From a row for each control day, and one for each of its robots."""
    (overall,) = above_chance(days.assign(All=0), "All").to_numpy().T
    yield statistics.one_sample("Accuracy above its chance level", overall, alternative="greater")
    if {"virtual", "physical"} <= set(by_robot["Robot"]):
        for question, table in (
            ("Accuracy: physical − virtual", wide(by_robot, ACCURACY, "Robot", TRIALS)),
            ("Above chance: physical less virtual", above_chance(by_robot, "Robot")),
        ):
            both = table.reindex(columns=["physical", "virtual"])
            yield statistics.paired(question, both["physical"], both["virtual"], "greater")


def learning_test(sessions: pd.DataFrame) -> GroupTest:
    """One-sided, because a control day's chance level errs on the high side."""
    return statistics.trend("Change per session", above_chance(sessions, SESSION), "greater")


def comparable(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each factor that varies, the rows in which the other cannot pass for it."""
    found = {name: rows for name in ("Task", "Robot") if rows[name].nunique() > 1}
    if len(found) < 2:
        return found
    cells = rows.groupby([*_CELL, "Robot"])[LAST].mean().unstack("Robot")
    first, second = (values for _, values in cells.items())

    def per_channel(values: pd.Series, how: str) -> pd.Series:
        return values.groupby(level=_CELL[:2]).transform(how)

    half = per_channel(first - second, "mean") / 2
    # Where no task was done with both robots, the one with more tasks stands alone.
    fuller = np.where(per_channel(first, "count") >= per_channel(second, "count"), first, second)
    levelled = pd.concat([first - half, second + half], axis=1).mean(axis=1)
    return {
        "Task": levelled.where(half.notna(), fuller).reset_index(name=LAST),
        "Robot": cells.dropna().melt(value_name=LAST, ignore_index=False).reset_index(),
    }


def model_tests(rows: pd.DataFrame) -> list[GroupTest]:
    """From a row for each run, robot, task and channel."""
    return [mixed_test("Channel", rows, LAST, ["Channel"])] + [
        mixed_test(f"Channel × {name.lower()}", own, LAST, ["Channel", name])
        for name, own in comparable(rows).items()
    ]


def channel_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """Each channel alone, for task, for robot, and for robot within each task."""
    families = {name: (own, name) for name, own in comparable(rows).items()}
    if "Robot" in families:
        families |= {f"Robot, in {task}": (own, "Robot") for task, own in rows.groupby("Task")}
    none = table_of((), "Effect", "Channel", "Test", "n", "Statistic", "df", "p", "q")
    tables = [
        table_of_tests(
            [
                mixed_test(str(channel), table[table["Channel"] == channel], LAST, [factor])
                for channel in rows["Channel"].unique()
            ],
            corrected=True,
        ).assign(Effect=name)
        for name, (table, factor) in families.items()
    ]
    if not tables:
        return none
    return pd.concat(tables).rename(columns={"Question": "Channel"})[none.columns]
