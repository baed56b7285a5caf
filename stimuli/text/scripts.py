"""What Unicode text says of itself: its paragraphs, their direction, and the fonts that suit it."""

import re
import unicodedata
from functools import cache

_LINE_END = re.compile(r"\r\n|[\n\r\v\f\x85\u2028\u2029]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_LEFT_TO_RIGHT_MARK, _WORD_BOUNDARY = "\u200e", "\u200b"
# Thai, Lao, Burmese and Khmer put no spaces between words.
_UNSPACED = re.compile(r"[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]{2,}")
# First and last characters. As patterns, ranges this long would take 10 ms of each launch.
_KANA = ("\u3041\u3096", "\u30a1\u30fa", "\uff66\uff9d")
_HANGUL = ("\u1100\u11ff", "\uac00\ud7a3")
_HAN = ("\u3400\u9fff",)
_EAST_ASIAN = (*_HANGUL, "\u2e80\u9fff", "\uf900\ufaff", "\uff00\uffef", "\U00020000\U0003ffff")
# Plain faces on Linux, Windows and macOS. Left alone, Qt takes any font that has the letter.
_HAN_FAMILIES = {
    "JP": ("Yu Gothic UI", "Meiryo", "Hiragino Sans"),
    "KR": ("Malgun Gothic", "Apple SD Gothic Neo"),
    "SC": ("Microsoft YaHei", "PingFang SC"),
    "TC": ("Microsoft JhengHei", "PingFang TC"),
}
_WINDOWS_FAMILIES = ("Segoe UI", "Nirmala UI", "Leelawadee UI")


def paragraphs(text: str) -> list[str]:
    """Split at every kind of line end, without the control characters that have no look."""
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return [_CONTROLS.sub("", line) for line in _LINE_END.split(whole)]


def is_right_to_left(text: str, otherwise: bool = False) -> bool:
    """By its first letter, or by most of them: Arabic may well begin with a key's Latin name.

    A direction mark at the start decides it. Text with no letters gives `otherwise`.
    """
    if text.startswith(_LEFT_TO_RIGHT_MARK):
        return False
    kinds = map(unicodedata.bidirectional, text)
    leftwards = [kind != "L" for kind in kinds if kind in ("L", "R", "AL")]
    return leftwards[0] or 2 * sum(leftwards) > len(leftwards) if leftwards else otherwise


def with_word_boundaries(paragraph: str) -> str:
    """Marks where a script without spaces may break. Qt has a dictionary only for Thai on Linux."""
    if not _UNSPACED.search(paragraph):
        return paragraph
    from icu4py.breakers import LineBreaker

    return _UNSPACED.sub(lambda run: _WORD_BOUNDARY.join(LineBreaker(run[0], "th")), paragraph)


def han_style(text: str) -> str | None:
    """Whose forms its Chinese characters should take, if it shows: one code has several looks."""
    if _among(text, _KANA):
        return "JP"
    if _among(text, _HANGUL):
        return "KR"
    if not (han := _among(text, _HAN)):
        return None
    simplified, traditional = (len(han.encode(code, "ignore")) for code in ("gb2312", "big5"))
    return "TC" if traditional > simplified else "SC"


def suited_families(text: str, han: str | None = None) -> list[str]:
    """Fonts to try for letters that the chosen one lacks, whether or not they are installed."""
    if text.isascii():
        return []
    families = sorted({f"Noto Sans {_script(letter)}" for letter in set(text) if letter.isalpha()})
    if _among(text, _EAST_ASIAN):
        han = han or han_style(text) or "SC"
        families += [f"Noto Sans CJK {han}", f"Noto Sans {han}", *_HAN_FAMILIES[han]]
    return [*families, *_WINDOWS_FAMILIES]


def _among(text: str, ranges: tuple[str, ...]) -> str:
    letters = set(text)
    return "".join(one for own in ranges for one in letters if own[0] <= one <= own[1])


@cache
def _script(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0].title()
