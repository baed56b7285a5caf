"""A video of any length, decoded a little ahead of the frame that shows it."""

import io
import queue
import re
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.stimuli import ffmpeg

_AHEAD_S = 0.5
_CHECKED_S = 10
_HIGHEST_FPS = 60.0
_IDLE_S, _POLL_S = 10.0, 0.1
_PICTURE_TRACK = "-map", "0:V:0"


@dataclass(frozen=True)
class Film:
    """A video file. `size` is as it is meant to be seen: turned, and in square pixels."""

    path: Path
    size: tuple[int, int]
    fps: float
    duration_s: float
    is_opaque: bool

    @classmethod
    def checked(cls, path: Path) -> "Film":
        """Reads the whole file and decodes its first seconds. Raises BadMedia."""
        from PIL import Image

        listing = ffmpeg.run(path, 0, *_PICTURE_TRACK, "-c", "copy", "-f", "framecrc", "-").decode()
        ticks = np.array(re.findall(r"^0, *-?\d+, *(-?\d+), *(\d+)", listing, re.MULTILINE), float)
        tick = re.search(r"#tb 0: (\d+)/(\d+)", listing)
        if tick is None or len(ticks) < 2:
            raise ffmpeg.BadMedia("is a still picture, or is damaged")
        ffmpeg.run(path, 0, *_PICTURE_TRACK, "-t", str(_CHECKED_S), "-f", "null", "-")
        still = "-vf", "scale=iw*sar:ih", "-frames:v", "1", "-pix_fmt", "rgba", "-c:v", "tiff"
        tiff = ffmpeg.run(path, 0, *_PICTURE_TRACK, *still, "-f", "image2pipe", "-")
        first = np.asarray(Image.open(io.BytesIO(tiff)))
        # Some containers give frames no times, and others no lengths.
        length = max(ticks[:, 1].sum(), np.ptp(ticks[ticks[:, 0] > -(2**62), 0].tolist() or [0]))
        if not (duration_s := float(length) * int(tick[1]) / int(tick[2])):
            raise ffmpeg.BadMedia("does not say how fast it runs")
        fps = min(_HIGHEST_FPS, len(ticks) / duration_s)
        return cls(path, first.shape[1::-1], fps, duration_s, bool(first[:, :, 3].min() == 255))


class Reel:
    """Frames as premultiplied BGRA. The first are in memory, and cover the start of the decoder.

    A decoder that is not asked for frames ends, unless the reel `waits` to go on later.
    """

    def __init__(self, film: Film, size: tuple[int, int], loops: bool, waits: bool) -> None:
        self._film, self._loops, self._waits = film, loops, waits
        self._bytes = 4 * size[0] * size[1]
        steps = f"fps={film.fps:.6f},scale={size[0]}:{size[1]}"
        steps += "" if film.is_opaque else ",format=gbrap,premultiply=inplace=1"
        self._output = *_PICTURE_TRACK, "-vf", steps, "-pix_fmt", "bgra", "-f", "rawvideo"
        count = max(2, round(_AHEAD_S * film.fps))
        with ffmpeg.playing(film.path, loops, *self._output, "-frames:v", str(count), "-") as pipe:
            self._head = list(iter(lambda: self._read(pipe), None))
        if not self._head:
            raise ffmpeg.BadMedia("is damaged")
        self._stopped = threading.Event()
        self._thread: threading.Thread | None = None
        self._queue: queue.Queue[bytes] = queue.Queue()
        self._index, self._frame = 0, self._head[0]

    def play(self) -> None:
        """Starts from the first frame."""
        self._stopped.set()
        self._stopped, self._queue = threading.Event(), queue.Queue(len(self._head))
        self._index, self._frame = 0, self._head[0]
        self._thread = threading.Thread(
            target=self._decode, args=(self._queue, self._stopped), name="video", daemon=True
        )
        self._thread.start()

    def frame_at(self, t: float) -> bytes:
        """The frame that is due, or else the newest. It never waits, and never goes back."""
        # A quarter of a frame keeps jitter in `t` from making frames last unevenly.
        while self._index < int(t * self._film.fps + 0.25):
            if self._index + 1 < len(self._head):
                self._frame = self._head[self._index + 1]
            else:
                try:
                    self._frame = self._queue.get_nowait()
                except queue.Empty:
                    break
            self._index += 1
        return self._frame

    def close(self) -> None:
        self._stopped.set()
        if self._thread:
            self._thread.join()

    def _read(self, pipe: Any) -> bytes | None:
        frame = pipe.read(self._bytes)
        return frame if len(frame) == self._bytes else None

    def _decode(self, frames: queue.Queue[bytes], stopped: threading.Event) -> None:
        with ffmpeg.playing(self._film.path, self._loops, *self._output, "-") as pipe:
            for _ in self._head:
                self._read(pipe)
            frame, idle_s = self._read(pipe), 0.0
            while frame and not stopped.is_set() and (self._waits or idle_s < _IDLE_S):
                try:
                    frames.put(frame, timeout=_POLL_S)
                except queue.Full:
                    idle_s += _POLL_S
                else:
                    frame, idle_s = self._read(pipe), 0.0
        if idle_s >= _IDLE_S:
            frames.queue.clear()
