"""Chooses the fonts for a text, and finds the characters that none of them can draw."""

import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import lru_cache

from PyQt6.QtGui import QFont, QFontDatabase, QTextLayout

from hemoloop.stimuli.text.engine import start_qt
from hemoloop.stimuli.text.scripts import han_style, paragraphs, suited_families

DEFAULT_FAMILY = "Noto Sans"
_STAND_IN = "\ufffd"
# First and last characters: pictures, the keycap, the tags of flags, and old private codes.
_EMOJI_RANGES = (
    "\U0001f000\U0001faff",
    "\u20e3\u20e3",
    "\U000e0020\U000e007f",
    "\U000fe4e5\U000fe837",
)
_TRIAL_PX = 32
_MOST_NAMED = 3
_MOST_WARNINGS = 5  # an answer typed in a script that has no font would give one for each letter
_QUOTED_LETTERS = 40


class Fonts:
    """The fonts of one run. `warn` hears of each problem once."""

    def __init__(self, warn: Callable[[str], None] = warnings.warn) -> None:
        start_qt()
        self.han: str | None = None
        """The style of Chinese characters in the whole run, if known. Else each text's decides."""
        self.refusals: list[str] | None = None
        """While this is a list, text that cannot be drawn is noted here and not warned of."""
        self._warn = warn
        self._warned: set[str] = set()
        self._installed = _installed()
        self._drawable = set(map(chr, range(128)))
        self._lacks: dict[str, list[str]] = {}
        self._warnings_left = _MOST_WARNINGS

    def add_file(self, path: str) -> None:
        if QFontDatabase.addApplicationFont(path) < 0:
            self.warn(f"The font file {path} cannot be read. Give a .ttf or .otf file.")
        self._lacks.clear()
        self._installed = _installed()

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)

    def family(self, name: str) -> str:
        """That font's own spelling, or with a warning the default font."""
        if found := self._installed.get((name or DEFAULT_FAMILY).strip().casefold()):
            return found
        if name not in self._warned:
            self._warned.add(name)
            self._warn(
                f"The font '{name}' is not installed, so text is in {DEFAULT_FAMILY}. Install it, or "
                f"correct screen.font in the rig file. {_nearest(name, self._installed)}".strip()
            )
        return DEFAULT_FAMILY

    def font(self, name: str, text: str, pixels: int) -> QFont:
        wanted = (DEFAULT_FAMILY, *suited_families(text, self.han))
        others = [family for family in wanted if family.casefold() in self._installed]
        font = QFont(_font(self.family(name), *others))
        font.setPixelSize(pixels)
        return font

    def missing(self, text: str, name: str = DEFAULT_FAMILY) -> list[str]:
        """The characters that no font can draw. A letter with its marks may count as one."""
        if self._drawable.issuperset(text):
            return []
        text = " ".join(paragraphs(text))
        font = self.font(name, text, _TRIAL_PX)
        if not any(map(_may_be_emoji, set(text))) and _can_draw(text, font):
            self._drawable.update(text)
            return []
        found: list[str] = []
        for cluster in dict.fromkeys(_clusters(text)):
            if cluster not in self._lacks:
                self._lacks[cluster] = self._lacking(cluster, font)
            found += self._lacks[cluster]
        return list(dict.fromkeys(found))

    def _lacking(self, cluster: str, font: QFont) -> list[str]:
        # Wine offers Linux's emoji, which are pictures, as letters, and Qt crashes on them.
        is_wine = sys.platform == "win32" and "segoe ui emoji" not in self._installed
        if is_wine and "noto color emoji" in self._installed and any(map(_may_be_emoji, cluster)):
            return [cluster]
        if _can_draw(cluster, font):
            return []
        return [part for part in cluster if not _can_draw(part, font)] or [cluster]

    def expect(self, text: str, where: str, name: str = DEFAULT_FAMILY) -> None:
        """Checks text that will be shown later. `where` says where a person can correct it."""
        self.han = self.han or han_style(text)
        if problem := self.problem(text, where, name):
            if self.refusals is None:
                self.warn(problem)
            else:
                self.refusals.append(problem)

    def problem(self, text: str, where: str, name: str = DEFAULT_FAMILY) -> str | None:
        missing = self.missing(text, name)
        return f"{where}: no font on this computer has {_listed(missing)}." if missing else None

    def drawable(self, text: str, name: str) -> str:
        """The text with a stand-in for what cannot be drawn, which is reported."""
        if not (missing := self.missing(text, name)):
            return text
        if self.refusals is not None:
            self.expect(text, f"The text {quoted(text)}", name)
        elif (new := [one for one in missing if one not in self._warned]) and self._warnings_left:
            self._warned.update(new)
            self._warnings_left -= 1
            # Without the text around them, which may be a participant's private answer.
            self._warn(
                f"No font on this computer has {_listed(new)}, so the participant sees a stand-in. "
                f"{remedy()}"
            )
        for character in sorted(missing, key=len, reverse=True):
            text = text.replace(character, _STAND_IN)
        return text


