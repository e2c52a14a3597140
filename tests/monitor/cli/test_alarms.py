import pandas as pd
import pytest

from monitor import Store, StoreUnavailableError
from monitor.store.handling import AlarmHandling
from tests.monitor.store.records import accepted, finding, live_unit, outcome, series


@pytest.fixture
def store(tmp_path):
    """Live alarms 1 to 3, then alarms 4 and 5 of two replays with one name."""
    with Store(tmp_path / "plantwatch.db") as opened:
        with opened.lease() as lease:
            stuck = finding("c", 800, kind="sensor", tags=("Level",), message="Level is stuck")
            live_unit(
                lease, finding("a", 100, cleared=200), finding("b", 700, severity="high"), stuck
            )
        for fingerprint in "fg":
            opened.publish(outcome(finding(), fingerprint=fingerprint))
        yield opened


def test_filters_choose_what_is_exported(cli, store):
    for flags, ids in {
        "": [1, 2, 3],
        "--replays": [4, 5],
        "--unit week": [4, 5],
        "--latest": [5],
        "--kind sensor,model": [3],
        "--severity high": [2],
        "--state active --tag Flow": [2],
        "--acknowledged": [],
        "--since 2025-01-01T09:10 --until 2025-01-01T08:13Z": [2],
        "--until 1h --text STUCK": [3],
    }.items():
        assert cli("alarms", "export", "out.csv", *flags.split())[0] == 0
        assert pd.read_csv("out.csv").id.tolist() == ids, flags


def test_the_list_says_what_it_leaves_out(cli, store):
    _, output, _ = cli("alarms", "list", "--limit", 1)
    assert "Level is stuck" in output
    assert "Flow" not in output
    assert "3 live alarms; these are the last 1" in output
    assert "add --replays" in output


def test_an_alarm_is_handled_and_its_history_shown(cli, store):
    for action in ["ack", 2], ["shelve", 2, "--for", "1h"], ["note", 2, "Valve"], ["accept", 2]:
        assert cli("alarms", *action, "--by", "shift-a")[0] == 0
    _, output, _ = cli("alarms", "list", "--shelved")
    assert "active, acknowledged by shift-a, shelved until" in output
    assert "Note: Valve" in output
    assert cli("alarms", "unshelve", 2, "--by", "shift-b")[1] == "Took 1 alarm off the shelf.\n"
    actions = [line.split()[3] for line in cli("alarms", "history", 2)[1].splitlines()]
    assert actions == ["raised", "ack", "shelve", "note", "accept", "unshelve"]
    assert "service is not running" in cli("alarms", "relearn", "pump-1", "--by", "shift-b")[1]
    assert [command.action for command in store.commands.waiting([1])] == ["accept", "relearn"]
    cli("alarms", "ack", "--all", "--state", "active", "--by", "shift-b")
    assert [alarm.acknowledged_by for alarm in store.alarms.find()] == ["shift-b", "shift-a", None]


def test_bad_usage_gets_one_message(cli, store, tmp_path):
    for arguments, message in {
        "list --store absent.db": "there is no store",
        "list --unit pump": "no replay 'pump'",
        "list --kind proces": "choose from process",
        "list --since yesterday": "--since: ",
        "export out.txt": ".jsonl",
        "export week.csv": "would be lost",
        "ack": "either",
        "ack 1 --kind sensor": "either",
        "ack 1 99": "no alarm 99",
        "shelve 1 --until 2020-01-01": "in the future",
        "shelve 1 --until 9999-12-31": "in the future",
        "shelve 1 --until 0001-01-01": "in the future",
        "accept 4": "is a replay",
        "relearn fan": "choose from pump-1",
    }.items():
        status, _, errors = cli("alarms", *arguments.split())
        assert (status, errors.count("\n")) == (2, 1), arguments
        assert message in errors
    assert not (tmp_path / "absent.db").exists()
    assert not store.alarms.get(1).acknowledged


def test_a_locked_store_gets_a_message_and_status_1(cli, store, monkeypatch):
    def locked(*_):
        raise StoreUnavailableError("the store is locked")

    monkeypatch.setattr(AlarmHandling, "acknowledge", locked)
    status, _, errors = cli("alarms", "ack", 1, "--by", "operator")
    assert (status, errors.count("\n")) == (1, 1)


def test_notices_are_listed_exported_and_acknowledged_only_on_request(cli, store):
    with store.lease() as lease:
        live_unit(lease, finding(kind="notice", message="Flow crept up"), name="fan")
    assert "crept" not in cli("alarms", "list")[1]
    assert "3 live alarms and 1 notice." in cli("alarms", "list", "--notices")[1]
    for flags, ids in {"": [1, 2, 3], "--notices": [1, 6, 2, 3], "--kind notice": [6]}.items():
        cli("alarms", "export", "out.csv", *flags.split())
        assert pd.read_csv("out.csv").id.tolist() == ids
    assert cli("alarms", "ack", "--all", "--by", "operator")[1] == "Acknowledged 3 alarms.\n"


def test_the_list_shows_a_series_and_says_which_units_have_changed(cli, store):
    with store.lease() as lease:
        live_unit(lease, *series(3), accepted("z", 900), name="fan")
    output = cli("alarms", "list", "--series", 6)[1]
    assert "(2nd of 3 in series 6)" in output
    assert "3 live alarms." in output
    assert "Changed, with no one attending: fan." in cli("alarms", "list")[1]
    assert "1 alarm" in cli("alarms", "ack", "--all", "--changed", "--by", "operator")[1]
    assert "Changed" not in cli("alarms", "list")[1]
