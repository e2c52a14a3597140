"""The plant detector: rows in; reports, endings and new baselines out."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats
from models.plant.checks import HOP, WINDOW
from models.plant.events import Board
from models.plant.filters import STRIDE
from models.plant.frame import Frame
from models.plant.lifecycle import Ending, Moment
from models.plant.options import PlantOptions
from models.plant.panel import Panel
from models.plant.report import Report
from models.plant.signals import MIN_VALUES
from models.ring import Ring
from models.state import Saved

_HISTORY = (2048, 8192)  # rows kept: as many as a baseline, within these bounds


@dataclass(frozen=True)
class Band:
    """Each column's normal level and range from `row` on; NaN when it is not watched."""

    row: int
    low: Floats
    centre: Floats
    high: Floats


News = Report | Ending | Band


@dataclass
class PlantDetector(Saved, key="PlantDetector"):
    """Finds changes against a baseline, and follows each until it returns or is accepted.

    Rows count from the first one after the baseline. Work is done at fixed positions: filters on
    every row, events every `STRIDE` rows, window checks and learning every `HOP` rows.
    """

    frame: Frame
    panel: Panel
    board: Board
    history: Ring  # rows in the frame, in single precision
    mode: int
    row: int = 0  # the next one
    _next_number: int = 0
    _relearn_from: int | None = None
    _told: Floats = field(init=False)  # the reference levels in the last band
    _bounds: Floats = field(init=False)
    _free: Bools = field(init=False)

    @classmethod
    def learn(cls, baseline: Floats, options: PlantOptions) -> PlantDetector:
        frame, rows = Frame.learn(baseline, options.modes)
        panel = Panel.learn(rows, options)
        kept = int(np.clip(options.relearn_rows, *_HISTORY))
        history = Ring(np.zeros((kept, rows.shape[1]), np.float32))
        history.extend(rows[-kept:])
        detector = cls(frame, panel, Board.of(panel), history, frame.mode)
        detector._arm()
        detector.band()
        return detector

    def update(self, values: Floats) -> list[News]:
        news: list[News] = []
        start = 0
        while start < len(values):
            rows, modes = self.frame.apply(values[start : start + HOP - self.row % HOP])
            signals, done = self.panel.signals.update(rows), 0
            while done < len(rows):
                stop = done + STRIDE - self.row % STRIDE if self.board.events else len(rows)
                count, hit = self.panel.bank.run(
                    signals[done:stop], self.row, self._bounds, self._free
                )
                self.history.extend(rows[done : done + count])
                done += count
                self.row, self.mode = self.row + count, int(modes[done - 1])
                if hit or self.row % (STRIDE if self.board.events else HOP) == 0:
                    news += self._decide(hit)
            start += len(rows)
        return news

    def accept(self, number: int) -> list[News]:
        """Take the state behind an alarm as normal."""
        moment = self._moment()
        for event in self.board.raised:
            if event.number == number and not event.accepted:
                moment.accept(event)
        return self._conclude(moment)

    def resume(self) -> None:
        """The next row comes after a stop or a gap."""
        self.panel.signals.resume()

    def band(self) -> Band:
        """Three standard deviations about the reference, across all modes."""
        signals, frame = self.panel.signals, self.frame
        self._told = self.panel.bank.reference[: self.panel.width].copy()
        sd = np.where(np.isinf(signals.sd), np.nan, signals.sd) * ~signals.constant * frame.scale
        centres = frame.centres + signals.mean * frame.scale + sd * self._told
        low, high = centres.min(axis=0) - 3 * sd, centres.max(axis=0) + 3 * sd
        return Band(self.row, low, centres[self.mode], high)

    def _decide(self, hit: bool) -> list[News]:
        moment, at_hop = self._moment(), self.row % HOP == 0
        if at_hop:
            disturbed = self.board.disturbed(self.panel, moment.row)
            moment.rearm = self.panel.hop(self.history.last(WINDOW), disturbed)
            moment.rearm |= bool(self.board.cool_until.max() > moment.row - HOP)
        if hit or (at_hop and self.panel.check_ratios.max(initial=0) > 1):
            moment.trip(self._bounds, at_hop)
        if self.board.events and self.row % STRIDE == 0:
            moment.attend()
        news = self._conclude(moment)
        if at_hop and (self._relearn() or self._has_moved()):
            news.append(self.band())
        return news

    def _moment(self) -> Moment:
        return Moment(
            self.panel, self.board, self.history, self.frame.centres[self.mode], self.frame.scale,
            self.row - 1, self._next_number, [],
        )  # fmt: skip

    def _conclude(self, moment: Moment) -> list[News]:
        self._next_number = moment.next_number
        news: list[News] = [*moment.news]
        for ending in (item for item in moment.news if isinstance(item, Ending)):
            if ending.relearn_from is not None:
                self._relearn_from = max(self._relearn_from or 0, ending.relearn_from)
            elif self._relearn_from is not None:
                self._relearn_from = self.row  # rows that hold another event are no baseline
            if ending.cause == "accept":
                news.append(self.band())
        if moment.rearm:
            self._arm()
        return news

    def _arm(self) -> None:
        panel = self.panel
        thresholds, _ = self.board.thresholds(panel, self.row)
        self._bounds = thresholds * panel.bank.limits * panel.strictness
        self._free = ~self.board.scope(panel, self.board.events)[panel.signals.columns]

    def _has_moved(self) -> bool:
        return bool(np.abs(self.panel.bank.reference[: self.panel.width] - self._told).max() > 1)

    def _relearn(self) -> bool:
        """Learn again after an acceptance, or when a column without a baseline begins to report.

        It waits for other alarms to end, since it would take their state for normal.
        """
        if self._relearn_from is None:
            unwatched = np.isinf(self.panel.signals.sd)
            if (
                unwatched.any()
                and np.isfinite(self.history.last(HOP)[:, unwatched]).sum(axis=0).max()
                >= MIN_VALUES
            ):
                self._relearn_from = self.row
            return False
        rows = self.row - self._relearn_from
        if rows < min(self.panel.options.relearn_rows, len(self.history.slots)):
            return False
        if any(not event.accepted for event in self.board.events):
            return False
        self.panel = Panel.learn(self.history.last(rows), self.panel.options)
        self.board, self._relearn_from = Board.of(self.panel), None
        self._arm()
        return True
