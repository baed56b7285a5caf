"""Which channels a session trains: named in the settings, localised, or kept from an earlier one."""

from collections.abc import Sequence
from typing import Any

from hemoloop.decoders.cap import FeedbackChannels, by_fault
from hemoloop.decoders.localiser import CLEAR_T, Localiser
from hemoloop.decoders.optics import haemoglobin_for, optical_columns, pair_columns
from hemoloop.decoders.region import SIGNALS, RegionOptions
from hemoloop.recordings import Run, Span, StreamInfo, UserError, find_channels
from hemoloop.recordings.run import find_runs
from hemoloop.session import Epoch, Session
from hemoloop.session.devices import causes
from hemoloop.session.region.settings import RegionSettings


def region_channels(info: StreamInfo, settings: RegionSettings) -> FeedbackChannels:
    """A Protocol's `feedback_channels`: each region needs a good one, or else the localiser does."""
    options = _spelt(info, settings.region)
    return _groups(options, () if options.channels else _candidates(info, settings))


class Region:
    """Make it before the first screen, so that a region which cannot work is refused."""

    def __init__(self, session: Session, settings: RegionSettings) -> None:
        self._session, self._settings = session, settings
        self._info = session.signal().info
        self._options = _spelt(self._info, settings.region)
        session.preload("scipy.signal", "scipy.special", "scipy.ndimage")
        if not session.is_resumed and (found := self._without_localiser()):
            session.keep("region", found)
        kept = session.kept("region")
        self.has_localiser = not kept or kept[-1]["source"] == "localiser"
        """Whether the run begins with one, even if that was finished before a resume."""
        if kept:
            session.use_channels(_groups(self.options, ()))

    @property
    def options(self) -> RegionOptions:
        """With the chosen channels, spelt as the montage spells them."""
        channels = tuple(self._session.kept("region")[-1]["channels"])
        return self._options.model_copy(update={"channels": channels})

    def localise(self, epochs: Sequence[Epoch]) -> None:
        """Chooses from the localiser's epochs: its tasks, and the rests around them."""
        session = self._session
        localiser = Localiser(
            options=self._options,
            candidates=_candidates(self._info, self._settings),
            tasks=tuple((own.onset, own.end) for own in epochs if own.name == "localiser"),
            most_channels=self._settings.localiser.most_channels,
        )
        span = Span(session.span(epochs[0]).first, session.span(epochs[-1]).stop)
        found = session.decide("localiser", localiser, span)
        if not found:
            raise UserError(f"The localiser chose no channel, because {causes.DECODER_FAILED}.")
        if not (channels := found["channels"]):
            excluded = causes.excluded_in(session.signal(), span)
            faults = " ".join(by_fault(causes.true_faults(found["left_out"], excluded)))
            raise UserError(
                f"The localiser found no good channel. {faults} Fit the cap again and resume the "
                "run, which repeats the localiser."
            )
        session.keep(
            "region", {"channels": channels, "source": "localiser", "session": session.number}
        )
        sizes = ", ".join(f"{name} (t = {found['t'][name]:.1f})" for name in channels)
        session.tell(f"The localiser chose these channels as the region: {sizes}.")
        if found["t"][channels[0]] < CLEAR_T:
            session.warn(
                f"No channel responded clearly in the localiser (t of {CLEAR_T:g} or more), so the "
                "choice of region may be due to noise."
            )

    def _without_localiser(self) -> dict[str, Any] | None:
        session = self._session
        if self._options.channels:
            return {"channels": self._options.channels, "source": "settings"}
        if session.number == 1 or self._settings.localiser.later_sessions == "redo":
            return None
        if not (run := self._last_with_a_region()):
            session.warn(
                "No earlier session of this participant has a region to keep, so this one begins "
                "with the localiser."
            )
            return None
        earlier = run.kept("region")[-1]
        number = earlier["session"] if earlier["source"] == "earlier" else run.meta["session"]
        if lacking := set(earlier["channels"]) - set(_candidates(self._info, self._settings)):
            raise UserError(
                f"Session {number} chose {', '.join(sorted(lacking))}, which this probe or these "
                "settings do not offer. Set them up as they were, or set "
                'localiser.later_sessions = "redo".'
            )
        session.tell(f"The region is kept from session {number}: {', '.join(earlier['channels'])}.")
        source = "/".join(run.folder.parts[-4:])
        return {
            "channels": earlier["channels"],
            "source": "earlier",
            "session": number,
            "run": source,
        }

    def _last_with_a_region(self) -> Run | None:
        """A pilot does not choose for a real session, and a completed run beats a false start."""
        session = self._session
        plan = session.bench.plan
        runs = find_runs(session.study, plan.label.participant, plan.protocol.name)
        alike = [
            run
            for run in runs
            if run.meta["session"] < plan.label.session
            and run.labels == sorted(session.labels)
            and any(own["source"] != "settings" for own in run.kept("region"))
        ]
        alike.sort(key=lambda run: (run.meta["session"], run.meta["ended"] == "completed"))
        return alike[-1] if alike else None


def _groups(options: RegionOptions, candidates: Sequence[str]) -> FeedbackChannels:
    groups = {"region": options.channels, "candidate": candidates, "subtracted": options.minus}
    named = {group: names for group, names in groups.items() if names}
    return FeedbackChannels(named, 1, options.quality, options.exclude)


def _names(info: StreamInfo, typed: Sequence[str]) -> tuple[str, ...]:
    assert info.montage
    return tuple(info.montage.names[place] for place in find_channels(info.montage, typed))


def _spelt(info: StreamInfo, options: RegionOptions) -> RegionOptions:
    """With the montage's own names. Refuses regions that cannot give the signal."""
    measured = _measured(info, options)
    channels, minus, exclude = (
        _names(info, own) for own in (options.channels, options.minus, options.exclude)
    )
    if shared := [name for name in channels if name in minus]:
        raise UserError(f"region.channels and region.minus both have {', '.join(shared)}.")
    for setting, names in ("channels", channels), ("minus", minus):
        if names and set(names) <= set(exclude):
            raise UserError(f"region.exclude leaves nothing of region.{setting}.")
        if lacking := [name for name in names if name not in measured and name not in exclude]:
            raise UserError(
                f"region.{setting}: the device gives no {SIGNALS[options.signal]} for "
                f"{', '.join(lacking)}. Choose other channels, or another region.signal."
            )
    return options.model_copy(update={"channels": channels, "minus": minus, "exclude": exclude})


def _measured(info: StreamInfo, options: RegionOptions) -> list[str]:
    """The channels for which the device sends the signal, or the light to compute it from."""
    kinds = ("hbo", "hbr") if options.signal == "hbt" else (options.signal,)
    return [
        pair.name
        for pair in haemoglobin_for(info, options.dpf).pairs
        if optical_columns(info, pair) or all(pair_columns(info, pair.name, k) for k in kinds)
    ]


def _candidates(info: StreamInfo, settings: RegionSettings) -> tuple[str, ...]:
    assert info.montage
    options = _spelt(info, settings.region)
    allowed = set(_measured(info, options)) - {*options.minus, *options.exclude}
    long = [pair.name for pair in info.montage.pairs if not pair.is_short]
    names = _names(info, settings.localiser.candidates) or long
    if not (found := tuple(name for name in names if name in allowed)):
        raise UserError(
            f"The localiser has no long channel with {SIGNALS[options.signal]} to choose from. Check "
            "region.signal, region.minus, region.exclude and localiser.candidates."
        )
    return found
