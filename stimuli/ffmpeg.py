"""Reads video files with the FFmpeg that PsychoPy installs."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings.streams import Array
from hemoloop.stimuli.sound import RATE

FPS = 30
_TIMEOUT_S = 300
_QUIETLY: dict[str, Any] = {
    "stdin": subprocess.DEVNULL,
    "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
}


class BadMedia(Exception):
    """What is wrong with a file, as words that follow its name."""


def _command(path: Path, start_s: float, *output: str, reading: str = "-xerror") -> list[str]:
    from imageio_ffmpeg import get_ffmpeg_exe

    seek = ["-ss", f"{start_s:.3f}"] if start_s else []
    # A playlist could otherwise send FFmpeg to the network.
    source = ["-protocol_whitelist", "file", *seek, "-i", f"file:{path}"]
    return [
        get_ffmpeg_exe(),
        "-v",
        "error",
        *reading.split(),
        "-y",
        "-threads",
        "1",
        *source,
        *output,
    ]


def run(path: Path, start_s: float, *output: str) -> bytes:
    try:
        done = subprocess.run(
            _command(path, start_s, *output), capture_output=True, timeout=_TIMEOUT_S, **_QUIETLY
        )
    except subprocess.TimeoutExpired as error:
        raise BadMedia("takes too long to read") from error
    if b"matches no streams" in done.stderr:
        raise BadMedia("lacks a picture or a sound track")
    if done.returncode:
        raise BadMedia("is damaged, or is not a video")
    if b"partial file" in done.stderr or b"ended prematurely" in done.stderr:
        raise BadMedia("is damaged: its end is missing")
    return done.stdout


@contextmanager
def playing(path: Path, loops: bool, *output: str) -> Iterator[Any]:
    """FFmpeg's output as it comes, past any damage. If we are killed, the broken pipe ends it."""
    command = _command(path, 0, *output, reading="-stream_loop -1" if loops else "")
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **pipes, **_QUIETLY) as process:
        try:
            yield process.stdout
        finally:
            process.kill()


def read_speech(path: Path, duration_s: float) -> Array:
    """The first seconds of the sound track, in one channel at RATE."""
    output = "-vn", "-t", str(duration_s), "-ac", "1", "-ar", str(RATE), "-f", "f32le", "-"
    return np.frombuffer(run(path, 0, *output), "<f4")


def read_frames(path: Path, count: int) -> Array:
    """The first frames, as frames × rows × columns × RGB."""
    output = "-an", "-frames:v", str(count), "-c:v", "ppm", "-pix_fmt", "rgb24", "-f", "image2pipe"
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(_command(path, 0, *output, "-"), **pipes, **_QUIETLY) as process:
        pipe: Any = process.stdout
        header = b"".join(pipe.readline() for _ in range(3))
        if not header:
            raise BadMedia("is missing or damaged")
        width, height = map(int, header.split()[1:3])
        frames = np.empty((count, height, width, 3), np.uint8)
        for index, frame in enumerate(frames):
            if pipe.readinto(frame.data.cast("B")) < frame.size:
                if index == 0:
                    raise BadMedia("is damaged")
                return frames[:index]
            pipe.read(len(header))
    return frames
