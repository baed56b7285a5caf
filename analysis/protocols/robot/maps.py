"""The paper's offline analysis: quality rules, then HbO in each task's last and first second."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from hemoloop.analysis.protocols.robot.trials import cut_trials
from hemoloop.decoders.car import car
from hemoloop.decoders.motor.options import LIMBS, MotorOptions
from hemoloop.decoders.motor.trials import present
from hemoloop.decoders.optics import HBO, optical_columns
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Array, Stream

ALPHA = 0.05


@dataclass(frozen=True)
class Activation:
    """The trials of one robot, or of one mode of training, that pass the quality rules."""

    names: list[str]
    clean: Array
    """All trials × channels."""
    channels: Array
    kept: Array
    tasks: Array
    hbo: Array
    """Kept trials × samples × channels, after the common average of the kept channels."""
    rate: float

    @classmethod
    def of(cls, run: Run, tasks: pd.DataFrame) -> "Activation":
        settings, stream = run.settings, run.stream("nirs")
        assert stream.info.montage
        # A device's own file, aligned later, may name its channels differently.
        excluded = set(settings["decoding"]["exclude_channels"]) & set(stream.info.montage.names)
        # The maps have the paper's own rules of quality, below.
        changes = {"exclude_channels": tuple(excluded), "quality": None}
        options = MotorOptions(**settings["decoding"] | changes)
        onsets = tasks["onset"].tolist()
        trials = cut_trials(run, onsets, options, settings["task_s"])
        window_s = min(settings["quality_window_s"], settings["task_s"])
        size = min(round(window_s * options.rate) + 1, trials.shape[1])
        change = np.ptp(sliding_window_view(trials, size, axis=1), axis=-1).max(axis=(1, 3))
        saturated = [_saturated(stream, onset, settings["task_s"], window_s) for onset in onsets]
        # The rule is in the Hitachi's units: concentration times the light's path.
        path_mm = np.mean(options.dpf) * np.array(
            [p.distance_mm for p in stream.info.montage.pairs]
        )
        artefact = change / 1000 * path_mm >= settings["artefact_change"]
        clean = present(trials) & ~artefact & ~np.array(saturated)
        channels = clean.any(axis=0) & (clean.mean(axis=0) >= settings["clean_share"] - 1e-9)
        kept = clean[:, channels].all(axis=1) & channels.any()
        hbo = car(np.where(channels[:, None], trials[kept], np.nan))[..., HBO]
        labels = tasks["task"].to_numpy(str)[kept]
        return cls(stream.info.montage.names, clean, channels, kept, labels, hbo, options.rate)

    def summary(self) -> dict[str, Any]:
        return {
            "trials": len(self.kept),
            "trials_kept": int(self.kept.sum()),
            "clean_trials": dict(zip(self.names, self.clean.sum(axis=0).tolist(), strict=True)),
            "channels_removed": [
                n for n, ok in zip(self.names, self.channels, strict=True) if not ok
            ],
            "tasks": {limb: self._map(self.hbo[self.tasks == limb]) for limb in LIMBS},
        }

    def _map(self, hbo: Array) -> dict[str, Any]:
        """µM by channel, and the paired t-test of last against first, corrected over channels."""
        second, names = round(self.rate), np.array(self.names)[self.channels].tolist()
        hbo = hbo[:, :, self.channels]
        first, last = hbo[:, :second].mean(axis=1), hbo[:, -second:].mean(axis=1)
        found: dict[str, Any] = {"n": len(hbo), "first": {}, "last": {}, "q": {}}
        if len(hbo):
            for key, values in ("first", first), ("last", last):
                found[key] = dict(zip(names, values.mean(axis=0).tolist(), strict=True))
        if len(hbo) > 1 and np.ptp(last - first, axis=0).all():
            q = stats.false_discovery_control(stats.ttest_rel(last, first).pvalue)
            found["q"] = dict(zip(names, q.tolist(), strict=True))
        return found


def _saturated(stream: Stream, onset: float, task_s: float, window_s: float) -> list[Any]:
    """Whether each pair's light stands still for a window. Without light, its haemoglobin does."""
    assert stream.info.montage
    info, (times, values) = stream.info, stream.read(stream.span(onset, onset + task_s))
    size = max(2, round(window_s * (len(times) / task_s)))
    is_flat = np.zeros(len(info.channels), dtype=bool)
    if len(times) >= size:
        windows = sliding_window_view(values, size, axis=0)
        is_flat = (windows == windows[..., :1]).all(axis=-1).any(axis=0)
    haemoglobin = info.columns("hbo", "hbr")
    return [
        is_flat[
            optical_columns(info, pair)
            or [i for i in haemoglobin if info.channels[i].pair == pair.name]
        ].any()
        for pair in stream.info.montage.pairs
    ]
