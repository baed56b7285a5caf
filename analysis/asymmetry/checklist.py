"""What an asymmetry run's logs say to the CRED-nf checklist."""

from hemoloop.analysis.cred_nf import WITHHELD, Answers, Results, instruction
from hemoloop.analysis.methods import counted
from hemoloop.decoders.asymmetry_log import sides_of
from hemoloop.decoders.control import CONDITIONS
from hemoloop.recordings.run import Run


def answers(run: Run, results: Results, display: str, mapping: str = "") -> Answers:
    """`mapping` is how the feedback rose, if it did not follow each block's view epoch."""
    settings = run.settings
    cleaning = settings["asymmetry"]["cleaning"]
    left, right = (", ".join(side) for side in sides_of(run))
    sides = f"the left channels ({left}) minus that of the right channels ({right})"
    mapping = mapping or (
        f"from {settings['threshold_sd']:g} SD above the mean of the block's view epoch, over "
        "one range of that epoch"
    )
    rise = f"linearly {mapping}"
    online = (
        f"Motion rejection was {'on' if cleaning['motion'] else 'off'}, and short-channel regression "
        f"was {'on' if cleaning['short_channels'] else 'off'}. No filter was applied online."
    )
    feature = f"The mean HbO of {sides}, relative to the block's first rest."
    if settings.get("feedback_method") == "calibrated":
        calibration = settings["calibration"]
        rise = (
            "with the change since the epoch began, from a threshold that "
            f"{calibration['noise_share']:.0%} of the participant's own noise should pass"
            + ", raised as they improved"
            * (calibration["threshold"] == "adaptive")
        )
        online = (
            "Online, sudden jumps were removed, the pulse was smoothed away, and the noise that "
            "other channels, HbR and the signal's own past predicted was subtracted."
        )
        feature = f"The HbO of {sides}, weighted against noise, less its predicted course."
    left_out = sum(bool(block["left_out"]) for block in results["blocks"])
    found = instruction(settings["text"]["task"]) | {
        "2a": WITHHELD,
        "2b": "Yes: the condition came from a sealed list, and was hidden from the experimenter."
        if run.meta["blinded"]
        else "No: the run had no sealed allocation list.",
        "3d": "Channels that were bad in a block's first rest were left out of it. " + online,
        "3e": f"{results['n_valid']} of {results['n_blocks']} scored blocks were valid, and "
        f"{counted(left_out, 'block')} had channels left out. The study's report has these by "
        "condition.",
        "4a": feature,
        "4b": f"Continuous, with each sample, for {settings['feedback_s']:g} s a block. It rose "
        f"{rise}.",
        "4c": display,
        "5a": WITHHELD,
        "5b": WITHHELD,
    }
    if results["blinded"]:
        return found
    return found | {
        "2a": f"This run's condition was {CONDITIONS[results['condition']]}. The study's report "
        "shows whether others had another, and tests them against each other (item 5c).",
        "5a": f"Of {counted(results['n_blocks'], 'scored block')}, {results['successes_published']} "
        f"succeeded by the published test, which is not valid, and "
        f"{results['successes_calibrated']} by the calibrated.",
        "5b": "Each block is plotted above, and sessions in the study's report. Rest before and "
        "after training is not compared.",
    }
