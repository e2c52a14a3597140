import numpy as np
import pytest

from models.profiles import TagProfiles
from tests.plants import noise

ROWS = 3000
ROW = np.arange(ROWS)
LIVE = 50 + noise(ROWS, 1)[:, 0]
SLOW = 50 + 5 * noise(ROWS, 1, memory=0.98)[:, 0]
LINES = np.interp(ROW, ROW[::30], LIVE[::30])
UNEVEN = np.cumsum(np.random.default_rng(0).integers(20, 41, 150)) - 20.5

# values; interpolated, held; interval; resolution
KINDS = {
    "noise": (LIVE, False, False, 1, 0),
    "a smooth cycle": (50 + np.sin(ROW / 40), False, False, 1, 0),
    "rounded noise": (LIVE.round(2), False, False, 1, 0.01),
    "coarse noise": (LIVE.round(), False, False, 1, 1),
    "a coarse daily cycle": ((50 + 8 * np.sin(ROW / 200)).round(), False, False, 1, 1),
    "lines": (LINES, True, False, 30, 1),
    "rounded lines": (LINES.round(3), True, False, 30, 1),
    "lines rounded twice": (LINES.astype("f4").astype("f8").round(5), True, False, 30, 1),
    "uneven lines": (np.interp(ROW, UNEVEN, LIVE[:150]).round(4), True, False, 30, 1),
    "every other row filled": (np.interp(ROW, ROW[::2], LIVE[::2]).round(3), True, False, 2, 1),
    "one line": ((50 + ROW / ROWS).round(3), True, False, ROWS, 1),
    "held": (LIVE[ROW // 12], False, True, 12, 1),
    "coarse and held": (LIVE.round()[ROW // 12], False, True, 12, 1),
    "held unevenly": (LIVE[np.searchsorted(UNEVEN, ROW)], False, True, 30, 1),
}


def profile_of(values, **given):
    profiles = TagProfiles.learn(np.asarray(values, float)[:, None], **given)
    return type("Profile", (), {name: entry[0] for name, entry in vars(profiles).items()})


@pytest.mark.parametrize("kind", KINDS)
def test_it_finds_how_a_tag_was_stored(kind):
    values, interpolated, held, interval, resolution = KINDS[kind]
    found = profile_of(values)
    assert (found.interpolated, found.held) == (interpolated, held)
    assert found.interval == pytest.approx(interval, rel=0.15)
    assert found.resolution == pytest.approx(resolution, rel=0.3)
    assert np.isnan([found.floor, found.ceiling]).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (3.7e-9, 0), (1.8, 32), (-7e8, 1e12)])
def test_scale_sign_and_offset_change_nothing_but_the_unit(kind, scale, offset):
    plain, moved = profile_of(KINDS[kind][0]), profile_of(KINDS[kind][0] * scale + offset)
    assert (moved.interpolated, moved.held) == (plain.interpolated, plain.held)
    assert moved.interval == plain.interval
    assert moved.resolution == pytest.approx(plain.resolution * abs(scale), rel=1e-3)


def test_a_few_bends_of_one_size_are_not_taken_for_rounding():
    points = noise(26, 200)
    lines = np.column_stack([np.interp(ROW[:500], ROW[:520:20], one) for one in points.T])
    assert (TagProfiles.learn(lines).interval == 20).all()


def test_a_long_baseline_with_missing_values_gives_the_same_interval():
    rows = np.arange(90_000)
    values = np.interp(rows, rows[::30], LIVE).round(4)
    values[1000:1500] = np.nan
    assert profile_of(values).interval == pytest.approx(30, abs=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_that_a_tag_rests_on_is_its_floor_or_ceiling(sign):
    found = profile_of(sign * np.minimum(SLOW, 52).round(2))
    limit, other = (found.ceiling, found.floor)[::sign]
    assert limit == sign * 52
    assert np.isnan(other)
    assert found.resolution == pytest.approx(0.01), "resting there is no sign of coarse rounding"


def test_a_tag_with_two_levels_is_not_saturated():
    found = profile_of(SLOW > 50)
    assert np.isnan([found.floor, found.ceiling]).all()


def test_dead_and_constant_columns_are_told_apart():
    columns = [np.full(ROWS, np.nan), np.where(ROW < 19, LIVE, np.inf), np.full(ROWS, 0.1), LIVE]
    found = TagProfiles.learn(np.column_stack(columns))
    assert found.dead.tolist() == [True, True, False, False]
    assert found.constant.tolist() == [False, False, True, False]


def test_the_least_change_is_a_share_of_the_reading_unless_it_is_given():
    found = TagProfiles.learn(np.column_stack([-LIVE, LIVE, LIVE]), np.array([np.nan, 2.0, 0.0]))
    assert found.min_change == pytest.approx([0.5, 2, 0], rel=0.01)
    assert found.min_drift == pytest.approx([1.5, 2, 0], rel=0.01)
