"""How well a run kept time."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.findings import Section
from hemoloop.recordings.run import Run

_LATE_SHARE_TO_WARN = 0.05
_SOUND_OFFSET_TO_WARN_MS = 40.0


def timing_summary(run: Run) -> dict[str, Any]:
    errors = np.abs(_onset_errors_ms(run))
    ends = [entry for entry in run.log if entry["kind"] == "event_end"]
    delays = [e["sent"] - e["due"] for e in run.log if e["kind"] == "trigger_delayed"]
    return {
        "frames": sum(_frame_intervals(run).values()),
        "late_frames": sum(entry["late"] for entry in ends),
        "largest_onset_error_ms": errors.max() if len(errors) else None,
        "delayed_triggers": len(delays),
        "longest_trigger_delay_ms": 1000 * max(delays, default=0.0),
        "lost_triggers": sum(entry["kind"] == "trigger_lost" for entry in run.log),
        "sound": _sound_summary(run),
        "videos": _video_summary(run),
    }


def _sound_summary(run: Run) -> dict[str, Any] | None:
    output, offsets = run.meta["sound"], _sound_offsets_ms(run)
    if not output["backend"]:
        return None
    return {
        **output,
        "clips": len(offsets),
        "median_offset_ms": np.median(offsets) if offsets else None,
        "largest_offset_ms": max(offsets, key=abs, default=None),
        "dropouts": sum(entry["kind"] == "sound_dropout" for entry in run.log),
        **({"missed": missed} if (missed := _missed_trials(run)) else {}),
    }


def _missed_trials(run: Run) -> list[dict[str, int | None]]:
    places = dict.fromkeys((e["block"], e["trial"]) for e in run.entries("sound_missed"))
    return [{"block": block, "trial": trial} for block, trial in places]


def _place_in_words(place: dict[str, int | None]) -> str:
    parts = [f"{name} {number}" for name, number in place.items() if number is not None]
    return ", ".join(parts) or "outside the blocks"


def _sound_offsets_ms(run: Run) -> list[float]:
    """Each clip's start less the flip of the epoch it was due with, or else less its due time."""
    offsets, frame_s = [], 1 / run.meta["screen"]["refresh_hz"]
    for part in run.parts:
        epochs = [entry for entry in part.entries("event") if not entry["instant"]]
        planned = np.array([entry["planned"] for entry in epochs] + [np.inf])
        for sound in part.entries("sound"):
            apart = np.abs(planned - sound["due"])
            shown = epochs[apart.argmin()]["time"] if apart.min() < frame_s else sound["due"]
            offsets.append(1000 * (sound["began"] - shown))
    return offsets


def _video_summary(run: Run) -> dict[str, Any] | None:
    """A script keeps `video_starts`: when each of its windows flipped to a video's first frame."""
    starts = [list(kept.values()) for kept in run.kept("video_starts")]
    spreads = [1000 * np.ptp(times) for times in starts if None not in times]
    if not spreads:
        return None
    return {
        "starts": len(spreads),
        "median_spread_ms": np.median(spreads),
        "largest_spread_ms": max(spreads),
        "over_a_frame": sum(spread > 1000 / run.meta["screen"]["refresh_hz"] for spread in spreads),
    }


def timing_warnings(summary: dict[str, Any]) -> list[str]:
    warnings = []
    if summary["late_frames"] > _LATE_SHARE_TO_WARN * summary["frames"]:
        warnings.append(
            f"{summary['late_frames']} of {summary['frames']} frames were late. Onsets and "
            "durations in the log are the measured ones."
        )
    if summary["lost_triggers"]:
        warnings.append(f"Trigger codes that could not be sent: {summary['lost_triggers']}.")
    sound, videos = summary["sound"], summary["videos"]
    if sound and sound["clips"] and abs(sound["largest_offset_ms"]) > _SOUND_OFFSET_TO_WARN_MS:
        warnings.append(f"A sound began {sound['largest_offset_ms']:+.0f} ms from its frame.")
    if sound and sound["dropouts"]:
        warnings.append(f"Dropouts while sound was playing: {sound['dropouts']}.")
    if sound and "missed" in sound:
        warnings.append(
            "Sound was missing, wholly or in part, because its device had stopped: "
            f"{'; '.join(map(_place_in_words, sound['missed']))}. The results include these, and "
            "events.tsv marks them sound_missed."
        )
    if videos and videos["over_a_frame"]:
        warnings.append(
            f"On {videos['over_a_frame']} of {videos['starts']} trials the videos began more than a "
            "frame apart."
        )
    return warnings


