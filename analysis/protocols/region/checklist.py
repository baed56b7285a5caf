"""What a region run's logs say to the CRED-nf checklist."""

from hemoloop.analysis.cred_nf import WITHHELD, Answers, Results, instruction
from hemoloop.analysis.methods import counted
from hemoloop.analysis.protocols.region import methods
from hemoloop.decoders.control import CONDITIONS
from hemoloop.recordings.run import Run


def answers(run: Run, results: Results) -> Answers:
    if not results["trials"]:
        return {}
    settings, text = run.settings, run.settings["text"]
    how = text[settings["feedback_timing"]].replace("{display}", text[settings["display"]])
    left_out = sum(bool(row["left_out"]) for row in results["trials"])
    valid = sum(row["valid"] for row in results["trials"])
    online = (
        "The noise that the participant's earlier signal predicted was subtracted."
        if settings["feedback_method"] == "calibrated"
        else "No filter was applied online."
    )
    found = instruction(text["task"].replace("{feedback}", how)) | {
        "2a": WITHHELD,
        "2b": "Yes: the condition came from a sealed list, and was hidden from the experimenter."
        if run.meta["blinded"]
        else "No: the run had no sealed allocation list.",
        "3d": f"Channels that were bad in a trial's rest were left out of it. {online}",
        "3e": f"{valid} of {counted(len(results['trials']), 'trial')} had a valid signal, and "
        f"{left_out} had channels left out. The study's report has these by condition.",
        "4a": f"The signal was {methods.feature(run)}. {methods.origin(run)}",
        "5a": WITHHELD,
        "5b": WITHHELD,
    }
    if run.entries("decoder"):
        found |= {"4b": " ".join(methods.schedule(run)), "4c": methods.display(run)}
    if results["blinded"]:
        return found
    ways = {row["direction"] for row in results["trials"]}
    return found | {
        "2a": f"This run's condition was {CONDITIONS[results['condition']]}. "
        + "Both directions were trained, so each is a control for the other. " * (len(ways) > 1)
        + "The study's report tests conditions against each other (item 5c).",
        "5a": f"Of {counted(results['n_trials'], 'scored training trial')}, "
        f"{results['successes_calibrated']} succeeded by the calibrated test. Verdicts has each phase.",
        "5b": "Each trial is plotted above, and blocks and sessions in the study's report. Rest "
        "before and after training is not compared.",
    }
