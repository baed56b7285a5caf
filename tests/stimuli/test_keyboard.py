"""Real key events, from the X server or from Windows, in the layouts that labs have."""

import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from support import focus, hold, press, wait_for

from hemoloop.stimuli.keyboard import Keyboard
from hemoloop.stimuli.stage import Placement

on_x11 = pytest.mark.skipif(
    sys.platform != "linux", reason="setxkbmap changes an X server's layout"
)
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="sends Windows' own key events")

# X's codes for places on the keyboard, from xkeyboard-config's keycodes/evdev.
DIGIT_ROW, KEYPAD = range(10, 20), (87, 88, 89, 83, 84, 85, 79, 80, 81, 90)
Q, E, Y, A, Z, C, B, M = 24, 26, 29, 38, 52, 54, 56, 58
LEFT_BRACKET, SEMICOLON, GRAVE, EQUALS, CAPS_LOCK, NUM_LOCK = 34, 47, 49, 21, 66, 77


@pytest.fixture(scope="module")
def window(open_stage):
    return open_stage(placements=[Placement(size=(320, 180), position=(0, 0))])


@pytest.fixture
def stage(window):
    focus()
    window.keys(), window.typed()
    window.keyboard.text_since = -1.0
    return window


@pytest.fixture
def layout():
    yield lambda name: subprocess.run(["setxkbmap", name], check=True)
    subprocess.run(["setxkbmap", "us"], check=True)


def heard(stage):
    """All the keys so far. A last one, which is left out, shows that they have come."""
    keys = []
    press("Left")
    wait_for(lambda: keys.extend(stage.keys()) or "left" in keys, 20)
    return keys[:-1]


def strike(stage, *codes):
    subprocess.run(["xdotool", "key", "--delay", "2", *map(str, codes)], check=True)
    return heard(stage)


@on_x11
@pytest.mark.parametrize("name", ["us", "fr", "cz", "lt", "ru", "ir", "th"])
def test_the_digit_row_answers_in_any_layout(stage, layout, name):
    layout(name)
    assert "".join(strike(stage, *DIGIT_ROW)) == "1234567890"


@on_x11
@pytest.mark.parametrize(
    ("name", "letters"),
    [("fr", "aqywc"), ("de", "qazyc"), ("cz", "qazyc"), ("ru,de", "qazyc")]
    + [(name, "qayzc") for name in ("us", "ru", "gr", "il", "ara")],
)
def test_a_letter_is_the_latin_one_on_its_key(stage, layout, name, letters):
    layout(name)
    assert "".join(strike(stage, Q, A, Y, Z, C)) == letters


@on_x11
def test_a_layout_keeps_its_own_letters_and_signs(stage, layout):
    layout("ru")
    (key,) = strike(stage, A)
    assert (key.among({"ф"}), key.among({"ф", "a"}), stage.typed()) == ("ф", "a", "ф")
    layout("fr")
    assert strike(stage, SEMICOLON, M) == ["m", "comma"]
    layout("hu")
    assert strike(stage, GRAVE, DIGIT_ROW[-1]) == ["0", "ö"]


@on_x11
def test_the_keypad_gives_digits_with_num_lock_off_or_on(stage):
    keys = strike(stage, *KEYPAD, NUM_LOCK, *KEYPAD, NUM_LOCK, "KP_Enter")
    assert "".join(keys) == "1234567890numlock" * 2 + "return"
    assert stage.typed() == "1234567890" * 2
    assert keys[3].among({"left", "right"}) == "left"


@on_x11
@pytest.mark.parametrize("pointer", [(100, 100), (900, 900)], ids=["over the window", "away"])
@pytest.mark.parametrize(
    ("name", "codes", "text"),
    [
        ("fr", (LEFT_BRACKET, E, E), "êe"),
        ("de", (EQUALS, E), "é"),
        ("gr", (SEMICOLON, A), "ά"),
        ("ara", (B,), "لا"),
    ],
)
def test_dead_keys_type_accents(stage, layout, pointer, name, codes, text):
    layout(name)
    subprocess.run(["xdotool", "mousemove", *map(str, pointer)], check=True)
    strike(stage, *codes)
    assert stage.typed() == text


@on_x11
def test_escape_is_heard_after_a_dead_key(stage, layout):
    layout("fr")
    assert strike(stage, LEFT_BRACKET, "Escape") == ["escape"]


