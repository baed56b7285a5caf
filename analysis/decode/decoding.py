"""From recordings and class names to an accuracy and its p."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from hemoloop.analysis.decode import discriminant, features
from hemoloop.analysis.decode.doubts import check_blocks, doubts, too_few
from hemoloop.analysis.decode.pipelines import Pipeline, choose_pipeline, fitting_windows
from hemoloop.analysis.decode.sources import Source, load_sources
from hemoloop.analysis.decode.validation import TooFewTrials, Validation
from hemoloop.analysis.decode.windows import Window, Windows, find_windows
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import Options
from hemoloop.recordings.streams import Array


class DecodeOptions(Options):
    """What is None is the pipeline's own choice."""

    classes: tuple[str, ...]
    pipeline: str | None = None
    window: tuple[float, float] | None = None
    feature: str | None = None
    long_only: bool = False
    folds: int = Field(5, ge=2, le=1000)
    by_file: bool = False
    repeats: int | None = Field(None, ge=1, le=100)
    permutations: int | None = Field(None, ge=0, le=100_000)
    seed: int = Field(0, ge=0)
    blocks: bool | None = None
    high_pass: float | None = Field(None, ge=0, le=0.1)

    @model_validator(mode="after")
    def _makes_sense(self) -> "DecodeOptions":
        if len(self.classes) < 2 or not all(self.classes):
            raise ValueError("Name two classes or more, as in --classes left,right or tap,rest.")
        if self.window and not self.window[0] < self.window[1]:
            raise ValueError("The window must end after it starts, as in --window 5,15.")
        return self


def decode_files(
    paths: Sequence[Path],
    options: DecodeOptions,
    stream: str | None = None,
    column: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, Any]:
    warnings: list[str] = []
    results = decode(load_sources(paths, stream, column, warnings), options, progress)
    return results | {"warnings": results["warnings"] + warnings}


def decode(
    sources: Sequence[Source],
    options: DecodeOptions,
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, Any]:
    """`accuracy` is the share of the `n` windows classified correctly, averaged over repeats."""
    warnings: list[str] = []
    classes = options.classes
    pipeline = choose_pipeline(
        options.pipeline, sources[0].stream, len(classes), options.feature, options.long_only
    )
    if options.high_pass is not None and not pipeline.features:
        raise UserError("--high-pass is for the standard and causal pipelines. Leave it out.")
    window = options.window or pipeline.window
    windows = find_windows(sources, classes, window, warnings)
    if options.by_file and len(set(windows.file)) < 2:
        raise UserError(
            "--by-file holds out each file in turn, so it needs two or more with trials."
        )
    parts = fitting_windows(windows) if pipeline.features and not options.window else [window]
    starts, lengths = windows.moved(window, parts)
    windows = windows.covering(starts, lengths)
    folds = None if options.by_file else options.folds
    repeats = 1 if options.by_file or pipeline.is_causal else options.repeats or pipeline.repeats
    validation = Validation(
        windows, np.empty(0), pipeline.classify, folds, repeats, options.seed,
        options.blocks, pipeline.is_causal,
    )  # fmt: skip
    check_blocks(validation, classes)
    high_pass = _high_pass(validation) if options.high_pass is None else options.high_pass
    rows = _describe(sources, windows, pipeline, starts, lengths, high_pass)
    validation = replace(validation, rows=rows)
    targets = windows.target[validation.tested]
    try:
        if len(set(targets)) < len(classes):
            raise TooFewTrials
        predicted = validation.predictions(windows.target)[:, validation.tested]
    except TooFewTrials:
        raise too_few(validation) from None
    correct = predicted == targets
    accuracy = float(correct.mean())
    most = pipeline.permutations if options.permutations is None else options.permutations
    p, null = validation.permutation_test(accuracy, most, progress)
    members = [targets == target for target in range(len(classes))]
    recall = [float(correct[:, own].mean()) for own in members]
    return {
        "accuracy": accuracy,
        "n": len(targets),
        "p": p,
        "trials": len(set(windows.trial[validation.tested])),
        "blocks": len(validation.firsts) if validation.has_blocks else None,
        "balanced_accuracy": float(np.mean(recall)),
        "chance": float(np.mean(null)) if null else None,
        "classes": {
            name: {"n": int(own.sum()), "recall": share}
            for name, own, share in zip(classes, members, recall, strict=True)
        },
        "confusion": [
            [float((predicted[:, own] == said).sum() / repeats) for said in range(len(classes))]
            for own in members
        ],
        "pipeline": pipeline.name,
        "window": [min(start for start, _ in parts), max(end for _, end in parts)],
        "votes": _votes(rows, windows, parts, pipeline),
        "high_pass": high_pass if pipeline.features else None,
        "folds": len(list(validation.splits(windows.target, 0))),
        "repeats": repeats,
        "permutations": len(null),
        "seed": options.seed,
        "warnings": [*warnings, *doubts(validation, classes)],
    }


def _high_pass(validation: Validation) -> float:
    """The usual one, or else an octave below the rhythm at which blocks of two classes alternate."""
    usual = features.SLOW_BAND_HZ[0]
    if not validation.is_patterned or not validation.block_s:
        return usual
    return min(usual, float(f"{1 / (4 * validation.block_s):.2g}"))


def _describe(
    sources: Sequence[Source],
    windows: Windows,
    pipeline: Pipeline,
    starts: Array,
    lengths: Array,
    high_pass: float,
) -> Array:
    """A row for each window. Where features vote, it holds each one's view of each part."""
    described = []
    for number in np.unique(windows.source):
        stream, own = sources[number].stream, windows.source == number
        times = starts[own].ravel().tolist()
        if pipeline.features:
            views = pipeline.describe(stream, times, lengths[own].ravel(), high_pass=high_pass)
            described.append(views.reshape(own.sum(), -1, views.shape[-1]))
        else:
            described.append(pipeline.describe(stream, times, windows.length))
    rows = np.concatenate(described)
    flat = rows.reshape(len(rows), -1)
    if np.isfinite(flat).any(axis=1).mean() < 0.5 or not np.nan_to_num(flat).any():
        raise UserError(
            "Most windows have no usable signal: it is dark, saturated, flat or missing. "
            "`hemoloop inspect` shows which."
        )
    return rows


def _votes(
    rows: Array, windows: Windows, parts: Sequence[Window], pipeline: Pipeline
) -> list[dict[str, Any]]:
    """From all trials, to describe the response. Each fold works out its own."""
    if not pipeline.features:
        return []
    shares = discriminant.votes(rows, windows.target)
    return [
        {"window": list(part), "feature": feature, "share": float(share)}
        for (part, feature), share in zip(product(parts, pipeline.features), shares, strict=True)
    ]
