"""Lines as public Arduino sketches print them: the examples of Olav Kallhovd's HX711_ADC and
Bogdan Necula's HX711, SparkFun's calibration sketch, and people's changes to them.
"""

import numpy as np
import pytest
from support import ListLog

from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.number_lines import NumberLines
from hemoloop.hardware.inputs.readings import with_readings


def readings(form, at_rest):
    """The numbers taken as force. `a` is 12.3 and `b` is 4.5 at rest, and `n` counts."""
    rng, log = np.random.default_rng(0), ListLog()
    noise = np.r_[rng.normal(0, 0 if at_rest else 0.3, 11), 0].round(1)
    text = "".join(
        form.format(a=12.3 + e, b=4.5 - e, n=1000 + 100 * i) + "\n" for i, e in enumerate(noise)
    )
    lines = NumberLines().feed(text.encode())
    channels = with_readings(lines, Socket("force", None, log, None))
    found = [n for n, c in zip(lines[-1].numbers, channels, strict=True) if c.kind == "force"]
    return found, channels, log.warnings


ONE = [
    "{a}", "Load_cell 1 output val: {a}", "Reading: {a} lbs calibration_factor: -7050",
    "Reading: {a} N x 100 calibration_factor: 2280", "{a} grams calibration_factor: 419.8",
    "Sensor 1: {a}", "Cell #2 = {a} kg", "Load cell 1 {a}", "HX711 [1]: {a}", "1: {a}",
    "time: {n} force: {a}", "{n} ms, {a} kg", "Weight: {a} kg Temp: 21.5 C", "F={a} tare=0 gain=128",
    '{{"t": {n}, "weight": {a}, "calFactor": 696.0}}', "Force {a} kg cal: 5", "{a} kg 21.5 °C",
]  # fmt: skip
TWO = [
    "{a},{b}", "Load_cell 1 output val: {a}    Load_cell 2 output val: {b}", "L {a} R {b}",
    "left: {a} kg right: {b} kg calibration_factor: -7050", "ch1:{a}N ch2={b}N", "1: {a} 2: {b}",
    "Load_cell 1 output val: {a}Load_cell 2 output val: {b}", "A={a} B={b}", "Grip: ch 1 {a} ch 2 {b}",
]  # fmt: skip


@pytest.mark.parametrize("at_rest", [True, False])
@pytest.mark.parametrize("form", ONE + TWO)
def test_labels_and_settings_are_not_hands(form, at_rest):
    found, _, warnings = readings(form, at_rest)
    assert (found, warnings) == ([12.3] if form in ONE else [12.3, 4.5], [])


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("one reading:\t{a}\t| average:\t{b}", [12.3]),
        ("raw: 84213 weight: {a} kg", [12.3]),
        ("{a} kg {b} lbs", [12.3]),
        ("{n},{a}", [12.3]),
        ("{n},{a},{b}", [12.3, 4.5]),
        ("thumb: {a} finger: {b}", [12.3, 4.5]),
        ("Load_cell 1 output val: {a}    Load_cell 2 output val: {b}    AOA: 3", [12.3, 4.5]),
    ],
)
def test_a_guess_is_warned_of_with_the_way_to_settle_it(form, expected):
    found, _, (warning,) = readings(form, at_rest=False)
    assert found == expected and "set channels" in warning


def test_a_right_hand_that_comes_first_is_named_so():
    _, channels, _ = readings("Right cell: {a} Left cell: {b}", at_rest=True)
    assert [channel.label for channel in channels] == ["right", "left"]
