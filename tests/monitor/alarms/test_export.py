import csv
import io
import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from connectors.errors import InputError
from monitor.alarms.alarm import unstored_alarm
from monitor.alarms.export import COLUMNS, export_alarms, export_bytes, to_frame
from tests.monitor.store.records import finding

ALARM = unstored_alarm(7, "pump-1", "+01:00", finding(message='It rose to 71 °C, "fast"'))
UNTIMED = unstored_alarm(8, "pump-1", None, finding(raised_at=None, onset_at=None))
FORMULAS = ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1+1", "a\n=1", "{=1}"]


def read(path):
    if path.suffix == ".jsonl":
        return pd.DataFrame(map(json.loads, path.read_text().splitlines()))
    return pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path, engine="calamine")


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".xlsx"])
def test_every_format_holds_the_same_table(tmp_path, suffix):
    path = tmp_path / f"alarms{suffix}"
    export_alarms([ALARM, UNTIMED], path)
    table = read(path)
    assert tuple(table.columns) == COLUMNS
    assert table.iloc[0].replace("", None).dropna().to_dict() == {
        "id": 7,
        "unit": "pump-1",
        "kind": "process",
        "change": "level",
        "severity": "medium",
        "state": "active",
        "score": 2.5,
        "raised_at": "2025-01-01T09:01:40+01:00",
        "onset_at": "2025-01-01T09:01:30+01:00",
        "raised_row": 100,
        "onset_row": 90,
        "tags": "Flow|Pressure",
        "detectors": "fft_auc",
        "confirmed": False,
        "message": 'It rose to 71 °C, "fast"',
        "first_message": 'It rose to 71 °C, "fast"',
        "occurrence": 1,
    }
    assert pd.isna(table.raised_at[1])


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".xlsx"])
def test_readings_keep_their_digits(tmp_path, suffix):
    alarm = replace(ALARM, actual=-1564645.125, expected=1567327.0, score=1 / 3)
    export_alarms([alarm], tmp_path / f"alarms{suffix}")
    for table in read(tmp_path / f"alarms{suffix}"), to_frame([alarm]):
        assert table.loc[0, ["actual", "expected", "score"]].tolist() == [
            -1564645.125,
            1567327,
            0.333333,
        ]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_empty_export_has_its_header(tmp_path, suffix):
    export_alarms([], tmp_path / f"alarms{suffix}")
    assert tuple(read(tmp_path / f"alarms{suffix}").columns) == COLUMNS


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_cell_of_a_csv_is_a_formula_however_it_is_split(separator):
    alarms = [replace(ALARM, unit=text, tags=(text,), note=text) for text in FORMULAS]
    text = export_bytes(alarms, ".csv").decode("utf-8-sig")
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


def test_a_workbook_and_json_keep_text_as_typed():
    texts = [text for text in FORMULAS if "\r" not in text] + ["<r><t>x</t></r>", "mailto:a"]
    alarms = [replace(ALARM, note=text) for text in texts]
    sheet = openpyxl.load_workbook(io.BytesIO(export_bytes(alarms, ".xlsx"))).active
    cells = [row[COLUMNS.index("note")] for row in sheet.iter_rows(min_row=2)]
    assert [(c.data_type, c.value.strip()) for c in cells] == [("s", t.strip()) for t in texts]
    lines = export_bytes(alarms, ".jsonl").splitlines()
    assert [json.loads(line)["note"] for line in lines] == texts


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"alarms\.xls: .*use \.csv, \.jsonl or \.xlsx"):
        export_alarms([ALARM], tmp_path / "alarms.xls")
    assert not list(tmp_path.iterdir())


def test_a_frame_has_datetimes_whatever_the_zones():
    assert tuple(to_frame([]).columns) == COLUMNS
    assert to_frame([ALARM, UNTIMED]).raised_at[0].isoformat() == "2025-01-01T09:01:40+01:00"
    in_tokyo, naive = (unstored_alarm(9, "fan", zone, finding()) for zone in ("Asia/Tokyo", None))
    assert to_frame([ALARM, in_tokyo]).raised_at.nunique() == 1
    assert to_frame([ALARM, naive]).raised_at.tolist() == [ALARM.raised_at, naive.raised_at]
