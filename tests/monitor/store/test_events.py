"""What mirrors are told, in each database."""

from monitor.store.events import MirrorFilter
from tests.monitor.store.records import finding, live_unit, record

ALL = MirrorFilter(["process"], ["low", "medium", "high"])
HIGH = MirrorFilter(["process"], ["high"])


def told(store, unit, name):
    events = store.events.waiting([unit], name)
    return [(one.action, one.alarm["severity"], one.alarm["state"]) for one in events]


def test_each_change_is_one_event_for_each_mirror_that_has_the_alarm(store, lease):
    unit = live_unit(lease)
    store.events.set_mirrors({unit: {"all": ALL, "high": HIGH}})
    for severity in ("low", "low", "medium", "high"):
        record(lease, unit, finding(severity=severity), finding("n", kind="notice"))
    for _ in range(2):
        store.alarms.acknowledge([1], "operator")
        record(lease, unit, finding(severity="high", cleared=200))
    end = [("acknowledged", "high", "active"), ("cleared", "high", "cleared")]
    rising = [("escalated", "medium", "active"), ("escalated", "high", "active")]
    assert told(store, unit, "all") == [("raised", "low", "active"), *rising, *end]
    assert told(store, unit, "high") == [("raised", "high", "active"), *end]


def test_a_life_within_one_commit_and_a_relearn_are_told_in_full(store, lease):
    unit = live_unit(lease, finding("standing", severity="low"))
    for _ in range(2):
        store.events.set_mirrors({unit: {"all": ALL}})
    record(lease, unit, finding(cleared=200))
    live_unit(lease)
    assert told(store, unit, "all") == [
        ("raised", "low", "active"),
        ("raised", "medium", "active"),
        ("cleared", "medium", "cleared"),
        ("cleared", "low", "cleared"),
    ]
    store.events.delivered([1, 2, 3])
    assert len(told(store, unit, "all")) == 1
    store.events.set_mirrors({unit: {}})
    assert told(store, unit, "all") == []
