from dataclasses import replace

import pytest

from connectors.batch import SECOND, Tag
from connectors.errors import InputError
from monitor.alarms.times import to_nanoseconds
from monitor.store import AlarmFilter
from monitor.store.events import MirrorFilter
from monitor.store.tables import courses
from tests.monitor.alarms.events import SPREADING, STOP, event, revisions
from tests.monitor.store.records import (
    SCHEMA,
    append,
    batch,
    finding,
    live_unit,
    outcome,
    record,
    time_of,
)

DAY = 86_400


def told(store, unit):
    found = store.alarms.find(AlarmFilter(unit_ids=[unit], notices=True), order="oldest")
    return [(one.kind, one.raised_row, one.likeness) for one in found]


def everyone(found):
    return ["phone", "log"] if found.kind != "notice" else ["log"]


def test_a_replay_shows_a_verdict_at_once_keeps_it_and_is_as_before_without_it(store):
    found = [event(100, *STOP), event(DAY, *STOP), event(2 * DAY, *SPREADING)]
    week = outcome(*found, event(3 * DAY, *STOP, lasts=None), rows=3 * DAY + 50)
    unit = store.publish(week := replace(week, state="alarm"))
    before = store.alarms.find(AlarmFilter(replay=True))
    assert store.alarms.give_verdict([2], "ann", "normal", " back\nwash ") == 1
    like = "2 January: back wash (normal operation)"
    taught = [
        ("process", 100, ""),
        ("process", DAY, ""),
        ("process", 2 * DAY + 64, f"Began like {like}, but Pressure changed too"),
        ("notice", 3 * DAY, f"Like {like}"),
    ]
    assert told(store, unit) == taught
    assert to_nanoseconds(store.alarms.get(3).raised_at) == time_of(2 * DAY + 64)
    assert store.alarms.evidence(3).curves[0].offsets == (100 - 64,)
    assert store.publish(week) == unit
    assert (told(store, unit), store.units.get(unit).status.state) == (taught, "normal")
    assert store.alarms.withdraw_verdict([1, 2], "bo") == 1
    assert store.alarms.find(AlarmFilter(replay=True)) == before
    assert store.units.get(unit).status.state == "alarm"
    assert [(one.action, one.who, one.text) for one in store.journal.of_alarm(2)[-2:]] == [
        ("verdict", "ann", "normal operation: back wash"),
        ("withdraw", "bo", ""),
    ]


def test_normal_holds_for_a_name_and_a_fault_is_named_wherever_the_tags_are_the_same(store, lease):
    rise = [(0, {"Flow": 30})]
    week = store.publish(outcome(event(100, *STOP), event(900, *rise), name="pump-1"))
    store.alarms.give_verdict([1], "ann", "normal")
    store.alarms.give_verdict([2], "ann", "fault", "valve open")
    later = event(400 * DAY, *STOP), event(401 * DAY, *rise)
    other_tags = replace(SCHEMA, tags=(*SCHEMA.tags, Tag("Speed")))
    own, sister = live_unit(lease, *later), live_unit(lease, *later, name="pump-2")
    stranger = live_unit(lease, *later, name="fan", schema=other_tags)
    assert [
        [(kind, text) for kind, _, text in told(store, u)] for u in (own, sister, stranger)
    ] == [
        [
            ("notice", "Like 1 January 2025: normal operation"),
            ("process", "Like 1 January 2025: valve open"),
        ],
        [("process", ""), ("process", "Like 1 January 2025 on pump-1: valve open")],
        [("process", ""), ("process", "")],
    ]
    store.delete_replay(week)
    assert told(store, sister)[1][2] == ""


def test_a_live_notice_that_spreads_is_raised_notified_and_mirrored_once(store, lease):
    unit = live_unit(lease, event(100, *STOP))
    store.events.set_mirrors({unit: {"scada": MirrorFilter(["process"], ["medium"])}})
    store.alarms.give_verdict([1], "ann", "normal")
    *quiet, spread, over = revisions(1000, *SPREADING)
    record(lease, unit, *quiet, notify=everyone)
    (logged,) = store.outbox.due([unit])
    store.outbox.sent(logged.id)
    assert (logged.destination, store.events.waiting([unit], "scada")) == ("log", [])
    for again in (spread, spread, over):
        record(lease, unit, again, notify=everyone)
    assert told(store, unit)[1][:2] == ("process", 1064)
    assert [one.destination for one in store.outbox.due([unit])] == ["phone", "log"]
    assert [one.action for one in store.events.waiting([unit], "scada")] == ["raised", "cleared"]
    assert [one.action for one in store.journal.of_alarm(2)] == ["raised", "promoted", "cleared"]


