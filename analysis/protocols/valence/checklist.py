"""What a valence run's logs say to the CRED-nf checklist."""

from hemoloop.analysis.cred_nf import Answers, Results, instruction
from hemoloop.analysis.methods import listed
from hemoloop.analysis.protocols.valence.results import bar_windows
from hemoloop.recordings.run import Run


def answers(run: Run, results: Results) -> Answers:
    if not results["online"]:
        return {}
    settings, signal = run.settings, run.settings["signal"]
    found = instruction(run.settings["text"]["bar"]) | {
        "2a": "None: the protocol has no control condition. Positive and negative trials are compared.",
        "2b": "No: each trial's emotion was named on screen.",
        "3d": f"A causal Chebyshev type II low-pass (order {signal['filter_order']}, "
        f"{signal['attenuation_db']:g} dB at {signal['stop_hz']:g} Hz). Channels that were bad in a "
        "block's baseline were left out of it. Motion was not corrected.",
        "3e": f"{results['unscored']} of {len(results['trials'])} trials had too little signal.",
        "4a": f"LDA's probability of positive valence, from the "
        f"{str(results['feature'] or 'chosen feature').replace('_', ' ')} of HbO and HbR since the "
        f"trial began, in {settings['training']['channels']} selected channels each.",
        "4b": f"Every {settings['update_s']:g} s of each {settings['trial_s']:g} s trial, with no "
        "threshold. The classifier was trained again after each block.",
        "4c": "Visual: a vertical bar beside the pictures, which began in the middle.",
        "5b": "Each block is plotted above, and sessions in the study's report. Rest before and "
        "after training is not compared.",
    }
    if bar_windows(run):
        found["4a"] = (
            "The calibrated probability of positive valence, from the rise of HbO and HbR since "
            "the trial began, by a model for that length of window."
        )
    if results["n"]:
        found["5a"] = f"{results['correct']} of {results['n']} online decisions were right."
    if rated := [f"{topic} {n}" for topic, n in results["questionnaire"].items() if n is not None]:
        found["3a"] = f"Rated from 1 to 5 after the session: {listed(rated)}."
    return found
