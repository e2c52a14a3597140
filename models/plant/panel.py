"""All that is learned from one baseline, read out as one ratio per channel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.plant.blocks import Blocks
from models.plant.checks import HOP, Check
from models.plant.filters import SETTLED, FilterBank
from models.plant.options import PlantOptions
from models.plant.ranks import Ranks
from models.plant.signals import JUMP, LEVEL, ROUGHNESS, Signals
from models.plant.spectrum import Spectrum
from models.state import Saved

OFF = 0.5
"""The ratio below which a channel counts as back."""

_WILDEST = 30.0  # standard deviations; keeps a bad reading out of the healthy spectrum
_LONGEST_MEMORY = 200_000  # rows
_LONGEST_EPOCH = 8192
_SHIFT_SCALE = 4  # the one whose limit tells the window checks what shift counts

# Tuned with the limits.
_SUSPECT = 0.6  # a slow response above this ratio is not learned from
_CANDIDATE = 0.8  # a fast response at this ratio opens a candidate
_CANDIDATE_SCALES = 5
_CROWD = 0.1
_SURE_CHECK = 1.5  # a window check opens a candidate at 1
_SURE_STREAK = 4  # hops in a row above 1, which span two whole windows

_Check = TypeVar("_Check")


@dataclass
class Panel(Saved, key="Panel"):
    """The channels are the filter bank's signals, then one per column for each window check.

    A channel's ratio is its statistic over its limit.
    """

    signals: Signals
    bank: FilterBank
    checks: list[Check]
    options: PlantOptions
    check_ratios: Floats  # from the last hop
    streaks: Ints
    rows: int  # of history, healthy or not
    _epoch_rows: int = 0

    @classmethod
    def learn(cls, rows: Floats, options: PlantOptions) -> Panel:
        signals = Signals.learn(rows)
        bank = FilterBank.learn(signals, signals.update(rows))
        signals.resume()  # the stream may not follow on from its baseline
        levels = np.clip(signals.standard(rows), -_WILDEST, _WILDEST)
        checks: list[Check] = []
        if options.spectrum:
            checks.append(Spectrum.learn(levels))
        if options.detecta:
            checks.append(Blocks.learn(levels, signals.relations.group_of(rows.shape[1])))
        if options.pettitt:
            checks.append(Ranks.learn(levels))
        count = len(checks) * rows.shape[1]
        return cls(
            signals, bank, checks, options, np.zeros(count), np.zeros(count, np.int64), len(rows)
        )

    @property
    def width(self) -> int:
        return len(self.signals.mean)

    @property
    def filtered(self) -> int:
        """The number of channels that belong to the filter bank."""
        return len(self.bank.kinds)

    @cached_property
    def strictness(self) -> float:
        """Multiplies every limit. Many columns with heavy tails have more chances of a freak."""
        crowd = max(self.width / 20, 1) ** (_CROWD * float(self.signals.tails.mean()))
        return self.options.strictness * crowd

    @cached_property
    def columns(self) -> Ints:
        return np.concatenate(
            [self.signals.columns, np.tile(np.arange(self.width), len(self.checks))]
        )

    @cached_property
    def group_of(self) -> Ints:
        return self.signals.relations.group_of(self.width)

    @cached_property
    def groups(self) -> Ints:
        """Each channel's group."""
        return self.group_of[self.columns]

    @cached_property
    def direct(self) -> Bools:
        """The channels that speak of their own column, and not of its relation to others."""
        lone = np.bincount(self.group_of)[self.group_of] == 1
        own = np.isin(self.bank.kinds, (LEVEL, ROUGHNESS, JUMP))
        return np.concatenate([own, *(lone | check.DIRECT for check in self.checks)])

    def check_of(self, channel: int) -> Check | None:
        if channel < self.filtered:
            return None
        return self.checks[(channel - self.filtered) // self.width]

    def find(self, kind: type[_Check]) -> _Check | None:
        return next((check for check in self.checks if isinstance(check, kind)), None)

    def scale_ratios(self) -> Floats:
        """The filter bank's ratios by scale and signal."""
        return self.bank.responses / self.bank.limits * (self.options.filters / self.strictness)

    def ratios(self) -> Floats:
        return np.concatenate([self.scale_ratios().max(axis=0), self.check_ratios])

    def thresholds(self, fresh: Bools) -> tuple[Floats, Floats]:
        """The ratios at which to look, by scale and signal and by check channel.

        A `fresh` channel opens a candidate early. Any other has to be sure.
        """
        signals, checks = self._sure_signals.copy(), self._sure_checks
        early = _CANDIDATE * self.bank.sudden[:_CANDIDATE_SCALES] if self.options.network else 1.0
        np.copyto(signals[:_CANDIDATE_SCALES], early, where=fresh[: self.filtered])
        if not self.options.filters:
            signals[:] = np.inf
        return signals, np.where(fresh[self.filtered :], 1.0, checks)

    def sure(self) -> Bools:
        """The channels whose evidence needs no waiting and no network."""
        signals = (self.scale_ratios() >= self._sure_signals).any(axis=0)
        return np.concatenate([signals, self.check_ratios >= self._sure_checks])

    @cached_property
    def _sure_signals(self) -> Floats:
        """Where tails are heavy, a fast response may be one shock, and needs up to double."""
        ratios = np.ones(self.bank.limits.shape)
        ratios[:_CANDIDATE_SCALES] += self.signals.tails[self.signals.columns]
        return ratios

    @property
    def _sure_checks(self) -> Floats:
        return np.where(self.streaks >= _SURE_STREAK, 1.0, _SURE_CHECK)

    def is_recovery(self, channel: int) -> bool:
        """Whether a channel is a jump back toward the reference."""
        if channel >= self.filtered or self.bank.kinds[channel] != JUMP:
            return False
        distance = self.bank.responses[:, self.columns[channel]]
        return bool(distance[0] < distance[SETTLED + 1])

    def levels(self, rows: Floats) -> Floats:
        """Standard deviations from the reference."""
        return _from_reference(self.signals.standard(rows), self.bank.reference)

    def hop(self, window: Floats, disturbed: Bools) -> bool:
        """Run the window checks, and go on learning but for `disturbed` columns.

        Gives whether the limits have changed.
        """
        if self.checks:
            levels, shifts = self.levels(window), self.bank.limits[_SHIFT_SCALE, : self.width]
            least = self.strictness * (OFF if disturbed.any() else 1)
            looks = [check.look(levels, shifts, least) for check in self.checks]
            self.check_ratios = np.concatenate(looks) / self.strictness
            self.streaks = (self.streaks + 1) * (self.check_ratios > 1)
        self._epoch_rows += HOP
        trusted = max(self.rows, min(self.bank.rule.vouched, _LONGEST_EPOCH))
        mature = min(self.bank.rule.maturity(self.rows), 1)
        ends = self._epoch_rows >= min(mature * trusted / 4, _LONGEST_EPOCH)
        if ends and mature == 1:
            disturbed = disturbed.copy()
            slow = (self.bank.responses / self.bank.limits)[_SHIFT_SCALE + 2 :].max(axis=0)
            disturbed[self.signals.columns[slow > _SUSPECT]] = True
        if disturbed.any():
            self.bank.tally.discard(disturbed[self.columns[: self.filtered]])
            for check in self.checks:
                check.discard(disturbed)
        if ends:
            self._end_epoch()
        return ends

    def _end_epoch(self) -> None:
        keep = min((_LONGEST_MEMORY - self._epoch_rows) / self.rows, 1.0)
        self.rows, self._epoch_rows = min(self.rows + self._epoch_rows, _LONGEST_MEMORY), 0
        self.bank.end_epoch(keep)
        for check in self.checks:
            check.end_epoch(keep)


@compiled
def _from_reference(levels: Floats, reference: Floats) -> Floats:
    """Works in place."""
    for t in range(len(levels)):
        for j in range(levels.shape[1]):
            z = levels[t, j] - reference[j]
            levels[t, j] = _WILDEST if z > _WILDEST else -_WILDEST if z < -_WILDEST else z
    return levels
