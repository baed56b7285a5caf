"""Text in other scripts, as it reaches the screen.

The references are python-bidi and arabic-reshaper, which share no code with Qt, PsychoPy's own
TextStim, and each language's spelling.
"""

import gc
import itertools
import sys

import numpy as np
import psutil
import pytest

from hemoloop.stimuli.affect.pages import FaceScale, StoryPage
from hemoloop.stimuli.basic import Caption, Message, Progress, TextEntry
from hemoloop.stimuli.stage import Placement
from hemoloop.stimuli.talkers.scenes import WordsQuestion
from hemoloop.stimuli.text.scripts import han_style, is_right_to_left, paragraphs
from hemoloop.stimuli.villain.story import VillainStory

ARABIC = (
    "عندما ترى العلامة استرخ لمدة 15 ثانية ثم اضغط على Enter للمتابعة إلى الجولة 3 من هذه التجربة"
)
HEBREW = "כאשר מופיע הצלב, יש להירגע במשך 15 שניות. מכשיר fNIRS מודד את פעילות המוח, סבב 3 מתוך 12!"
THAI = ["กรุณา", "นั่ง", "และ", "มอง", "ที่", "ภาพ", "จาก", "นั้น", "กด", "ปุ่ม", "เพื่อ", "เริ่ม"]
CHINESE = "当你看到十字时，请放松。这台仪器（红色）会测量大脑的活动，请告诉《实验员》！好吗？谢谢。"
JAPANESE = (
    "十字が表示されたら、リラックスしてください。「ちょっと待って」と思ったら、キーを押します。"
)
NO_GLYPH = "\U0010fffd"  # for private use, and no font's
LEFT_TO_RIGHT = "\u200e\u202d{}\u202c"  # shown as stored, whatever the letters


@pytest.fixture
def screen(stage):
    from hemoloop.stimuli.text.fonts import Fonts

    screen = stage.screens["main"]
    screen.said = []
    screen.fonts = Fonts(screen.said.append)
    return screen


def need(screen, text):
    if screen.fonts.missing(text):
        pytest.skip(f"needs a font that has {text[:3]!a}")


def picture(screen, *texts):
    screen.clear("#000000")
    for text in texts:
        text.draw()
    image = screen.window.getMovieFrame("back")
    screen.window.movieFrames.clear()
    return np.asarray(image.convert("RGB"), float) / 255


def extent(pixels):
    """The left, top, right and bottom of what is lit."""
    rows, columns = np.nonzero(pixels.max(axis=2) > 0.25)
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])


def ink(pixels):
    left, top, right, bottom = extent(pixels)
    return pixels[top:bottom, left:right, 1]


def likeness(one, other):
    """The correlation of two blurred pictures of ink, stretched to one size."""
    from scipy.ndimage import gaussian_filter, zoom

    other = zoom(other, np.divide(one.shape, other.shape), order=1)
    return np.corrcoef(*(gaussian_filter(own, 1.5).ravel() for own in (one, other)))[0, 1]


@pytest.mark.parametrize("words", [ARABIC, HEBREW], ids=["Arabic", "Hebrew"])
def test_wrapped_lines_read_from_the_top_and_each_from_the_right(screen, words):
    from arabic_reshaper import reshape
    from bidi.algorithm import get_display

    need(screen, words)
    style = {"height": 0.05, "font": "DejaVu Sans"}  # it has Arabic's joined forms as characters
    if screen.fonts.family(style["font"]) != style["font"]:
        pytest.skip("needs DejaVu Sans")
    text = screen.text(words, (0, 0.4), width=0.7, anchorVert="top", **style)
    assert "".join(text.lines) == text.text == words and len(text.lines) >= 3
    page, pitch = picture(screen, text), text.boundingBox[1] // len(text.lines)
    for index, line in enumerate(text.lines):
        shown = ink(page[72 + index * pitch :][:pitch])
        ordered = get_display(reshape(line.strip()), base_dir="R")
        # Qt joins letters as they are stored, so each is kept apart from its neighbours.
        right, wrong = (
            ink(picture(screen, screen.text(LEFT_TO_RIGHT.format("\u200c".join(own)), **style)))
            for own in (ordered, ordered[::-1])
        )
        assert likeness(shown, right) > 0.9 > likeness(shown, wrong), line


@pytest.mark.parametrize(
    ("text", "leftwards"),
    [
        ("שלום", True),
        ("R: أعد القياس", True),
        ("לחץ Ctrl Alt Delete", True),
        ("The word שלום means peace", False),
        ("\u200eשלום", False),
        ("\u200fEnter", True),
        ("12 + 3", False),
    ],
)
def test_a_paragraphs_direction(text, leftwards):
    assert is_right_to_left(text) == leftwards


