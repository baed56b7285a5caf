"""Damaged files give a recording or a UserError: never a traceback, a crash or a hang."""

import json
import random
import re
import struct
import subprocess
import sys
from contextlib import suppress

import pytest
from device_files import OURS, boxy, brainvision, edf, homer, made_up, oxysoft_rows, save, snirf

from hemoloop.cli.inspect import summarise
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.readers import read_recording

MADE = made_up(pairs=2, seconds=8, rate=5, events=3)
WORDS = (b"", b"0", b"-1", b"nan", b"inf", b"1e308", b"99999999999", b'"', b"\0", b"9" * 5000)


def damaged(data, rng):
    at, size = rng.randrange(min(len(data), rng.choice([900, len(data)]))), rng.randrange(1, 64)
    word = rng.choice(list(re.finditer(rb"[\w.]+|$", data[:3000])))
    return rng.choice(
        [
            data[:at],
            data[:at] + data[at + size :],
            data[:at] + rng.randbytes(1) + data[at + 1 :],
            data[:at] + rng.choice([b"\0", b"\xff"]) * size + data[at + size :],
            data[: word.start()] + rng.choice(WORDS) + data[word.end() :],
        ]
    )


@pytest.mark.parametrize("write", [*OURS, edf, boxy])
def test_random_damage(tmp_path, write):
    path, rng = write(tmp_path, MADE)[0], random.Random(0)
    files = sorted(file for file in tmp_path.rglob("*") if file.is_file())
    for _ in range(25):
        whole = (file := rng.choice(files)).read_bytes()
        file.write_bytes(damaged(whole, rng))
        with suppress(UserError):
            json.dumps(summarise(read_recording(path)))
        file.write_bytes(whole)


def patched(path, mark, offset, new):
    data = bytearray(path.read_bytes())
    at = data.index(mark) + offset
    data[at : at + len(new)] = new
    path.write_bytes(data)
    return path


def test_what_crashed_or_hung_a_library_is_refused_or_warned_of(tmp_path):
    """In a process of its own, so that a crash fails this test alone."""
    text_type, light = (
        b"\x19\x01\x01\x00\x10\x00\x00\x00",
        struct.pack("<II", 9, MADE.values.nbytes),
    )
    cell = struct.pack("<6I", 6, 8, 2, 0, 5, 8)  # A struct's flags, and the tag of its dimensions.
    faults = [
        (snirf, text_type, 1, b"\x09"),
        (snirf, b"GCOL", 40, bytes(24)),
        (snirf, b"GCOL", 24, b"\xff" * 24),
        (homer, light, 1, b"\x08"),
        (homer, light, 0, b"\x0e"),
        (homer, cell, 24, struct.pack("<i", 2**30)),
    ]
    paths = []
    for number, (write, *fault) in enumerate(faults):
        (folder := tmp_path / str(number)).mkdir()
        paths.append(patched(write(folder, MADE)[0], *fault))
    script = (
        "import sys\nfrom hemoloop.recordings.errors import UserError\n"
        "from hemoloop.recordings.readers import read_recording\nfor path in sys.argv[1:]:\n"
        "    try: print(read_recording(path).warnings[0])\n"
        "    except UserError as error: print(error)"
    )
    said = subprocess.check_output([sys.executable, "-c", script, *paths], text=True, timeout=120)
    assert ["damaged" in line for line in said.splitlines()] == [False] + [True] * 5


@pytest.mark.timeout(60)
def test_an_endless_name_is_no_hang(tmp_path):
    name = "Rx1" + " " * 50_000 + "1," * 30_000 + "x"
    rows = oxysoft_rows(MADE, [name, "b", "c", "d"])
    assert read_recording(save(tmp_path / "a.txt", rows)).streams[0].values.shape == (40, 4)
    rows = [("time", name.replace(",", "_")), *zip(MADE.times, MADE.values[:, 0], strict=True)]
    assert read_recording(save(tmp_path / "a.txt", rows)).streams[0].values.shape == (40, 1)


def test_a_header_that_names_an_impossible_file(tmp_path, warned):
    path, _ = brainvision(tmp_path, MADE)
    path.write_bytes(path.read_bytes().replace(b"=a.eeg", b"=" + b"9" * 5000))
    assert warned(read_recording(path), "renamed")
