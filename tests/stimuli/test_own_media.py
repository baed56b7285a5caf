import subprocess
import time

import numpy as np
import psutil
import pytest
from imageio_ffmpeg import get_ffmpeg_exe
from PIL import Image
from support import wait_for

from hemoloop.recordings import UserError
from hemoloop.stimuli import Picture, Stage, Video, picture_or_video

RED, BLUE, BLACK = (255, 0, 0), (0, 0, 255), "#000000"


def ffmpeg(*arguments):
    subprocess.run([get_ffmpeg_exe(), "-v", "error", *map(str, arguments)], check=True)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Two seconds at 25 frames a second, whose grey is five times the frame's number."""
    path = tmp_path_factory.mktemp("film") / "fête 100%.mp4"
    frames = "color=s=160x120:r=25:d=2,format=gbrp,geq=r=5*N:g=5*N:b=5*N"
    ffmpeg("-f", "lavfi", "-i", frames, "-f", "lavfi", "-i", "sine=d=2", "-qp", 0, f"file:{path}")
    return path


def seen(stage, scene, t=0.0):
    return np.array(stage.screenshot(scene, t)).astype(int)


def extent(pixels):
    rows, columns = np.nonzero(pixels.max(axis=2) > 100)
    return np.ptp(columns) + 1, np.ptp(rows) + 1


def start(stage, scene, value=None):
    stage.prepare()
    for layer in scene.layers():
        layer.start("feedback")
        if value is not None:
            layer.feed(value, {})
            layer.update(10.0)


def test_a_photo_is_turned_as_its_camera_says_and_keeps_its_proportions(stage, tmp_path):
    photo, exif = Image.new("RGB", (400, 200), BLUE), Image.Exif()
    photo.paste(RED, (0, 0, 200, 200))
    exif[0x0112] = 6
    photo.save(tmp_path / "photo.JPG", exif=exif)
    stage.folder = tmp_path
    pixels = seen(stage, picture_or_video(stage, "photo.JPG", size=0.5, background=BLACK))
    assert extent(pixels) == (180, 360)
    assert pixels[[250, 470], 640] == pytest.approx(np.array([RED, BLUE]), abs=5)


@pytest.mark.parametrize("kind", [Picture, Video])
def test_the_background_shows_through_what_is_transparent(stage, tmp_path, kind):
    image = Image.new("RGBA", (300, 100), (0, 255, 0, 0))
    image.paste((*RED, 255), (0, 0, 100, 100))
    image.paste((*RED, 128), (100, 0, 200, 100))
    image.save(path := tmp_path / "a.png")
    if kind is Video:
        ffmpeg("-loop", 1, "-i", path, "-t", 1, "-c:v", "png", path := tmp_path / "a.mov")
    pixels = seen(stage, kind(stage, path, background="#0000ff"))[360, [200, 640, 1080]]
    assert pixels == pytest.approx(np.array([RED, (128, 0, 127), BLUE]), abs=3)


@pytest.mark.parametrize(
    ("follows", "red", "height"),
    [("opacity", 191, 720), ("transparency", 64, 720), ("size", 255, 558), (None, 255, 720)],
)
def test_a_picture_follows_feedback(stage, tmp_path, follows, red, height):
    Image.new("RGB", (50, 50), RED).save(tmp_path / "a.png")
    picture = Picture(stage, tmp_path / "a.png", follows, background=BLACK)
    start(stage, picture, 0.75)
    column = seen(stage, picture)[:, 640, 0]
    assert (column[360], (column > 0).sum()) == pytest.approx((red, height), abs=2)


def frames_at(stage, video, *times):
    """The number of the frame at each time, once the decoder has had all the time it wants."""
    numbers = []
    for t in times:
        wait_for(
            lambda t=t: video.draw(t) or video._reel._index >= int((video._earlier_s + t) * 25)
        )
        numbers.append(round(seen(stage, video, t)[360, 640, 0] / 5))
    return numbers


def test_a_video_shows_the_frame_that_is_due_and_loops_and_starts_afresh(stage, film):
    video = picture_or_video(stage, film)
    assert video.duration_s == pytest.approx(2, abs=0.01)
    for _ in range(2):
        start(stage, video)
        assert frames_at(stage, video, 0, 0.4, 0.44, 0.48, 1.6, 2.4) == [0, 10, 11, 12, 40, 10]


def test_a_video_can_go_on_in_the_next_epoch_and_stop_at_its_end(stage, film):
    video = Video(stage, film, loops=False, continues=True, background=BLACK)
    start(stage, video)
    assert frames_at(stage, video, 0.8) == [20]
    start(stage, video)
    assert frames_at(stage, video, 0, 1.16) == [20, 49]
    time.sleep(0.1)
    pixels = seen(stage, video, 5.0)
    assert round(pixels[360, 640, 0] / 5) == 49 and extent(pixels) == (960, 720)


def test_a_phones_video_is_turned_upright(stage, film, tmp_path):
    ffmpeg("-display_rotation", 90, "-i", f"file:{film}", "-c", "copy", tmp_path / "phone.mov")
    video = Video(stage, tmp_path / "phone.mov", background=BLACK)
    start(stage, video)
    frames_at(stage, video, 1.6)
    assert extent(seen(stage, video, 1.6)) == (540, 720)


def test_no_decoder_outlives_the_stage(open_stage, film):
    def decoders():
        return {child.pid for child in psutil.Process().children()}

    own, before = open_stage(), decoders()
    start(own, video := Video(own, film))
    started = wait_for(lambda: decoders() - before)
    own.close()
    assert video and not decoders() & started


def test_the_soundtrack_is_a_clip(film):
    clip = Video(Stage(), film).soundtrack()
    spectrum = np.abs(np.fft.rfft(clip.samples[:48000, 0]))
    assert clip.duration_s == pytest.approx(2, abs=0.05) and spectrum.argmax() == 440


def test_a_bad_file_is_refused_with_no_display(film, tmp_path):
    whole = tmp_path / "whole.mp4"
    ffmpeg("-i", f"file:{film}", "-c", "copy", "-movflags", "faststart", whole)
    (tmp_path / "cut.mp4").write_bytes(whole.read_bytes()[:-3000])
    ffmpeg("-f", "lavfi", "-i", "sine=d=1", tmp_path / "sound.wav")
    Image.effect_noise((200, 200), 50).save(tmp_path / "whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:9000])
    for name in "empty.mp4", "empty.jpg":
        (tmp_path / name).touch()
    faults = {
        "none.png": "does not exist", "cut.png": "damaged", "empty.jpg": "damaged",
        "cut.mp4": "damaged", "empty.mp4": "damaged", "sound.wav": "lacks a picture",
    }  # fmt: skip
    for name, fault in faults.items():
        with pytest.raises(UserError, match=f"{name} .*{fault}"):
            picture_or_video(Stage(), tmp_path / name)
    with pytest.raises(UserError, match="Did you mean 'opacity'"):
        Picture(Stage(), tmp_path / "whole.png", follows="opacty")
