"""A unit that release 0.1.0 saved during an alarm goes on as if nothing had been upgraded."""

import lzma
from dataclasses import replace

import pytest

from connectors.simulator import Fault
from monitor.pipeline.engine import Pipeline
from tests.plants import alarms, latest
from tests.release.make_checkpoints import CASES, CHECKPOINTS, SETTINGS

GOES_ON, RECOVERS, NEXT_FAULT = 1500, 1000, 100  # rows


def restored(name):
    return Pipeline.restore(lzma.decompress((CHECKPOINTS / f"{name}.xz").read_bytes()))


def process_alarms(step):
    return [found for found in alarms(latest(step.findings)) if found.kind == "process"]


@pytest.mark.parametrize("name", CASES)
def test_an_alarm_lasts_as_long_as_its_fault_and_the_next_fault_is_found(name):
    case, pipeline = CASES[name], restored(name)
    repaired = case.saved + GOES_ON
    again = repaired + RECOVERS
    step = Fault("step", case.fault.tag, again, size=6)
    _, batch = case.read(again + NEXT_FAULT, repaired - case.fault.start, [step])
    assert (pipeline.state, pipeline.progress, pipeline.row) == ("alarm", 1.0, case.saved)
    (own_key,) = pipeline.plant.lifecycle.active
    key = f"{SETTINGS.baseline_rows}:{own_key}"

    told = process_alarms(pipeline.feed(batch[case.saved : repaired]))
    assert {(found.key, found.change, found.cleared_row) for found in told} <= {
        (key, case.change, None)
    }
    assert list(pipeline.plant.lifecycle.active) == [own_key]

    told = process_alarms(pipeline.feed(batch[repaired:again]))
    assert [(found.key, found.cleared_by) for found in told] == [(key, "return")]

    (found,) = process_alarms(pipeline.feed(batch[again:]))
    assert (found.tags[0], found.change, found.cleared_row) == (case.fault.tag, "level", None)
    assert found.key != key
    assert abs(found.onset_row - again) <= 5


@pytest.mark.parametrize("name", CASES)
def test_another_tag_is_watched_from_the_first_rows_after_the_upgrade(name):
    case = CASES[name]
    tag = "Flow" if case.fault.tag == "Pressure" else "Pressure"  # not named by the old alarm
    step = Fault("step", tag, case.saved + 20, size=8)
    _, batch = case.read(step.start + 150, later=[step])
    told = process_alarms(restored(name).feed(batch[case.saved :]))
    assert [found.cleared_row for found in told if tag in found.tags] == [None]


@pytest.mark.parametrize("name", ["drift", "modes"])
def test_an_upgraded_unit_is_saved_and_restored_with_its_alarm(name):
    case, pipeline = CASES[name], restored(name)
    copy = Pipeline.restore(pipeline.save())
    batch = case.read(case.saved + 700, case.saved + 100 - case.fault.start)[1][case.saved :]
    ours, theirs = (
        [(found.key, found.cleared_row) for found in process_alarms(one.feed(batch))]
        for one in (pipeline, copy)
    )
    assert ours == theirs
    assert ours[0][1] is not None


def test_a_tag_that_was_constant_raises_an_alarm_when_it_moves():
    case = CASES["idle-tags"]
    batch = case.read(case.saved + 200)[1][case.saved :]
    batch.values[100:, 3] += 10
    told = process_alarms(restored("idle-tags").feed(batch))
    assert [found.tags for found in told if found.raised_row >= case.saved] == [("Temperature",)]


def test_a_tag_that_was_dead_is_learned_once_it_reports():
    case, pipeline = CASES["idle-tags"], restored("idle-tags")
    step = Fault("step", "Vibration", case.saved + 2300, size=8)
    _, batch = replace(case, idle=False).read(step.start + 60, 500, [step])
    batch.values[:, 3] = 68.0
    told = process_alarms(pipeline.feed(batch[case.saved :]))
    assert [found.tags for found in told if found.raised_row >= case.saved] == [("Vibration",)]
