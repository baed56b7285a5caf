"""The cocktail party: everything that one trial shows and plays, loaded ahead of it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.decoders.attention import LOCATIONS
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array
from hemoloop.stimuli import ffmpeg
from hemoloop.stimuli.basic import Blank, Fixation
from hemoloop.stimuli.scene import Layers
from hemoloop.stimuli.sound import Clip
from hemoloop.stimuli.stage import Stage
from hemoloop.stimuli.talkers.earphones import Earphones
from hemoloop.stimuli.talkers.manifest import (
    BUILT_IN,
    BUILT_IN_S,
    TalkerOptions,
    Utterance,
    read_manifest,
)
from hemoloop.stimuli.talkers.preparation import prepare
from hemoloop.stimuli.talkers.scenes import FaceQuestion, Video, WordsQuestion
from hemoloop.stimuli.talkers.trials import Trial

SCREENS = ("left", "main", "right")


def gather_clips(
    options: TalkerOptions, duration_s: float, home: Path, warn: Callable[[str], None]
) -> list[Utterance]:
    """The lab's clips, checked and prepared, or else the built-in ones, which need neither."""
    clips, warnings = read_manifest(options.manifest or BUILT_IN)
    for warning in warnings:
        warn(warning)
    if options.manifest:
        return prepare(clips, duration_s, options.height_px, options.cache or home / "talker-cache")
    if duration_s > BUILT_IN_S:
        raise UserError(
            f"The built-in clips last {BUILT_IN_S:g} s, and movies_s is {duration_s:g}. Lower it, or "
            "give longer clips in talkers.manifest."
        )
    return clips


@dataclass(frozen=True)
class _Media:
    frames: list[Array]
    speech: Clip
    faces: list[Any]


class Party:
    """With no display, as on the virtual clock, it loads nothing and its speech is empty."""

    def __init__(self, stage: Stage, settings: Any, now: Callable[[], float]) -> None:
        self._stage, self._duration_s = stage, settings.movies_s
        self._earphones = Earphones(settings.earphones)
        self._videos = [Video(stage, on, settings.talkers.size, now) for on in SCREENS]
        self._loader = ThreadPoolExecutor(1, "clips")
        self._loading: tuple[Trial, Future[_Media]] | None = None
        text, count = settings.text, settings.choices
        self.keys = {str(number): str(number) for number in range(1, count + 1)}
        self.blank = Blank(stage)
        self.crosses = {
            at: Fixation(stage, "#000000", on=on) for at, on in zip(LOCATIONS, SCREENS, strict=True)
        }
        self._cue_s = settings.cue_s
        self.movies = Layers(*self._videos)
        self.speech = Clip("speech", np.empty((0, 2)))
        self.faces = FaceQuestion(stage, text.face_question, text.choose, count)
        self.words = WordsQuestion(stage, text.words_question, text.choose, count)
        self.words.manifest = settings.talkers.manifest

    @cached_property
    def tones(self) -> dict[str, Clip]:
        return {at: self._earphones.cue(at, self._cue_s) for at in LOCATIONS}

    def load(self, trial: Trial) -> None:
        """Starts to decode the trial's clips in the background, unless that has begun."""
        if self._stage.is_open and not (self._loading and self._loading[0] is trial):
            for video in self._videos:
                video.fill(None)
            self._loading = trial, self._loader.submit(self._read, trial)

    def is_loaded(self) -> bool:
        return self._loading is None or self._loading[1].done()

    def put_up(self) -> None:
        """Fills the videos, the speech and the questions with the trial that was loaded."""
        if self._loading is None:
            return
        (trial, loaded), self._loading = self._loading, None
        media = loaded.result()
        self._stage.prepare()
        for video, frames in zip(self._videos, media.frames, strict=True):
            video.fill(frames)
        self.speech = media.speech
        self.faces.fill(media.faces)
        self.words.fill([clip.transcript for clip in trial.words])

    @property
    def video_starts(self) -> dict[str, float | None]:
        return {at: video.began for at, video in zip(LOCATIONS, self._videos, strict=True)}

    def _read(self, trial: Trial) -> _Media:
        from PIL import Image

        frames, speech, faces = [], {}, []
        try:
            for location, clip in trial.clips.items():
                frames.append(ffmpeg.read_frames(clip.video, round(self._duration_s * ffmpeg.FPS)))
                speech[location] = ffmpeg.read_speech(clip.video, self._duration_s)
            for clip in trial.faces:
                with Image.open(str(clip.face)) as face:
                    faces.append(face.convert("RGB"))
        except (ffmpeg.BadMedia, OSError) as error:
            raise UserError(
                f"The clip {clip.name} can no longer be read from {clip.video.parent}. Reconnect "
                "that drive, or delete the folder if it is the cache; then go on with --resume."
            ) from error
        return _Media(frames, self._earphones.voices(speech, self._duration_s), faces)
