"""The tidy tables that any protocol may have."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from hemoloop.analysis.study.averages import GrandAverage
from hemoloop.analysis.study.statistics import FEWEST
from hemoloop.analysis.study.summary import Part
from hemoloop.analysis.study.tidy.table import PLACE, Column, TidyTable

_FLAG = "1 or 0"
RUNS = TidyTable(
    "runs",
    "A run, with all its parts if it was resumed",
    PLACE
    | {
        "started": Column("When it started, in local time", "ISO 8601"),
        "ended": Column("How it ended, such as completed or stopped"),
        "resumed": Column("Whether it was resumed", _FLAG),
        "blinded": Column("Whether it is still blinded", _FLAG),
        "counted": Column("Whether it is in the other tables and the group results", _FLAG),
        "warnings": Column("How many warnings its own report has"),
    },
)
TESTS = TidyTable(
    "tests",
    "A test over participants",
    {
        "protocol": PLACE["protocol"],
        "section": Column("The section of the protocol's page"),
        "question": Column("What was tested"),
        "test": Column("The test's name, or why there was none"),
        "n": Column("Participants"),
        "estimate": Column("The mean, difference, slope or r, in the unit that the page gives"),
        "ci_low": Column("The lower end of its 95% confidence interval"),
        "ci_high": Column("The upper end of that interval"),
        "statistic": Column("t or F"),
        "df1": Column("The degrees of freedom; for F, the numerator's"),
        "df2": Column("For F, the denominator's degrees of freedom"),
        "p": Column("The p-value, not corrected for the number of tests"),
        "q": Column("p corrected for the false discovery rate, where the page does so"),
    },
)
_OF_TESTS = {"Test", "n", "Statistic", "df", "p"}
_TEST_HEADINGS = {
    "Test": "test", "n": "n", "Estimate": "estimate", "95% CI from": "ci_low", "To": "ci_high",
    "Statistic": "statistic", "p": "p", "q": "q",
}  # fmt: skip
_COURSE = {
    "protocol": PLACE["protocol"],
    "figure": Column("The section of the protocol's page"),
    "condition": Column(
        "The control condition; NA if every run had own feedback, or there are none"
    ),
    "measure": Column("What was measured"),
    "unit": Column("The measure's unit"),
    "trial_type": Column("Which trials or blocks were averaged"),
    "site": Column("The side or channel"),
}
_TIME = {"time_s": Column("Time from the onset that the figure names", "s")}
GRAND_AVERAGES = TidyTable(
    "grand_averages",
    "One time point of a grand average",
    _COURSE
    | {"frequency_hz": Column("In a spectrogram, the frequency", "Hz")}
    | _TIME
    | {
        "n": Column("Participants with a value at this time"),
        "mean": Column("The mean of the participants' means"),
        "se": Column("Its standard error"),
        "ci_low": Column(f"The lower end of its 95% confidence interval, if n ≥ {FEWEST}"),
        "ci_high": Column("The upper end of that interval"),
    },
)
TIME_COURSES = TidyTable(
    "time_courses",
    "One time point of a participant's mean. Figures by channel or frequency have no rows here",
    _COURSE
    | {"participant": PLACE["participant"], "trials": Column("Trials or blocks in the mean")}
    | _TIME
    | {"value": Column("The mean over the participant's runs, weighted by their trials")},
)


def tests(parts: Sequence[Part]) -> Iterator[pd.DataFrame]:
    for part in parts:
        for table in {**part.tables, **part.files}.values():
            # An excerpt of another table leaves out "Test", so that its rows come only once.
            is_of_tests = set(table) >= _OF_TESTS and table.columns.is_unique
            names = [name for name in ("Map", "Effect", "Question", "Channel") if name in table]
            if is_of_tests and names and len(table):
                words = table[names].astype(str)
                if "Channel" in names:
                    words["Channel"] = "channel " + words["Channel"]
                df = table["df"].astype(str).str.extract(r"([\d.]+)(?:, ([\d.]+))?").astype(float)
                yield table.rename(columns=_TEST_HEADINGS).assign(
                    section=part.title, question=words.agg(", ".join, axis=1).to_numpy(),
                    df1=df[0].to_numpy(), df2=df[1].to_numpy(),
                )  # fmt: skip


def courses(figure: GrandAverage) -> Iterator[tuple[TidyTable, pd.DataFrame]]:
    for condition, averages in figure.by_condition.items():
        for own in averages:
            label = {"figure": figure.title, "condition": condition, **own.label._asdict()}
            low, high = own.mean - own.half_interval, own.mean + own.half_interval
            means = {"time_s": own.times, "n": own.counts, "mean": own.mean}
            means |= {"se": own.standard_error, "ci_low": low, "ci_high": high}
            yield GRAND_AVERAGES, pd.DataFrame(label | means)
            if not figure.is_detailed:
                rows, columns = np.nonzero(np.isfinite(own.values))
                each = {
                    "participant": np.take(own.participants, rows),
                    "time_s": own.times[columns],
                }
                each |= {"trials": np.take(own.trials, rows), "value": own.values[rows, columns]}
                yield TIME_COURSES, pd.DataFrame(label | each)
