"""A step that takes long, such as a refit, is its own unit's affair."""

import threading

import pytest

from monitor.pipeline.engine import Pipeline
from tests.monitor.service.rig import (
    Calm,
    Gated,
    eventful_plant,
    facts,
    step,
    undisturbed,
    unit_keys,
)


@pytest.fixture
def stall(rig, monkeypatch):
    """Makes a method of the pump's pipeline spin, as Python code would, until it is let go."""
    entered, released = threading.Event(), threading.Event()

    def patch(name):
        method = getattr(Pipeline, name)

        def slow(self, *arguments, **options):
            if self.settings.name == "pump" and self.row >= 200:
                entered.set()
                while not released.is_set():
                    pass
            return method(self, *arguments, **options)

        monkeypatch.setattr(Pipeline, name, slow)
        return entered, released

    yield patch
    released.set()


def test_other_units_are_watched_and_stored_meanwhile_and_no_unit_loses_a_row(rig, stall):
    schema, batch = eventful_plant(640).schema, eventful_plant(640).read(640)
    entered, released = stall("feed")
    with Gated(schema, batch, allowed=210) as server:
        rig.start(unit_keys("pump", server.url), unit_keys("fan", server.url))
        rig.until(entered.is_set)
        server.allowed = len(batch)
        rig.holds_exactly(batch, "fan")
        assert facts(rig.alarms("fan")) == undisturbed(schema, batch) != []
        assert rig.unit().rows < len(batch)
        assert rig.unit().running
        released.set()
        rig.holds_exactly(batch)
    assert facts(rig.alarms()) == undisturbed(schema, batch)


@pytest.mark.usefixtures("by_hand")
@pytest.mark.parametrize("method", ["accept", "save"])
def test_a_slow_command_or_checkpoint_holds_up_no_other_unit(rig, stall, method):
    pump, fan = Calm(faults=[step()]), Calm()
    rig.start(unit_keys(), unit_keys("fan"))
    rig.push(pump, 400)
    entered, released = stall(method)
    command = rig.store.commands.accept(rig.alarms(state="active")[0].id, "operator")
    rig.until(entered.is_set)
    rig.push(pump, 10, wait=False)
    rig.push(fan, 50, "fan")
    assert rig.done(rig.store.commands.relearn(rig.unit("fan").id, "operator")) is None
    released.set()
    assert rig.done(command) is None
    rig.holds_exactly(Calm(faults=[step()]).read(410))


@pytest.mark.usefixtures("by_hand")
def test_a_step_that_never_ends_is_an_alarm_and_lets_the_service_stop(rig, stall, monkeypatch):
    monkeypatch.setattr("monitor.service.condition._OVERDUE_SECONDS", 0)
    plant = Calm(period=10**7)
    rig.start(unit_keys(period="10ms"))
    rig.push(plant, 210)
    rig.start(unit_keys(period="10ms"), max_silence="100ms", timing={"shutdown": 0.1})
    rig.push(plant, 10)
    stall("feed")
    rig.push(plant, 10, wait=False)
    rig.shows("no_data", "slow step")
    rig.until(lambda: rig.alarms(kinds=["data_gap"], state="active"))
    rig.stop()
    assert rig.unit().service is None