def test_each_paragraph_starts_on_its_own_side_and_digits_follow_the_page(screen):
    text = screen.text("שלום עולם\nHello\n12", (0, 0.4), alignText="start", anchorVert="top")
    page, pitch = picture(screen, text), text.boundingBox[1] // 3
    first, second, third = (extent(page[72 + n * pitch :][:pitch]) for n in range(3))
    assert [first[2], second[0], third[2]] == pytest.approx([1036, 244, 1036], abs=5)


def test_hindi_keeps_its_vowel_signs_and_joins_its_consonants(screen):
    need(screen, "किकुकेक्ष")
    ka, ki, ku, ke, ksha, apart = (
        picture(screen, screen.text(own, height=0.2, alignText="right"))
        for own in ("क", "कि", "कु", "के", "क्ष", "कष")
    )
    left, top, _, bottom = extent(ka)
    # The short i is stored after its consonant and written before it, which so stays at the right.
    body = np.s_[top + 20 : bottom, left : left + 90]
    assert extent(ki)[0] < left - 20 and likeness(ki[body][..., 1], ka[body][..., 1]) > 0.9
    assert extent(ku)[3] > bottom + 15 and extent(ke)[1] < top - 15
    assert ink(ksha).shape[1] < 0.7 * ink(apart).shape[1]


def test_thai_breaks_only_between_words(screen):
    need(screen, "".join(THAI))
    ends = set(itertools.accumulate(map(len, THAI)))
    for width in np.linspace(0.15, 0.5, 20):
        lines = screen.text("".join(THAI), width=width).lines
        assert len(lines) > 1 and set(itertools.accumulate(map(len, lines))) <= ends, lines


@pytest.mark.parametrize("words", [CHINESE, JAPANESE], ids=["Chinese", "Japanese"])
def test_chinese_and_japanese_wrap_with_their_punctuation_in_place(screen, words):
    need(screen, words)
    for width in np.linspace(0.25, 0.8, 25):
        text = screen.text(words, width=width)
        assert "".join(text.lines) == words and text.boundingBox[0] <= width * 720 + 1
        for line in text.lines:
            assert line[0] not in "，。、）》」！？っょッー" and line[-1] not in "（《「"
    left, _, right, _ = extent(picture(screen, text))
    assert 0.6 * 720 < right - left <= 0.8 * 720


def test_chinese_characters_take_their_own_countrys_forms(screen):
    styles = [han_style(own) for own in (CHINESE, JAPANESE, "請放鬆，實驗", "뇌 腦", "brain")]
    assert styles == ["SC", "JP", "TC", "KR", None]
    if screen.fonts.family("Noto Sans CJK JP") == "Noto Sans":
        pytest.skip("needs Noto Sans CJK")
    # Qt keeps the first choice that it makes at each size.
    for screen.fonts.han, height in ("SC", 0.21), ("JP", 0.22):
        chosen, named = (
            picture(screen, screen.text("直骨", height=height, font=font))
            for font in ("Noto Sans", f"Noto Sans CJK {screen.fonts.han}")
        )
        assert likeness(ink(chosen), ink(named)) > 0.99


def test_an_emoji_is_drawn_or_reported_but_never_left_out(screen):
    for emoji in "😀", "👍🏽", "👩‍🔬", "❤️", "🇯🇵":
        text = screen.text(emoji, height=0.1)
        assert 30 < ink(picture(screen, text)).shape[1] < 300, ascii(emoji)


@pytest.mark.skipif(sys.platform != "linux", reason="Windows cannot draw Noto's colour emoji")
def test_an_emoji_keeps_its_colours_beside_coloured_letters(screen):
    if screen.fonts.family("Noto Color Emoji") == "Noto Sans":
        pytest.skip("needs Noto Color Emoji")
    text = screen.text("H 🍅", height=0.2, colour="#0000ff")
    for text.color, letter in ("#0000ff", 2), ("#00ff00", 1):
        page = picture(screen, text)
        assert page[:, :600].sum(axis=(0, 1)).argmax() == letter
        assert page[:, 640:].sum(axis=(0, 1)).argmax() == 0


def test_markup_is_shown_as_it_was_typed(screen):
    marked, plain = (screen.text(own) for own in ("<b>a</b> &amp; {b}", "a & b"))
    assert marked.lines == ["<b>a</b> &amp; {b}"]
    assert ink(picture(screen, marked)).shape[1] > 3 * ink(picture(screen, plain)).shape[1]