def timing_section(run: Run, summary: dict[str, Any]) -> Section:
    from hemoloop.analysis.plots import BLUE, GREY, new_figure

    if run.meta["clock"] == "virtual":
        return Section("Timing", "This run used the virtual clock, so it has no timing to report.")
    screen = run.meta["screen"]
    pace = "the display's flip" if screen["pace"] == "flip" else "the clock, not by a display"
    text = (
        f"Frames ran at {screen['refresh_hz']:.1f} Hz, paced by {pace}. A frame is late if it comes "
        "over half a period after its time. Onsets are flip times, which leave out the monitor's "
        "own lag. A code that follows another too closely for a serial device is delayed, and "
        "logged with the time it left."
    ) + _media_text(summary["sound"], summary["videos"])
    figure, (frames, onsets) = new_figure(1, 2, height=2.6)
    intervals = _frame_intervals(run)
    frames.bar(list(intervals), list(intervals.values()), width=1, color=BLUE)
    frames.axvline(1000 / screen["refresh_hz"], color=GREY, ls=":")
    frames.set(title="Frame intervals", xlabel="Interval (ms)", ylabel="Frames", xlim=(0, 80))
    errors = _onset_errors_ms(run)
    onsets.plot(np.arange(1, len(errors) + 1), errors, ".", color=BLUE)
    onsets.axhline(0, color=GREY, ls=":")
    onsets.set(title="Onsets against the schedule", xlabel="Epoch", ylabel="Error (ms)")
    onsets.xaxis.get_major_locator().set_params(integer=True)
    headings = [
        "Timed frames", "Late frames", "Largest onset error (ms)", "Delayed codes",
        "Longest delay (ms)", "Lost codes",
    ]  # fmt: skip
    counts = [value for name, value in summary.items() if name not in ("sound", "videos")]
    return Section("Timing", text, [figure], [pd.DataFrame([counts], columns=headings)])


def _media_text(sound: dict[str, Any] | None, videos: dict[str, Any] | None) -> str:
    text = ""
    if sound:
        failure = sound.get("ptb_failure")
        text += f" Sound was played through {sound['backend']}"
        text += f", because ptb did not work ({failure})." if failure else "."
    if sound and sound["clips"]:
        text += (
            f" By the sound driver's times, {sound['clips']} sounds began a median of "
            f"{sound['median_offset_ms']:+.1f} ms from their flips, and at most "
            f"{sound['largest_offset_ms']:+.1f} ms; a negative offset is early."
        )
    if videos:
        text += (
            f" The videos' first frames were flipped a median of {videos['median_spread_ms']:.1f} ms "
            f"apart, and at most {videos['largest_spread_ms']:.1f} ms."
        )
    return text


def _onset_errors_ms(run: Run) -> Any:
    epochs = (e for e in run.log if e["kind"] == "event" and not e["instant"])
    return np.array([1000 * (e["time"] - run.shifts[e["part"]] - e["planned"]) for e in epochs])


def _frame_intervals(run: Run) -> Counter[int]:
    intervals: Counter[int] = Counter()
    for entry in run.log:
        if entry["kind"] == "event_end":
            intervals.update({int(ms): count for ms, count in entry["intervals_ms"].items()})
    return intervals
