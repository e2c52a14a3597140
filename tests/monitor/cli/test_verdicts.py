import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from connectors.simulator import Fault
from monitor import Store, replay
from tests.monitor.service.rig import Calm, step

CAUSE = "=1+1 <b>strainer</b> [red]blocked"


@pytest.fixture
def pump(cli):
    """Flow rises four times. During the last, Current does too. Pressure drops out twice."""
    rises = [step(start=at, rows=40) for at in (1100, 1700, 2300)] + [step(start=3000, rows=80)]
    others = [
        step("Current", 3020, 60),
        *(Fault("dropout", "Pressure", at, 60) for at in (3900, 4700)),
    ]
    plant = Calm(faults=rises + others)
    rows = plant.read(5200)
    times = pd.to_datetime(rows.times, utc=True).rename("time")
    pd.DataFrame(rows.values, times, plant.schema.names).to_csv("pump.csv")
    assert "6 alarms" in cli("replay", "pump.csv")[1]


def test_verdicts_quiet_and_name_later_alarms_and_are_exported(cli, pump):
    out = cli("alarms", "verdict", 1, "--normal", "--cause", "backwash", "--by", "ann")[1]
    assert "makes a notice of 2 later alarms" in out
    cli("alarms", "verdict", 5, "--fault", "--cause", CAUSE, "--by", "bo")
    cli("alarms", "note", 5, "cleaned it")
    out = cli("alarms", "similar", 6)[1]
    assert f"Verdict by bo: a real fault: {CAUSE}" in out
    assert "Note: cleaned it" in out
    assert "No earlier alarm is like it." in cli("alarms", "similar", 1)[1]

    assert f"Like 1 January: {CAUSE} (alarm 5)" in cli("alarms", "list")[1]
    again = replay("pump.csv", store="plantwatch.db")
    assert [one.id for one in again.notices] == [2, 3]
    assert again.alarms[1].likeness.endswith("but Current changed too")
    assert 3020 <= again.alarms[1].raised_row < 3060

    cli("alarms", "export", "all.csv", "--verdict", "fault")
    cli("alarms", "export", "all.jsonl", "--verdict", "fault")
    (row,) = csv.DictReader(Path("all.csv").read_text("utf-8-sig").splitlines())
    assert (row["verdict"], row["cause"], row["verdict_by"]) == ("fault", f"'{CAUSE}", "bo")
    assert json.loads(Path("all.jsonl").read_text())["cause"] == CAUSE

    assert "makes an alarm of 2 notices" in cli("alarms", "verdict", 1, "--withdraw")[1]
    for flags in ([], ["--fault", "--normal"], ["--withdraw", "--cause", "x"]):
        assert cli("alarms", "verdict", 1, *flags)[0] == 2


def test_evaluate_takes_the_faults_from_a_store_or_an_export(cli, pump):
    asked = "evaluate", "pump.csv", "--sensitivity", "normal"
    assert "no alarm of 'pump' was called" in cli(*asked, "--events", "plantwatch.db")[2]
    with Store("plantwatch.db") as store:
        store.alarms.give_verdict([5, 6], "bo", "fault", "strainer")
        store.alarms.give_verdict([1], "bo", "normal")
    cli("alarms", "export", "all.csv")
    out = cli(*asked, "--events", "plantwatch.db")[1]
    assert out.splitlines()[1].split()[:5] == ["normal", "2", "of", "2", "4"]
    assert "strainer (alarm 6)" in out
    assert cli(*asked, "--events", "all.csv")[1] == out

    Path("pump.csv").write_text("".join(Path("pump.csv").read_text().splitlines(True)[:4500]))
    assert " 1 of 1 " in cli(*asked, "--events", "all.csv")[1]
