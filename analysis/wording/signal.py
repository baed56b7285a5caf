"""How a run's fNIRS became haemoglobin, and by which rules its channels were judged."""

from collections.abc import Iterator, Sequence

from hemoloop.analysis.methods import listed
from hemoloop.analysis.wording.logged import percent
from hemoloop.analysis.wording.sentences import naming
from hemoloop.decoders.optics import optical_columns, pair_columns
from hemoloop.decoders.quality import JUDGED_S, QualityLimits, judge
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Channel, Stream, StreamInfo


def used_channels(info: StreamInfo) -> list[Channel]:
    """The columns that haemoglobin comes from. Light is preferred where a device sends both."""
    return [
        info.channels[column]
        for pair in (info.montage.pairs if info.montage else ())
        for column in optical_columns(info, pair) or pair_columns(info, pair.name, "hbo", "hbr")
    ]


def signal_kinds(info: StreamInfo) -> set[str]:
    return {channel.kind for channel in used_channels(info)}


def haemoglobin_source(info: StreamInfo, dpf: Sequence[float]) -> str:
    """Words that follow 'HbO and HbR were'."""
    channels, ways = used_channels(info), []
    optical = [channel for channel in channels if channel.kind in ("light", "od")]
    if optical:
        source = "light" if optical[0].kind == "light" else "the device's optical density"
        wavelengths = listed(f"{nm:g}" for nm in sorted({c.wavelength or 0 for c in optical}))
        factors = "pathlength factor" + "s" * (len(dpf) > 1)
        ways.append(
            f"computed from {source} at {wavelengths} nm by the modified Beer-Lambert law "
            f"({factors} {listed(f'{own:g}' for own in dpf)})"
        )
    if units := {channel.unit for channel in channels if channel.kind in ("hbo", "hbr")}:
        scaled = (
            f", divided by each channel's length and a pathlength factor of {sum(dpf) / len(dpf):g}"
        )
        ways.append("the device's own" + scaled * any("*" in u or "·" in u for u in units))
    return ", and in channels without light were ".join(ways)


def conversion(run: Run, dpf: Sequence[float]) -> Iterator[str]:
    """For a protocol that decodes live. A file that was aligned later may be of another kind."""
    later = haemoglobin_source(run.stream("nirs").info, dpf)
    is_live = "nirs" in run.live.stream_names
    live = haemoglobin_source(run.live.stream("nirs").info, dpf) if is_live else later
    if live == later:
        yield f"HbO and HbR were {live}."
    else:
        yield f"During the session, HbO and HbR were {live}."
        yield f"In the aligned recording, they were {later}."


def quality_rule(stream: Stream, limits: QualityLimits, judged_s: float) -> str:
    """The tests that this signal allows in stretches of that length, in words that follow 'if'."""
    info, kinds = stream.info, signal_kinds(stream.info)
    tests = [f"lacked over {percent(limits.max_missing)} of its samples", "was flat"]
    if "light" in kinds:
        if info.montage and info.montage.saturation:
            tests.append(f"was saturated in over {percent(limits.max_saturated)}")
        tests.append(f"had an SD/mean of light above {limits.max_variation:g}")
    if _is_pulse_tested(stream, limits, judged_s):
        coupling = f"scalp coupling below {limits.min_coupling:g}"
        locking = f"locking to the heartbeat below {limits.min_pulse:g}"
        if not kinds.isdisjoint(("light", "od")):
            both = f"thresholds: scalp coupling {limits.min_coupling:g}, locking to the heartbeat "
            how = coupling if limits.rule == 1 else f"{both}{limits.min_pulse:g}"
            tests.append(f"showed no pulse ({how})")
        elif limits.rule > 1:
            tests.append(f"showed no pulse where the device's signal could show one ({locking})")
    return f"it {', '.join(tests[:-1])} or {tests[-1]}"


def excluded_in_advance(names: Sequence[str]) -> Iterator[str]:
    if names:
        which = f"Channels {listed(names)} were" if names[1:] else f"Channel {names[0]} was"
        yield naming(f"{which} excluded in advance.")


def _is_pulse_tested(stream: Stream, limits: QualityLimits, judged_s: float) -> bool:
    """A slow device shows none. Rule 1 does not look beyond a stretch that is too brief."""
    seconds = judged_s if limits.rule == 1 else max(judged_s, JUDGED_S)
    count = round(seconds * stream.rate)
    untested = judge(stream.info, stream.times[-count:], stream.values[-count:], limits).untested
    return limits.needs_pulse and untested in (None, "haemoglobin")
