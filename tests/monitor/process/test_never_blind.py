"""A fault that raises an alarm on a healthy unit raises one too while any other alarm stands."""

import numpy as np
import pytest

from connectors.simulator import Fault, Plant
from connectors.simulator.machine import Machine
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from tests.plants import alarms, latest, noise, run

KINDS = {"step": 8, "ramp": 12, "noise": 4, "oscillation": 4, "dropout": 0, "stuck": 0}
FIRST, SECOND, END = 2300, 3400, 4200


def raised_for(source, fault, accept=False, baseline_rows=2000):
    """The alarms that lead with the fault's tag and begin after it."""
    settings = UnitSettings(baseline_rows=baseline_rows, accept_after=0)
    pipeline = Pipeline.start(source.schema, settings)
    earlier = alarms(latest(pipeline.feed(source.read(fault.start - 300)).findings))
    for alarm in earlier if accept else ():
        pipeline.accept(alarm.key)
    later = alarms(latest(pipeline.feed(source.read(END - SECOND + 300)).findings))
    return earlier, [a for a in later if a.raised_row >= fault.start and fault.tag in a.tags[:2]]


def drawn(random, names, start, kinds):
    kind, sign = str(random.choice(kinds)), random.choice([-1, 1])
    size = KINDS[kind] * (sign if kind in ("step", "ramp") else 1)
    return Fault(kind, str(random.choice(names)), start, size=size or None, ramp_rows=500)


@pytest.mark.parametrize("seed", range(24))
def test_a_second_fault_on_another_tag_gets_its_own_alarm(seed):
    random, names = np.random.default_rng(seed), list(Plant().schema.names)
    first = drawn(random, names, FIRST, list(KINDS))
    second = drawn(random, [name for name in names if name != first.tag], SECOND, list(KINDS))
    assert raised_for(Plant(seed=seed, faults=[second]), second)[1]
    earlier, found = raised_for(Plant(seed=seed, faults=[first, second]), second, seed % 2)
    assert earlier
    assert found


@pytest.mark.parametrize("seed", range(12))
def test_a_step_on_a_tag_that_is_in_alarm_gets_its_own(seed):
    random = np.random.default_rng(seed)
    first = drawn(random, Plant().schema.names, FIRST, ["step", "ramp", "oscillation"])
    second = Fault("step", first.tag, SECOND, size=20 * np.sign(first.size))
    earlier, found = raised_for(Plant(seed=seed, faults=[first, second]), second, seed % 2)
    assert earlier
    assert found[0].raised_row < SECOND + 100


@pytest.mark.parametrize("accept", [False, True])
@pytest.mark.parametrize("first", ["Gearbox oil", "Stator"])
def test_a_hot_bearing_is_seen_while_a_tag_that_explains_it_is_wrong(first, accept):
    second = Fault("step", "Gearbox bearing", 5600, size=20)
    source = Machine(faults=[Fault("step", first, 4500, size=25), second])
    earlier, found = raised_for(source, second, accept, baseline_rows=4032)
    assert [alarm.tags[0] for alarm in earlier] == [first]
    assert found[0].actual - found[0].expected == pytest.approx(8, abs=2.5)


def test_noise_that_was_accepted_raises_an_alarm_again_when_it_grows():
    values = noise(4000)
    values[:, 0] *= np.repeat([1, 3, 3, 12], 1000)
    first, second = alarms(run(values + 50, accept_after=600))
    assert (first.cleared_by, second.change) == ("accept", "noise")
    assert 3000 <= second.raised_row < 3150
