"""Vector artwork, rendered once at the screen's own resolution."""

from typing import Any

import numpy as np

from hemoloop.recordings.streams import Array
from hemoloop.stimuli.stage import Screen


def blank_image(width: int, height: int) -> Any:
    """A transparent QImage, in the format that Qt paints fastest."""
    from PyQt6.QtGui import QImage

    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    return image


def rgb_image(pixels: Array) -> Any:
    """Rows × columns × RGB bytes, as a QImage that a Texture takes."""
    from PyQt6.QtGui import QImage

    height, width, _ = pixels.shape
    data: Any = np.ascontiguousarray(pixels).data
    view = QImage(data, width, height, 3 * width, QImage.Format.Format_RGB888)
    return view.convertToFormat(QImage.Format.Format_RGB32)


def svg_image(svg: str, width: int, height: int) -> Any:
    """An SVG without text, as a QImage."""
    from PyQt6.QtGui import QPainter
    from PyQt6.QtSvg import QSvgRenderer

    renderer = QSvgRenderer(svg.encode())
    if not renderer.isValid():
        raise ValueError("The artwork is not valid SVG")
    image = blank_image(width, height)
    painter = QPainter(image)
    renderer.render(painter)
    painter.end()
    return image


def render_svg(svg: str, width: int, height: int) -> Any:
    """An SVG without text, as a PIL image with transparency. It needs no display."""
    from PIL import Image

    image = svg_image(svg, width, height)
    data = image.constBits().asstring(image.sizeInBytes())
    return Image.frombytes("RGBA", (width, height), data, "raw", "BGRa")


def sprite(
    screen: Screen, svg: str, size: tuple[float, float], pos: tuple[float, float] = (0, 0)
) -> Any:
    """An ImageStim of an SVG. Move, turn and scale it freely; setting its image is slow."""
    from psychopy.visual import ImageStim

    width, height = (max(2, round(side * screen.height_px)) for side in size)
    image = render_svg(svg, width, height)
    return ImageStim(screen.window, image, size=size, pos=pos, interpolate=True, autoLog=False)