@pytest.mark.parametrize(("cause", "row"), [("lasts", 1434), ("withdrawn", 1199), ("fault", 1199)])
def test_a_live_notice_is_raised_with_no_new_finding(store, lease, cause, row):
    unit = live_unit(lease, event(100, *STOP))
    store.alarms.give_verdict([1], "ann", "normal")
    append(lease, unit, 0, batch(1200))
    record(lease, unit, event(1000, *STOP, lasts=None))
    with lease.transaction() as writing:
        assert list(writing.review(unit, everyone)) == ["at-1000"]
    if cause == "withdrawn":
        store.alarms.withdraw_verdict([1], "ann")
    elif cause == "fault":
        store.alarms.give_verdict([2], "ann", "fault")
    with lease.transaction() as writing:
        writing.append(unit, 1200, batch(500 * (cause == "lasts"), 1200))
        assert writing.review(unit, everyone) == {}
    alarm = store.outbox.due([unit], "phone")[0].alarm
    assert (alarm.id, alarm.raised_row, to_nanoseconds(alarm.raised_at)) == (2, row, time_of(row))


def test_a_live_alarm_that_people_were_told_of_stays_one(store, lease):
    *going, over = revisions(1000, *STOP)
    unit = live_unit(lease, event(100, *STOP), *going)
    store.alarms.give_verdict([1], "ann", "fault", "pump trip")
    assert told(store, unit)[1] == ("process", 1000, "Like 1 January: pump trip")
    store.alarms.give_verdict([1], "ann", "normal")
    record(lease, unit, over)
    assert told(store, unit)[1] == ("process", 1000, "")


def test_similar_alarms_are_earlier_ones_of_units_with_the_same_tags_each_once(store, lease):
    found = event(100, *STOP), event(900, (0, {"Flow": 30})), event(2000, (0, {"Pressure": -40}))
    store.publish(outcome(*found, event(3000, (0, {"Flow": -25})), event(9000, *STOP)))
    store.publish(outcome(*found, event(2990, (0, {"Flow": -25})), fingerprint="again"))
    live_unit(lease, event(2500, (0, {"Flow": -25})))
    live_unit(lease, *found, name="fan", schema=replace(SCHEMA, tags=SCHEMA.tags[:2]))
    store.alarms.add_note([6], "ann", "only the second replay has this note")
    similar = store.alarms.similar(4)
    assert [one.alarm.id for one in similar] == [10, 6, 2]
    assert similar[0].similarity == 1 > similar[1].similarity
    assert (store.alarms.similar(1), len(store.alarms.similar(4, limit=1))) == ([], 1)


def test_alarms_from_before_stages_were_kept_are_compared_and_judged(store):
    unit = store.publish(outcome(event(100, *STOP), event(900, *STOP)))
    with store.database.write() as connection:
        connection.execute(courses.delete())
    assert store.alarms.similar(2)[0].similarity == 1
    store.alarms.give_verdict([1], "ann", "normal")
    assert told(store, unit)[1][0] == "notice"
    store.alarms.withdraw_verdict([1], "ann")
    assert told(store, unit)[1] == ("process", 900, "")


def test_a_length_is_compared_in_time_when_the_sampling_differs(store):
    store.publish(outcome(event(100, *STOP), schema=replace(SCHEMA, period=10 * SECOND)))
    store.alarms.give_verdict([1], "ann", "normal")
    unit = store.publish(outcome(event(5000, *STOP, lasts=1000), fingerprint="faster"))
    assert told(store, unit)[0][0] == "notice"


def test_a_file_that_states_no_period_gets_the_time_of_the_row_that_raised_it(store):
    found = event(100, *STOP), event(5000, *STOP, lasts=1000)
    store.publish(outcome(*found, schema=replace(SCHEMA, period=None)))
    store.alarms.give_verdict([1], "ann", "normal")
    late = store.alarms.get(2)
    assert (late.raised_row, to_nanoseconds(late.raised_at)) == (5434, time_of(5434))


def test_a_finding_that_was_moved_is_stored_where_it_says(store):
    store.publish(outcome(replace(event(100, *STOP), raised_row=120, raised_at=time_of(120))))
    assert store.alarms.get(1).raised_row == 120


def test_a_trial_is_judged_like_stored_alarms(store):
    unit = store.publish(outcome(event(1000, *STOP)))
    store.alarms.give_verdict([1], "ann", "normal")
    trial = event(100, *STOP), event(900, *STOP), event(2000, *SPREADING)
    assert [(one.kind, one.raised_row) for one in store.alarms.judged(unit, trial, 500)] == [
        ("process", 100),
        ("notice", 900),
        ("process", 2064),
    ]


def test_a_bad_verdict_changes_nothing(store):
    store.publish(outcome(event(100, *STOP), finding("gap", 900, 900, kind="data_gap", tags=())))
    for ids, by, verdict, cause, words in [
        ([1, 7], "ann", "fault", "", "no alarm 7"),
        ([1], " ", "fault", "", "give a name"),
        ([1], "ann", "maybe", "", "choose fault or normal"),
        ([1], "ann", "fault", "x" * 201, "201 characters"),
        ([1, 2], "ann", "normal", "", "alarm 2 is a gap in the data"),
    ]:
        with pytest.raises(InputError, match=words):
            store.alarms.give_verdict(ids, by, verdict, cause)
    assert store.alarms.count(AlarmFilter(replay=True, verdicts=["fault", "normal"])) == 0
