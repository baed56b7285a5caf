"""Where the robot protocol departs from its paper."""

from hemoloop.recordings.run import Run

DEPARTURES = (
    "Trials are resampled before the low-pass, which is causal, so any device rate gives one filter.",
    "CBSI takes its ratio from each trial alone.",
    "TRCA is fitted for each chromophore on training trials, pooling repeats of each task, and its "
    "leading components stand in for channels.",
    "Recursive elimination drops the feature with the least summed squared LDA weight, one at a time "
    "and within each chromophore. LDA has equal priors. A tie goes to the pipeline listed first.",
    "A training day's accuracy comes from trials that played no part in choosing the pipeline.",
    "The room plans are this software's own, and a wall stops the virtual robot.",
    "A trial with less than half of the model's channels moves no robot, and is not scored.",
    "The artefact rule's 0.15 mM is read as mM·mm, the Hitachi's unit.",
    "The quality rules leave out the paper's test of detector gain, which streams do not carry.",
)


def methods(run: Run) -> str:
    from hemoloop.analysis.protocols.robot import analyse

    return analyse(run).methods
