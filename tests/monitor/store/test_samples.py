from itertools import pairwise

import numpy as np
import pytest
import sqlalchemy as sa

from connectors.batch import Batch, Schema, Tag
from monitor.records.step import Normal, Step
from monitor.store import Window, tables
from tests.monitor.store.records import SCHEMA, append, batch, finding, live_unit, outcome, time_of


def recorded(store, rows, traces=None):
    with store.recording(SCHEMA) as recording:
        for start in range(0, len(rows), 30_000):
            part = slice(start, start + 30_000)
            recording.append(start, rows[part], {k: v[part] for k, v in (traces or {}).items()})
        return recording.publish(outcome(rows=len(rows)))


def chunk_count(store):
    with store.database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(tables.chunks))


def test_live_samples_are_compacted_and_read_back_bit_for_bit(store, lease):
    unit = live_unit(lease)
    rows = batch(4500)
    rows.values[:6, 0] = [np.nan, np.inf, -np.inf, -0.0, 5e-324, 1e308]
    error = np.where(np.arange(4500) < 50, np.nan, rows.values[:, 1])
    edges = [*range(150), *range(150, 4500, 29), 4500]
    for start, end in pairwise(edges):
        traces = {"error": error[start:end]} if start >= 50 else {}
        append(lease, unit, start, rows[start:end], traces)
    read = store.samples.read(unit)
    assert read.batch.values.tobytes() == rows.values.tobytes()
    np.testing.assert_array_equal(read.batch.times, rows.times)
    np.testing.assert_array_equal(read.rows, np.arange(4500))
    np.testing.assert_array_equal(read.traces["error"], error)
    assert chunk_count(store) < 20
    found = store.units.get(unit)
    assert (found.rows, found.first_sample_at, found.last_sample_at) == (4500, *rows.times[[0, -1]])


def test_a_window_is_given_in_rows_or_in_time(store):
    rows = batch(10_000)
    unit = recorded(store, rows)
    for window in Window(4000, 4200), Window(time_of(4000), time_of(4200), by="time"):
        read = store.samples.read(unit, window, ["Pressure", "absent"])
        np.testing.assert_array_equal(read.batch.values[:, 0], rows.values[4000:4200, 1])
        assert np.isnan(read.batch.values[:, 1]).all()
        trend = store.samples.trend(unit, window)
        np.testing.assert_array_equal(trend.tags["Flow"].mean, rows.values[4000:4200, 0])
    assert len(store.samples.trend(unit, Window(20_000))) == 0


def test_data_without_times_has_none(store):
    unit = recorded(store, Batch(batch(5000).values))
    assert store.samples.read(unit).batch.times is None
    assert store.samples.trend(unit, points=50).times is None


