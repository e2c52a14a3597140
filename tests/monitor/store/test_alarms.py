from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from connectors.batch import SECOND
from connectors.errors import InputError
from monitor.alarms.alarm import unstored_alarm
from monitor.alarms.evidence import Curve, Evidence, TagChange
from monitor.store import AlarmFilter, tables
from monitor.store.alarms import AlarmCounts
from tests.monitor.store.records import SCHEMA, START, finding, live_unit, outcome, record, time_of

HOUR = timedelta(hours=1)


def test_a_finding_updates_its_alarm_and_keeps_what_people_did(store, lease):
    unit = live_unit(lease, finding())
    (first,) = store.alarms.find()
    assert first.raised_at.isoformat() == "2025-01-01T09:01:40+01:00"
    assert first == replace(
        unstored_alarm(first.id, "pump-1", SCHEMA.timezone, finding()), unit_id=unit, replay=False
    )
    assert store.alarms.acknowledge([first.id], "shift-a", "valve'; --") == 1
    assert store.alarms.acknowledge([first.id], "shift-b") == 0
    store.alarms.add_note([first.id], "shift-b", "replaced\0")
    evidence = Evidence(
        (TagChange("Flow", "l/min", 32.5, 28.8, 0.5, 0.6),),
        curves=(Curve("Response", "rows", (-1, 0), {"Flow": (0.1, 3.0)}),),
    )
    record(lease, unit, finding(cleared=150, confirmed=True, evidence=evidence))
    (alarm,) = store.alarms.find()
    assert (alarm.id, alarm.state, alarm.confirmed) == (first.id, "cleared", True)
    assert (alarm.acknowledged_by, alarm.note) == ("shift-a", "valve'; --\nreplaced\ufffd")
    assert store.alarms.evidence(alarm.id) == evidence
    assert [(entry.action, entry.who) for entry in store.journal.of_alarm(alarm.id)] == [
        ("raised", "plantwatch"),
        ("ack", "shift-a"),
        ("note", "shift-a"),
        ("note", "shift-b"),
        ("cleared", "plantwatch"),
    ]
    for change in tables.journal.delete(), tables.journal.update().values(who="nobody"):
        with pytest.raises(sa.exc.DBAPIError, match="append-only"), store.database.write() as link:
            link.execute(change)


def test_a_refused_action_changes_nothing(store, lease):
    live_unit(lease, finding())
    (alarm,) = store.alarms.find()
    for action, message in [
        (lambda: store.alarms.acknowledge([alarm.id, 10**30], "operator"), "no alarm 1000"),
        (lambda: store.alarms.acknowledge([alarm.id], " "), "give a name"),
        (lambda: store.alarms.acknowledge([alarm.id], "operator", "x" * 5000), "keep to"),
        (lambda: store.alarms.shelve([alarm.id], "operator", -HOUR), "in the future"),
        (lambda: store.alarms.add_note([alarm.id], "operator", " "), "empty"),
    ]:
        with pytest.raises(InputError, match=message):
            action()
    assert store.alarms.find() == [alarm]


def test_filters_counts_and_paging(store, lease):
    pump = live_unit(
        lease,
        finding("a", 100, cleared=200),
        finding("b", 700, severity="high", tags=("Öl_%",), message="Oil rose"),
        finding("c", 800, kind="sensor", severity="low", tags=("Flow 2",)),
    )
    fan = live_unit(lease, finding("a", 900), name="fan", schema=replace(SCHEMA, timezone="UTC"))
    week = store.publish(outcome(finding("a", 50)))
    *_, stuck, last = store.alarms.find(order="oldest")
    store.alarms.acknowledge([stuck.id], "operator", "Cable loose")
    store.alarms.shelve([last.id], "operator", HOUR)
    for conditions, rows in [
        ({}, [100, 700, 800, 900]),
        ({"replay": True}, [50]),
        ({"unit_ids": [week]}, [50]),
        ({"ids": []}, []),
        ({"units": ["fan"]}, [900]),
        ({"kinds": ["sensor"]}, [800]),
        ({"severities": ["high", "low"]}, [700, 800]),
        ({"state": "cleared"}, [100]),
        ({"state": "active", "acknowledged": False, "shelved": False}, [700]),
        ({"since": time_of(700), "until": time_of(900)}, [700, 800]),
        ({"since": datetime(2025, 1, 1, 8, 12, tzinfo=UTC)}, [800, 900]),
        ({"since": datetime(2025, 1, 1, 9, 12)}, [800]),
        ({"since": datetime.min, "until": datetime.max}, [100, 700, 800, 900]),
        ({"rows": (300, 750)}, [700]),
        ({"tag": "Flow"}, [100, 900]),
        ({"text": "öL"}, [700]),
        ({"text": "%"}, [700]),
        ({"text": "cable"}, [800]),
    ]:
        chosen = AlarmFilter(**conditions)
        found = store.alarms.find(chosen, order="oldest")
        assert [alarm.raised_row for alarm in found] == rows, conditions
        assert store.alarms.count(chosen) == len(rows)
    assert [alarm.raised_row for alarm in store.alarms.find(limit=2, offset=1)] == [800, 700]
    assert store.alarms.find(order="severity")[0].raised_row == 700
    assert store.alarms.tallies() == {
        pump: AlarmCounts(3, 2, 2, 0, "high"),
        fan: AlarmCounts(1, shelved=1),
    }
    assert store.alarms.rate(600 * SECOND) == [(START, 1), (time_of(600), 3)]
    record(lease, pump, finding("d", 1000))
    assert store.alarms.frequent_tags(limit=1) == [("pump-1", "Flow", 2)]


