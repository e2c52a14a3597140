"""How much a live unit's store grows for each value, on long records from real plants.

    python -m benchmarks.store_growth FOLDER

Each record is watched and written as the service writes it. The peer is the same rows as CSV text.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.alarms.field import Record, read_field
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.store import Store

_ROWS = 512  # in a transaction; rows are packed by the thousand, however they arrive


def stored_bytes(records: list[Record]) -> tuple[int, int]:
    """The size of an SQLite store beyond an empty one's, and of the largest checkpoint apart."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.db")
        Store(path).close()
        empty = path.stat().st_size
        with Store(path) as store:
            checkpoint = max(_watch(store, str(name), one) for name, one in enumerate(records))
        return path.stat().st_size - empty, checkpoint


def _watch(store: Store, name: str, record: Record) -> int:
    pipeline = Pipeline.start(record.schema, UnitSettings(baseline_rows=record.baseline_rows))
    with store.lease() as lease:
        unit = lease.claim(name)
        with lease.transaction() as writing:
            writing.begin_run(unit, record.schema, {})
        for row in range(0, len(record.rows), _ROWS):
            step = pipeline.feed(batch := record.rows[row : row + _ROWS])
            with lease.transaction() as writing:
                writing.append(unit, row, batch, step.traces, step.expected)
                writing.record(unit, step)
    return len(pipeline.save())


def _text_bytes(record: Record) -> int:
    assert record.rows.times is not None
    return len(pd.DataFrame(record.rows.values, pd.to_datetime(record.rows.times)).to_csv())


def main() -> None:
    parser = argparse.ArgumentParser(description="The store's growth on the field records.")
    parser.add_argument("folder", type=Path)
    print("| Records | Values | Bytes a value | Times the CSV text | Largest checkpoint |")
    print("|---|---|---|---|---|")
    for name, records in read_field(parser.parse_args().folder).items():
        size, checkpoint = stored_bytes(records)
        values, text = sum(one.rows.values.size for one in records), sum(map(_text_bytes, records))
        cells = f"{values:,}", f"{size / values:.1f}", f"{size / text:.2f}"
        print(f"| {name} | {' | '.join(cells)} | {checkpoint / 1e6:.1f} MB |", flush=True)


if __name__ == "__main__":
    main()
