"""The running condition, which keeps a stopped machine out of the baseline and out of alarms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from connectors.batch import Batch
from connectors.errors import InputError
from models.arrays import Bools
from models.state import Saved

_NEVER = -(2**62)


@dataclass
class RunningGate(Saved, key="RunningGate"):
    """Passes rows from `settle` after a start until the next stop.

    A missing reading keeps the last known state. Data that begins while the machine runs passes
    from its first row.
    """

    column: int
    above: float
    settle: int
    timed: bool  # `settle` is in nanoseconds, not rows
    _on: bool = True
    _stopped_at: int = _NEVER

    @property
    def on(self) -> bool:
        return self._on

    def passes(self, batch: Batch, first_row: int) -> Bools:
        index = np.arange(len(batch))
        ticks = batch.times if self.timed else first_row + index
        if ticks is None:
            raise InputError("running.settle is a duration, but the data has no times; give rows")
        reading = batch.values[:, self.column]
        latest = np.maximum.accumulate(np.where(np.isnan(reading), -1, index))
        on = np.where(latest < 0, self._on, reading[latest] > self.above)
        stopped_at = np.maximum.accumulate(np.where(on, self._stopped_at, ticks))
        self._on, self._stopped_at = bool(on[-1]), int(stopped_at[-1])
        return ticks - stopped_at > self.settle
