import numpy as np
import pandas as pd
import pytest

from connectors.errors import InputError
from connectors.simulator import FAULT_KINDS, Fault, Machine


def table(rows, **options):
    machine = Machine(**options)
    return pd.DataFrame(machine.read(rows).values, columns=machine.schema.names)


def test_the_rows_do_not_depend_on_the_reads():
    faults = [Fault(kind, "Stator", 300 * at, 200) for at, kind in enumerate(FAULT_KINDS, 1)]
    whole, split = Machine(14, 3, faults).read(6000), Machine(14, 3, faults)
    parts = [split.read(rows) for rows in (1, 0, 1849, 7, 4143)]
    np.testing.assert_array_equal(np.vstack([part.values for part in parts]), whole.values)
    np.testing.assert_array_equal(np.hstack([part.times for part in parts]), whole.times)


def test_power_follows_a_load_curve_and_temperatures_lag_it():
    rows = table(10_000, stops=False)
    power = rows["Power"].groupby(rows["Wind speed"].round()).median()
    assert power[8] / power[5] > 3.5
    assert power[17] == pytest.approx(2000, rel=0.02)
    rise = rows["Gearbox oil"] - rows["Ambient"]
    assert 4 <= np.argmax([rise.corr(rows["Power"].shift(lag)) for lag in range(20)]) <= 10
    assert rows["Rotor speed"].min() > 8


def test_a_year_has_seasons_stops_a_counter_and_an_angle():
    rows = table(52_560)
    assert rows["Ambient"][:26_280].mean() > rows["Ambient"][26_280:].mean() + 8
    stopped = rows["Rotor speed"] == 0
    assert 0.05 < stopped.mean() < 0.25
    assert (rows["Wind speed"][stopped] > 8).any()
    assert not rows["Power"][stopped].any()
    assert rows["Energy"].is_monotonic_increasing
    assert np.ptp(rows["Energy"]) == pytest.approx(rows["Power"].sum() / 6, rel=0.01)
    assert rows["Wind direction"].between(0, 359.9).all()
    assert (rows["Wind direction"].diff().abs() > 300).sum() > 20


def test_a_fault_is_sized_by_the_noise_and_touches_one_tag():
    hot = Fault("ramp", "Gearbox bearing", 1000, size=20, ramp_rows=500)
    added = table(2000, faults=[hot]) - table(2000)
    assert added.pop("Gearbox bearing")[[999, 1250, 1999]].tolist() == pytest.approx([0, 4, 8])
    assert not added.any(axis=None)


def test_what_it_lacks_is_refused():
    with pytest.raises(InputError, match="no tag 'Flow'"):
        Machine(faults=[Fault("step", "Flow", 0)])
    with pytest.raises(InputError, match="at least 12 tags"):
        Machine(tags=3)
