"""Qt's images as plain OpenGL textures. Software GL pays for every pixel, so these draw few."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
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

        name, self._size = gl.GLuint(), (image.width(), image.height())
        gl.glGenTextures(1, name)
        # pyglet frees it with this object, when its own context is next current.
        self._texture = pyglet.image.Texture(*self._size, gl.GL_TEXTURE_2D, name.value)
        gl.glBindTexture(gl.GL_TEXTURE_2D, name.value)
        for setting in gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER:
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_LINEAR if smooth else gl.GL_NEAREST)
        for setting in gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T:
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_CLAMP_TO_EDGE)
        # Not GL_RGBA8: left to choose, the driver keeps the window's byte order, and `copy` is quick.
        gl.glTexImage2D(
            gl.GL_TEXTURE_2D, 0, gl.GL_RGBA, *self._size, 0, gl.GL_BGRA, gl.GL_UNSIGNED_BYTE, None
        )
        self.load(image)
        self._vertices = _vertices([(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)], (1, 1))
        samples = gl.GLint()
        gl.glGetIntegerv(gl.GL_SAMPLE_BUFFERS, samples)
        self.can_copy = gl.gl_info.have_extension("GL_ARB_framebuffer_object") and not samples.value

    @classmethod
    def trimmed(cls, image: Any) -> Texture:
        """A texture of an image that will not change, which skips what is transparent."""
        texture = cls(image)
        data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
        painted = data.reshape(image.height(), image.width()) != 0
        texture._vertices = _vertices(_covering(painted), texture._size)
        return texture

    def load(self, image: Any) -> None:
        """Takes another image of the same size."""
        from pyglet import gl

        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.id)
        gl.glTexSubImage2D(
            gl.GL_TEXTURE_2D, 0, 0, 0, *self._size, gl.GL_BGRA, gl.GL_UNSIGNED_BYTE,
            int(image.constBits()),
        )  # fmt: skip
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)

    def draw(self, box: Box, opacity: float = 1) -> None:
        from pyglet import gl

        x, y, width, height = box
        gl.glPushAttrib(gl.GL_ENABLE_BIT | gl.GL_COLOR_BUFFER_BIT | gl.GL_CURRENT_BIT)
        gl.glPushClientAttrib(gl.GL_CLIENT_VERTEX_ARRAY_BIT)
        gl.glPushMatrix()
        gl.glTranslatef(x, y, 0)
        gl.glScalef(width, height, 1)
        gl.glActiveTexture(gl.GL_TEXTURE0)  # PsychoPy's shapes leave another unit active
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.id)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
        gl.glColor4f(opacity, opacity, opacity, opacity)
        gl.glBindBuffer(gl.GL_ARRAY_BUFFER, 0)
        gl.glInterleavedArrays(gl.GL_T2F_V3F, 0, self._vertices.ctypes.data)
        gl.glDrawArrays(gl.GL_TRIANGLES, 0, len(self._vertices))
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        gl.glPopMatrix()
        gl.glPopClientAttrib()
        gl.glPopAttrib()

    def copy(self, left: int, bottom: int, size: tuple[int, int] | None = None) -> None:
        """Puts the pixels straight into the window, stretched to `size`. `can_copy` must allow it."""
        from pyglet import gl

        (width, height), source, reading = self._size, gl.GLuint(), gl.GL_READ_FRAMEBUFFER
        across, up = size or self._size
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
    return np.ascontiguousarray(np.c_[points, points, np.zeros(len(points))], np.float32)
