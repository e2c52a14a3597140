"""An event that keeps recurring."""

from dataclasses import replace

from monitor.alarms.alarm import unstored_alarms
from monitor.store import AlarmFilter
from tests.monitor.store.records import SCHEMA, finding, live_unit, outcome, record, series, time_of


def places(store, **conditions):
    found = store.alarms.find(AlarmFilter(**conditions), order="oldest")
    return [(alarm.series_id, alarm.occurrence, alarm.series_length) for alarm in found]


def test_the_first_alarm_is_in_a_series_for_as_long_as_it_has_a_successor(store, lease):
    first, second, third = series(3)
    unit = live_unit(lease, first)
    assert places(store) == [(None, 1, 1)]
    record(lease, unit, second, third)
    record(lease, unit, first)
    assert places(store) == places(store, series_id=1) == [(1, 1, 3), (1, 2, 3), (1, 3, 3)]
    record(lease, unit, replace(third, series=None, occurrence=1))
    assert places(store) == [(1, 1, 2), (1, 2, 2), (None, 1, 1)]
    record(lease, unit, replace(second, series=None, occurrence=1))
    assert places(store) == [(None, 1, 1)] * 3


def test_a_series_stays_within_its_unit_and_run(store, lease):
    live_unit(lease, *series(2), name="fan")
    live_unit(lease, *series(2))
    live_unit(lease, *series(2))
    found = sorted(store.alarms.find(), key=lambda alarm: alarm.id)
    assert [alarm.series_id for alarm in found] == [1, 1, 3, 3, 5, 5]


def test_a_replay_that_no_longer_finds_the_repeats_has_no_series(store):
    store.publish(outcome(*series(3)))
    store.publish(outcome(*series(1)))
    assert places(store, replay=True) == [(None, 1, 1)]


def test_a_replay_gives_the_same_alarms_with_a_store_and_without(store):
    peak = {"peak_row": 905, "peak_at": time_of(905), "actual": 1564645.25, "expected": 1567327.0}
    findings = (
        *series(3),
        finding("worse", 900, 990, first_message="At first", escalated_row=950, **peak),
        finding("small", 1000, kind="notice", actual=float("nan")),
        replace(finding("kept", 1100, 1200), cleared_by="accept"),
    )
    unit = store.publish(outcome(*findings))
    stored = store.alarms.find(AlarmFilter(unit_ids=[unit], notices=True), order="oldest")
    unstored = unstored_alarms(1, "week", SCHEMA.timezone, findings, "plant")
    assert [replace(alarm, unit_id=unit) for alarm in unstored] == stored
    worse = stored[3]
    assert (worse.first_message, worse.actual, worse.peak_row) == ("At first", 1564645.25, 905)
    assert worse.peak_at.isoformat() == "2025-01-01T09:15:05+01:00"
