"""Renders a report as one HTML file that needs no network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from jinja2 import Environment, FileSystemLoader

from hemoloop.analysis.findings import Section
from hemoloop.analysis.plots import data_uri
from hemoloop.recordings.cells import plain

FIGURES = "figures"
_PRINT_DPI = 600
_ROUNDING_ERROR = 1e-13


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to another file."""

    text: str
    address: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Preview:
    """A box that leads to another page, with that page's headline."""

    link: Link
    text: str
    headline: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    banners: Sequence[str]
    headline: Sequence[tuple[str, str]]
    warnings: Sequence[str]
    sections: Sequence[Section]
    footer: str
    name: str = ""
    """Begins the name of each saved figure, so that a simulated one says so wherever it goes."""
    tabs: Sequence[Link] = ()
    """The pages that belong with it. Its own has no address."""
    previews: Sequence[Preview] = ()

    def html(self) -> str:
        loader = FileSystemLoader(Path(__file__).with_name("templates"))
        template = Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(
            "page.html"
        )
        return template.render(
            page=self, data_uri=data_uri, shown=shown, numeric_columns=_numeric, Link=Link
        )

    def figure_name(self, section: Section, number: int) -> str:
        return slug(f"{self.name} {section.title} {number}")

    def save_figures(self, folder: Path, file_type: str) -> list[Path]:
        paths = []
        # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
        with mpl.rc_context({"pdf.fonttype": 42}):
            for section in self.sections:
                for number, figure in enumerate(section.figures, 1):
                    folder.mkdir(parents=True, exist_ok=True)
                    paths.append(folder / f"{self.figure_name(section, number)}.{file_type}")
                    figure.savefig(paths[-1], dpi=_PRINT_DPI)
        return paths


def slug(text: str) -> str:
    """The text as a file's name."""
    return "-".join(re.findall(r"[^\W_]+", text.lower()))


def shown(value: Any, heading: object = "") -> str:
    """A table's value for a reader."""
    value = None if value is pd.NA else plain(value)
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and heading in ("p", "q"):
        return "<\xa00.001" if value < 0.001 else f"{value:.3f}"
    if isinstance(value, float):
        value = 0.0 if abs(value) < _ROUNDING_ERROR else value
        text = f"{value:.0f}" if value.is_integer() or abs(value) >= 1000 else f"{value:.3g}"
        return text.replace("-", "−")
    return str(value)


def _numeric(table: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "fiu" for dtype in table.dtypes]
