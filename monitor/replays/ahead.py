"""Work that a replay will need, done on another core before it does."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor

from connectors.batch import Batch
from monitor.config.unit import UnitSettings


def loading_torch(settings: UnitSettings) -> contextlib.AbstractContextManager[None]:
    """Have another process load torch and train the network, if that can save time."""
    from models.fft_auc.trainer import training_process

    unloaded = "fft_auc" in settings.process_detectors and "torch" not in sys.modules
    spare_core = (os.cpu_count() or 1) > 1
    return training_process() if unloaded and spare_core else contextlib.nullcontext()


def read_ahead(batches: Iterator[Batch], reader: Executor) -> Iterator[Batch]:
    """Each batch is fetched while the one before is in use, and the first from now on."""
    coming = reader.submit(next, batches, None)

    def fetched() -> Iterator[Batch]:
        nonlocal coming
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield batch

    return fetched()
