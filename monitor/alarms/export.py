"""Alarms as CSV, JSON Lines, a workbook or a DataFrame."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from connectors.errors import InputError
from monitor.alarms.alarm import Alarm, finite
from monitor.atomic import check_writable, replacing

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    "id", "unit", "kind", "change", "severity", "state", "score",
    "raised_at", "onset_at", "cleared_at", "raised_row", "onset_row", "cleared_row", "cleared_by",
    "tags", "detectors", "confirmed", "message",
    "acknowledged_by", "acknowledged_at", "shelved_until", "note", "unit_id",
    "first_message", "peak_at", "actual", "expected",
    "peak_row", "escalated_at", "series_id", "occurrence",
    "verdict", "cause", "verdict_by", "verdict_at", "like_id", "likeness",
)  # fmt: skip

_TIMES = tuple(name for name in COLUMNS if name.endswith(("_at", "_until")))
_OPTIONAL_INTEGERS = ("cleared_row", "unit_id", "peak_row", "series_id", "like_id")
_WORKBOOK_ROWS = 1_048_575
_WIDTHS = {"unit": 20, "tags": 30, "message": 70, "first_message": 70, "note": 40}
_WIDTHS |= {"cause": 40, "likeness": 50} | dict.fromkeys(_TIMES, 26)

# Where lists are separated by semicolons, a spreadsheet also begins a cell in the midst of ours.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")

_Record = dict[str, Any]


def check_export(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if `export_alarms` is bound to fail. Call it before long work."""
    _writer(Path(path).suffix, path)
    check_writable(path)


def export_alarms(alarms: Iterable[Alarm], path: str | os.PathLike[str]) -> None:
    """Write the format that the suffix names. After a failure an earlier file is as it was."""
    content = _writer(Path(path).suffix, path)([export_record(alarm) for alarm in alarms])
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def export_bytes(alarms: Iterable[Alarm], suffix: str) -> bytes:
    """What `export_alarms` writes to a ".csv", ".jsonl" or ".xlsx" file."""
    return _writer(suffix, suffix)([export_record(alarm) for alarm in alarms])


def to_frame(alarms: Iterable[Alarm]) -> pd.DataFrame:
    """The export's columns, with times as datetimes. Times in several zones become UTC."""
    import pandas as pd

    alarms = list(alarms)
    frame = pd.DataFrame([export_record(alarm) for alarm in alarms], columns=list(COLUMNS))
    for name in _TIMES:
        times = [getattr(alarm, name) for alarm in alarms]
        zones = {time.tzinfo for time in times if time is not None}
        if None in zones and len(zones) > 1:
            frame[name] = pd.Series(times, dtype=object)  # no type holds both kinds
        else:
            frame[name] = pd.to_datetime(times, utc=len(zones) > 1)
    types = dict.fromkeys(_OPTIONAL_INTEGERS, "Int64")
    return frame.astype(types | {"actual": "float64", "expected": "float64"})


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe before whatever would be run as a formula."""
    return _FORMULA.sub(r"\1'", text.replace("\0", ""))


def export_record(alarm: Alarm) -> _Record:
    """The export's columns, as values that JSON can hold."""
    record = {name: _plain(getattr(alarm, name)) for name in COLUMNS}
    # Only the score is rounded. A reading may differ from normal in its seventh digit.
    return record | {"score": finite(float(f"{alarm.score:.6g}"))}


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, tuple):
        return "|".join(value)
    if isinstance(value, float):
        return finite(value)
    return value.item() if hasattr(value, "item") else value  # numpy's own integers and booleans


def _csv(records: list[_Record]) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return spreadsheet_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows(map(cell, record.values()) for record in records)
    return text.getvalue().encode("utf-8-sig", "replace")  # without the mark, Excel garbles °C


def _json_lines(records: list[_Record]) -> bytes:
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def _workbook(records: list[_Record]) -> bytes:
    import xlsxwriter

    if len(records) > _WORKBOOK_ROWS:
        raise InputError(f"{len(records):,} alarms don't fit a workbook; filter them, or use .csv")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Alarms")
        sheet.write_row(0, 0, COLUMNS, workbook.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(records), len(COLUMNS) - 1)
        for column, name in enumerate(COLUMNS):
            sheet.set_column(column, column, _WIDTHS.get(name, max(len(name) + 3, 10)))
            for row, record in enumerate(records, start=1):
                value = record[name]
                if not isinstance(value, str):
                    sheet.write(row, column, value)
                elif value:
                    # XlsxWriter would take text of this shape for ready-made XML.
                    text = f" {value}" if value.startswith("<r>") else value
                    sheet.write_string(row, column, text.encode(errors="replace").decode())
    return content.getvalue()


_WRITERS = {".csv": _csv, ".jsonl": _json_lines, ".xlsx": _workbook}


def _writer(suffix: str, name: object) -> Callable[[list[_Record]], bytes]:
    if suffix.lower() not in _WRITERS:
        raise InputError(f"{name}: can't export this kind of file; use .csv, .jsonl or .xlsx")
    return _WRITERS[suffix.lower()]
