from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from connectors.batch import Batch, Schema, Tag
from connectors.errors import InputError
from monitor import replay
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline

ZONE = "Europe/Berlin"
PERIODS = [("2025-03-02", "2025-03-04"), ("2025-03-07", "2025-03-09")]
REPAIR = [("2025-03-08 06:00", "2025-03-08 12:00")]


@pytest.fixture
def data():
    """Flow is low on 1, 5 and 6 March, for some hours of the 8th, and from the 12th on."""
    times = pd.date_range("2025-03-01", "2025-03-13", freq="10min", tz=ZONE, name="time")
    noise = np.random.default_rng(0).normal(size=(len(times), 3))
    frame = pd.DataFrame(noise * [0.5, 0.1, 1] + [32, 4, 50], times, ["Flow", "Pressure", "Total"])
    low = times.day.isin([1, 5, 6, 12, 13]) | (times.day == 8) & times.hour.isin(range(6, 12))
    return frame.assign(Flow=frame["Flow"] - 4 * low, Total=frame["Total"].cumsum())


def days(result):
    return [(alarm.raised_at.day, alarm.tags[0]) for alarm in result.alarms]


def test_watching_begins_after_the_last_period(data):
    result = replay(data, baseline_periods=PERIODS, baseline_except=REPAIR)
    assert days(result) == [(12, "Flow")]
    assert result.alarms[0].expected == pytest.approx(32, abs=0.1)
    assert "the 1,296 rows up to there are not judged" in result.units[0].notes[-1]


def test_the_file_as_its_own_baseline_is_judged_whole_and_says_so(data):
    result = replay(data, baseline=data, baseline_periods=PERIODS, baseline_except=REPAIR)
    assert days(result) == [(day, "Flow") for day in (1, 5, 8, 12)]
    assert any("judged with hindsight" in warning for warning in result.warnings)


def test_periods_choose_within_a_baseline_file(data):
    result = replay(data["2025-03-10":], baseline=data, baseline_periods=[(144, 575), (5000, 6000)])
    assert days(result) == [(12, "Flow")]
    assert "The baseline period rows 5000 to 6000 has no usable row." in result.warnings
    assert not any("hindsight" in warning for warning in result.warnings)


def test_a_join_is_no_leap_of_a_counter(data):
    data.loc["2025-03-11":, "Total"] += 10 * np.arange(len(data["2025-03-11":]))
    result = replay(data[:"2025-03-11"], baseline_periods=PERIODS, baseline_except=REPAIR)
    assert days(result) == [(11, "Total")]


@pytest.mark.parametrize("settings", [{"preset": "paper"}, {"target": "Pressure"}])
def test_every_kind_of_watch_learns_from_joined_periods(data, settings):
    result = replay(data.drop(columns="Total"), baseline_periods=PERIODS, **settings)
    assert result.units[0].rows == len(data)
    assert all(alarm.raised_row >= 1296 for alarm in result.alarms)


@pytest.mark.parametrize("size", [1, 7, 500])
@pytest.mark.parametrize(
    ("settings", "first"),
    [
        ({"baseline_periods": [(50, 99), (10, 29)]}, 100),
        ({"baseline_rows": 60, "baseline_except": [(0, 9), (30, 49)]}, 100),
    ],
)
def test_the_rows_learned_do_not_depend_on_batches_or_restarts(settings, first, size):
    left_out = [*settings.get("baseline_except", ()), (60, 69)]
    chosen = UnitSettings(**settings | {"baseline_except": left_out}, detectors=["pettitt"])
    values = np.random.default_rng(0).normal(size=(101, 1))
    pipeline = Pipeline.start(Schema((Tag("a"),)), chosen)
    for start in range(0, len(values), size):
        assert pipeline.progress < 1 or start >= first
        pipeline.feed(Batch(values[start : start + size]))
        pipeline = Pipeline.restore(pipeline.save())
    values[[50, 70]] = np.nan
    assert pipeline.first_watched_row == first
    np.testing.assert_array_equal(pipeline.baseline.values, values[np.r_[10:30, 50:60, 70:100]])


def test_dates_and_times_of_any_kind_are_saved_as_they_were_meant():
    given = [(date(2025, 3, 2), pd.Timestamp("2025-03-04 06:00", tz=ZONE)), (np.int64(3), "7")]
    settings = UnitSettings(baseline_periods=given)
    saved = settings.model_dump(mode="json")["baseline_periods"]
    assert saved == [["2025-03-02", "2025-03-04T06:00:00+01:00"], [3, 7]]
    assert UnitSettings(baseline_periods=saved) == settings


@pytest.mark.parametrize(
    ("periods", "text"),
    [
        (["2025-03-02", "2025-03-04"], "must be a start and an end"),
        ([("2025-03-04", "2025-03-02")], "ends before it starts"),
        ([("03/04/2025", "2025-03-09")], "can't read '03/04/2025'"),
        ([(0, datetime(2025, 3, 4))], "two of one kind"),
        ([("2024-03-02", "2024-03-04")], "0 usable rows in 2024-03-02 to 2024-03-04"),
        ([("2026-03-02", "2026-03-04")], "0 usable rows in 2026-03-02 to 2026-03-04"),
        ([("2025-03-02", "2025-04-01")], "no row is left to watch"),
    ],
)
def test_periods_that_cannot_serve_are_refused(data, periods, text):
    with pytest.raises(InputError, match=text):
        replay(data, baseline_periods=periods)


def test_times_need_data_that_has_them(data):
    with pytest.raises(InputError, match="the data has no times"):
        replay(data.reset_index(drop=True), baseline_periods=PERIODS)
    with pytest.raises(InputError, match="zone is unknown"):
        replay(data.tz_localize(None), baseline_periods=[("2025-03-02T00:00Z", "2025-03-04")])


def test_the_commands_take_flags_and_a_config(cli, data):
    data.to_csv("in.csv")
    Path("events.csv").write_text("start\n2025-03-12 00:00\n")
    Path("plant.toml").write_text("[[units]]\nbaseline_periods = [[2025-03-02, 2025-03-04]]\n")
    flags = ["--baseline-period", "2025-03-07..2025-03-09", "--baseline-except", "..".join(*REPAIR)]
    assert "1 alarm, 1 active" in cli("replay", "in.csv", *flags)[1]
    assert "1 of 1" in cli("evaluate", "in.csv", "--events", "events.csv", *flags)[1]
    assert "baseline of 395 rows" in cli("inspect", "in.csv", *flags)[1]
    configured = ["inspect", "in.csv", "--config", "plant.toml"]
    assert "baseline of 432 rows" in cli(*configured)[1]
    assert "baseline of 99 rows" in cli(*configured, "--baseline-rows", 99)[1]
    assert "--baseline-period: can't read 'x'" in cli(*configured, "--baseline-period", "x..9")[2]
    assert "one or the other" in cli("replay", "in.csv", *flags, "--baseline-rows", 99)[2]
