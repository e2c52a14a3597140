"""A restored pipeline goes on as the saved one would have."""

from connectors.simulator import Fault, Plant
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline


def test_limits_are_the_same_after_a_fault_has_changed_the_models_in_force():
    plant = Plant(4, faults=[Fault("step", "Flow", 800, 100, 10)])
    saved = Pipeline.start(plant.schema, UnitSettings(baseline_rows=400))
    saved.feed(plant.read(700))
    restored, rows = Pipeline.restore(saved.save()), plant.read(150)
    assert repr(restored.feed(rows).findings) == repr(saved.feed(rows).findings)
    assert saved.state == "alarm"
    assert repr(restored.watched()) == repr(saved.watched())
