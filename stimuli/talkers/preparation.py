"""Checks a lab's clips, and converts each once into a form that is quick to load."""

import hashlib
import os
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from hemoloop.recordings.errors import UserError, why
from hemoloop.stimuli import ffmpeg
from hemoloop.stimuli.ffmpeg import FPS, BadMedia
from hemoloop.stimuli.sound import RATE
from hemoloop.stimuli.sound.loudness import loudness
from hemoloop.stimuli.talkers.manifest import Utterance

CACHE_VERSION = 1
_QUIETEST_LUFS = -55.0
# Cutting tools lose a frame or two.
_MAY_LACK_S = 0.07
_FACE_PX = (960, 540)


def prepare(
    clips: list[Utterance], duration_s: float, height_px: int, cache: Path
) -> list[Utterance]:
    """The clips, pointing into the cache. One error names every clip that cannot be used."""
    prepared = [_in_cache(clip, duration_s, height_px, cache) for clip in clips]
    wanted = [pair for pair in zip(clips, prepared, strict=True) if not _is_there(pair[1])]
    problems = []

    def problem(pair: tuple[Utterance, Utterance]) -> str | None:
        try:
            _convert(*pair, duration_s, height_px)
        except BadMedia as error:
            return f"row {pair[0].row}: {pair[0].name} {error}"
        return None

    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        cache.mkdir(parents=True, exist_ok=True)
        for done, found in enumerate(pool.map(problem, wanted), 1):
            problems += [found] if found else []
            _show_progress(done, len(wanted))
    except OSError as error:
        raise UserError(
            f"Clips cannot be prepared in {cache}: {why(error)}. Make room, or set talkers.cache."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)
    if problems:
        raise UserError(
            f"{len(problems)} of the manifest's {len(clips)} clips cannot be used. Replace them, or "
            "remove their rows:\n  " + "\n  ".join(problems)
        )
    return prepared


def _in_cache(clip: Utterance, duration_s: float, height_px: int, cache: Path) -> Utterance:
    sources = [_identity(path) for path in (clip.video, clip.face) if path]
    recipe = repr((CACHE_VERSION, sources, clip.start_s, duration_s, height_px))
    key = hashlib.sha256(recipe.encode()).hexdigest()[:24]
    return replace(clip, video=cache / f"{key}.mkv", face=cache / f"{key}.jpg", start_s=0.0)


def _identity(path: Path) -> tuple[str, int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return str(path.resolve()), status.st_size, status.st_mtime_ns


def _is_there(prepared: Utterance) -> bool:
    return all(
        path and path.is_file() and path.stat().st_size for path in (prepared.video, prepared.face)
    )


def _convert(clip: Utterance, prepared: Utterance, duration_s: float, height_px: int) -> None:
    if not (_identity(clip.video) and clip.video.is_file()):
        raise BadMedia(f"does not exist in {clip.video.parent}")
    assert prepared.face
    # Only whole, checked files get the names that the cache is searched for.
    with tempfile.TemporaryDirectory(dir=prepared.video.parent) as folder:
        video, face = Path(folder, "clip.mkv"), Path(folder, "face.jpg")
        size = f"'2*round(oh*dar/2)':'2*trunc(min(ih,{height_px})/2)'"
        progress = ffmpeg.run(
            clip.video, clip.start_s, "-map", "0:v:0", "-map", "0:a:0", "-t", str(duration_s),
            "-vf", f"fps={FPS}:start_time=0,scale={size},setsar=1", "-pix_fmt", "yuv420p",
            "-c:v", "libx264", "-preset", "veryfast", "-crf", "17",
            "-af", f"aresample={RATE}:async=1:first_pts=0", "-ac", "1", "-c:a", "flac",
            "-map_metadata", "-1", "-progress", "pipe:1", f"file:{video}",
        )  # fmt: skip
        frames = int([0, *re.findall(rb"frame=(\d+)", progress)][-1])
        _check_length("picture", frames / FPS, clip, duration_s)
        speech = ffmpeg.read_speech(video, duration_s)
        _check_length("sound", len(speech) / RATE, clip, duration_s)
        if loudness(speech) < _QUIETEST_LUFS:
            raise BadMedia("is silent")
        _save_face(clip.face, video, duration_s / 2, face)
        face.replace(prepared.face)
        video.replace(prepared.video)


def _check_length(track: str, seconds: float, clip: Utterance, duration_s: float) -> None:
    if seconds < duration_s - _MAY_LACK_S:
        after = f" after {clip.start_s:g} s" if clip.start_s else ""
        raise BadMedia(
            f"is too short: it has {seconds:.1f} s of {track}{after}, and {duration_s:g} s is needed"
        )


def _save_face(photo: Path | None, video: Path, at_s: float, path: Path) -> None:
    from PIL import Image, ImageOps

    if photo is None:
        frame = "-frames:v", "1", "-q:v", "2", "-c:v", "mjpeg", "-f", "image2pipe", "-"
        path.write_bytes(ffmpeg.run(video, at_s, *frame))
        return
    try:
        with Image.open(photo) as opened:
            image = (ImageOps.exif_transpose(opened) or opened).convert("RGB")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise BadMedia(
            f"has the face {photo.name}, which is missing or is not a picture"
        ) from error
    image.thumbnail(_FACE_PX)
    image.save(path, quality=92)


def _show_progress(done: int, total: int) -> None:
    """The Runner's output pane cannot redraw a line, so there each step gets its own."""
    filled = 20 * done // total
    line = f"Preparing clips [{'#' * filled:-<20}] {done} of {total}"
    if sys.stdout and sys.stdout.isatty():
        print("\r" + line, end="\n" if done == total else "", flush=True)
    elif done == 1 or filled > 20 * (done - 1) // total:
        print(line, flush=True)
