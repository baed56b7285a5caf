"""The second screen: the room through the robot's eye, rendered or from its camera."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hemoloop.decoders.motor.rooms import Pose, Room
from hemoloop.recordings.streams import Array
from hemoloop.stimuli.basic import MUTED, fitted_text
from hemoloop.stimuli.robot.scenery import FIELD_OF_VIEW, Eye, Mesh, meshes
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Stage

VIEW = "view"
_NEAR, _FAR = 0.03, 40.0
_EDGES = [0, 1, 1, 2, 2, 3, 3, 0]


class RoomView(Scene):
    """Stands still, but for an epoch named `move`, during which it makes `move`."""

    def __init__(self, stage: Stage, room: Room, move_s: float) -> None:
        super().__init__(stage, VIEW)
        self._move_s = move_s
        self.place(room, room.start)

    def place(self, room: Room, pose: Pose, move: str | None = None) -> None:
        self._room, self._pose, self._move = room, pose, move

    def draw(self, t: float) -> None:
        from pyglet import gl

        eye = Eye.during(self._room, self._pose, self._move, t / self._move_s)
        half = _NEAR * math.tan(FIELD_OF_VIEW / 2)
        tall = half / self.screen.aspect
        view = np.eye(4)
        view[:3, :3], view[:3, 3] = eye.axes, -eye.axes @ eye.position
        with _own_gl_state(gl):
            gl.glFrustum(-half, half, -tall, tall, _NEAR, _FAR)
            gl.glMultMatrixd((gl.GLdouble * 16)(*view.T.flat))
            gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
            gl.glEnableClientState(gl.GL_COLOR_ARRAY)
            gl.glEnable(gl.GL_LINE_SMOOTH)
            gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
            gl.glLineWidth(1)
            for mesh in meshes(self._room, eye):
                gl.glDisable(gl.GL_BLEND)
                _draw_arrays(gl, gl.GL_QUADS, mesh.corners, mesh.colours)
                # Smooth lines along the edges stand in for multisampling, which not every GL has.
                gl.glEnable(gl.GL_BLEND)
                edges = (part[mesh.outlined][:, _EDGES] for part in (mesh.corners, mesh.colours))
                _draw_arrays(gl, gl.GL_LINES, *edges)


class CameraView(Scene):
    """The newest picture, as large as fits, or a line of text while there is none."""

    background = "#000000"

    def __init__(self, stage: Stage, picture: Callable[[], Any], missing: str) -> None:
        super().__init__(stage, VIEW)
        self._picture, self._missing = picture, missing
        self._shown: Any = None

    def build(self) -> None:
        from pyglet import gl

        self._text = fitted_text(self.screen, self._missing, 0.8, 0.04, colour=MUTED)
        self._texture = gl.GLuint()
        gl.glGenTextures(1, self._texture)

    def draw(self, t: float) -> None:
        from pyglet import gl

        if (picture := self._picture()) is None:
            self._text.draw()
            return
        with _own_gl_state(gl):
            gl.glEnable(gl.GL_TEXTURE_2D)
            gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
            if picture is not self._shown:
                # ImageStim takes most of a frame to change its image.
                self._shown = picture
                gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR)
                for wrap in gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T:
                    gl.glTexParameteri(gl.GL_TEXTURE_2D, wrap, gl.GL_CLAMP_TO_EDGE)
                gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
                gl.glTexImage2D(
                    gl.GL_TEXTURE_2D, 0, gl.GL_RGB, *picture.size, 0, gl.GL_RGB,
                    gl.GL_UNSIGNED_BYTE, picture.tobytes(),
                )  # fmt: skip
            wider = picture.width / picture.height / self.screen.aspect
            gl.glDisable(gl.GL_BLEND)
            gl.glColor4f(1, 1, 1, 1)
            gl.glBegin(gl.GL_QUADS)
            for u, v in (0, 0), (1, 0), (1, 1), (0, 1):
                gl.glTexCoord2f(u, v)
                gl.glVertex2f((2 * u - 1) * min(1, wider), (1 - 2 * v) * min(1, 1 / wider))
            gl.glEnd()


def photograph(room: Room, eye: Eye, size: tuple[int, int] = (640, 360)) -> bytes:
    """The same view as a JPEG, made without a display, for the simulated robot's camera."""
    from PIL import Image, ImageFilter

    seen = meshes(room, eye)
    # Flat pieces, blurred, give the light's gradients. Edges go on top, drawn at twice the size.
    image = Image.new("RGB", size, "#b5b1aa")
    _paint(image, eye, seen[0], ~seen[0].outlined)
    image = image.filter(ImageFilter.BoxBlur(7)).resize(
        (2 * size[0], 2 * size[1]), Image.Resampling.NEAREST
    )
    for mesh in seen:
        _paint(image, eye, mesh, mesh.outlined)
    image.reduce(2).save(jpeg := io.BytesIO(), "JPEG", quality=85)
    return jpeg.getvalue()


def _paint(image: Any, eye: Eye, mesh: Mesh, which: Array) -> None:
    from PIL import ImageDraw

    corners = (mesh.corners - eye.position) @ eye.axes.T * (1, -1, -1)
    which = which & (corners[..., 2].min(axis=1) > _NEAR)
    pen, focal = ImageDraw.Draw(image), image.width / 2 / math.tan(FIELD_OF_VIEW / 2)
    points = corners[which, :, :2] / corners[which, :, 2:] * focal + np.array(image.size) / 2
    colours = (255 * mesh.colours[which].mean(axis=1)).astype(int)
    for polygon, colour in zip(points.reshape(-1, 8).tolist(), colours.tolist(), strict=True):
        pen.polygon(polygon, tuple(colour))


@contextmanager
def _own_gl_state(gl: Any) -> Iterator[None]:
    """Plain OpenGL with no transform, after which PsychoPy finds everything as it left it."""
    gl.glPushAttrib(gl.GL_ALL_ATTRIB_BITS)
    gl.glPushClientAttrib(gl.GL_CLIENT_ALL_ATTRIB_BITS)
    gl.glUseProgram(0)
    for unit in gl.GL_TEXTURE1, gl.GL_TEXTURE0:
        gl.glActiveTexture(unit)
        gl.glDisable(gl.GL_TEXTURE_2D)
    gl.glDisable(gl.GL_DEPTH_TEST)
    for matrix in gl.GL_MODELVIEW, gl.GL_PROJECTION:
        gl.glMatrixMode(matrix)
        gl.glPushMatrix()
        gl.glLoadIdentity()
    try:
        yield
    finally:
        for matrix in gl.GL_PROJECTION, gl.GL_MODELVIEW:
            gl.glMatrixMode(matrix)
            gl.glPopMatrix()
        gl.glPopClientAttrib()
        gl.glPopAttrib()


def _draw_arrays(gl: Any, mode: int, corners: Array, colours: Array) -> None:
    corners, colours = np.ascontiguousarray(corners), np.ascontiguousarray(colours)
    gl.glVertexPointer(3, gl.GL_FLOAT, 0, corners.ctypes.data)
    gl.glColorPointer(3, gl.GL_FLOAT, 0, colours.ctypes.data)
    gl.glDrawArrays(mode, 0, corners.size // 3)
