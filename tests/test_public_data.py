"""The defaults on real data."""

import pandas as pd

from benchmarks.alarms.cases import read_cases, total
from benchmarks.alarms.product import plantwatch
from monitor import replay


def test_a_closing_valve_is_blamed_on_the_flow(shared):
    (alarm,) = replay(shared / "data/skab/valve1-06.csv", baseline_rows=400).alarms
    assert 576 <= alarm.raised_row <= 696
    assert alarm.message.startswith("Volume Flow RateRMS dipped from 32.")


def test_each_change_of_concept_gets_one_alarm_at_its_row(shared):
    path = shared / "data/streams/mixed_0101_abrupto.csv"
    onsets = [
        alarm.onset_row for alarm in replay(path, detectors=["fft_auc"], baseline_rows=2000).alarms
    ]
    assert [
        abs(found - row) <= 20 for found, row in zip(onsets, (9999, 19999, 29999), strict=True)
    ] == [True] * 3


def test_the_pump_and_the_chemical_plant_meet_their_targets(shared):
    cases = read_cases(shared / "data")
    for name, caught, false, delay, standing, blamed in [
        ("skab", 13, 7, 60, 0.2, 0.8),
        ("tep", 10, 1, 10, 0.03, 1),
    ]:
        result = total(plantwatch(), cases[name])
        assert result.caught >= caught
        assert result.false <= false
        assert result.median_delay <= delay
        assert result.during <= 2 * len(result.delays)
        assert result.standing_rows <= standing * result.healthy_rows
        assert sum(result.blamed) >= blamed * len(result.blamed)


def test_a_gas_turbine_that_loses_a_tenth_of_its_output_is_caught_within_ten_rows(shared):
    frame = pd.read_csv(shared / "field/gas-turbine/five-years.csv.gz", index_col=0, nrows=13_100)
    frame.loc[frame.index[13_000:], "TEY"] *= 0.9
    found = replay(frame.set_axis(pd.to_datetime(frame.index)), baseline_rows=7411).alarms
    (alarm,) = (one for one in found if one.raised_row >= 13_000)
    assert alarm.tags[0] == "TEY"
    assert alarm.raised_row <= 13_010