def test_a_shelf_holds_repeats_but_not_worse_or_other_alarms(store, lease):
    unit = live_unit(lease, finding("a", 100, cleared=150))
    (first,) = store.alarms.find()
    store.alarms.shelve([first.id], "operator", datetime.now() + HOUR)
    later = (
        finding("repeat", 200),
        finding("gone", 250, cleared=260),
        finding("worse", 300, severity="high"),
        finding("other", 400, tags=("Pressure",)),
    )
    record(lease, unit, *later, notify=lambda _: ["mail"])

    def notified():
        return sorted(one.alarm.raised_row for one in store.outbox.due([unit]))

    assert notified() == [300, 400]
    assert store.alarms.unshelve([first.id], "operator") == 3
    assert notified() == [200, 300, 400]


def test_a_repeat_that_grows_more_severe_leaves_the_shelf(store, lease):
    unit = live_unit(lease, finding("a", 100, cleared=150))
    store.alarms.shelve([store.alarms.find()[0].id], "operator", HOUR)
    record(lease, unit, finding("b", 200))
    assert store.alarms.find()[0].shelved
    record(lease, unit, finding("b", 200, severity="high"))
    assert not store.alarms.find()[0].shelved


def test_a_shelf_ends_by_itself(store, lease):
    live_unit(lease, finding())
    store.alarms.shelve([store.alarms.find()[0].id], "operator", timedelta(microseconds=1))
    (alarm,) = store.alarms.find(AlarmFilter(shelved=False))
    assert alarm.shelved_until is None


def test_each_destination_is_notified_once_and_retried(store, lease):
    unit = live_unit(lease)
    record(lease, unit, finding(), notify=lambda _: ["mail"])
    record(lease, unit, finding(severity="high"), notify=lambda _: ["mail", "pager"])
    mail, pager = store.outbox.due([unit])
    assert (mail.destination, pager.destination) == ("mail", "pager")
    assert store.outbox.due([unit + 1]) == []
    store.outbox.sent(mail.id)
    store.outbox.failed(pager.id, "refused", retry_in=0)
    assert [(one.id, one.attempts) for one in store.outbox.due([unit])] == [(pager.id, 1)]
    store.outbox.failed(pager.id, "refused", retry_in=3600)
    record(lease, unit, finding(cleared=200), notify=lambda _: ["mail", "pager"])
    assert store.outbox.due([unit]) == []
    assert [one.error for one in store.outbox.of_alarm(mail.alarm.id)] == [None, "refused"]


def test_commands_wait_for_the_service(store, lease):
    unit = live_unit(lease, finding("old", 100, cleared=150), finding("new", 200))
    active, cleared = store.alarms.find()
    accept = store.commands.accept(active.id, "operator")
    assert store.commands.accept(active.id, "operator") == accept
    relearn = store.commands.relearn(unit, "operator")
    assert store.commands.waiting([unit]) == [accept, relearn]
    assert accept.key == "new"
    with lease.transaction() as writing:
        writing.finish_command(accept.id)
    assert store.commands.waiting([unit]) == [relearn]
    with pytest.raises(InputError, match="has cleared"):
        store.commands.accept(cleared.id, "operator")
    with pytest.raises(InputError, match="is a replay"):
        store.commands.relearn(store.publish(outcome()), "operator")
