from dataclasses import replace

import numpy as np
import pytest

from hemoloop.analysis.grip_options import Sides
from hemoloop.analysis.protocols.grip.sides import choose_sides
from hemoloop.decoders.asymmetry import AsymmetryOptions, sides
from hemoloop.decoders.cleaning import nearest_shorts
from hemoloop.decoders.hemispheres import doubts, halves
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import CORNERS, MONTAGES, Montage, Pair, mounted, pair_between
from hemoloop.recordings.streams import Channel, StreamInfo

WORN = [("fnir-16", None)] + [
    (name, corner + turn)
    for name in MONTAGES
    if name.startswith("hitachi")
    for corner in CORNERS
    for turn in ("", " vertical")
]


def chosen(montage, count):
    channels = tuple(Channel(name, "hbo", "uM", name) for name in montage.names)
    info = StreamInfo("nirs", "nirs", 10, channels, montage)
    return sides(info, AsymmetryOptions(channels_per_side=count))


def grips(montage):
    groups = choose_sides("nirs", montage.names, Sides(), [], montage)
    return [[montage.names[row] for row in rows] for rows in groups.values()]


@pytest.mark.parametrize("name", MONTAGES)
def test_the_sides_of_every_built_in_montage_are_mirror_images_however_it_is_worn(name):
    for mounting in (mounting for own, mounting in WORN if own == name):
        montage = mounted(MONTAGES[name](), mounting) if mounting else MONTAGES[name]()
        places = {pair.name: (round(pair.x, 6), round(pair.y, 6)) for pair in montage.pairs}
        counts = range(1, len(halves(montage)[0]) + 1)
        for left, right in [grips(montage), *(chosen(montage, count) for count in counts)]:
            assert {(-places[n][0], places[n][1]) for n in left} == {places[n] for n in right}
            assert all(places[n][0] < 0 for n in left)


@pytest.mark.parametrize("jitter_mm", [0, 1e-9, 0.8])
@pytest.mark.parametrize("seed", range(8))
def test_any_symmetric_probe_gives_mirror_images_whatever_its_names_and_order(seed, jitter_mm):
    """Pairs cross each other, so two share each middle, and many share each x."""
    rng, optodes, pairs, twin = np.random.default_rng(seed), {}, [], {}
    cells = rng.permutation([(x, y) for x in (20, 45, 70) for y in range(-50, 51, 25)])[:8]
    names = iter(map(str, rng.permutation(32)))
    for (x, y), slant in ((cell, slant) for cell in cells for slant in (-10, 10)):
        both = next(names), next(names)
        twin[both[0]] = both[1]
        for name, sign in zip(both, (-1, 1), strict=True):
            for role, end in zip("SD", rng.permutation([-1, 1]), strict=True):
                place = np.array([sign * (x + 10 * end), y + slant * end, 0])
                optodes[role + name] = tuple(place + rng.uniform(-1, 1, 3) * jitter_mm)
            pairs.append(pair_between(name, f"S{name}", f"D{name}", optodes))
    montage = Montage("own", tuple(pairs[i] for i in rng.permutation(32)), optodes)
    for left, right in [grips(montage), *(chosen(montage, count) for count in range(1, 17))]:
        assert {twin[name] for name in left} == set(right)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (range(-80, -16, 8), "no channel is on the right"),
        (range(24, 88, 8), "no channel is on the left"),
        (range(-56, 8, 8), "no channel is on the right"),
        (range(-40, 24, 8), "5 on the left and 2 on the right"),
    ],
)
def test_a_side_is_never_filled_up_from_the_other_or_from_the_midline(x, message):
    montage = Montage("own", tuple(Pair(str(own), x=own, y=0) for own in x))
    with pytest.raises(UserError, match=message):
        chosen(montage, 4)


def test_grip_compares_no_hemispheres_that_are_not_known():
    grid = MONTAGES["hitachi-3x5"]()
    for montage in mounted(grid, "left top-left"), replace(grid, name="own", mounting="unknown"):
        assert grips(montage) == [montage.names]


def test_sides_that_are_not_where_their_names_say_are_doubted():
    band = MONTAGES["fnir-16"]()
    assert not list(doubts(band, ["1"], ["15"]))
    assert "does not put 15, 1 on that side" in next(doubts(band, ["15"], ["1"]))
    assert "not mirror images" in next(doubts(band, ["1"], ["9"]))


def test_of_two_short_channels_that_are_as_near_both_sides_take_the_outer():
    pairs = [Pair(str(x), x=x, y=0, distance_mm=8) for x in (-60, -40, 40, 60)]
    pairs += [Pair("left", x=-50, y=0), Pair("right", x=50, y=0)]
    assert nearest_shorts(pairs, [[4], [5]], ()) == [[0], [3]]


@pytest.mark.parametrize(
    ("name", "mounting", "places"),
    [
        # Floreani, Orlandi and Chau (2022): 2 and 3 in the bottom row, near Fp1 and Fp2.
        ("hitachi-3x5", "bottom-left", {"2": (-15, -30), "3": (15, -30)}),
        ("hitachi-3x11", "Top Right", {"1": (135, 30), "52": (-135, -30)}),
        ("hitachi-3x5", "bottom-right", {"1": (45, -30), "5": (60, -15)}),
        ("hitachi-3x5", "top-left vertical", {"1": (-30, 45), "2": (-30, 15), "22": (30, -45)}),
        ("hitachi-2x3x3", "top-right", {"1": (60, 30), "13": (-30, 30)}),
        ("hitachi-2x3x3", "right top-left, left bottom-left", {"1": (30, 30), "13": (-60, -30)}),
    ],
)
def test_a_mounting_places_the_channels_whatever_was_stated_before(name, mounting, places):
    montage = mounted(mounted(MONTAGES[name](), "bottom-right"), mounting)
    assert {p.name: (p.x, p.y) for p in montage.pairs if p.name in places} == places
    for pair in montage.pairs:
        assert pair_between(pair.name, pair.source, pair.detector, montage.optodes) == pair
    assert mounted(montage, None) == MONTAGES[name]()
