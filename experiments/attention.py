"""Audiovisual attention (Ning and others 2024).

A cross and a tone cue the left, centre or right. Three people then speak at once, each seen on one
monitor and heard from its direction, and the participant picks the cued one's face and words.
"""

from hemoloop.analysis import ATTENTION
from hemoloop.decoders import Haemoglobin
from hemoloop.decoders.attention import LOCATIONS, AttentionDecoder, AttentionModel, train
from hemoloop.hardware import Listener
from hemoloop.session import Epoch, FeedbackChannels, Protocol, Session, fill, home_folder
from hemoloop.session.attention import AttentionSettings
from hemoloop.stimuli.talkers import SCREENS, Party, Trial, gather_clips, plan_trials


def run(session: Session, settings: AttentionSettings) -> None:
    text, practice, is_live = settings.text, settings.practice_trials, "nirs" in session.inputs
    total, trial_s = (
        len(LOCATIONS) * settings.trials_per_location,
        settings.cue_s + settings.movies_s,
    )
    if is_live:
        Haemoglobin(session.signal().info)  # Refuses a stream that cannot be decoded.
    session.preload("scipy.signal")
    party = Party(session.stage, settings, session.now)
    clips = gather_clips(settings.talkers, settings.movies_s, home_folder(), session.warn)
    trials = plan_trials(
        clips, settings.trials_per_location, practice, settings.choices, session.rng("trials")
    )

    session.instruct(text.welcome, text.task)
    for block in session.blocks(total, practice=practice, breaks=False):
        done = block.index if block.practice else block.index - practice
        for trial in session.trials([trials[block.index]], first=block.number):
            party.load(trial)
            if done and done % settings.break_every == 0 and not block.practice:
                session.instruct(fill(text.block, number=done, total=total), name="break")
            heading, of = (text.practice, practice) if block.practice else (text.trial, total)
            session.instruct(fill(heading, number=done + 1, total=of), name="ready")
            if not party.is_loaded():
                session.epoch("loading", None, party.blank, until=party.is_loaded)
            party.put_up()
            model = None
            if is_live:
                info = session.signal().info
                model = train(session.kept("example"), info, trial_s, settings.analysis)

            at = trial.location
            session.play(party.speech, after_s=settings.cue_s)
            cue = session.epoch(
                "cue", settings.cue_s, party.crosses[at], sound=party.tones[at], **trial.columns
            )
            session.epoch("movies", settings.movies_s, party.movies, **trial.columns)
            session.mark("movies_end", location=at)
            scores = ask(session, settings, party, trial)
            session.mark("answered", location=at, **scores)
            session.keep("video_starts", party.video_starts)

            guess = ""
            if is_live and not block.practice:
                guess = decode(session, settings, cue, model, at)
            outcome = "both answers correct" if scores["correct"] else "a wrong or missing answer"
            name = "Practice" if block.practice else "Trial"
            session.tell(f"{name} {done + 1} (target: {at}): {outcome}.{guess}")
            if block.number < len(trials):
                party.load(trials[block.index + 1])
            session.epoch("rest", block.rng.uniform(*settings.rest_s), party.blank)


def ask(
    session: Session, settings: AttentionSettings, party: Party, trial: Trial
) -> dict[str, int]:
    """The two questions share one time limit."""
    face = session.choose(
        "face_question", party.faces, party.keys, settings.answer_s, **trial.face_columns
    )
    if face.response_time is None:
        return trial.score(None, None)
    left_s = settings.answer_s - face.response_time
    words = session.choose("words_question", party.words, party.keys, left_s, **trial.words_columns)
    return trial.score(face.value, words.value)


def decode(
    session: Session,
    settings: AttentionSettings,
    cue: Epoch,
    model: AttentionModel | None,
    location: str,
) -> str:
    """Predicts the location from the cue and the movies, and keeps the trial to learn from."""
    baseline_s = settings.analysis.baseline_s
    decoder = AttentionDecoder(
        onset=cue.onset, baseline_s=baseline_s, duration_s=settings.cue_s + settings.movies_s,
        dpf=settings.analysis.dpf, model=model,
    )  # fmt: skip
    span = session.span(cue, skip_s=-baseline_s, extend_s=settings.movies_s)
    reading = session.decide("location", decoder, span)
    guess = reading.get("prediction")
    session.keep("example", {"location": location, "epoch": reading.get("epoch"), "guess": guess})
    if guess is None:
        return ""
    hits = [kept["guess"] == kept["location"] for kept in session.kept("example") if kept["guess"]]
    return f" Decoded: {guess} ({sum(hits)} of {len(hits)} correct so far; chance is 1 in 3)."


PROTOCOL = Protocol(
    name="attention",
    title="Audiovisual attention",
    source="Ning and others (2024)",
    settings=AttentionSettings,
    run=run,
    analysis=ATTENTION,
    codes={"cue": 1, "movies": 3, "movies_end": 5, "answered": 7},
    inputs=(),
    optional_inputs=("nirs",),
    screens=SCREENS,
    sound=True,
    event_columns={
        "location": "Where the target is: left, centre or right",
        **{f"{at}_clip": f"The clip at the {at}, as the manifest names it" for at in LOCATIONS},
        "choices": "A question's talkers or transcripts, in the order shown",
        "correct_response": "The number of the target's choice",
        "face_correct": "1 if the target's face was chosen",
        "words_correct": "1 if the target's words were chosen",
        "correct": "1 if both were",
    },
    feedback_channels=lambda info, _: FeedbackChannels.all_long(info),
    participant=Listener,
    short={
        "trials_per_location": 1,
        "rest_s": (4, 5),
        "closing_s": 2,
        "analysis": {"gaussians": 10},
        "simulator": {"reading_s": 2},
    },
    duration_s=lambda s, _: (
        (len(LOCATIONS) * s.trials_per_location + s.practice_trials)
        * (s.cue_s + s.movies_s + sum(s.rest_s) / 2)
    ),
)

if __name__ == "__main__":
    PROTOCOL.main()
