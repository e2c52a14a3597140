from pathlib import Path

import pandas as pd

from monitor import replay
from sample_data.generate import samples

FOLDER = Path(__file__).parents[1] / "sample_data"


def test_the_sample_files_are_what_the_simulator_writes():
    assert {name: (FOLDER / name).read_text(encoding="utf-8") for name in samples()} == samples()


def test_the_pump_gets_one_alarm_for_each_of_its_faults():
    alarms = replay(FOLDER / "pump.csv").alarms
    assert [(alarm.change, alarm.tags) for alarm in alarms] == [
        ("level", ("Flow",)),
        ("noise", ("Vibration",)),
        ("stuck", ("Pressure",)),
    ]
    assert " l/min" in alarms[0].message


def test_the_healthy_pump_gets_none():
    assert replay(FOLDER / "pump-healthy.csv").alarms == []


def test_the_turbines_bearing_is_found_within_its_normal_range():
    bearing = pd.read_csv(FOLDER / "turbine.csv", skiprows=[1])["Gearbox bearing"]
    assert bearing[2016:].max() < bearing[:2016].max()
    fortnight = [("2025-03-01", "2025-03-14")]
    (alarm,) = replay(FOLDER / "turbine.csv", baseline_periods=fortnight).alarms
    assert (alarm.tags[0], alarm.state) == ("Gearbox bearing", "active")
    assert alarm.raised_row > 2304
    assert 4 < alarm.actual - alarm.expected < 12
