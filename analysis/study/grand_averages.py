"""The sections of a study's report that show time courses over participants."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from hemoloop.analysis.study import average_figures
from hemoloop.analysis.study.averages import GrandAverage, Stored, averages
from hemoloop.analysis.study.records import Record
from hemoloop.analysis.study.statistics import FEWEST
from hemoloop.analysis.study.summary import Part, condition_name, on_one_montage
from hemoloop.analysis.time_courses import KEY
from hemoloop.decoders.control import CONDITIONS

Share = tuple[Record, Stored]
_BAND = (
    "Each line is a mean over participants, and n is their number. Its band is the 95% confidence "
    f"interval at each time point, drawn when n is at least {FEWEST}. The band does not test the "
    "curve as a whole."
)
_EXPLAINED = {
    "probe": "Lines are means over participants, and bands are 95% confidence intervals.",
    "spectrogram": "Colours are means over participants, and n is their number.",
}


def grand_averages(records: Sequence[Record], key: str = KEY) -> Iterator[Part]:
    """A section for each figure that runs have under `key`. None while any run is blind."""
    if any(record.is_blind for record in records):
        return
    titles = defaultdict(list)
    for record in records:
        for figure in record.results.get(key, ()):
            titles[figure["title"]].append((record, figure))
    # The order of the fullest run, since another may lack a signal.
    fullest = max((record.results.get(key, ()) for record in records), key=len, default=())
    for title in dict.fromkeys([*(figure["title"] for figure in fullest), *titles]):
        yield from grand_average(titles[title])


def grand_average(shares: Sequence[Share]) -> Iterator[Part]:
    """The section for runs' shares of one figure, unless nothing is left of them."""
    shares, notes = _without_left_out([share for share in shares if share[1]["courses"]])
    montage = None
    if shares and shares[0][1]["layout"] == "probe":
        montage, same, note = on_one_montage([record for record, _ in shares])
        kept = set(map(id, same))
        shares, notes = [share for share in shares if id(share[0]) in kept], [*notes, note.strip()]
    if not shares:
        return
    about, timing = _common(figure for _, figure in shares)
    groups = {name: averages(own) for name, own in _by_condition(shares).items()}
    if montage:
        figures = average_figures.probe_figures(about, groups, montage)
    elif about["layout"] == "spectrogram":
        figures = average_figures.spectrogram_figures(about, groups)
    else:
        figures = average_figures.line_figures(about, groups)
    if any(2 * a.counts.min() <= len(a.participants) for own in groups.values() for a in own):
        notes.append("A mean is drawn where over half of its participants have a value.")
    sentences = about["text"], _EXPLAINED.get(about["layout"], _BAND), timing, *notes
    found = GrandAverage(about["title"], groups, is_detailed=about["layout"] in _EXPLAINED)
    yield Part(about["title"], " ".join(filter(None, sentences)), figures, averages=[found])


def _without_left_out(shares: Sequence[Share]) -> tuple[list[Share], list[str]]:
    reasons = defaultdict(set)
    for record, figure in shares:
        if figure["left_out"]:
            reasons[figure["left_out"]].add(record.participant)
    out = set().union(*reasons.values())
    notes = [f"Left out for {why}: {', '.join(sorted(who))}." for why, who in reasons.items()]
    return [share for share in shares if share[0].participant not in out], notes


def _common(figures: Iterable[Stored]) -> tuple[Stored, str]:
    """What to draw, with the commonest timing, and a note if there are others."""
    figures = list(figures)
    timings = Counter(tuple(map(tuple, figure["shaded"])) for figure in figures)
    fullest = sorted((figure["trial_types"] for figure in figures), key=len, reverse=True)
    about = {
        **figures[0],
        "shaded": timings.most_common(1)[0][0],
        "trial_types": list(dict.fromkeys(name for names in fullest for name in names)),
    }
    edges = [[edge for window in timing for edge in window] for timing in timings]
    differ = any(
        len(own) != len(edges[0])
        or any(abs(a - b) > 0.5 for a, b in zip(own, edges[0], strict=True))
        for own in edges
    )
    return about, "Runs differ in their timing, and the commonest is shaded." * differ


def _by_condition(shares: Sequence[Share]) -> dict[str, list[tuple[str, Stored]]]:
    """Control conditions are never pooled. A study with none has one group, with no name."""
    found: dict[str, list[tuple[str, Stored]]] = {name: [] for name in CONDITIONS.values()}
    for record, figure in shares:
        found[condition_name(record) or CONDITIONS["real"]].append((record.participant, figure))
    found = {name: own for name, own in found.items() if own}
    return {"": found[CONDITIONS["real"]]} if list(found) == [CONDITIONS["real"]] else found
