"""Qt's images as plain OpenGL textures. Software GL pays for every pixel, so these draw few."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

Box = tuple[float, float, float, float]  # x, y, width, height
_BAND_PX = 32
_GAP_PX = 16  # a narrower one is not worth skipping


class Texture:
    """A premultiplied ARGB QImage. One shown pixel for pixel is cheaper if it is not `smooth`."""

    def __init__(self, image: Any, smooth: bool = True) -> None:
        import pyglet
        from pyglet import gl

        name = gl.GLuint()
        gl.glGenTextures(1, name)
        # pyglet frees it with this object, when its own context is next current.
        self._texture = pyglet.image.Texture(
            image.width(), image.height(), gl.GL_TEXTURE_2D, name.value
        )
        self.replace(image, smooth)
        samples = gl.GLint()
        gl.glGetIntegerv(gl.GL_SAMPLE_BUFFERS, samples)
        self.can_copy = gl.gl_info.have_extension("GL_ARB_framebuffer_object") and not samples.value

    @classmethod
    def trimmed(cls, image: Any) -> Texture:
        """A texture of an image that will not change, which skips what is transparent."""
        texture = cls(image)
        texture._vertices = _vertices(_covering(pixels_of(image) != 0), texture.size)
        return texture

    def trim_to_lines(self, image: Any) -> None:
        """Skips what is transparent around the lines of a text. It is quicker than `trimmed`."""
        painted, corners = pixels_of(image) != 0, []
        edges = np.flatnonzero(np.diff(painted.any(axis=1), prepend=False, append=False))
        for top, bottom in edges.reshape(-1, 2).tolist():
            left, last = np.flatnonzero(painted[top:bottom].any(axis=0))[[0, -1]].tolist()
            rising = [(last + 1, top), (left, bottom)]
            corners += [(left, top), *rising, *rising, (last + 1, bottom)]
        self._vertices = _vertices(corners, self.size)

    def replace(self, image: Any, smooth: bool = True) -> None:
        """Takes an image of any size, in place of the last one's memory."""
        from pyglet import gl

        self.size = image.width(), image.height()
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.id)
        for setting in gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER:
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_LINEAR if smooth else gl.GL_NEAREST)
        for setting in gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T:
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_CLAMP_TO_EDGE)
        # Not GL_RGBA8: left to choose, the driver keeps the window's byte order, and `copy` is quick.
        gl.glTexImage2D(
            gl.GL_TEXTURE_2D, 0, gl.GL_RGBA, *self.size, 0, gl.GL_BGRA, gl.GL_UNSIGNED_BYTE, None
        )
        self.load(image)
        self._vertices = _WHOLE

    def load(self, image: Any) -> None:
        """Takes another image of the same size."""
        from pyglet import gl

        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.id)
        gl.glTexSubImage2D(
            gl.GL_TEXTURE_2D, 0, 0, 0, *self.size, gl.GL_BGRA, gl.GL_UNSIGNED_BYTE,
            int(image.constBits()),
        )  # fmt: skip
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)

    def draw(self, box: Box, opacity: float = 1, tint: Sequence[float] = (1, 1, 1)) -> None:
        from pyglet import gl

        with painting():
            gl.glColor4f(tint[0] * opacity, tint[1] * opacity, tint[2] * opacity, opacity)
            self.paint(box)

    def paint(self, box: Box) -> None:
        """Draws inside `painting`, which many textures can share."""
        from pyglet import gl

        x, y, width, height = box
        gl.glPushMatrix()
        gl.glTranslatef(x, y, 0)
        gl.glScalef(width, height, 1)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.id)
        gl.glInterleavedArrays(gl.GL_T2F_V3F, 0, self._vertices.ctypes.data)
        gl.glDrawArrays(gl.GL_TRIANGLES, 0, len(self._vertices))
        gl.glPopMatrix()

    def copy(self, left: int, bottom: int, size: tuple[int, int] | None = None) -> None:
        """Puts the pixels straight into the window, stretched to `size`. `can_copy` must allow it."""
        from pyglet import gl

        (width, height), source, reading = self.size, gl.GLuint(), gl.GL_READ_FRAMEBUFFER
        across, up = size or self.size
        gl.glGenFramebuffers(1, source)
        gl.glBindFramebuffer(reading, source)
        gl.glFramebufferTexture2D(
            reading, gl.GL_COLOR_ATTACHMENT0, gl.GL_TEXTURE_2D, self._texture.id, 0
        )
        gl.glBlitFramebuffer(
            0, 0, width, height, left, bottom + up, left + across, bottom,
            gl.GL_COLOR_BUFFER_BIT, gl.GL_LINEAR if size else gl.GL_NEAREST,
        )  # fmt: skip
        gl.glBindFramebuffer(reading, 0)
        gl.glDeleteFramebuffers(1, source)


@contextmanager
def painting() -> Iterator[None]:
    """Sets OpenGL up for `Texture.paint`, and afterwards gives PsychoPy its own state back."""
    from pyglet import gl

    gl.glPushAttrib(gl.GL_ENABLE_BIT | gl.GL_COLOR_BUFFER_BIT | gl.GL_CURRENT_BIT)
    gl.glPushClientAttrib(gl.GL_CLIENT_VERTEX_ARRAY_BIT)
    gl.glActiveTexture(gl.GL_TEXTURE0)  # PsychoPy's shapes leave another unit active
    gl.glEnable(gl.GL_TEXTURE_2D)
    gl.glEnable(gl.GL_BLEND)
    gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
    gl.glColor4f(1, 1, 1, 1)
    gl.glBindBuffer(gl.GL_ARRAY_BUFFER, 0)
    try:
        yield
    finally:
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        gl.glPopClientAttrib()
        gl.glPopAttrib()


def pixels_of(image: Any) -> np.ndarray:
    """Rows of ARGB words: a view, which must not outlive the image."""
    bits = image.constBits()
    bits.setsize(image.sizeInBytes())
    return np.frombuffer(bits, np.uint32).reshape(image.height(), image.width())


def _covering(painted: np.ndarray) -> Iterator[tuple[int, int]]:
    """The corners of triangles over what is painted, band by band."""
    tops = range(0, len(painted), _BAND_PX)
    bands = [_spans(painted[max(0, top - 1) : top + _BAND_PX + 1]) for top in tops]
    edges = [[], *([x for span in band for x in span] for band in bands), []]
    for top, band, above, below in zip(tops, bands, edges[:-2], edges[2:], strict=True):
        bottom = min(len(painted), top + _BAND_PX)
        for left, right in band:
            # Bands must share their corners, or a turned picture shows pinholes between them.
            for y, others, hub in (top, above, (left, bottom)), (bottom, below, (right, top)):
                for a, b in pairwise([left, *(x for x in others if left < x < right), right]):
                    yield from ((a, y), (b, y), hub)


def _spans(band: np.ndarray) -> list[tuple[int, int]]:
    """Where a band is painted, with the pixel at each end that the paint blurs into."""
    columns = np.flatnonzero(band.any(axis=0))
    runs = np.split(columns, np.flatnonzero(np.diff(columns) > _GAP_PX) + 1)
    return [(max(0, run[0] - 1), min(band.shape[1], run[-1] + 2)) for run in runs if run.size]


def _vertices(corners: Iterable[tuple[int, int]], size: tuple[int, int]) -> np.ndarray:
    """Rows of u, v, x, y, z, for a texture that fills the unit square."""
    points = np.reshape(list(corners), (-1, 2)) / size
    return np.hstack([points, points, np.zeros((len(points), 1))]).astype(np.float32)


_WHOLE = _vertices([(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)], (1, 1))