def test_line_ends_from_any_editor_and_stray_control_characters(screen):
    assert paragraphs("a\r\nb\vc\u2028\x07d\n") == ["a", "b", "c", "d", ""]
    for odd in "", " ", "\n", "a\x00\x1b\x9f\tb", "\ud83d", "\u200f\u200d\ufeff\xad", "\u0301":
        picture(screen, text := screen.text(odd))
        assert text.boundingBox[1] < 100, ascii(odd)
    assert screen.said == []


def test_any_characters_can_be_drawn_without_ending_a_session(screen):
    rng, text = np.random.default_rng(0), screen.text("")
    for start in *rng.integers(0, 0x2100, 25), 0xD7F0, 0xFDD0, 0x1F3F0, 0xE0000:
        text.text = "".join(map(chr, start + rng.integers(0, 64, 12))) + f" 😀{NO_GLYPH}"
        text.draw()
        assert text.boundingBox[0] <= 793 and 0 < text.boundingBox[1] < 720, hex(start)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pos": (0.3, -0.2), "anchorHoriz": "left", "alignText": "left", "anchorVert": "top"},
        {"anchorHoriz": "right", "alignText": "right", "anchorVert": "bottom"},
        {"anchorVert": "baseline", "bold": True},
        {"ori": 30, "italic": True},
        {"flipHoriz": True, "flipVert": True, "alignText": "left"},
        {"opacity": 0.5},
        {"contrast": 0.3},
    ],
    ids=lambda options: " ".join(options),
)
@pytest.mark.skipif(sys.platform == "win32", reason="under Wine, pyglet cannot load Noto Sans")
def test_english_stands_where_psychopy_puts_it(screen, options):
    from psychopy.visual import TextStim

    words = "Press the bar\nto go on"
    ours = screen.text(words, height=0.05, colour="#ff8040", **options)
    theirs = TextStim(
        screen.window, words, "Noto Sans", height=0.05, color="#ff8040", wrapWidth=1.1, **options
    )
    one, other = picture(screen, ours), picture(screen, theirs)
    assert extent(one) == pytest.approx(extent(other), abs=4)
    assert ours.boundingBox == pytest.approx(theirs.boundingBox, abs=4)
    assert one.max(axis=(0, 1)) == pytest.approx(other.max(axis=(0, 1)), abs=0.03)
    for point in () if ours.ori else itertools.product((-0.5, -0.1, 0, 0.2, 0.4), (-0.2, 0, 0.04)):
        assert ours.contains(point) == theirs.contains(point)


def test_whatever_a_script_changes_shows_on_the_next_draw(screen):
    from psychopy.visual import TextStim

    text = screen.text("Score 1")
    assert isinstance(text, TextStim)
    changes = {
        "text": "Score 1 of very many", "pos": (0.1, 0.2), "color": "red", "opacity": 0.6,
        "height": 0.08, "bold": True, "italic": True, "wrapWidth": 0.5, "alignText": "left",
        "anchorVert": "top", "ori": 10, "flipHoriz": True,
    }  # fmt: skip
    before = picture(screen, text)
    for name, value in changes.items():
        setattr(text, name, value)
        assert not np.array_equal(before, before := picture(screen, text)), name
    assert before.max(axis=(0, 1)) == pytest.approx([0.6, 0, 0], abs=0.02)
    text.setText(7)
    assert text.text == "7" and text.lines == ["7"]


def test_a_panel_shows_the_whole_windows_page_made_small(open_stage):
    panels = open_stage("left", "main", "right", placements=[Placement()])
    screen = panels.screens["main"]
    screen.select()
    text = screen.text(HEBREW, height=0.06, width=1.2)
    left, _, right, _ = extent(picture(screen, text)[:, 430:850])
    assert (left + right) / 2 == pytest.approx(210, abs=3)
    assert right - left == pytest.approx(text.boundingBox[0] * screen.height_px / 720, abs=3)
    panels.close()


def caret(stage, question, typed):
    """Its middle, and the extent of the letters."""
    entry = TextEntry(stage, question, "")
    entry.text = typed
    shots = []
    stage.prepare()
    for entry._typed.caret in True, False:
        shots.append(np.asarray(stage.screenshot(entry).convert("RGB"), float)[270:620] / 255)
    left, _, right, _ = extent(abs(shots[0] - shots[1]))
    return (left + right) / 2, extent(shots[1] - 0.2) if typed else None


