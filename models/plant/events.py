"""Gathers the channels that trip into events, so that one cause gives one alarm."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.change import Outcome
from models.plant.checks import HOP, WINDOW
from models.plant.filters import SETTLED
from models.plant.limits import SCALES
from models.plant.panel import OFF, Panel
from models.plant.signals import JUMP
from models.state import Saved

FREE = -1

_COOL_DOWN = 128  # rows for which a refused channel opens no candidate
_SPREAD_ROWS = 60  # what trips this soon after an event grew is part of it, per column it holds
_MOST_SPREAD_ROWS = 1000
_KIN_OFF = 0.7
_CLEAR = 2.0  # ratio from which an event's fast responses alone tell whether it goes on
_QUIET_ROWS = (32, 200)  # an event ends after a quarter of its length back, within these bounds
_BEFORE_JUMP = 5  # the scale that still shows the level before a jump
_LEAP = 2.5  # times an event's peak, within the leap's looks, after the steady ones
_LEAP_LOOKS = 3
_STEADY_LOOKS = 6


@dataclass
class Event(Saved, key="Event"):
    """A change in progress. It is a candidate until `raised`, and silent again once `accepted`."""

    number: int
    trigger: int  # the first channel
    scale: int  # rows of its response
    grew: int  # when it last gained a column
    last_off: int
    onset: int = 0
    raised: int | None = None
    accepted: bool = False
    overtaken_by: int | None = None
    past_peaks: tuple[float, ...] = ()  # at the last few looks
    review_at: int = 0
    reviews: int = 0
    strength: float = 0.0  # at the last review
    change: str = ""
    cycle_rows: float = 0.0
    shown: tuple[int, int] | None = None  # the scale and signal that were strongest at the alarm
    blamed: tuple[int, ...] = ()
    detectors: tuple[str, ...] = ()
    auc: Outcome | None = None
    scores: Floats | None = None  # the network's, for the rows up to `scored_at`
    scored_at: int = 0

    @property
    def confirmed(self) -> bool:
        return self.auc is not None and self.auc.ratio > 1


@dataclass
class Board(Saved, key="Board"):
    """Which event owns which channel of a panel. An owned channel opens no other event."""

    owner: Ints
    peak: Floats  # each owned channel's highest ratio
    hold: Ints  # the scale at which an owned signal is judged to be back
    cool_until: Ints
    jumps: Floats  # by column: the levels before and after a jump, or NaN
    settling_until: Ints  # by column: windows still hold rows of an event that is over
    events: list[Event] = field(default_factory=list)

    @classmethod
    def of(cls, panel: Panel) -> Board:
        count = len(panel.columns)
        return cls(
            owner=np.full(count, FREE),
            peak=np.zeros(count),
            hold=np.zeros(panel.filtered, np.int64),
            cool_until=np.zeros(count, np.int64),
            jumps=np.full((2, panel.width), np.nan),
            settling_until=np.zeros(panel.width, np.int64),
        )

    @property
    def raised(self) -> list[Event]:
        return [event for event in self.events if event.raised is not None]

    def owned(self, event: Event) -> Bools:
        return self.owner == event.number

    def scope(self, panel: Panel, events: list[Event]) -> Bools:
        """The columns in the groups that these events touch."""
        touched = np.zeros(panel.width, bool)
        for event in events:
            touched[panel.groups[self.owned(event)]] = True
        return touched[panel.group_of]

    def disturbed(self, panel: Panel, row: int) -> Bools:
        """The columns whose rows must not be learned from."""
        settling = self.settling_until > row
        return settling | self.scope(panel, self.raised) if self.events else settling

    def thresholds(self, panel: Panel, row: int) -> tuple[Floats, Floats]:
        """The ratios that call for a decision: by scale and signal, and by check channel."""
        fresh = (self.owner == FREE) & (self.cool_until <= row)
        signals, checks = panel.thresholds(fresh)
        taken = np.isin(self.owner, [event.number for event in self.raised])
        signals[:, taken[: panel.filtered]] = np.inf
        settling = self.settling_until[panel.columns[panel.filtered :]] > row
        checks[taken[panel.filtered :] | settling] = np.inf
        return signals, checks

    def claim(self, panel: Panel, channel: int, scale: int, row: int) -> Event | None:
        """The event that owns or explains a channel, if there is one."""
        if self.owner[channel] != FREE:
            return next(event for event in self.events if event.number == self.owner[channel])
        ranked = sorted(self.events, key=lambda event: (event.raised is None, -event.grew))
        return next((e for e in ranked if self._explains(panel, e, channel, scale, row)), None)

    def give(self, panel: Panel, event: Event, channel: int, row: int) -> None:
        if self.owner[channel] != FREE:
            return
        column = panel.columns[channel]
        if panel.direct[channel] and column not in self._direct_columns(panel, event):
            event.grew = row
        self.owner[channel], event.last_off = event.number, row
        if channel < panel.filtered:
            self.hold[channel] = len(SCALES) - 1
            if panel.bank.kinds[channel] == JUMP:  # it passes at once; the level has to hold it
                self.jumps[:, column] = panel.bank.filters[[_BEFORE_JUMP, 0], column]

    def follow(self, panel: Panel, row: int) -> None:
        """Update the peaks, and note which events are still off."""
        by_scale = panel.scale_ratios()
        ratios = np.concatenate([by_scale.max(axis=0), panel.check_ratios])
        self.peak = np.where(self.owner == FREE, 0.0, np.maximum(self.peak, ratios))
        current = by_scale * panel.bank.currency
        off = self._off(panel, by_scale, current)
        numbers = [event.number for event in self.events]
        for event in self.events:
            mine = self.owned(event)
            held = event.overtaken_by in numbers or off[mine[: panel.filtered]].any()
            if held or self._is_faintly_off(panel, event, mine, current):
                event.last_off = row

    def is_over(self, panel: Panel, event: Event, row: int) -> bool:
        # A broken relation hides for as long as the tags happen to rest near their means.
        least = _QUIET_ROWS[0] * (1 if (self.owned(event) & panel.direct).any() else 3)
        length = event.last_off - (event.raised or 0)
        return row - event.last_off >= min(max(length // 4, least), _QUIET_ROWS[1])

    def leap(self, panel: Panel, event: Event) -> Ints:
        """The signals, strongest first, of a sudden and far larger change within a steady alarm."""
        mine, past, looks = self.owned(event), event.past_peaks, _STEADY_LOOKS + _LEAP_LOOKS
        event.past_peaks = (*past, float(self.peak[mine].max(initial=1.0)))[-looks:]
        earlier = past[-_LEAP_LOOKS] if len(past) == looks else np.inf
        if event.past_peaks[-1] < _LEAP * earlier or earlier > 1.3 * past[0]:
            return np.empty(0, np.int64)
        ratios = (panel.ratios() * mine)[: panel.filtered]
        channels = np.flatnonzero(ratios > 1.2 * earlier)
        return channels[np.argsort(-ratios[channels].round(6), kind="stable")]

    def release(self, panel: Panel, event: Event, row: int, keep: Bools | None = None) -> None:
        """Free an event's channels but for those to `keep`. With none left, the event is gone."""
        mine = self.owned(event)
        if keep is not None and keep.any():
            mine &= ~keep
        else:
            self.events = [other for other in self.events if other is not event]
        if event.raised is not None:
            scope = self.scope(panel, [event])
            self.settling_until[scope] = row + WINDOW + HOP
            unclaimed = mine | (self.owner == FREE)
            panel.bank.forget((scope[panel.columns] & unclaimed)[: panel.filtered])
        self.cool_until[mine], self.owner[mine], self.peak[mine] = row + _COOL_DOWN, FREE, 0.0

    def _off(self, panel: Panel, by_scale: Floats, current: Floats) -> Bools:
        """Judge each signal at the shortest scale that has shown its change clearly."""
        bank = panel.bank
        clear = by_scale >= np.clip(by_scale.max(axis=0), 0.8, 1)
        shortest = np.where(clear.any(axis=0), clear.argmax(axis=0), self.hold)
        self.hold = np.maximum(np.minimum(self.hold, shortest), SETTLED + ~bank.two_sided)
        off = current[self.hold, np.arange(panel.filtered)] > OFF
        jumps = np.flatnonzero((bank.kinds == JUMP) & (self.owner[: panel.filtered] != FREE))
        if len(jumps):
            columns = panel.columns[jumps]
            (before, after), level = self.jumps[:, columns], bank.filters[SETTLED, columns]
            unusual = bank.responses[SETTLED, columns] > 1.5 * bank.spread[SETTLED, columns]
            off[jumps] |= unusual & ((level - before) / (after - before) > OFF)
        return off

    def _is_faintly_off(self, panel: Panel, event: Event, mine: Bools, current: Floats) -> bool:
        """Slow responses and windows lag by hundreds of rows, but only they see a faint change."""
        faint = self.peak[: panel.filtered][mine[: panel.filtered]].max(initial=0) < _CLEAR
        if not faint and event.change not in ("oscillation", "correlation"):
            return False
        ratios = np.concatenate([current.max(axis=0), panel.check_ratios])
        # A broken relation shows now in one of a group's channels, now in another.
        kin = ~panel.direct & (self.owner == FREE) & self.scope(panel, [event])[panel.columns]
        return bool(ratios[mine].max(initial=0) > OFF or ratios[kin].max(initial=0) > _KIN_OFF)

    def _direct_columns(self, panel: Panel, event: Event) -> Ints:
        return np.unique(panel.columns[self.owned(event) & panel.direct])

    def _explains(self, panel: Panel, event: Event, channel: int, scale: int, row: int) -> bool:
        column, held = panel.columns[channel], self._direct_columns(panel, event)
        if column in held or column in event.blamed:
            return True
        if not panel.direct[channel] and self.scope(panel, [event])[column]:
            return True
        # A disturbance spreads through a plant, and a slow response sees it late.
        reach = min(_SPREAD_ROWS * max(len(held), 1), _MOST_SPREAD_ROWS) + scale
        if channel < panel.filtered and panel.bank.kinds[channel] != JUMP:
            row = max(panel.bank.calm_row[channel], 0)  # when it began to move
        return event.raised is None or (not event.accepted and row - event.grew <= reach)