@pytest.mark.parametrize("live", [False, True])
def test_each_point_of_a_trend_is_the_low_mean_and_high_of_its_rows(store, lease, live):
    rows = batch(100_000)
    rows.values[77_777, 0], rows.values[99_999, 0] = 50, -60
    rows.values[10_000:30_000, 1] = rows.values[::7, 1] = np.nan
    error = rows.values[:, 0] * 2
    if live:
        unit = live_unit(lease)
        for start, end in (0, 99_900), (99_900, 99_999), (99_999, 100_000):
            append(lease, unit, start, rows[start:end], {"error": error[start:end]})
    else:
        unit = recorded(store, rows, {"error": error})
    for points in 10, 100, 1000, 10_000:
        trend = store.samples.trend(unit, points=points)
        assert points / 3 <= len(trend) <= points + 1
        np.testing.assert_array_equal([*trend.rows, 100_000], [0, *trend.last_rows + 1])
        np.testing.assert_array_equal(trend.last_times, time_of(trend.last_rows))
        assert (trend.traces["error"].high.max(), trend.tags["Flow"].low[-1]) == (100, -60)
        pressure = trend.tags["Pressure"]
        for point in range(0, len(trend), len(trend) // 20 + 1):
            values = rows.values[trend.rows[point] : trend.last_rows[point] + 1, 1]
            values = values[~np.isnan(values)]
            wanted = [values.min(), values.mean(), values.max()] if len(values) else [np.nan] * 3
            got = pressure.low[point], pressure.mean[point], pressure.high[point]
            np.testing.assert_allclose(got, wanted)


def test_sparklines_show_the_last_rows_of_each_unit(store, lease):
    busy, idle = live_unit(lease), lease.claim("idle")
    rows = batch(5000)
    rows.values[[100, 4950], 1] = 99, 40
    append(lease, busy, 0, rows[:4990])
    append(lease, busy, 4990, rows[4990:])
    lines = store.samples.sparklines({busy: ["Pressure"], idle: []}, rows=300, points=30)
    assert (lines[busy].rows[0], lines[busy].last_rows[-1]) == (4700, 4999)
    assert lines[busy].tags["Pressure"].high.max() == 40
    assert len(lines[idle]) == 0


def test_older_samples_stay_readable_after_the_tags_change(store, lease):
    unit = live_unit(lease)
    old, new = batch(10), batch(5, start=10, tags=2)
    append(lease, unit, 0, old)
    with lease.transaction() as writing:
        writing.begin_run(unit, Schema((Tag("Level"), Tag("Flow"))), {})
        writing.append(unit, 0, new)
    read = store.samples.read(unit)
    assert read.tags == ("Level", "Flow")
    np.testing.assert_array_equal(read.rows, np.arange(15))
    np.testing.assert_array_equal(read.batch.values[:, 0], [np.nan] * 10 + [*new.values[:, 0]])
    np.testing.assert_array_equal(read.batch.values[:, 1], [*old.values[:, 0], *new.values[:, 1]])
    dropped = store.samples.read(unit, Window(end=10), ["Pressure"])
    np.testing.assert_array_equal(dropped.batch.values[:, 0], old.values[:, 1])
    np.testing.assert_array_equal(lease.resume(unit).batch.values, new.values)


def test_retention_keeps_alarms_and_what_a_restart_needs(store, lease):
    unit = live_unit(lease, finding())
    with lease.transaction() as writing:
        writing.append(unit, 0, batch(300_000))
        writing.checkpoint(unit, 290_000, b"state")
    store.samples.prune(unit, before=time_of(250_000))
    first = store.samples.read(unit).rows[0]
    assert 245_000 < first <= 250_000
    assert store.samples.trend(unit, points=10).rows[0] == first
    assert store.units.get(unit).first_sample_at == time_of(first)
    store.samples.prune(unit, before=time_of(10**6))
    assert len(lease.resume(unit).batch) == 10_000
    assert store.alarms.count() == 1


def test_the_bands_in_force_over_a_range_of_rows(store, lease):
    unit = live_unit(lease)
    normals = [Normal(row, {"Flow": (-np.inf, 0.1, row)}) for row in (100, 200, 300)]
    with lease.transaction() as writing:
        writing.record(unit, Step(normals=normals))
        writing.record(unit, Step(normals=normals[-1:]))
    assert store.samples.normals(unit) == normals
    assert store.samples.normals(unit, 250, 300) == normals[1:2]


@pytest.mark.parametrize("live", [False, True])
def test_residuals_come_back_to_a_fraction_of_their_noise_even_beside_a_fault(store, lease, live):
    rows, residuals = batch(80_000), np.full((80_000, len(SCHEMA.tags)), np.nan)
    residuals[700:, 1] = np.random.default_rng(0).normal(0, 0.01, 79_300)
    residuals[2000:3500, 1] += 20
    residuals[5001:6007, 1] = np.nan
    expected = rows.values - residuals
    if live:
        unit = live_unit(lease)
        for start, end in pairwise([0, 600, 690, 720, 721, 4000, 79_990, 80_000]):
            with lease.transaction() as writing:
                writing.append(unit, start, rows[start:end], {}, expected[start:end])
    else:
        with store.recording(SCHEMA) as recording:
            recording.append(0, rows, {}, expected)
            unit = recording.publish(outcome(rows=len(rows)))
    assert store.samples.read(unit).batch.values.tobytes() == rows.values.tobytes()
    for points in (80_000, 1000):
        trend = store.samples.trend(unit, tags=["absent", "Pressure", "Flow"], points=points)
        assert list(trend.residuals) == ["Pressure"]
        known = np.add.reduceat(np.isfinite(residuals[:, 1]), trend.rows, dtype=int)
        sums = np.add.reduceat(np.nan_to_num(residuals[:, 1]), trend.rows)
        found = trend.residuals["Pressure"]
        np.testing.assert_allclose(found.mean, sums / np.where(known, known, np.nan), atol=0.004)
        highest = np.fmax.reduceat(residuals[:, 1], trend.rows)
        np.testing.assert_allclose(found.high, highest, atol=0.004)


def test_a_normal_keeps_the_reach_of_its_residuals(store, lease):
    unit, bands = live_unit(lease), {"Flow": (1.0, 2.0, 3.0), "Pressure": (4.0, 5.0, 6.0)}
    with lease.transaction() as writing:
        writing.record(unit, Step(normals=[Normal(5, bands, {"Flow": 0.25})]))
    assert store.samples.normals(unit) == [Normal(5, bands, {"Flow": 0.25})]