def test_the_caret_stands_where_the_next_letter_will_go(stage, screen):
    assert caret(stage, "Why?", "")[0] == pytest.approx(230, abs=3)
    assert caret(stage, "למה?", "")[0] == pytest.approx(1050, abs=3)
    at, letters = caret(stage, "Why?", "because")
    assert at == pytest.approx(letters[2], abs=3) and letters[0] < 235
    at, letters = caret(stage, "למה?", "ככה זה")
    assert at == pytest.approx(letters[0], abs=3) and letters[2] > 1045
    assert caret(stage, "למה?", "ככה זה ")[0] < at - 2
    # Digits run rightwards, so the next one goes between them and the Hebrew.
    after_digits, letters = caret(stage, "למה?", "ככה זה 12345")
    assert letters[0] + 40 < after_digits < at


@pytest.mark.parametrize("word", ["long words ", "W", "مرحبا بك ", "漢字"], ids=ascii)
def test_long_text_stays_on_its_page_and_off_its_neighbours(stage, screen, word):
    need(screen, word)
    short, long = (word * 200)[:130], (word * 900)[:900]
    entry = TextEntry(stage, long[:300], short)
    entry.text = long[: entry.MAX_LETTERS]
    pages = [
        Message(stage, f"# {short}\n{long}", short * 2), StoryPage(stage, long, short), entry,
        Progress(stage, short * 2), Caption(stage, short), VillainStory(stage, [long[:500]]),
    ]  # fmt: skip
    made, text = [], screen.text
    screen.text = lambda *a, **k: made.append(text(*a, **k)) or made[-1]
    try:
        for page in pages:
            stage._unbuilt = [page]
            made.clear()
            stage.prepare()
            boxes = sorted(
                (extent(picture(screen, own)) for own in made if own.text), key=lambda box: box[1]
            )
            assert all(min(box[:2]) > 0 and box[2] < 1280 and box[3] < 720 for box in boxes), page
            assert all(upper[3] <= lower[1] for upper, lower in itertools.pairwise(boxes)), page
    finally:
        del screen.text
    assert extent(picture(screen, entry._typed))[3] < 360 + 0.33 * 720


def test_a_long_word_shrinks_to_stay_whole(stage, screen):
    scale = FaceScale(stage, "mood", "Wie?", ("Außerordentlich", *"bcde"), "")
    stage.prepare()
    (word,) = (part for part in scale.parts if getattr(part, "text", "").startswith("Au"))
    assert word.lines == ["Außerordentlich"] and word.boundingBox[0] <= 0.19 * 720


def test_text_that_fits_only_when_unreadable_is_warned_of(stage, screen):
    stage.draw(Message(stage, "far too much " * 900), 0.0)
    (warning,) = screen.said
    assert "'far too much far" in warning and "Shorten it" in warning


def test_a_typed_letter_that_no_font_has_warns_once_and_is_kept(stage, screen):
    entry = TextEntry(stage, "Why?", "")
    for entry.text in f"secret {NO_GLYPH}", f"secret {NO_GLYPH} more":
        stage.draw(entry, 0.0)
    (warning,) = screen.said
    assert "U+10FFFD" in warning and "install a font" in warning and "secret" not in warning
    assert entry._typed.lines == ["secret \ufffd more"] and NO_GLYPH in entry.text


def test_right_to_left_transcripts_stand_beside_their_numbers(stage, screen, tmp_path):
    question = WordsQuestion(stage, "", "", 2)
    question.manifest = tmp_path / "clips.csv"
    question.manifest.write_text("file,transcript\na.mp4,שלום עולם\n", encoding="utf-8")
    stage.prepare()
    question.fill(["שלום עולם", "שלום"])
    page = np.asarray(stage.screenshot(question).convert("RGB"), float) / 255
    assert extent(page - 0.3)[0] > 850


def test_neither_new_pages_nor_changing_text_use_more_and_more_memory(stage, screen):
    text, process = screen.text(""), psutil.Process()

    def megabytes_after(pages):
        for number in pages:
            stage.draw(Message(stage, f"# Round {number}\n" + "Take a moment. " * 20), 0.0)
            text.text = f"{number} " + "points " * (number % 60)
            text.draw()
            stage.flip(lambda: None)
            stage.free_discarded()
        return process.memory_info().rss / 1e6

    gc.disable()  # a session goes long between full collections
    try:
        before = megabytes_after(range(60))
        # One page's pixels take 0.9 MB.
        assert megabytes_after(range(60, 160)) - before < 15
    finally:
        gc.enable()
