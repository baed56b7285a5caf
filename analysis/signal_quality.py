"""How good a run's signals were."""

from typing import Any

import numpy as np
import pandas as pd

from hemoloop.analysis.findings import Section
from hemoloop.decoders.cap import listed
from hemoloop.decoders.quality import QualityLimits, judge_span
from hemoloop.recordings.run import Run
from hemoloop.recordings.streams import Span, Stream

_RATE_TOLERANCE = 0.02
_WINDOW_S = 30.0
_MOST_WINDOWS = 40
_MOST_NAMED = 60


def stream_health(run: Run, name: str) -> dict[str, Any]:
    stream = run.stream(name)
    steps = np.concatenate([np.diff(stretch.times) for stretch in run.stretches(name)])
    gaps = steps[steps > 1.8 / (stream.rate or 1) + 0.005]
    return {
        "name": name,
        "columns": len(stream.info.channels),
        "samples": len(stream.times),
        "declared_rate": stream.info.rate,
        "measured_rate": stream.rate,
        "gaps": len(gaps),
        "gap_s": float(gaps.sum()),
        "backward_steps": int((steps < -0.005).sum()),
        "nan_samples": int((~np.isfinite(stream.values)).any(axis=1).sum()),
    }


def health_warnings(health: dict[str, Any]) -> list[str]:
    name, declared, measured = health["name"], health["declared_rate"], health["measured_rate"]
    warnings = []
    if declared and abs(measured / declared - 1) > _RATE_TOLERANCE:
        warnings.append(
            f"'{name}' declares {declared:.4g} Hz and runs at {measured:.4g} Hz. Epochs are cut "
            "by timestamp, and filters use the measured rate."
        )
    if health["gaps"]:
        warnings.append(f"'{name}' has gaps: {health['gaps']}, {health['gap_s']:.1f} s in all.")
    if health["backward_steps"]:
        warnings.append(f"'{name}' has timestamps that step back: {health['backward_steps']}.")
    return warnings


def pair_quality(stream: Stream, limits: QualityLimits | None = None) -> pd.DataFrame:
    """Each pair's quality over windows spread through the run, so slow drift is not a fault."""
    size = max(2, round(_WINDOW_S * stream.rate))
    count = int(np.clip(len(stream.times) // size, 1, _MOST_WINDOWS))
    starts = np.linspace(0, max(0, len(stream.times) - size), count).astype(int)
    spans = (Span(start, min(start + size, len(stream.times))) for start in starts)
    windows = pd.DataFrame(
        vars(pair)
        for span in spans
        for pair in judge_span(stream, span, limits or QualityLimits()).pairs
    ).groupby("name", sort=False)
    return pd.DataFrame(
        {
            "good": windows["fault"].agg(lambda faults: faults.isna().mean()),
            "fault": windows["fault"].agg(lambda faults: ", ".join(sorted(set(faults.dropna())))),
            "variation": windows["variation"].median(),
            "coupling": windows["coupling"].median(),
            "pulse": windows["pulse"].median(),
        }
    )


def quality_section(run: Run, health: list[dict[str, Any]]) -> Section:
    headings = [
        "Signal", "Columns", "Samples", "Declared rate (Hz)", "Measured rate (Hz)", "Gaps",
        "In gaps (s)", "Backward steps", "Samples with NaN",
    ]  # fmt: skip
    tables = [pd.DataFrame([list(stream.values()) for stream in health], columns=headings)]
    text, figures = "", []
    for name in (name for name in run.stream_names if run.stream(name).info.montage):
        stream = Stream.joined(run.stretches(name) or [run.stream(name)])
        if stream.info.montage and len(stream.times) > 1:
            quality = pair_quality(stream, _limits(run))
            figures.append(_quality_figure(stream, quality))
            faulty = quality[quality["good"] < 0.9]
            text = (
                f"Each fNIRS channel is judged in {_WINDOW_S:g} s windows for saturation, missing "
                "or flat signal, the SD/mean of its light, and a pulse, which needs at least 3.5 Hz. "
                "Scalp coupling is the correlation of its wavelengths in the heartbeat's band. "
            ) + (
                "Faults in over a tenth of windows: "
                + listed(
                    [f"{pair} ({fault})" for pair, fault in faulty["fault"].items()], _MOST_NAMED
                )
                + "."
                if len(faulty)
                else "Every channel was good in at least nine windows of ten."
            )
            text = f"{text} {stream.info.montage.orientation_note}".strip()
    return Section("Signal quality", text, figures, tables)


def _limits(run: Run) -> QualityLimits:
    """Those of the run's decoders. A run that logged none is judged by the defaults."""
    logged = run.entries("quality_limits")
    return QualityLimits(**logged[-1]["limits"]) if logged else QualityLimits()


def _quality_figure(stream: Stream, quality: pd.DataFrame) -> Any:
    from hemoloop.analysis.plots import BLUE, new_figure
    from hemoloop.analysis.probe_map import draw_probe, is_placed

    assert stream.info.montage
    pairs = stream.info.montage.pairs
    figure, (probe, bars) = new_figure(1, 2, height=2.9)
    good = (100 * quality["good"]).to_dict()
    discs = draw_probe(probe, stream.info.montage, good, (0, 100), "RdYlBu")
    figure.colorbar(discs, label="Good windows (%)", shrink=0.85)
    probe.set_title("Channels on the probe" if is_placed(stream.info.montage) else "Channels")
    has_pulse = quality["coupling"].notna().any()
    bars.bar(
        quality.index, quality["coupling"] if has_pulse else 100 * quality["variation"], color=BLUE
    )
    bars.set(title="Scalp coupling" if has_pulse else "SD/mean of light", xlabel="Channel")
    bars.set(ylabel="Median r" if has_pulse else "Median (%)")
    if len(pairs) > _MOST_NAMED:
        named = range(0, len(pairs), -(-len(pairs) // 30))
        bars.set_xticks(named, [pairs[index].name for index in named])
    bars.tick_params(
        "x", labelsize=5.5 if len(pairs) > 26 else 7, labelrotation=90 * (len(pairs[-1].name) > 2)
    )
    return figure
