"""A lab's own picture or video, as a scene."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from hemoloop.recordings.errors import UserError, suggest
from hemoloop.stimuli import ffmpeg
from hemoloop.stimuli.fitted_image import (
    PICTURE_SUFFIXES,
    BadPicture,
    FittedImage,
    fit,
    read_picture,
)
from hemoloop.stimuli.gauge import Gauge
from hemoloop.stimuli.reel import Film, Reel
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.sound import RATE, Clip
from hemoloop.stimuli.stage import Stage

Follows = Literal["opacity", "transparency", "size"]
_SMALLEST_ZOOM = 0.1
_MOST_VIDEO_PIXELS = 1280 * 720


class _Media(Gauge):
    def __init__(
        self,
        stage: Stage,
        file: Path | str,
        follows: Follows | None = None,
        size: float = 1.0,
        pos: tuple[float, float] = (0, 0),
        background: str = Scene.background,
        on: str = "main",
        floor: float = 0.0,
    ) -> None:
        self.file = stage.folder / Path(file).expanduser()
        if follows not in (None, *get_args(Follows)):
            advice = suggest(str(follows), get_args(Follows))
            raise UserError(f"{self.file.name} cannot follow feedback by '{follows}'. {advice}")
        if not 0 < size <= 1:
            raise UserError(f"The size of {self.file.name} is a share of the screen, not {size}.")
        with self._reading():
            if not self.file.is_file():
                raise ffmpeg.BadMedia("does not exist")
            self._check()
        super().__init__(stage, on)
        self.background, self._follows, self._size, self._pos = background, follows, size, pos
        self._floor = floor

    @property
    def shows_feedback(self) -> bool:
        return self._follows is not None

    def _check(self) -> None:
        raise NotImplementedError

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BadPicture as error:
            raise UserError(f"The picture {self.file} {error}") from error
        except ffmpeg.BadMedia as error:
            raise UserError(f"The file {self.file} {error}. Check it and its name.") from error

    def _make_image(self) -> tuple[int, int]:
        """Makes the place for the pixels, and gives its size in pixels."""
        box = self._size * self.screen.aspect, self._size
        self._image = FittedImage(self.screen, box, self._pos)
        return round(box[0] * self.screen.height_px), round(box[1] * self.screen.height_px)

    def _draw_image(self) -> None:
        level = self._floor + (1 - self._floor) * self.level
        opacity = {"opacity": level, "transparency": 1 - level}.get(self._follows or "", 1.0)
        zoom = _SMALLEST_ZOOM + (1 - _SMALLEST_ZOOM) * level if self._follows == "size" else 1.0
        self._image.draw(opacity, zoom)


class Picture(_Media):
    """A lab's own picture, as large as fits in the share `size` of the screen.

    `file` is taken relative to the script. With `follows`, its `"opacity"`, `"transparency"` or
    `"size"` grows with a feedback value from 0 to 1, starting at the share `floor`.
    """

    def _check(self) -> None:
        read_picture(self.file, 64, 64)

    def build(self) -> None:
        with self._reading():
            picture = read_picture(self.file, *self._make_image())
        is_opaque = picture.getchannel("A").getextrema()[0] == 255
        self._image.set_bytes(picture.tobytes("raw", "BGRa"), picture.size, is_opaque)

    def draw(self, t: float) -> None:
        self._draw_image()


class Video(_Media):
    """A lab's own video. It takes the arguments of `Picture`, and starts afresh in each epoch.

    If it `continues`, it goes on from where the last epoch left it. Unless it `loops`, its last
    frame stays.
    """

    def __init__(
        self,
        stage: Stage,
        file: Path | str,
        follows: Follows | None = None,
        *,
        loops: bool = True,
        continues: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(stage, file, follows, **options)
        self._loops, self._continues = loops, continues
        self._reel: Reel | None = None
        self._loaded: bytes | None = None
        self._has_started = False
        self._earlier_s = self._shown_s = 0.0

    def _check(self) -> None:
        self._film = Film.checked(self.file)

    @property
    def duration_s(self) -> float:
        """The video's own length."""
        return self._film.duration_s

    def soundtrack(self) -> Clip:
        """Its sound, for an epoch's `sound=`. The scene itself is silent."""
        with self._reading():
            output = "-map", "0:a:0", "-ac", "2", "-ar", str(RATE), "-f", "f32le", "-"
            samples = np.frombuffer(ffmpeg.run(self.file, 0, *output), "<f4")
        return Clip(self.file.stem, samples.reshape(-1, 2).clip(-1, 1))

    def build(self) -> None:
        width, height = self._film.size
        shrink = min(1.0, (_MOST_VIDEO_PIXELS / (width * height)) ** 0.5)
        box = np.minimum(self._make_image(), (shrink * width, shrink * height))
        self._pixels = fit(self._film.size, tuple(box))
        with self._reading():
            self._reel = Reel(self._film, self._pixels, self._loops, waits=self._continues)

    def start(self, epoch: str) -> None:
        super().start(epoch)
        if self._continues and self._has_started:
            self._earlier_s += self._shown_s
        elif self._reel:
            self._reel.play()
        self._has_started, self._shown_s = True, 0.0

    def draw(self, t: float) -> None:
        assert self._reel
        self._shown_s = t
        if (frame := self._reel.frame_at(self._earlier_s + t)) is not self._loaded:
            self._loaded = frame
            self._image.set_bytes(frame, self._pixels, self._film.is_opaque)
        self._draw_image()

    def release(self) -> None:
        if self._reel:
            self._reel.close()


def picture_or_video(stage: Stage, file: Path | str, **options: Any) -> Picture | Video:
    """A `Picture` or a `Video` by the ending of the file's name, for a setting that takes either."""
    kind = Picture if Path(file).suffix.lower() in PICTURE_SUFFIXES else Video
    return kind(stage, file, **options)
