"""Machines whose load and weather change."""

import re

import numpy as np
import pytest

from connectors.batch import Batch
from connectors.simulator import Fault
from connectors.simulator.machine import Machine
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from tests.plants import alarms, latest, machine, noise, run

BEARING = "Gearbox bearing"


def started(source, rows=4032, **settings):
    pipeline = Pipeline.start(source.schema, UnitSettings(baseline_rows=4032, **settings))
    pipeline.feed(source.read(rows))
    return pipeline


@pytest.mark.parametrize("baseline_rows", [500, 4032])
def test_load_seasons_stops_a_counter_and_an_angle_are_no_alarms(baseline_rows):
    found = machine(20_000, seed=1, baseline_rows=baseline_rows)
    assert alarms(found) == []
    assert any(one.message.startswith("Conditions not seen before") for one in found)


@pytest.mark.parametrize("seed", range(3))
def test_a_bearing_that_slowly_overheats_in_its_normal_range_gets_one_alarm(seed):
    (alarm,) = alarms(
        machine(8000, Fault("ramp", BEARING, 6000, size=20, ramp_rows=2000), seed=seed)
    )
    assert re.match(
        rf"{BEARING} .* °C above what is expected \([\d.]+, not [\d.]+ °C\)", alarm.message
    )
    assert (alarm.tags, alarm.cleared_row) == ((BEARING,), None)
    assert 5 < alarm.actual - alarm.expected < 10


@pytest.mark.parametrize("tag", ["Gearbox oil", "Stator", "Nacelle"])
def test_the_wrong_tag_is_blamed_and_not_those_that_it_explains(tag):
    (alarm,) = alarms(machine(5400, Fault("step", tag, 5000, size=25)))
    assert alarm.tags == (tag,)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_fault_that_is_over_raises_nothing_in_the_tags_that_it_explains(seed):
    faults = [Fault("step", BEARING, start, 150, size=25) for start in (3000, 4000)]
    found = machine(5000, *faults, seed=seed, baseline_rows=2010)
    told = [one for one in found if not one.message.startswith("Conditions")]
    assert [(one.tags, one.onset_row // 100) for one in told] == [
        ((BEARING,), 30),
        ((BEARING,), 40),
    ]


def test_roles_come_from_the_data_and_can_be_given():
    roles = {tag.name: tag.role for tag in started(Machine()).watched()}
    wanted = {"Energy": "counter", "Wind direction": "angle", BEARING: "measurement"}
    assert roles.items() >= (wanted | {"Ambient": "condition"}).items()
    given = started(Machine(), roles={"Vibration": "condition"}).watched()
    assert [tag.role for tag in given if tag.name == "Vibration"] == ["condition"]


def test_a_machine_that_stands_is_stopped_and_has_no_expected_values():
    source = Machine()
    pipeline, states, expected = started(source), [], []
    rows = source.read(600)
    for row in range(600):
        expected.append(pipeline.feed(rows[row : row + 1]).expected[0, 7])
        states.append(pipeline.state)
    standing, running = rows.values[:, 3] == 0, np.array(states) == "normal"
    assert standing.any()
    assert not running[standing].any()
    assert np.isnan(np.array(expected)[standing]).all()
    assert np.nanstd((expected - rows.values[:, 7])[running]) < 1


def test_a_counter_is_watched_by_its_rate_through_a_reset():
    values = noise(3000) + 50
    values[2000:, 0] -= 20
    values[:, 0] = np.cumsum(values[:, 0]) % 60_000
    (alarm,) = run(values)
    assert re.fullmatch(r"The rate of A fell from 50 to 30 per row", alarm.message)


def test_an_angle_that_wraps_is_no_change_and_one_that_turns_is():
    values = noise(3000) + 50
    values[:, 0] = (3 * noise(3000, 1, 5)[:, 0] + 60 * (np.arange(3000) >= 2000)) % 360
    assert [(alarm.tags, alarm.onset_row) for alarm in run(values)] == [(("A",), 2000)]


def test_an_angle_that_goes_all_round_beside_steady_tags_is_no_alarm():
    values = noise(4000) + 50
    values[:, 0] = np.cumsum(10 * noise(4000, 1, 5)[:, 0]) % 360
    assert alarms(run(values, baseline_rows=2000, roles={"A": "angle"})) == []


@pytest.mark.parametrize("roles", [{}, {"A": "setpoint"}])
def test_a_set_point_moves_freely_and_what_fails_to_follow_it_is_an_alarm(roles):
    values, steps = noise(5000) + 50, [40, 60, 50, 70, 45, 65, 55, 40, 75, 35]
    values[:, 0] = np.resize(np.repeat(steps[:8], 250), 5000)
    values[3000:3500, 0] = np.repeat(steps[8:], 250)
    values[:, 1] += values[:, 0] - 50 - 12 * (np.arange(5000) >= 4300)
    (alarm,) = alarms(run(values, baseline_rows=2000, roles=roles))
    assert (alarm.tags, alarm.onset_row) == (("B",), 4300)


def test_a_change_of_pumps_is_no_stop():
    duty = np.arange(4000) // 300 % 2
    values = (50 + noise(4000, 4)) * np.column_stack([duty, duty, 1 - duty, 1 - duty])
    values[3100:3250, 2] += 15
    assert [alarm.tags[0] for alarm in alarms(run(values, baseline_rows=1500))][:1] == ["C"]


def borrowed(offsets, *faults):
    source, sister = Machine(faults=faults), Machine(seed=5)
    pipeline = Pipeline.start(source.schema, UnitSettings())
    pipeline.learn(sister.schema, [sister.read(6000)])
    rows = source.read(1800)
    return latest(pipeline.feed(Batch(rows.values + offsets, rows.times)).findings)


def test_a_sisters_baseline_serves_once_the_offsets_are_learned():
    found = borrowed([0, 0, 0, 0, 0, 0.3, 0, 5, -3, 4, 6, 0], Fault("step", BEARING, 1400, size=20))
    assert "differs from the baseline's" in found[0].message
    (alarm,) = alarms(found)
    assert (alarm.tags, round(alarm.actual - alarm.expected)) == ((BEARING,), 8)


def test_one_tag_that_is_off_from_the_first_row_is_a_fault_and_no_offset():
    (alarm,) = alarms(borrowed(0, Fault("step", BEARING, 0, size=25)))
    assert alarm.tags == (BEARING,)
