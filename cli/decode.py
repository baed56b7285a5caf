"""hemoloop decode"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.numerals import parse_number

_Text = str | None


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, run folders or BIDS folders."),
    ],
    classes: Annotated[
        str,
        typer.Option(help="Event labels or codes: A,B. 'rest' is the window before each onset."),
    ],
    pipeline: Annotated[
        _Text,
        typer.Option(help="standard (fNIRS), causal (live), bands (EEG), valence or robot."),
    ] = None,
    window: Annotated[
        _Text,
        typer.Option(help="START,END in seconds from the onset. By default several windows vote."),
    ] = None,
    feature: Annotated[_Text, typer.Option(help="One feature type, such as mean or slope.")] = None,
    long_only: Annotated[
        bool, typer.Option("--long-only", help="Leave out short channels.")
    ] = False,
    stream: Annotated[_Text, typer.Option(help="The stream, if not the main one.")] = None,
    column: Annotated[
        _Text, typer.Option(help="The events' column that holds the classes.")
    ] = None,
    folds: Annotated[int, typer.Option(help="The number of cross-validation folds.")] = 5,
    by_file: Annotated[bool, typer.Option("--by-file", help="Hold out each file in turn.")] = False,
    repeats: Annotated[
        int | None, typer.Option(help="How often to repeat the cross-validation.")
    ] = None,
    permutations: Annotated[
        int | None, typer.Option(help="How many label shuffles give the p value; 0 for none.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Fixes the random folds and shuffles.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    high_pass: Annotated[
        float | None, typer.Option(help="The cut-off in Hz, for standard and causal; 0 for none.")
    ] = None,
    blocks: Annotated[
        bool | None,
        typer.Option(
            help="Treat trials of one class in a row as a block. By default their order decides."
        ),
    ] = None,
) -> None:
    """Cross-validated decoding of labelled recordings, with a permutation p."""
    from pydantic import ValidationError
    from rich.console import Console
    from rich.progress import Progress

    from hemoloop.analysis.decode.decoding import DecodeOptions, decode_files

    try:
        options = DecodeOptions(
            classes=tuple(name.strip() for name in classes.split(",")), pipeline=pipeline,
            window=_window(window) if window else None, feature=feature, long_only=long_only,
            folds=folds, by_file=by_file, repeats=repeats, permutations=permutations, seed=seed,
            blocks=blocks, high_pass=high_pass,
        )  # fmt: skip
    except ValidationError as error:
        problem = error.errors()[0]
        where = "".join(f"--{str(name).replace('_', '-')}: " for name in problem["loc"][:1])
        raise UserError(where + problem["msg"].removeprefix("Value error, ")) from error
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Shuffling", total=1)
        results = decode_files(
            paths, options, stream, column, lambda done: bar.update(task, completed=done)
        )
    print(json.dumps(results, indent=2) if as_json else "\n".join(_lines(results)))


def _window(text: str) -> tuple[float, float]:
    ends = [parse_number(part) for part in text.split(",")]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise UserError(f"'{text}' is not a window. Give its start and end, as in --window 5,15.")
    return ends[0], ends[1]


def _method(results: dict[str, Any]) -> Iterator[str]:
    if results["pipeline"] == "causal":
        yield "Only the later trials were tested, each by a classifier that learnt from earlier ones."
    if results["blocks"]:
        yield f"The trials come in {results['blocks']} blocks of one class."
    if len(results["votes"]) > 1:
        best = max(results["votes"], key=lambda vote: vote["share"])
        yield (
            f"Of {len(results['votes'])} features, the {best['feature']} from {best['window'][0]:g} "
            f"to {best['window'][1]:g} s has the largest vote ({best['share']:.0%})."
        )


def _lines(results: dict[str, Any]) -> list[str]:
    start, end = results["window"]
    lines = [
        f"Accuracy {results['accuracy']:.3f} over {results['n']} windows from {results['trials']} "
        f"trials (balanced {results['balanced_accuracy']:.3f})."
    ]
    if results["p"] is not None:
        lines.append(
            f"p = {results['p']:.3g}, from {results['permutations']} shuffles that scored "
            f"{results['chance']:.3f} on average."
        )
    lines += [
        f"Pipeline {results['pipeline']}, {start:g} to {end:g} s, {results['repeats']} × "
        f"{results['folds']} folds.",
        *_method(results),
        "",
    ]
    width = max(8, *map(len, results["classes"])) + 2
    lines.append(
        "".join(f"{text:>{width}}" for text in ("Taken for", *results["classes"], "Recall"))
    )
    for (name, own), row in zip(results["classes"].items(), results["confusion"], strict=True):
        cells = (name, *(f"{count:.1f}" for count in row), f"{own['recall']:.2f}")
        lines.append("".join(f"{text:>{width}}" for text in cells))
    if results["warnings"]:
        lines += ["", "Warnings", *(f"  - {warning}" for warning in results["warnings"])]
    return lines
