"""Both verdicts on every block, and on the session.

The keys of results.json for anger, rapport and heuristic. Asymmetries are in µM.

- `n_blocks`, `n_valid`, `successes_published`, `successes_calibrated`: counts of scored blocks.
- `session_success_published`: whether at least half of them passed the paper's test.
- `session_success_calibrated`, `session_calibrated`: the calibrated test of their mean, with its
  `difference`, `null_sd`, `df` and `p`.
- `effect_size`, `mean_effect_size`: `d` or `r`, and its mean over the valid scored blocks.
- `blinded`, `condition`, `sham_source`: the control condition.
- `channels`: the names of the `left` and the `right` channels. On each side, the calibrated test
  uses those that were left out of the fewest valid blocks.
- `search` (heuristic): the counts below, summed over the scored blocks.

Each of `blocks`, practice included, has:

- `block`, `practice`, `valid`, and `left_out`: the channels left out, with reasons.
- `success_published`, `difference`: the paper's verdict, and feedback minus reference.
- `success_calibrated`, `p_calibrated`, `difference_calibrated`, `null_sd`: the calibrated verdict,
  its p, the fitted difference, and the SD that noise alone gives that difference. The numbers are
  null if the block is invalid or the run too short.
- `mapping_min`, `mapping_max`, `mean_feedback`: where feedback began and was full, and its mean.
- In anger: `t`, `df` and Cohen's `d`.
- In rapport: the bootstrap's `ci_low`, `ci_high` and two-tailed `p_published`; `r`; `rejected`, the
  share of samples that SMAR left out; the counting `step`; and the typed `strategy`.
- In heuristic: `t`, `df`, `p_published`, `r` and the kind of `problem`. `nodes`, `plain_nodes` and
  `nodes_saved` count the nodes that the steered search and plain A* expanded; `cost`, `plain_cost`
  and `extra_cost` count the moves in their solutions. `mean_weight` is averaged over expansions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from hemoloop.analysis.asymmetry.blocks import Block, Study
from hemoloop.analysis.asymmetry.calibrated import calibrate_run
from hemoloop.analysis.blinding import assignment_of
from hemoloop.analysis.block_names import block_titles
from hemoloop.decoders.calibration import Verdict
from hemoloop.recordings.run import Run

Results = dict[str, Any]
NOT_VALID = (
    "The published test is not a valid test: it treats samples as independent, and calls about 40% "
    "of blocks of recorded noise a success."
)


def withheld_results(blocks: Sequence[Block]) -> Results:
    """A blind run's. Outcomes, set beside what the screen did, would tell the condition."""
    rows = [_place(b) | {"success_published": None, "success_calibrated": None} for b in blocks]
    return {"blinded": True, "condition": None, "blocks": rows} | _counts(rows)


def open_results(run: Run, study: Study, blocks: Sequence[Block]) -> Results:
    calibration = calibrate_run(run, blocks)
    rows = [_row(*pair) for pair in zip(blocks, calibration.blocks, strict=True)]
    scored = [row for row in rows if not row["practice"]]
    sizes = [row[study.effect_size] for row in scored if row["valid"]]
    published = sum(row["success_published"] for row in scored)
    session, assignment = calibration.session, assignment_of(run)
    return {
        "blinded": False,
        "condition": assignment["condition"],
        "sham_source": assignment["source"],
        "blocks": rows,
        **_counts(rows),
        "successes_published": published,
        "successes_calibrated": sum(row["success_calibrated"] for row in scored),
        "effect_size": study.effect_size,
        "mean_effect_size": float(np.mean(sizes)) if sizes else None,
        "session_success_published": bool(scored) and 2 * published >= len(scored),
        "session_success_calibrated": bool(session and session.success),
        "session_calibrated": asdict(session) if session else None,
    }


def _place(block: Block) -> Results:
    return {
        "block": block.number,
        "practice": block.practice,
        "valid": block.published is not None,
        "left_out": block.signal.left_out,
    }


def _counts(rows: Sequence[Results]) -> Results:
    valid = [row["valid"] for row in rows if not row["practice"]]
    return {"n_blocks": len(valid), "n_valid": sum(valid)}


def _row(block: Block, verdict: Verdict | None) -> Results:
    published, mapping = dict(block.published or {}), block.mapping
    return _place(block) | {
        "success_published": bool(published.pop("success", False)),
        "success_calibrated": bool(verdict and verdict.success),
        **published,
        "p_calibrated": verdict and verdict.p,
        "difference_calibrated": verdict and verdict.difference,
        "null_sd": verdict and verdict.null_sd,
        "mapping_min": mapping and mapping.minimum,
        "mapping_max": mapping and mapping.maximum,
        "mean_feedback": float(block.shown["value"].mean()) if len(block.shown) else None,
    }


def block_warnings(blocks: Sequence[Block]) -> Iterator[str]:
    titles = block_titles({"block": b.number, "practice": b.practice} for b in blocks)
    for block in blocks:
        if block.published is None:
            yield (
                f"{titles[block.number]} is invalid, and no success: its signal is missing, flat or "
                "rejected for over half of a window."
            )
        elif names := block.signal.uncorrected:
            yield f"{titles[block.number]}: no short channel could correct {', '.join(names)}."
