import io
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.plants import noise


@pytest.fixture
def evaluate(cli, tmp_path):
    """Steps in A at row 800 (08:13:20) and in B at row 1500."""
    values = noise(2000)
    values[800:1000, 0] += 12
    values[1500:1600, 1] += 12
    times = pd.date_range("2025-03-04 08:00", periods=2000, freq="s", name="time")
    pd.DataFrame(values, times, ["A", "B", "C"]).to_csv(tmp_path / "unit.csv")

    def run(events, *flags, encoding="utf-8"):
        (tmp_path / "events.csv").write_text(events, encoding=encoding)
        status, out, error = cli("evaluate", "unit.csv", "--events", "events.csv", *flags)
        return status, [" ".join(line.split()) for line in out.splitlines()], error

    return run


def test_each_sensitivity_gets_caught_delay_and_false_alarms(evaluate):
    status, lines, _ = evaluate(
        "start,end,tags,name\n2025-03-04 08:13:20,2025-03-04 08:16:39,A,Valve\n1200,1300,,Leak\n"
    )
    assert status == 0
    assert [line.split()[:5] for line in lines[1:4]] == [
        [level, "1", "of", "2", "1"] for level in ("low", "normal", "high")
    ]
    assert lines[2].endswith("100%")
    assert lines[-1] == "Leak missed missed missed"
    assert all(0 <= int(delay) < 5 for delay in lines[-2].split()[1:])


def test_an_event_that_ends_on_a_date_lasts_through_that_day(evaluate):
    _, lines, _ = evaluate("start,end\n2025-03-04 08:13,2025-03-04\n", "--sensitivity", "low")
    assert lines[1].startswith("low 1 of 1 0 ")


def test_data_is_read_once_and_what_was_left_out_is_said(evaluate, cli, monkeypatch):
    data = Path("unit.csv").read_bytes() + b"1970-01-01 00:00:00,0,0,0\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    Path("events.csv").write_text("start\n800\n")
    status, out, _ = cli("evaluate", "-", "--events", "events.csv", "--baseline-rows", 300)
    assert (status, out.count("1 of 1")) == (0, 3)
    assert "Note: Left out 1 row dated 1970" in out


def test_data_that_ends_within_the_baseline_is_refused(evaluate):
    status, _, error = evaluate("start\n800\n", "--baseline-rows", 5000)
    assert (status, "unit.csv: too short" in error) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_list_saved_by_a_spreadsheet_is_read(evaluate, encoding):
    _, lines, _ = evaluate(
        "Start;Name\n04.03.2025 08:13:10;Kühler\n",
        "--sensitivity",
        "normal",
        "--deadline",
        "1min",
        encoding=encoding,
    )
    assert lines[-1] in ("Kühler 11", "Kühler 12", "Kühler 13")


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ("", "needs a header with the column start"),
        ("start\nsoon", "line 2: can't read 'soon'"),
        ("start\n08:13", "more than one way"),
        ("start\n04/03/2025 08:13", "--day-first"),
        ("start\n2024-03-04 08:13", "outside the data"),
        ("start\n2026-03-04 08:13", "outside the data"),
        ("start\n2025-03-04 08:13+01:00", "--timezone"),
        ("start,end\n900,800", "ends before it starts"),
        ("start,tags\n900,Flow", "no tag 'Flow'"),
    ],
)
def test_a_bad_list_gets_one_message(evaluate, events, words):
    status, lines, error = evaluate(events)
    assert (status, lines, error.count("\n")) == (2, [], 1)
    assert "events.csv" in error
    assert words in error
