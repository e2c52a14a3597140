"""Pay for compiling and for importing torch at the start, and not at the first alarm."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterable
from logging import WARNING

import numpy as np

from connectors.batch import SECOND, Batch, Schema, Tag
from models.fft_auc.network import out_of_fold_scores
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.service.log import Log
from monitor.store import blocks, chunks

_ROWS = 200
_NAMES = ("a", "b", "c", "d")


def warm_up(units: Iterable[UnitSettings], log: Log, stopping: threading.Event) -> None:
    """Take each kind of unit through a baseline, a dropout and a step, on made-up rows."""
    kinds = {(stand_in := _stand_in(unit)).model_dump_json(): stand_in for unit in units}
    schema = Schema(tuple(map(Tag, _NAMES)), SECOND, "UTC")
    for settings in kinds.values():
        try:
            pipeline = Pipeline.start(schema, settings)
            for batch in _batches(settings):
                if stopping.is_set():
                    return
                pipeline.feed(batch)
            # Or the store's loops would be compiled while a transaction is open.
            chunks.seal(0, blocks.from_batch(0, batch, {}, batch.values), chunks.SMALL)
            if "fft_auc" in settings.process_detectors:  # whether or not these rows came to it
                out_of_fold_scores(batch.values, len(batch) // 2, seed=0)
        except Exception as bug:
            log.say("", "warm-up", WARNING, "Warming up failed, so a first alarm may be slow", bug)


def _stand_in(unit: UnitSettings) -> UnitSettings:
    """Settings that run the same code on the made-up tags."""
    kept = ("preset", "detectors", "fft", "target_kind", "model", "adaptation")
    return UnitSettings(
        baseline_rows=_ROWS,
        target="a" if unit.target else None,
        prediction="b" if unit.prediction else None,
        **{key: getattr(unit, key) for key in kept},
    )


def _batches(settings: UnitSettings) -> list[Batch]:
    random = np.random.default_rng(0)
    values = random.normal(size=(3 * _ROWS, len(_NAMES))) + random.normal(size=(3 * _ROWS, 1))
    values[_ROWS + 20 : _ROWS + 60, 3] = np.nan
    values[2 * _ROWS :, 2] += 10
    if settings.stated_kind == "class":
        values[:, :2] = values[:, :2] > 0
    rows = Batch(values, np.arange(len(values)) * SECOND)
    # A single row is contiguous both ways, for which numba may compile again.
    edges = (0, _ROWS, _ROWS + 1, 2 * _ROWS, 3 * _ROWS)
    return [rows[first:end] for first, end in itertools.pairwise(edges)]
