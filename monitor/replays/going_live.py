"""A replay as the files that watch its unit live: a config, and the baseline that it learned."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow.parquet import ParquetWriter

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from monitor.config.starter import tuned_config
from monitor.config.unit import UnitSettings
from monitor.pipeline.dates import BaselineDates
from monitor.replays.stored import StoredRows, baseline_of
from monitor.store import Store

CONFIG, BASELINE = "plant.toml", "baseline.parquet"


def live_files(store: Store, unit_id: int) -> bytes:
    """A zip archive. Only the server's address and the nodes are left to fill in."""
    unit, coverage = store.units.get(unit_id), store.coverage.get(unit_id)
    if not unit.replay:
        raise InputError(f"{unit.name} is live already")
    settings, kept = baseline_of(store, unit)
    rows = kept or StoredRows(store, unit, coverage.first_row or unit.rows)
    if not coverage.tags or next(rows.batches(), None) is None:
        raise InputError(f"the store lacks the baseline of {unit.name}; run the replay again")
    archive, period = io.BytesIO(), store.samples.usual_period(unit)
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr(CONFIG, tuned_config(settings, unit.schema, period, BASELINE))
        table = io.BytesIO()
        _write(table, unit.schema, _needed(rows.batches(), settings, unit.schema))
        files.writestr(BASELINE, table.getvalue())
    return archive.getvalue()


def _needed(batches: Iterable[Batch], settings: UnitSettings, schema: Schema) -> Iterator[Batch]:
    """The config keeps the periods, so the rows between them stay, and so do all that count."""
    dates = BaselineDates.of(settings, schema.timezone)
    by_time = dates.periods and all(one.timed for one in dates.periods + dates.left_out)
    for batch in batches:
        if by_time and batch.times is not None:
            first = min(one.first for one in dates.periods)
            last = max(one.last for one in dates.periods)
            batch = batch[(batch.times >= first) & (batch.times <= last)]
        if len(batch):
            yield batch


def _write(file: IO[bytes], schema: Schema, batches: Iterable[Batch]) -> None:
    """Parquet keeps every name and number as it is, where CSV would be read by guesses."""
    clock = "time" + "_" * max(map(len, schema.names)) * ("time" in schema.names)
    writer = None
    for batch in batches:
        columns = {}
        if batch.times is not None:
            columns[clock] = pa.array(batch.times, pa.timestamp("ns", schema.timezone))
        for tag, values in zip(schema.tags, batch.values.T, strict=True):
            column = pa.array(values, mask=np.isnan(values))
            # A server may number the states otherwise, so they go by name.
            words = pa.array(tag.states, pa.string())
            columns[tag.name] = words.take(column.cast("int32")) if tag.states else column
        table = pa.table(columns)
        writer = writer or ParquetWriter(file, table.schema, compression="zstd")
        writer.write_table(table)
    if writer:
        writer.close()
