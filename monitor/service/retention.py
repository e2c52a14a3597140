"""Delete old samples. Alarms and the journal stay."""

from __future__ import annotations

import contextlib
import threading
import time
from datetime import timedelta
from logging import ERROR

from monitor.config.values import nanoseconds
from monitor.service.context import ServiceContext
from monitor.service.unit import LiveUnit
from monitor.service.writer import STORE_ERRORS, Writer
from monitor.store import Store


def keep_pruning(
    store: Store, writer: Writer, context: ServiceContext, stopping: threading.Event
) -> None:
    """Takes the units in turn, so that the store is never busy with it for long."""
    while not stopping.is_set() and (units := writer.units):
        for unit in units:
            try:
                with contextlib.suppress(*STORE_ERRORS):  # the writer reports those
                    _prune(store, unit, context.plant.retention)
            except Exception as bug:
                context.log.say(unit.name, "bugs", ERROR, "old samples could not be deleted", bug)
            if stopping.wait(context.timing.prune / len(units)):
                return


def _prune(store: Store, unit: LiveUnit, retention: timedelta) -> None:
    if unit.last_time is not None:
        # A dead unit keeps its last samples, and one whose time jumps ahead loses nothing.
        store.samples.prune(unit.id, min(unit.last_time, time.time_ns()) - nanoseconds(retention))
