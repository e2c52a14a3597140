"""Replays of stored samples, and the files that take a replay live."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from connectors.errors import InputError
from monitor import replay
from monitor.config.plant import load_plant
from monitor.pipeline.engine import Pipeline
from monitor.replays.going_live import live_files
from monitor.replays.stored import replay_again, settings_of
from monitor.service.loading import open_baseline
from monitor.store import Store
from tests.plants import noise

NAMES = ["=Flow", 'a "b".c', "time"]
PERIODS = [["2025-03-01 01:00", "2025-03-01 06:00"], ["2025-03-01 09:00", "2025-03-01 14:00"]]


def table(seed=0, zone="Europe/Berlin", rows=1400):
    values = noise(rows, seed=seed)
    values[1100:, 0] += 9
    times = pd.date_range("2025-03-01", periods=rows, freq="min", tz=zone, name="stamp")
    return pd.DataFrame(values, times, NAMES).assign(Mode=np.resize(["fill", "drain"], rows))


CASES = {
    "first rows": {"baseline_rows": 600, "accept_after": 1200, "ranges": {"time": (-9, 9)}},
    "periods": {"baseline_periods": PERIODS, "baseline_except": [[100, 130]]},
    "dates": {
        "baseline_periods": PERIODS,
        "running": {"tag": "time", "above": -3, "settle": "2min"},
    },
    "hindsight": {"baseline": table(), "baseline_periods": PERIODS},
    "file": {"baseline": table(1), "baseline_periods": PERIODS, "min_change": {NAMES[1]: 1e-5}},
}


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "plant.db") as opened:
        yield opened


def replayed(store, data, **settings):
    (unit,) = replay(data, store=store, **settings).units
    return store.units.get(unit.unit_id), [(one.raised_row, one.message) for one in unit.alarms]


def filled_in(store, unit, folder):
    zipfile.ZipFile(io.BytesIO(live_files(store, unit.id))).extractall(folder)
    config = folder / "plant.toml"
    with pytest.raises(InputError, match=r"units\[0\]"):
        load_plant(config)
    text = config.read_text().replace('url = ""', 'url = "opc.tcp://127.0.0.1:1"')
    config.write_text(text.replace('period = ""', 'period = "1s"').replace('= ""', '= "i=1"'))
    return load_plant(config).units[0]


@pytest.mark.parametrize("case", CASES)
def test_stored_samples_give_the_same_alarms_again(store, case):
    unit, alarms = replayed(store, table(), **CASES[case])
    again = replay_again(store, unit, {}, lambda share: None, publish=True)
    assert alarms
    assert [(one.raised_row, one.message) for one in again.outcome.findings] == alarms
    assert (again.unit_id == unit.id) == (case != "file")
    assert settings_of(store, unit).accept_after_given == (case == "first rows")


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
def test_a_live_unit_learns_the_baseline_of_its_replay(store, tmp_path, case, zone):
    unit, _ = replayed(store, table(zone=zone), **CASES[case])
    settings = filled_in(store, unit, tmp_path)
    with open_baseline(settings.baseline_path(tmp_path), settings) as baseline:
        assert baseline.schema.tags == unit.schema.tags
        step = Pipeline.start(unit.schema, settings.detection).learn(
            baseline.schema, baseline.batches()
        )
    learned, stored = step.normals[0].bands, store.samples.normals(unit.id)[0].bands
    # A kept file's rows lose the blank one between two periods.
    slack = 0 if store.samples.borrowed_baseline(unit.id) is None else 0.03
    np.testing.assert_allclose([*learned.values()], [*stored.values()], rtol=0, atol=slack)
    assert settings.period.total_seconds() == 60


def test_a_replay_without_times_leaves_the_period_to_fill_in(store, tmp_path):
    unit, _ = replayed(store, table().reset_index(drop=True).drop(columns="time"))
    settings = filled_in(store, unit, tmp_path)
    assert "and the period" in (tmp_path / "plant.toml").read_text()
    with open_baseline(tmp_path / settings.baseline, settings) as baseline:
        assert baseline.rows == 500
