import csv
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

EXPORT = """Trend;;
Zeit;Kühler;Pumpe
;°C;
04/03/2024 11:54:00,5;80,25;Ein
04/03/2024 11:55:00;I/O Timeout;Aus
"""


@pytest.fixture
def export(cli):
    Path("in.csv").write_text(EXPORT, "cp1252")
    return "in.csv"


def test_convert_writes_iso_times_and_numbers_and_explains_the_states(cli, export):
    status, out, _ = cli("convert", export, "out.csv", "--day-first", "--timezone", "Europe/Berlin")
    assert status == 0
    assert Path("out.csv").read_text("utf-8-sig").splitlines() == [
        "timestamp,Kühler,Pumpe",
        "2024-03-04T11:54:00.500+01:00,80.25,1",
        "2024-03-04T11:55:00.000+01:00,,0",
    ]
    assert "Pumpe: 0 is Aus, 1 is Ein" in out


def test_convert_keeps_rows_without_times_and_makes_no_formula_of_a_name(cli):
    pd.DataFrame({"=1+1": [0.1, None, 1e-20]}).to_parquet("in.parquet")
    assert cli("convert", "in.parquet", "out.csv")[0] == 0
    assert Path("out.csv").read_text().split() == ["'=1+1", "0.1", "nan", "1e-20"]


def test_convert_merges_files_when_asked(cli):
    for name in "ab":
        Path(f"{name}.csv").write_text(f"time,{name}\n2024-03-14 00:00,1\n")
    assert "--merge" in cli("convert", "a.csv", "b.csv", "out.csv")[2]
    assert cli("convert", "a.csv", "b.csv", "out.csv", "--merge")[0] == 0
    assert Path("out.csv").read_text() == "timestamp,a,b\n2024-03-14T00:00:00,1,1\n"


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("out.csv", "--day-first or --month-first"),
        ("out.csv --day-first --month-first", "give one"),
        ("out.csv --day-first --period soon", "--period"),
        ("out.csv --day-first --hold Kühlr", "did you mean 'Kühler'"),
        ("out.csv --day-first --separator tab", "--separator"),
        ("in.csv --day-first", "write to another file"),
        ("out.xlsx --day-first", ".csv"),
    ],
)
def test_a_refusal_gives_the_cure_and_destroys_nothing(cli, export, arguments, cure):
    Path("out.csv").write_text("earlier")
    status, _, error = cli("convert", export, *arguments.split())
    assert (status, len(error.splitlines())) == (2, 1)
    assert cure in error
    assert (Path("out.csv").read_text(), Path(export).read_text("cp1252")) == ("earlier", EXPORT)


def test_inspect_says_what_was_decided_dropped_and_found(cli, export):
    status, out, _ = cli("inspect", export, "--month-first")
    shown = " ".join(out.split())
    assert status == 0
    for expected in (
        "Encoding cp1252 [--encoding]",
        "Decimal mark comma",
        "month first, as given",
        "2 rows of 2 tags, 2024-04-03 11:54:00",
        "Kühler °C unusable 50% 80.25",
        "missing: I/O Timeout (1)",
        "states: Aus, Ein",
    ):
        assert expected in shown


def test_inspect_lets_no_name_steer_the_terminal(cli):
    Path("in.csv").write_text("\x1b[2J[bold]flow,level\n" + "1,2\n" * 50)
    out = cli("inspect", "in.csv")[1]
    assert "\\x1b[2J[bold]flow" in out
    assert "\x1b" not in out


@pytest.mark.parametrize("name", ["historian-exports", "logger-exports"])
def test_the_public_layouts_convert_to_their_right_readings(cli, shared, name):
    folder = shared / name
    cases = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert cases
    for case in cases:
        status, _, error = cli(
            "convert", folder / case["file"], "out.csv", *shlex.split(case["options"])
        )
        if case["expected"].startswith("error:"):
            assert (status, case["expected"][6:] in error) == (2, True)
            continue
        got, wanted = (
            pd.read_csv(path, index_col=0) for path in ("out.csv", folder / case["expected"])
        )
        assert (status, list(got)) == (0, list(wanted))
        assert pd.to_datetime(got.index, utc=True).equals(pd.to_datetime(wanted.index, utc=True))
        np.testing.assert_array_equal(got, wanted)
