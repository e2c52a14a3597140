"""The rows that models are fitted to: the baseline's, and later ones that caused no alarm."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from models.arrays import Bools, Floats, Ints
from models.columns import column_sd, unit_columns
from models.process import tuning
from models.process.autocorrelation import correlation_rows
from models.process.scores import HOP
from models.state import Saved

_VALUES = 300_000  # that are kept, unless that would be fewer or more rows than these:
_ROWS = (4096, 16_384)
_BLOCK = 2 * HOP  # rows that are kept or dropped together
_LONGEST_STRIDE = 64
_WARM_UP = 32  # rows after a dropped block, in which lagged terms are still wrong


@dataclass(frozen=True)
class Rows:
    """Levels in order of time. Rows that are not `running` only carry the past for later ones."""

    levels: Floats
    modes: Ints
    running: Bools

    def __getitem__(self, part: slice) -> Rows:
        return Rows(self.levels[part], self.modes[part], self.running[part])

    def masked(self, values: Floats) -> Floats:
        """Values by row, missing where the machine doesn't run."""
        return values if self.running.all() else np.where(self.running[:, None], values, np.nan)

    @cached_property
    def known(self) -> Floats:
        """The levels while the machine runs."""
        return self.masked(self.levels)

    @cached_property
    def sd(self) -> Floats:
        return column_sd(self.known)

    @cached_property
    def memory(self) -> Floats:
        return correlation_rows(self.known)

    @cached_property
    def correlations(self) -> Floats:
        unit = unit_columns(self.known)
        return unit.T @ unit

    @cached_property
    def unit_moves(self) -> Floats:
        """The row-to-row moves, scaled so that their products are correlations."""
        return unit_columns(np.diff(self.known, axis=0))


@dataclass
class HealthyRows(Saved, key="process.healthy_rows"):
    """New rows wait before they count, so that a creeping fault has time to show and blank them.

    When there are too many, blocks are dropped evenly. A mature unit takes in ever fewer, but for
    those that show something new, so every season keeps some of its rows.
    """

    levels: NDArray[np.float32]
    modes: NDArray[np.int8]
    running: Bools
    delay: int
    seen: int  # rows ever taken in
    fitted: int  # of those, at the last fit
    blanked: list[Bools] = field(default_factory=list)  # by tag, for each hop that is waiting
    biases: list[Floats] = field(default_factory=list)  # those in force then
    novel: int = 0  # rows taken in since that fit, for conditions that it had not seen
    skipped: bool = False  # the last hop

    @classmethod
    def of(cls, rows: Rows, most_delay: int) -> HealthyRows:
        count = len(rows.levels)
        arrays = rows.levels.astype(np.float32), rows.modes.astype(np.int8), rows.running
        healthy = cls(*arrays, most_delay // HOP * HOP, count, count)
        healthy._thin()
        return healthy

    @property
    def rows(self) -> Rows:
        return Rows(self.levels.astype(np.float64), self.modes.astype(np.int64), self.running)

    def ripe(self, hurry: bool) -> int:
        """How many rows ago the oldest waiting hop began, if it has waited long enough; or 0."""
        waited = len(self.blanked) * HOP
        return waited if waited > (HOP if hurry else min(self.seen // 2, self.delay - HOP)) else 0

    def is_stale(self, days_per_row: float) -> bool:
        """Whether there are enough new rows for a new fit. Days of them show new weather."""
        new = self.seen - self.fitted
        least, plenty = tuning.REFIT_GROWTH
        if new >= plenty * self.fitted:
            return True
        if self._stride > 1:
            return self.novel >= len(self.levels) / 4
        enough = min(least * self.fitted, _ROWS[1] / 4)
        return new >= enough and new * days_per_row >= tuning.REFIT_DAYS

    def wait(self, blanked: Bools, bias: Floats) -> None:
        """Note one more hop, with the tags that were not healthy in it."""
        self.blanked.append(blanked.copy())
        self.biases.append(bias.copy())

    def blank(self, tag: int, rows: int) -> None:
        """A tag has not been healthy for so many rows."""
        for hop in self.blanked[max(len(self.blanked) - rows // HOP - 1, 0) :]:
            hop[tag] = True

    def keep_only(self, tag: int, rows: int) -> None:
        """A tag's last so many rows are its only healthy ones."""
        self.levels[:, tag] = np.nan
        for age, hop in enumerate(reversed(self.blanked)):
            hop[tag] = age >= rows // HOP - 1

    def shift(self, tag: int, amount: float) -> None:
        """A tag's normal has moved, and its rows move with it."""
        self.levels[:, tag] += amount
        for bias in self.biases:
            bias[tag] -= amount

    def takes(self, novel: bool) -> bool:
        """Whether the oldest waiting hop is wanted. A `novel` one always is."""
        return novel or self.seen // _BLOCK % self._stride == 0

    def pass_over(self) -> None:
        del self.blanked[0], self.biases[0]
        self.seen, self.skipped = self.seen + HOP, True

    def admit(self, rows: Rows, novel: bool = False) -> None:
        """Take the rows of the oldest waiting hop."""
        blanked, bias = self.blanked.pop(0), self.biases.pop(0)
        after_skip, self.skipped = self.skipped, False
        self.seen, self.novel = self.seen + len(rows.levels), self.novel + novel * len(rows.levels)
        levels = np.where(blanked, np.nan, rows.levels - bias)
        running = rows.running & (np.arange(len(levels)) >= _WARM_UP * after_skip)
        self.levels = np.concatenate([self.levels, levels.astype(np.float32)])
        self.modes = np.concatenate([self.modes, rows.modes.astype(np.int8)])
        self.running = np.concatenate([self.running, running])
        self._thin()

    @property
    def _room(self) -> int:
        return min(max(_VALUES // self.levels.shape[1], _ROWS[0]), _ROWS[1])

    @property
    def _stride(self) -> int:
        """One block in so many is taken."""
        return min(max(self.seen // (2 * self._room), 1), _LONGEST_STRIDE)

    def _thin(self) -> None:
        while len(self.levels) > self._room:
            blocks = np.arange(len(self.levels)) // _BLOCK
            dropped = (blocks % 8 == (self.seen // HOP * 3 + blocks[-1]) % 7 + 1) & (
                blocks < blocks[-1]
            )
            self.running = self.running & ~np.roll(dropped, _WARM_UP)
            self.levels, self.modes, self.running = (
                one.compress(~dropped, axis=0) for one in (self.levels, self.modes, self.running)
            )
