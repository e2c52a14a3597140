"""What an alarm says is true of the data: its direction, its size and its kind."""

import re

import numpy as np
import pytest

from tests.plants import alarms, noise, run

START, ROWS, LEVEL = 1500, 2600, 50.0
NUMBER = r"(-?[\d.]+)"


def told(seed, change):
    """The one alarm for a change that is added to a tag with a spread of 1."""
    values = noise(ROWS, seed=seed, memory=np.random.default_rng(seed).uniform(0, 0.8)) + LEVEL
    values[START:, 1] += change
    (alarm,) = alarms(run(values, baseline_rows=1000, accept_after=0))
    assert alarm.tags == ("B",)
    assert alarm.first_message.startswith("B ")
    if alarm.peak_row is not None:
        assert alarm.actual == pytest.approx(values[alarm.peak_row, 1], abs=1e-3)
    return alarm


def numbers(pattern, alarm):
    found = re.match(pattern, alarm.message)
    assert found, alarm.message
    return [float(number) for number in found.groups()]


def size_of(seed):
    return (-1) ** seed * np.random.default_rng(seed).uniform(8, 30)


each_seed = pytest.mark.parametrize("seed", range(8))


@each_seed
def test_a_step_says_which_way_and_how_far(seed):
    size = size_of(seed)
    alarm = told(seed, size)
    before, after = numbers(f"B {'rose' if size > 0 else 'fell'} from {NUMBER} to {NUMBER}", alarm)
    assert (alarm.change, alarm.onset_row) == ("level", START)
    assert before == pytest.approx(LEVEL, abs=1)
    assert after - before == pytest.approx(size, rel=0.2)
    assert (alarm.expected, alarm.actual) == pytest.approx((before, after), abs=0.51)


@each_seed
def test_a_dip_says_how_deep_and_for_how_long(seed):
    size, rows = -abs(size_of(seed)) - 4, int(np.random.default_rng(seed).integers(12, 300))
    alarm = told(seed, size * (np.arange(ROWS - START) < rows))
    before, after, lasted = numbers(f"B dipped from {NUMBER} to {NUMBER} for {NUMBER} rows", alarm)
    assert after - before == pytest.approx(size, rel=0.25)
    assert lasted == pytest.approx(rows, abs=3)
    assert START <= alarm.peak_row < START + rows


@each_seed
def test_a_ramp_is_a_drift_and_says_where_it_has_got_to(seed):
    size = size_of(seed)
    alarm = told(seed, size * np.minimum(np.arange(ROWS - START) / 700, 1))
    way = "up" if size > 0 else "down"
    before, after = numbers(f"B drifted {way} from {NUMBER} to {NUMBER}", alarm)
    assert after - before == pytest.approx(size, rel=0.3)


@each_seed
def test_an_oscillation_says_its_swing_and_its_cycle(seed):
    swing, cycle = abs(size_of(seed)) / 3, np.random.default_rng(seed).uniform(6, 50)
    alarm = told(seed, swing * np.sin(2 * np.pi * np.arange(ROWS - START) / cycle))
    said = numbers(f"B began to oscillate by ±{NUMBER}, every {NUMBER} rows", alarm)
    assert said == pytest.approx([swing, cycle], rel=0.2)


@each_seed
def test_noise_says_both_spreads(seed):
    extra = abs(size_of(seed)) / 4
    alarm = told(seed, extra * noise(ROWS - START, 1, seed + 100)[:, 0])
    said = numbers(f"B became noisier: its spread rose from {NUMBER} to {NUMBER}", alarm)
    assert said == pytest.approx([1, np.hypot(1, extra)], rel=0.3)