def test_caps_lock_and_shift_change_text_but_not_keys(stage):
    press("Caps_Lock", "c", "1", "Caps_Lock", "shift+c", "BackSpace", "shift+Escape")
    keys = [key for key in heard(stage) if key not in ("capslock", "lshift")]
    assert (keys, stage.typed()) == (["c", "1", "c", "backspace", "escape"], "C1C\b")
    assert stage.keyboard.has_escaped


def test_a_held_key_counts_once_and_types_nothing_into_a_later_page(stage):
    keys = []

    def repeats():
        if sys.platform == "win32":
            hold("3")  # which is all that a keyboard does to repeat
        time.sleep(0.1)
        keys.extend(stage.keys())
        return stage.typed()

    hold("3")
    try:
        wait_for(repeats, 20), wait_for(repeats, 20)
        stage.keyboard.text_since = stage.keyboard.now()
        assert not any(repeats() for _ in range(3))
    finally:
        hold("3", is_down=False)
    assert keys == ["3"]


def test_a_key_has_its_own_time_however_late_it_is_read(stage):
    for _ in range(3):
        before = stage.keyboard.now()
        hold("a")
        after = stage.keyboard.now()
        hold("a", is_down=False)
        time.sleep(0.2)
        (key,) = heard(stage)
        assert before - 0.002 < key.time < after + 0.02


def test_a_stamp_from_another_computers_clock_is_not_believed():
    keyboard = Keyboard(lambda: 5000.0)
    assert [keyboard.time_of(age) for age in (0.25, -0.0004, 4000, -30)] == [4999.75, *[5000] * 3]


@on_windows
def test_windows_keypad_with_num_lock_off_is_told_from_the_arrows(stage):
    from windows_desktop import send_key

    # Virtual keys and scan codes: End, Clear and Up on the keypad, and the arrow Up.
    for virtual, scan, is_extended in (0x23, 79, 0), (0x0C, 76, 0), (0x26, 72, 0), (0x26, 72, 1):
        for is_down in True, False:
            send_key(virtual, is_down, scan, is_extended)
    assert (heard(stage), stage.typed()) == (["1", "5", "8", "up"], "158")


@on_windows
def test_windows_keys_that_an_input_method_takes_are_still_heard(stage):
    from windows_desktop import user32

    window, key_down, process_key = stage.windows[0].winHandle._hwnd, 0x100, 0xE5
    for scan in 0x2E, 0x01:
        user32.PostMessageW(window, key_down, process_key, scan << 16 | 1)
    assert heard(stage) == ["c", "escape"]


@on_windows
def test_windows_coarse_stamp_is_replaced_by_the_keys_arrival(stage):
    press("a")
    (key,) = heard(stage)
    assert (0x1E, key.time) in stage.keyboard._listener._arrivals._recent


@pytest.mark.parametrize(
    ("code", "characters", "name"),
    [
        ("1", "&", "1"), ("2", "é", "2"), ("c", "с", "c"), ("m", "ь", "m"), ("q", "a", "a"),
        ("m", ",", "comma"), ("a", "A", "a"), ("0", "0", "0"), ("KP4", "4", "4"),
        ("ESCAPE", "\x1b", "escape"),
    ],
)  # fmt: skip
def test_macos_events_as_pyglet_passes_them(window, monkeypatch, code, characters, name):
    """No Mac is used. The codes and the symbols are from pyglet's own tables for one."""
    import runpy
    from pathlib import Path

    import pyglet

    from hemoloop.stimuli.keyboard import macos

    quartz = runpy.run_path(str(Path(pyglet.__file__).parent / "libs/darwin/quartzkey.py"))
    code, stamp = quartz[f"QZ_{code}"], time.monotonic() - 0.5
    event = SimpleNamespace(
        type=lambda: 10, keyCode=lambda: code, timestamp=lambda: stamp, isARepeat=lambda: False
    )
    monkeypatch.setattr(macos, "_current_event", lambda: event)
    monkeypatch.setattr(macos, "_characters", lambda event: characters)
    keyboard, handlers = Keyboard(time.monotonic), {}
    macos.MacListener(keyboard).listen(SimpleNamespace(push_handlers=handlers.update))
    symbol = quartz["keymap"].get(code) or quartz["charmap"].get(characters.upper())
    handlers["on_key_press"](symbol, 0)
    (key,) = keyboard.take_keys()
    assert (key, key.time) == (name, pytest.approx(stamp, abs=0.02))
