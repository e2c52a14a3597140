"""What an earlier version stored opens whole, and its units go on being watched."""

import json
import lzma
import shutil

import numpy as np
import pandas as pd
import pytest

import monitor
from connectors.batch import SECOND, Batch
from monitor.config.plant import load_plant
from monitor.pipeline.engine import Pipeline
from monitor.service.loading import load
from monitor.service.start import plan_start
from monitor.store import AlarmFilter, Store, Window
from tests.release.contents import contents
from tests.release.make_fixture import FIXTURES, version

VERSIONS = sorted(path.name for path in FIXTURES.iterdir() if path.is_dir())


@pytest.fixture(params=VERSIONS)
def folder(request, tmp_path):
    shutil.copytree(FIXTURES / request.param, tmp_path, dirs_exist_ok=True)
    (tmp_path / "plant.db").write_bytes(lzma.decompress((tmp_path / "plant.db.xz").read_bytes()))
    return tmp_path


class Resumed:
    """A live unit, started as the service starts it."""

    def __init__(self, store, lease, plant, name):
        (settings,) = (unit for unit in plant.units if unit.name == name)
        self.store, self.lease, self.id = store, lease, lease.claim(name)
        start = plan_start(store, lease, self.id, settings, plant)
        assert start.run is not None, start.note
        self.saved = Pipeline.restore(lease.resume(self.id).checkpoint)
        self.pipeline, step, refusal = load(lease, self.id, settings, start.schema, plant.folder)
        assert (self.pipeline.row, refusal) == (store.units.get(self.id).rows, "")
        with lease.transaction() as writing:
            writing.record(self.id, step)

    def feed(self, rows, shift=(0, 0, 0)):
        """Rows drawn from the unit's healthy start, plus `shift`."""
        healthy = self.store.samples.read(self.id, Window(0, 380)).batch.values
        self.take(np.random.default_rng(self.pipeline.row).choice(healthy, rows) + shift, SECOND)

    def take(self, values, period):
        row, last = self.pipeline.row, self.store.units.get(self.id).last_sample_at
        batch = Batch(values, last + period * np.arange(1, len(values) + 1))
        step = self.pipeline.feed(batch)
        with self.lease.transaction() as writing:
            writing.append(self.id, row, batch, step.traces)
            writing.record(self.id, step)
            writing.checkpoint(self.id, self.pipeline.row, self.pipeline.save())

    def alarms(self, **conditions):
        return self.store.alarms.find(AlarmFilter(unit_ids=[self.id], **conditions))


@pytest.fixture
def resume(folder):
    plant = load_plant(folder / "plant.toml")
    with Store(plant.address, create=False) as store, store.lease() as lease:
        yield lambda name: Resumed(store, lease, plant, name)


def within(found, recorded):
    """`found` without the keys that have been added since the recording."""
    if isinstance(found, dict) and isinstance(recorded, dict):
        return {key: within(found[key], recorded[key]) for key in recorded if key in found}
    if isinstance(found, list) and isinstance(recorded, list) and len(found) == len(recorded):
        return list(map(within, found, recorded))
    return found


def test_this_version_has_left_a_fixture():
    assert (FIXTURES / version()).is_dir(), "run python -m tests.release.make_fixture"


def test_the_store_and_the_config_open_whole(folder):
    recorded = json.loads((folder / "contents.json").read_text("utf-8"))
    assert within(contents(folder), recorded) == recorded
    alarms = [alarm for unit in recorded["units"] for alarm in unit["alarms"]]
    for key in ("acknowledged_by", "shelved_until", "note", "replay", "cleared_by", "curves"):
        assert any(alarm[key] for alarm in alarms), key


def test_an_alarm_that_was_active_clears_and_the_next_fault_is_found(resume):
    pump = resume("pump")
    assert pump.saved.state == "alarm"
    (active,) = pump.alarms(state="active")
    before = len(pump.alarms())
    pump.feed(700)
    cleared = pump.store.alarms.get(active.id)
    assert (cleared.cleared_by, cleared.note) == ("return", "Strainer blocked")
    assert len(pump.alarms()) == before
    pump.feed(150, (0, -1, 0))
    assert [alarm.tags[0] for alarm in pump.alarms(state="active")] == ["Pressure"]


def test_a_restored_model_goes_on_judging_its_target(resume):
    reactor = resume("reactor")
    (active,) = reactor.alarms(state="active", kinds=["model"])
    reactor.feed(1000)
    assert reactor.store.alarms.get(active.id).state == "cleared"
    row = reactor.pipeline.row
    reactor.feed(200, (0, 0, -5))
    assert any(alarm.raised_row >= row for alarm in reactor.alarms(kinds=["model"]))


@pytest.mark.parametrize("folder", VERSIONS[1:], indirect=True)  # 0.1.0 had no such models
def test_a_machine_keeps_its_models_and_its_verdicts(resume, folder):
    turbine = resume("turbine")
    row = turbine.pipeline.row
    turbine.take(np.load(folder / "turbine-later.npz")["arr_0"], 600 * SECOND)
    (again,) = (alarm for alarm in turbine.alarms() if alarm.raised_row >= row)
    assert again.tags[0] == "Gearbox bearing"
    assert 600 <= again.raised_row - row < 650
    assert again.actual - again.expected == pytest.approx(10, abs=2)
    assert "Oil pump tripped" in again.likeness


def test_the_published_methods_go_on_detecting(resume):
    unit = resume("published")
    row = unit.pipeline.row
    unit.feed(300, (-5, 1, 3))
    assert {alarm.kind for alarm in unit.alarms() if alarm.raised_row >= row} >= {
        "process",
        "model",
    }


def test_a_half_learned_baseline_is_completed(resume):
    unit = resume("learner")
    assert unit.pipeline.state == "learning"
    unit.feed(100)
    assert unit.pipeline.state == "normal"
    unit.feed(150, (0, -1, 0))
    assert [alarm.tags[0] for alarm in unit.alarms()] == ["Pressure"]


def test_a_stored_replay_is_recognised_when_it_runs_again_and_its_note_stays(folder):
    with Store(folder / "plant.db") as store:
        (old,) = store.units.replays()
        batch = store.samples.read(old.id).batch
        frame = pd.DataFrame(batch.values, pd.to_datetime(batch.times), list(old.schema.names))
        (new,) = monitor.replay(frame, name=old.name, baseline_rows=400, store=store).units
        assert new.unit_id == old.id or "A later run" in store.units.get(old.id).warnings[0]
        (noted,) = store.alarms.find(AlarmFilter(replay=True, text="Known"))
        assert (noted.unit_id, noted.acknowledged_by) == (old.id, "engineer")
