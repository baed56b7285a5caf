import numpy as np
import pytest

from hemoloop.recordings import UserError
from hemoloop.stimuli import RatingScale, Stage


@pytest.mark.parametrize(
    ("points", "keys", "value"),
    [
        (7, "3", 3),
        (7, "3 5", 5),
        (7, "3 9 0 space a", 3),
        (7, "right", 4),
        (6, "left", 3),
        (6, "right", 4),
        (7, "6 right right right left", 6),
        (7, "1 left down up", 2),
        (range(11), "1 0", 10),
        (range(11), "1 0 0", 0),
        (range(11), "1 1", 1),
        (range(-3, 4), "minus 2", -2),
        (range(-3, 4), "minus 2 2", 2),
        (range(0, 101, 10), "7 0 right", 80),
        (7, "return 2 return 5", 2),
    ],
)
def test_keys_choose_a_point_and_enter_confirms_it(points, keys, value):
    scale = RatingScale(Stage(), "How?", "Low", "High", points)
    for key in keys.split():
        scale.press(key)
    assert scale.is_confirmed == ("return" in keys)
    scale.press("return")
    assert (scale.value, scale.is_confirmed) == (value, True)


@pytest.mark.parametrize("points", [1, 100, range(0)])
def test_a_scale_that_cannot_be_shown_is_refused(points):
    with pytest.raises(UserError, match="2 to 21 points"):
        RatingScale(Stage(), "How?", "Low", "High", points)


def test_the_mark_appears_with_the_first_key_and_moves_rightwards(stage):
    scale, places = RatingScale(stage, "How?", "Low", "High"), []
    for key in "space", "1", "4", "7":
        scale.press(key)
        pixels = np.array(stage.screenshot(scale)).astype(int)
        columns = np.nonzero(pixels[:, :, 2] - pixels[:, :, 0] > 100)[1]
        places.append(columns.mean() if columns.size else None)
    assert places[0] is None and places[1] < 400 and places[3] > 880
    assert places[2] == pytest.approx(640, abs=3)
