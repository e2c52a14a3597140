"""Write a table as plain CSV: ISO time, then a column of numbers for each tag."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow.csv import WriteOptions, write_csv

from connectors.errors import InputError
from connectors.files import Table
from connectors.files.times.zones import iso
from monitor.alarms.export import spreadsheet_text
from monitor.atomic import check_writable, replacing

_UNITS = (("s", 10**9), ("ms", 10**6), ("us", 1000), ("ns", 1))


def check_output(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if `write_table` is bound to fail. Call it before long work."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"{path}: the table is written as CSV; end its name in .csv")
    check_writable(path)


def write_table(table: Table, path: str | os.PathLike[str]) -> None:
    """After a failure an earlier file is as it was. A table without times gets no time column."""
    unit = _time_unit(table)
    names = list(map(spreadsheet_text, table.schema.names))
    if unit:
        names.insert(0, next(n for n in ("timestamp", "time", "") if n not in names))
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(names)
    title = header.getvalue()
    options = WriteOptions(include_header=False, quoting_style="none")
    with replacing(path) as temporary, temporary.open("wb") as file:
        # Without a mark, Excel garbles all but ASCII.
        file.write(title.encode("ascii" if title.isascii() else "utf-8-sig", "replace"))
        for batch in table.batches():
            empty = np.isnan(batch.values)
            if batch.times is None:  # a row of nothing but commas would be taken for padding
                empty &= ~empty.all(axis=1, keepdims=True)
            pairs = zip(batch.values.T, empty.T, strict=True)
            columns = [pa.array(values, mask=mask) for values, mask in pairs]
            if unit and batch.times is not None:
                columns.insert(0, pa.array(iso(batch.times, table.schema.timezone, unit).tolist()))
            write_csv(pa.table(columns, names), file, options)


def _time_unit(table: Table) -> str | None:
    """The coarsest unit that loses nothing."""
    step = 10**9
    for batch in table.batches():
        if batch.times is None:
            return None
        step = int(np.gcd.reduce(batch.times % 10**9, initial=step))
    return next(unit for unit, size in _UNITS if step % size == 0)
