"""python docs/make_animation.py: draws the README's animation, docs/images/closed-loop.gif.

It simulates one block of anger. The run's own feedback values are then shown again in the
protocol's scene, beside the recorded signal that they came from. It needs a display.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hemoloop.decoders.asymmetry import Asymmetry, AsymmetryOptions
from hemoloop.experiments.anger import PROTOCOL
from hemoloop.recordings.run import Run
from hemoloop.session.planning.plan import Request
from hemoloop.session.start.run_and_report import run_protocol
from hemoloop.session.theme import AMBER, BACKGROUND, BLUE, GREEN, GREY, INK, MUTED, PANEL
from hemoloop.stimuli import Caption, Layers
from hemoloop.stimuli.stage import Placement, Stage
from hemoloop.stimuli.villain import Villain

GIF = Path(__file__).with_name("images") / "closed-loop.gif"
_SEED, _SPEED, _FRAME_MS = 1, 2, 90
_SHOWN_S = -4.0, 11.0
"""From the cue that begins the feedback."""
_SIZE, _SCREEN, _SCREEN_AT = (900, 340), (480, 270), (16, 40)
_STYLE = {
    "font.size": 9, "text.color": INK, "axes.facecolor": PANEL, "axes.edgecolor": PANEL,
    "axes.labelcolor": MUTED, "xtick.color": MUTED, "ytick.color": MUTED,
    "axes.titlesize": 10, "axes.titlelocation": "left",
}  # fmt: skip


def _epoch(run: Run, name: str) -> tuple[float, float]:
    row = run.events.set_index("trial_type").loc[name]
    return row["onset"], row["onset"] + row["duration"]


def _screens(run: Run, shown: pd.DataFrame, times: np.ndarray) -> Iterator[Image.Image]:
    """What the participant sees at each time, in seconds from the start of feedback."""
    stage = Stage(("main",))
    villain = Villain(stage)
    scenes = {
        name: Layers(villain, Caption(stage, run.settings["text"][name]))
        for name in ("view", "feedback")
    }
    stage.open([Placement()])
    stage.prepare()
    for name, own in ("view", times[times < 0]), ("feedback", times[times >= 0]):
        for layer in scenes[name].layers():
            layer.start(name)
        for t in own:
            if len(so_far := shown[shown["t"] <= t]):
                villain.feed(so_far["value"].iloc[-1], {})
            for layer in scenes[name].layers():
                layer.update(t - own[0])
            yield stage.screenshot(scenes[name], t - own[0]).resize(_SCREEN, Image.LANCZOS)
    stage.close()


def _plots(run: Run, shown: pd.DataFrame, times: np.ndarray) -> Iterator[Image.Image]:
    """The signal and the feedback up to each time."""
    stream, start = run.stream("nirs"), _epoch(run, "feedback")[0]
    span = stream.span(start + times[0], start + times[-1])
    sides = Asymmetry(stream, AsymmetryOptions(), stream.span(*_epoch(run, "rest")))
    left, right = sides.left_and_right(span)

    figure = Figure(np.divide(_SIZE, 100), 100, facecolor=BACKGROUND)
    canvas = FigureCanvasAgg(figure)
    figure.text(0.018, 0.905, "What the participant sees", size=10)
    label = f"SIMULATED participant, at {_SPEED}× speed"
    figure.text(0.018, 0.028, label, color=AMBER, weight="bold")
    signal = figure.add_axes((0.62, 0.565, 0.363, 0.318), title="Prefrontal HbO, left − right (µM)")
    level = figure.add_axes((0.62, 0.14, 0.363, 0.29), title="Feedback: how far he fades")
    signal.tick_params(labelbottom=False, bottom=False)
    level.set(ylim=(-0.08, 1.08), yticks=(0, 1), xlabel="Seconds from the cue")
    level.xaxis.labelpad = 1
    threshold = shown["mapping_min"].iloc[0]
    signal.hlines(threshold, 0, times[-1], MUTED, ":", lw=1)
    signal.annotate(
        "threshold", (times[-1], threshold), (-3, -11), textcoords="offset points", ha="right",
        color=MUTED,
    )  # fmt: skip
    curves = {
        signal.plot([], [], c=BLUE)[0]: (stream.read(span)[0] - start, left - right),
        level.plot([], [], c=GREEN)[0]: (shown["t"].to_numpy(), shown["value"].to_numpy()),
    }
    signal.set_ylim((left - right).min() - 0.1, (left - right).max() + 0.1)
    for axes in signal, level:
        axes.axvline(0, color=GREY, lw=1)
        axes.set_xlim(times[0], times[-1])
    for t in times:
        for line, (x, y) in curves.items():
            line.set_data(x[x <= t], y[x <= t])
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, rc_context(_STYLE):
        changes = "practice_blocks=0", "blocks=1"
        request = Request("p01", changes=changes, seed=_SEED, out=Path(folder), fast=True)
        run = Run(run_protocol(PROTOCOL, request, report=False))
        shown = run.feedback.assign(t=run.feedback["onset"] - _epoch(run, "feedback")[0])
        times = np.arange(*_SHOWN_S, _SPEED * _FRAME_MS / 1000)
        frames = list(_plots(run, shown, times))
        for frame, screen in zip(frames, _screens(run, shown, times), strict=True):
            frame.paste(screen, _SCREEN_AT)
    # With one palette and no dithering, a frame stores only what has changed.
    samples = Image.fromarray(np.vstack([*frames[::10], frames[-1]])[::2, ::2])
    palette = samples.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=100)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [_FRAME_MS] * len(rest) + [1200]
    first.save(GIF, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)
    print(f"Wrote {GIF}: {len(frames)} frames, {GIF.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
