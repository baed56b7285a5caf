"""A picture or a piece of music, with its ratings."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.fitted_image import PICTURE_SUFFIXES as PICTURE_SUFFIXES
from hemoloop.stimuli.fitted_image import BadPicture, read_picture
from hemoloop.stimuli.sound import RATE, Clip, load_clip
from hemoloop.stimuli.sprite import render_svg

Kind = Literal["picture", "music"]
MUSIC_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3", ".aif", ".aiff")
_FADE_S = 0.5
_LOUDEST = 0.98
_SILENT_RMS = 1e-5


@dataclass(frozen=True)
class Stimulus:
    """Ratings run from −1 to 1, whatever scale they were given on."""

    name: str
    kind: Kind
    valence: float
    arousal: float
    source: Path | str | Callable[[float], Array]
    """A file; or for built-in ones an SVG, or what synthesises so many seconds."""
    theme: str = ""
    """What it shows. A trial avoids showing one theme twice."""
    tags: str = ""
    start_s: float = 0.0
    not_for: frozenset[str] = frozenset()
    where: str = ""
    """The table and row that list it."""

    def matches(self, phrase: str) -> bool:
        """Whether its name or tags have these whole words, in the singular or the plural."""
        wanted = words(phrase)
        return bool(wanted) and any(
            f" {wanted} " in f" {words(text)} " for text in (self.name, self.tags)
        )

    def picture(self, width: int, height: int) -> Any:
        """As an RGB image that fits inside so many pixels, the right way up."""
        from PIL import Image

        if isinstance(self.source, str):
            return render_svg(self.source, width, height).convert("RGB")
        assert isinstance(self.source, Path)
        try:
            fitted = read_picture(self.source, width, height)
        except BadPicture as error:
            raise UserError(f"{self.where}: the picture {self.source} {error}") from error
        return Image.alpha_composite(Image.new("RGBA", fitted.size, "white"), fitted).convert("RGB")

    def excerpt(self, duration_s: float, level: float, may_loop: bool) -> Clip:
        if callable(self.source):
            return levelled(self.name, self.source(duration_s), level)
        try:
            samples = load_clip(self.source).samples[round(self.start_s * RATE) :]
        except UserError as error:
            raise UserError(f"{self.where}: {error}") from error
        count = round(duration_s * RATE)
        if not len(samples) or (len(samples) < count - RATE // 10 and not may_loop):
            raise UserError(
                f"{self.where}: {self.source} has {len(samples) / RATE:.1f} s of music from "
                f"{self.start_s:g} s on, and a trial lasts {duration_s:g} s. Use a longer excerpt, "
                "or set stimuli.loop_music = true."
            )
        samples = samples[np.arange(count) % len(samples)] if may_loop else samples[:count]
        if samples.std() < _SILENT_RMS:
            raise UserError(f"{self.where}: {self.source} is silent. Export it again.")
        return levelled(self.name, samples, level)


def levelled(name: str, samples: Array, level: float) -> Clip:
    """At an RMS of `level`, or as near as it can be without clipping, and faded in and out."""
    samples = samples - samples.mean(axis=0)
    gain = min(level / samples.std(), _LOUDEST / np.abs(samples).max())
    t = np.arange(len(samples)) / RATE
    fade = np.minimum(np.minimum(t, t[::-1]) / _FADE_S, 1)
    return Clip(name, (gain * fade[:, None] * samples).astype(np.float32))


def words(text: str) -> str:
    """The text as it is matched: `Spiders_01.JPG` gives `spider 1 jpg`."""
    found = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(str(int(w)) if w.isdecimal() else _singular(w) for w in found)


def _singular(word: str) -> str:
    """Not always a word, but the same for both forms of a regular English noun."""
    stem = re.sub(r"(?<=..)(ies|ie|y)$", "i", word)
    return re.sub(r"(?<=...)(es|e|(?<!s)s)$", "", stem)
