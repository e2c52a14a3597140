"""What is kept of a finding: its first sentence, its escalations, and who accepted it."""

from dataclasses import replace

import pytest

from connectors.errors import InputError
from monitor.records.step import Step
from monitor.store import AlarmFilter
from tests.monitor.store.records import SCHEMA, accepted, append, batch, finding, live_unit, record


def test_the_first_sentence_is_never_rewritten(store, lease):
    gap, dip = finding("gap", message="No data"), finding("dip", first_message="Flow dipped")
    unit = live_unit(lease, gap, dip)
    record(lease, unit, *(replace(one, message="Later", first_message="No") for one in (gap, dip)))
    said = [store.alarms.get(number).first_message for number in (1, 2)]
    assert said == [store.journal.of_alarm(number)[0].text for number in (1, 2)]
    assert said == ["No data", "Flow dipped"]
    assert store.alarms.count(AlarmFilter(text="dipped")) == 1


def test_each_escalation_is_journalled_once_and_rows_are_the_units(store, lease):
    append(lease, live_unit(lease), 0, batch(50))
    unit = live_unit(lease, finding(severity="low"))
    for row, severity in ((200, "medium"), (200, "medium"), (300, "high")):
        worse = finding(severity=severity, escalated_row=row, peak_row=row, message=severity)
        record(lease, unit, worse)
    entries = [(entry.action, entry.text) for entry in store.journal.of_alarm(1)]
    assert entries[1:] == [("escalated", "medium"), ("escalated", "high")]
    assert (store.alarms.get(1).escalated_row, store.alarms.get(1).peak_row) == (350, 350)


def test_notices_are_in_no_list_or_figure_unless_asked_for(store, lease):
    notice = finding("n", 5000, kind="notice", severity="high", tags=("Pump",))
    unit, alarms = live_unit(lease, finding(), notice), store.alarms
    assert [alarm.id for alarm in alarms.find()] == [1]
    assert alarms.count(AlarmFilter(unit_ids=[unit])) == 1
    counts = alarms.tallies()[unit]
    assert (counts.total, counts.active, counts.unacknowledged, counts.worst) == (1, 1, 1, "medium")
    assert [count for _, count in alarms.rate(10**9)] == [1]
    assert alarms.frequent_tags() == [("pump-1", "Flow", 1)]
    for asked, counts in (
        ({"notices": True}, (1, 1)),
        ({"kinds": ["notice"]}, (0, 1)),
        ({"kinds": ["sensor"], "notices": True}, (0, 1)),
        ({"ids": [2]}, (0, 1)),
    ):
        assert alarms.count_apart(AlarmFilter(**asked)) == counts, asked
    with pytest.raises(InputError, match="is a notice"):
        store.commands.accept(2, "operator")


def test_a_change_accepted_unseen_marks_its_unit_until_it_is_acknowledged(store, lease):
    kinds = ("process", "model", "sensor", "notice")
    unit = live_unit(lease, *(accepted(kind, kind=kind) for kind in kinds), finding(cleared=200))
    changed = AlarmFilter(changed=True, notices=True)
    assert {alarm.kind for alarm in store.alarms.find(changed)} == {"process", "model"}
    assert store.alarms.tallies()[unit].changed == 2
    store.alarms.acknowledge([1, 2], "operator")
    assert store.alarms.tallies()[unit].changed == 0


def test_a_change_that_someone_accepted_marks_nothing(store, lease):
    unit = live_unit(lease, finding())
    store.commands.accept(1, "operator")
    record(lease, unit, accepted())
    assert not store.alarms.get(1).marks_changed


def test_a_process_alarm_that_expires_under_the_paper_preset_marks_nothing(store, lease):
    unit = lease.claim("pump")
    with lease.transaction() as writing:
        writing.begin_run(unit, SCHEMA, {"preset": "paper"})
        writing.record(unit, Step([accepted("a"), accepted("b", kind="model")]))
    assert [alarm.kind for alarm in store.alarms.find(AlarmFilter(changed=True))] == ["model"]
