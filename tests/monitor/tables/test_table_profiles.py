from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from connectors.files import open_table
from connectors.files.timeline import spool
from connectors.simulator import Historian, Plant
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.pipeline.watch import Step
from monitor.process.baseline import tag_profiles
from monitor.tables.profiles import profile_table


@pytest.fixture
def frame():
    stored = {"Pressure": Historian(20), "Current": Historian(10, hold=True)}
    plant = Plant(saturation={"Vibration": (0, 2.4)}, historian=stored)
    times = pd.date_range("2025-01-01", periods=2000, freq="s", name="time")
    rows = pd.DataFrame(plant.read(2000).values, times, plant.schema.names)
    return rows.assign(Spare=np.nan, Limit=7.0)


@pytest.mark.parametrize("own_rows", [True, False])
def test_the_profiles_are_of_the_rows_that_the_pipeline_learns_from(frame, monkeypatch, own_rows):
    monkeypatch.setattr(spool, "MAX_BATCH_ROWS", 300)
    frame.iloc[100:150] = np.nan
    running = {"tag": "Level", "above": 53, "settle": "3s"}
    settings = UnitSettings(baseline_rows=700, running=running, min_change={"Flow": 2})
    fitted = []
    monkeypatch.setattr(Pipeline, "_fit", lambda self, rows, *_: fitted.append(rows) or Step())
    with open_table(frame) as table, open_table(frame[900:][frame.columns[::-1]]) as other:
        count, shown = profile_table(table, settings, None if own_rows else other)
        pipeline = Pipeline.start(table.schema, settings)
        if not own_rows:
            pipeline.learn(other.schema, other.batches())
        for batch in table.batches():
            pipeline.feed(batch)
    used = asdict(tag_profiles(fitted[0], table.schema.tags, settings))
    assert count == len(fitted[0])
    for name in asdict(shown["Flow"]):
        np.testing.assert_array_equal([getattr(one, name) for one in shown.values()], used[name])


def test_inspect_words_each_profile_and_follows_a_config(cli, frame):
    frame.to_csv("in.csv")
    Path("plant.toml").write_text(
        '[[units]]\nname = "a"\nignore = ["Level"]\nmin_change = { Flow = 2.5 }\n'
    )
    status, out, error = cli("inspect", "in.csv", "--baseline-rows", 900, "--config", "plant.toml")
    assert (status, error) == (0, "")
    shown = " ".join(out.split())
    for expected in (
        "from a baseline of 900 rows",
        "Flow 2.5 2.5 moves in steps of 0.1",
        "Pressure 0.042 0.13 interpolated between points about 20 s and",
        "held between readings about 10 s and",
        "rests on a ceiling of 2.4",
        "Level ignored",
        "Limit 0.070 0.21 constant",
    ):
        assert expected in shown
