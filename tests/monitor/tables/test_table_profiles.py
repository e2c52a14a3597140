from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from connectors.files import open_table
from connectors.files.timeline import spool
from connectors.simulator import Historian, Machine, Plant
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.tables.profiles import profile_table


@pytest.fixture
def frame():
    stored = {"Pressure": Historian(20), "Current": Historian(10, hold=True)}
    plant = Plant(saturation={"Vibration": (0, 2.4)}, historian=stored)
    times = pd.date_range("2025-01-01", periods=2000, freq="s", name="time")
    rows = pd.DataFrame(plant.read(2000).values, times, plant.schema.names)
    return rows.assign(Spare=np.nan, Limit=7.0)


@pytest.fixture
def turbine():
    machine = Machine(seed=1)
    batch = machine.read(3000)
    return pd.DataFrame(batch.values, pd.to_datetime(batch.times), machine.schema.names)


@pytest.mark.parametrize(
    ("keys", "own_rows"),
    [
        ({"baseline_rows": 1500}, True),
        ({"running": {"tag": "Power", "above": 50, "settle": "20min"}}, False),
        ({"baseline_periods": [(0, 700), (1000, 1999)], "roles": {"Ambient": "condition"}}, True),
    ],
)
def test_profiles_and_roles_are_those_that_detection_has(turbine, monkeypatch, keys, own_rows):
    monkeypatch.setattr(spool, "MAX_BATCH_ROWS", 300)
    turbine.iloc[100:150] = np.nan
    settings = UnitSettings(**keys, min_change={"Stator": 2})
    with open_table(turbine) as table, open_table(turbine[900:][turbine.columns[::-1]]) as other:
        shown = profile_table(table, settings, None if own_rows else other)
        pipeline = Pipeline.start(table.schema, settings)
        if not own_rows:
            pipeline.learn(other.schema, other.batches())
        for batch in table.batches():
            if pipeline.progress < 1:
                pipeline.feed(batch)
    used = asdict(pipeline._watches.plant.sets[0].monitor.profiles)
    for name in asdict(shown.by_tag["Power"]):
        column = [getattr(one, name) for one in shown.by_tag.values()]
        np.testing.assert_array_equal(column, used[name])
    assert [(one.role, one.explained_by) for one in shown.watched.values()] == [
        (one.role, one.explained_by) for one in pipeline.watched()
    ]
    assert shown.by_tag["Energy"].min_change < 5


def test_inspect_shows_roles_and_takes_them_as_flags(cli, turbine):
    turbine.to_csv("in.csv")
    status, out, _ = cli("inspect", "in.csv", "--baseline-rows", 3000, "--role", "Stator=condition")
    lines = [" ".join(line.split()) for line in out.partition("\nRoles\n")[2].splitlines()]
    assert status == 0
    for start in ("Energy counter", "Wind direction angle", "Stator condition"):
        assert any(line.startswith(start) for line in lines)
    assert any(line.startswith("Power ") and "Wind speed" in line for line in lines)
    assert "a row" in out
    assert "--role: Input should be 'measurement'" in cli("replay", "in.csv", "--role=Power=x")[2]
    assert "did you mean 'Power'?" in cli("replay", "in.csv", "--role=Powr=state")[2]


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
