"""Pictures from files, and how they are put on a screen."""

from pathlib import Path
from typing import Any

import numpy as np

from hemoloop.recordings.streams import Array
from hemoloop.stimuli.screen import Screen
from hemoloop.stimuli.sprite import rgb_image
from hemoloop.stimuli.texture import Texture

PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".gif", ".tif", ".tiff", ".webp")


class BadPicture(Exception):
    """What is wrong with a picture, as words that follow its name."""


def read_picture(path: Path, width: int, height: int) -> Any:
    """A PIL image with transparency that just fits inside so many pixels, the right way up."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as file:
            file.draft(None, (max(width, height),) * 2)
            image = ImageOps.exif_transpose(file)
            if image.mode.startswith("I"):  # Pillow would clip 16-bit greys to white.
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            size = fit(image.size, (width, height))
            return image.convert("RGBA").resize(size, Image.Resampling.BICUBIC)
    except Exception as error:  # Pillow's decoders raise many kinds
        raise BadPicture(
            "cannot be read. It is damaged, or it is not a picture: save it again as JPEG or PNG."
        ) from error


def fit(size: tuple[int, int], box: tuple[float, float]) -> tuple[int, int]:
    """The largest size of the same proportions inside a box."""
    scale = min(box[0] / size[0], box[1] / size[1])
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


class FittedImage:
    """Pixels, fitted into a box. Setting an ImageStim's image would take a whole frame."""

    def __init__(self, screen: Screen, box: tuple[float, float], pos: Any = (0, 0)) -> None:
        self._screen, self._box, self._pos = screen, box, pos
        self._texture: Texture | None = None
        self._size, self._is_opaque = (0, 0), True

    def set(self, pixels: Array) -> None:
        """Takes rows × columns × RGB."""
        self._load(rgb_image(pixels))

    def set_bytes(self, data: bytes, size: tuple[int, int], is_opaque: bool) -> None:
        """Takes premultiplied BGRA, which needs no converting."""
        from PyQt6.QtGui import QImage

        self._is_opaque = is_opaque
        self._load(QImage(data, *size, 4 * size[0], QImage.Format.Format_ARGB32_Premultiplied))

    def _load(self, image: Any) -> None:
        self._screen.select()
        size = image.width(), image.height()
        if self._texture and size == self._size:
            self._texture.load(image)
        else:
            self._texture, self._size = Texture(image), size

    def draw(self, opacity: float = 1.0, zoom: float = 1.0) -> None:
        if self._texture is None:
            return
        (columns, rows), (x, y) = self._size, self._pos
        scale = zoom * min(self._box[0] / columns, self._box[1] / rows)
        width, height = columns * scale, rows * scale
        left, bottom, aspect = x - width / 2, y - height / 2, self._screen.aspect
        if self._texture.can_copy and self._is_opaque and opacity == 1:
            corner, unit = self._screen.area[:2], self._screen.height_px
            self._texture.copy(
                corner[0] + round((left + aspect / 2) * unit),
                corner[1] + round((bottom + 0.5) * unit),
                (round(width * unit), round(height * unit)),
            )
        else:
            box = 2 * left / aspect, 2 * (bottom + height), 2 * width / aspect, -2 * height
            self._texture.draw(box, opacity)
