"""Whether a cap can serve a protocol, and what to mend if it cannot."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from hemoloop.decoders.optics import Haemoglobin, optical_columns
from hemoloop.decoders.quality import EXCLUDED, QualityLimits
from hemoloop.recordings.errors import UserError, suggest
from hemoloop.recordings.montage import Montage
from hemoloop.recordings.streams import StreamInfo

REMEDIES = {
    "saturated": "Lower the gain or the light's power, and shield the probe from room light.",
    "no signal": "Check that the optode is connected and touches the skin.",
    "flat": "Check the cable, and that the channel is switched on.",
    "noisy": "Move hair aside, and tighten the cap or band.",
    "no pulse": "Move hair aside, and press the optode on.",
    "pulse lost": "Press the optode back on.",
}


@dataclass(frozen=True)
class FeedbackChannels:
    """The fNIRS channels that a protocol decodes, as its `feedback_channels` returns them.

    `FeedbackChannels({"left": ["1", "2"], "right": ["15", "16"]})` needs a good one on each side.
    """

    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Channels by the name of their group, such as a side."""
    fewest: int = 1
    """How many good channels each group needs."""
    limits: QualityLimits = field(default_factory=QualityLimits)
    """Those of its decoders, so that fitting judges as they will."""
    exclude: Sequence[str] = ()
    """Channels that its settings leave out."""

    @classmethod
    def all_long(
        cls,
        info: StreamInfo,
        fewest: int = 1,
        limits: QualityLimits | None = None,
        exclude: Sequence[str] = (),
    ) -> "FeedbackChannels":
        """Every channel that reaches the brain."""
        names = [pair.name for pair in Haemoglobin(info).pairs if not pair.is_short]
        return cls({"long": names}, fewest, limits or QualityLimits(), exclude)

    @property
    def names(self) -> set[str]:
        return {name for group in self.groups.values() for name in group} - set(self.exclude)

    def check_names(self, montage: Montage) -> None:
        for name in sorted({*self.names, *self.exclude} - set(montage.names)):
            raise UserError(f"The montage has no channel '{name}'. {suggest(name, montage.names)}")

    def good_counts(self, faults: Collection[str]) -> dict[str, int]:
        bad = {*faults, *self.exclude}
        return {group: len(set(names) - bad) for group, names in self.groups.items()}

    def tally(self, faults: Collection[str]) -> str:
        counts = self.good_counts(faults).items()
        return ", ".join(f"{good} of {len(self.groups[group])} {group}" for group, good in counts)

    def shortfalls(self, faults: Collection[str]) -> list[str]:
        """A sentence for each group that has too few good channels."""
        return [
            f"Only {good} of the {group} channels {'is' if good == 1 else 'are'} good, and "
            f"{self.fewest} are needed."
            if good
            else f"None of the {group} channels ({listed(self.groups[group])}) is good."
            for group, good in self.good_counts(faults).items()
            if good < self.fewest
        ]


def listed(names: Sequence[str], most: int = 12) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def by_fault(faults: Mapping[str, str]) -> list[str]:
    """A sentence for each kind of fault, with its channels."""
    return [
        f"{fault.capitalize()}: {listed([name for name in faults if faults[name] == fault])}."
        for fault in dict.fromkeys(faults.values())
    ]


def signal_in_use(info: StreamInfo) -> str:
    """What haemoglobin is taken from: raw light, optical density or the device's haemoglobin."""
    words = {"light": "raw light", "od": "optical density"}
    found = (optical_columns(info, pair) for pair in (info.montage.pairs if info.montage else ()))
    kinds = {
        words[info.channels[own[0]].kind] if own else "the device's haemoglobin" for own in found
    }
    return " and ".join(sorted(kinds))


@dataclass(frozen=True)
class Suspect:
    """The optode that most likely needs moving, or two if their channels cannot tell them apart."""

    optodes: tuple[str, ...]
    advice: str


def find_suspect(
    montage: Montage, faults: Mapping[str, str], used: Collection[str] = ()
) -> Suspect | None:
    """An optode that is off the skin spoils all its pairs, so its good pairs speak for it.

    Optodes of the `used` channels come first.
    """
    pairs = [pair for pair in montage.pairs if faults.get(pair.name) != EXCLUDED]
    if not (bad := [pair for pair in pairs if pair.name in faults]):
        return None
    if len(bad) == len(pairs) > 2:
        remedy = REMEDIES[Counter(faults[pair.name] for pair in bad).most_common(1)[0][0]]
        return Suspect((), f"Every channel is bad. Is the cap on, and are its lights on? {remedy}")
    urgent = [pair for pair in bad if pair.name in used] or bad
    total, spoilt = (
        Counter(o for p in own for o in (p.source, p.detector)) for own in (pairs, bad)
    )

    def evidence(optode: str) -> tuple[int, int]:
        return 2 * spoilt[optode] - total[optode], spoilt[optode]

    if not (named := [pair for pair in urgent if pair.source and pair.detector]):
        name, fault = urgent[0].name, faults[urgent[0].name]
        return Suspect((), f"Look at channel {name} ({fault}). {REMEDIES[fault]}")
    worst = max(named, key=lambda pair: max(evidence(pair.source), evidence(pair.detector)))
    ends = {worst.source: "source", worst.detector: "detector"}
    optodes = tuple(end for end in ends if evidence(end) == max(map(evidence, ends)))
    own = [pair.name for pair in bad if optodes[0] in (pair.source, pair.detector)]
    fault = Counter(faults[name] for name in own).most_common(1)[0][0]
    which = " or ".join(f"{ends[optode]} {optode}" for optode in optodes)
    channels = f"channel {own[0]} is" if len(own) == 1 else f"its channels {listed(own)} are"
    return Suspect(optodes, f"Look at {which}: {channels} bad. {REMEDIES[fault]}")
