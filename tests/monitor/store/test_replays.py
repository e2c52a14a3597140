import contextlib

import numpy as np
import pytest
import sqlalchemy as sa

from monitor.store import AlarmFilter, Store, StoreUnavailableError, replays, tables
from tests.monitor.store.records import SCHEMA, batch, finding, live_unit, outcome

REPLAYS = AlarmFilter(replay=True)
ROWS = batch(70_000)


def replay(store, *findings, **described):
    with store.recording(SCHEMA) as recording:
        recording.append(0, ROWS, {})
        return recording.publish(outcome(*findings, rows=len(ROWS), **described))


def contents(store):
    with store.database.read() as connection:
        return [
            connection.scalar(sa.select(sa.func.count()).select_from(table))
            for table in (tables.units, tables.runs, tables.chunks, tables.alarms, tables.journal)
        ]


def test_running_again_duplicates_nothing_and_keeps_the_handling(store):
    findings = finding("a", 100, cleared=150), finding("b", 200)
    unit = replay(store, *findings)
    store.alarms.acknowledge([store.alarms.find(REPLAYS)[0].id], "operator", "seen")
    before = contents(store), store.alarms.find(REPLAYS)
    assert replay(store, *findings) == unit
    assert store.publish(outcome(*findings, rows=len(ROWS))) == unit
    assert (contents(store), store.alarms.find(REPLAYS)) == before
    np.testing.assert_array_equal(store.samples.read(unit).batch.values, ROWS.values)


def test_alarms_that_are_no_longer_found_go(store):
    replay(store, finding("a", 100), finding("b", 200))
    replay(store, finding("b", 200))
    assert [alarm.raised_row for alarm in store.alarms.find(REPLAYS)] == [200]


@pytest.mark.parametrize("other", [finding("a", 900), finding("a", tags=("Pump",)), finding("b")])
def test_a_note_is_neither_lost_nor_moved_when_a_new_version_finds_other_alarms(store, other):
    earlier = replay(store, finding("a", 100))
    store.alarms.acknowledge([store.alarms.find(REPLAYS)[0].id], "operator", "strainer")
    handled = store.alarms.find(REPLAYS)
    later = replay(store, other)
    assert replay(store, other) == later
    (new,) = store.alarms.find(AlarmFilter(unit_ids=[later]))
    assert (new.raised_row, new.acknowledged, new.note) == (other.raised_row, False, "")
    assert store.alarms.find(AlarmFilter(unit_ids=[earlier])) == handled
    assert "A later run" in store.units.get(earlier).warnings[0]
    assert [len(store.samples.read(unit).rows) for unit in (earlier, later)] == [len(ROWS)] * 2


def test_another_event_under_an_old_key_is_another_alarm(store):
    unit = replay(store, finding("a", 100))
    (old,) = store.alarms.find(REPLAYS)
    assert replay(store, finding("a", 900, message="Flow rose")) == unit
    (new,) = store.alarms.find(REPLAYS)
    assert new.id != old.id
    assert [entry.text for entry in store.journal.of_alarm(new.id)] == ["Flow rose"]


def test_a_failed_replay_leaves_nothing(store):
    replay(store, finding())
    before = contents(store)
    with contextlib.suppress(KeyboardInterrupt), store.recording(SCHEMA) as recording:
        recording.append(0, ROWS, {})
        recording.wait()
        assert contents(store) != before
        raise KeyboardInterrupt
    assert contents(store) == before


def test_a_replay_whose_samples_do_not_fit_is_not_published(tmp_path):
    with Store(tmp_path / "plant.db") as store:
        with store.database.connect() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count=100")
        with pytest.raises(StoreUnavailableError, match="full"):
            replay(store, finding())
        assert contents(store) == [0] * 5


def test_a_killed_replay_is_unseen_and_swept_up_later(store, monkeypatch):
    unit = replay(store, finding())
    before = contents(store)
    killed = store.recording(SCHEMA)
    killed.append(0, batch(70_000, start=1), {})
    killed.wait()
    assert [found.id for found in store.units.replays()] == [unit]
    np.testing.assert_array_equal(store.samples.read(unit).batch.values, ROWS.values)
    replays.sweep(store.database)
    assert contents(store) != before  # it might still be running
    monkeypatch.setattr(replays, "_ABANDONED_AFTER", 0)
    replays.sweep(store.database)
    assert contents(store) == before


def test_replays_stay_apart_from_live_units_and_can_be_deleted(store, lease):
    live = live_unit(lease, finding(), name="week")
    replayed = replay(store, finding(), name="week", fingerprint="week")
    assert [unit.id for unit in store.units.live()] == [live]
    assert [alarm.unit_id for alarm in store.alarms.find()] == [live]
    store.delete_replay(live)
    store.delete_replay(replayed)
    assert contents(store)[:4] == [1, 1, 0, 1]