def remedy() -> str:
    how = {
        "win32": "add the language under Settings > Time & language, or install its Noto font",
        "linux": "on Debian or Ubuntu, fonts-noto-core, fonts-noto-cjk or fonts-noto-color-emoji",
    }.get(sys.platform, "the Noto fonts cover nearly every script")
    return f"Change the text, or install a font that has it ({how}) and start hemoloop again."


def quoted(text: str) -> str:
    words = " ".join(" ".join(paragraphs(text)).split())
    return f"'{words[:_QUOTED_LETTERS]}{'...' if len(words) > _QUOTED_LETTERS else ''}'"


def _listed(missing: list[str]) -> str:
    more = f" and {len(missing) - _MOST_NAMED} more" if len(missing) > _MOST_NAMED else ""
    return ", ".join(map(_described, missing[:_MOST_NAMED])) + more


def _described(characters: str) -> str:
    """With its number and name, since the terminal cannot show it either."""
    names = (f"U+{ord(one):04X} {unicodedata.name(one, '')}".strip() for one in characters)
    return f"'{characters}' ({' + '.join(names)})"


def _installed() -> dict[str, str]:
    # Qt adds "[maker]" to a name that two makers use.
    families = (family.partition(" [")[0] for family in QFontDatabase.families())
    return {family.casefold(): family for family in (DEFAULT_FAMILY, *families)}


def _nearest(name: str, installed: dict[str, str]) -> str:
    nearest = get_close_matches(name.casefold(), installed, n=1)
    return f"Did you mean '{installed[nearest[0]]}'?" if nearest else ""


@lru_cache(maxsize=64)
def _font(*families: str) -> QFont:
    font = QFont()
    font.setFamilies(dict.fromkeys(families))
    # Coloured fringes suit only an opaque background and one kind of monitor.
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    return font


def _can_draw(text: str, font: QFont) -> bool:
    layout = QTextLayout(text, font)
    layout.beginLayout()
    line = layout.createLine()
    layout.endLayout()
    # A glyph that is there but cannot be loaded has no width.
    if not line.naturalTextWidth() and _may_be_emoji(text[0]):
        return False
    return all(0 not in run.glyphIndexes() for run in layout.glyphRuns())


def _may_be_emoji(character: str) -> bool:
    is_symbol = character >= "\u2300" and unicodedata.category(character) == "So"
    is_picture = any(own[0] <= character <= own[1] for own in _EMOJI_RANGES)
    return (is_symbol or is_picture) and character != _STAND_IN


def _clusters(text: str) -> Iterator[str]:
    """What a reader takes for single characters."""
    layout, cluster, position = QTextLayout(text), "", 0
    for character in text:
        cluster += character
        position += 1 + (character > "\uffff")  # Qt counts in UTF-16
        if layout.isValidCursorPosition(position):
            yield cluster
            cluster = ""
