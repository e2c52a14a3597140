"""The stages' state, and what the later ones hand back: new levels, and tags not to be trusted."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats
from models.process import tuning
from models.process.bank import DetectorBank
from models.process.departures import REVIEW, Departure, DepartureTracker, Snapshot
from models.process.events import Event, EventTracker
from models.process.expected import ExpectedValues
from models.process.healthy_rows import HealthyRows
from models.process.history import History
from models.process.limits import ControlLimits
from models.process.options import Options
from models.process.scores import HOP, WINDOW
from models.profiles import TagProfiles

_CALM_ROWS = 512


@dataclass
class Stages:
    """Rows count from the first one after the baseline."""

    options: Options
    profiles: TagProfiles
    expected: ExpectedValues
    bank: DetectorBank
    limits: ControlLimits
    history: History
    departures: DepartureTracker
    events: EventTracker
    healthy: HealthyRows
    absent: Bools  # by tag: it had few values in the last hop
    disturbed: Bools  # by signal: it was in an alarm since the last hop
    began: int = -WINDOW  # the row of the latest alarm
    unlearned: list[int] = field(default_factory=list)  # tags whose accepted relation needs a fit
    borrowed: bool = False  # the baseline is another machine's, whose offsets aren't known yet
    in_force: Floats = field(init=False)  # the limits and the proposals, as they apply now
    bounds: Floats = field(init=False)
    least: Floats = field(init=False)  # the least sudden and gradual change that matters, by signal

    @property
    def row(self) -> int:
        """The last one taken."""
        return self.history.row - 1

    @property
    def snapshot(self) -> Snapshot:
        return Snapshot(
            self.history, self.expected, self.limits.table, self.bank.latest, self.in_force[0],
            self.in_force[1], self.limits.ordinary * self.options.strictness, self.least[0],
            self.least[1], self.options.network, self.options.augment, self.options.sudden_rows,
        )  # fmt: skip

    def members(self, event: Event) -> list[Departure]:
        return [one for one in self.departures.open if one.number in event.members]

    def apply_departures(self) -> None:
        self.exclude_suspects()
        for signal, level in self.departures.restarts.items():
            self.bank.restart(int(signal), level)
        self.departures.restarts.clear()
        self.disturbed |= self.departures.marked("major", "accepted")
        self.bounds = self.departures.bounds(self.snapshot)

    def exclude_suspects(self) -> list[int]:
        """Gives the residuals that are now computed from other tags."""
        expected, width, history = self.expected, self.expected.width, self.history
        suspects = self.absent.copy()
        for one in self.departures.open:
            if one.signal >= width:
                suspects[one.signal - width] |= one.standing != "proposed"
            # Nothing vouches for a tag that has moved, unless the others explain it.
            elif one.standing == "major" and not expected.regression.unexplained[one.signal]:
                suspects[one.signal] = True
        if suspects.tobytes() == expected.regression.suspects.tobytes():
            return []
        onset = min((one.onset for one in self.departures.open), default=history.row - HOP)
        end = max(onset - history.oldest, HOP)
        first = min(expected.biased_from - history.oldest, end - REVIEW)
        calm = slice(max(end - _CALM_ROWS, first, 0), end)
        rows = history.rows(expected.bias)
        changed = expected.regression.suspect(suspects, self.healthy.rows, rows[calm])
        if not changed:
            return []
        residuals = [width + tag for tag in changed]
        history.rewrite(residuals, expected.regression.afresh(rows.levels)[:, changed])
        self._share_calm(changed)
        for signal in residuals:
            level = history.recent(signal, 2 * REVIEW)[0]
            self.departures.measure_from(signal, level, self.snapshot)
            self.bank.reset(signal)
            self.departures.restarts.pop(str(signal), None)
        self.disturbed[residuals] = True
        self.set_limits()
        return residuals

    def _share_calm(self, tags: list[int]) -> None:
        """An input's past departure shows in a rewritten residual, which is not calm there."""
        history, width = self.history, self.expected.width
        calm = history.calm_from[width:].copy()
        for tag in tags:
            if model := self.expected.regression.models[tag]:
                history.calm_from[width + tag] = calm[model.inputs].max(initial=calm[tag])

    def catch_up(self) -> None:
        """Give the lagged terms their past again, after a change of bias."""
        regression = self.expected.regression
        regression.features = regression.features.restarted()
        regression.expand(self.history.rows(self.expected.bias, self.history.row - WINDOW).levels)

    @property
    def inflation(self) -> Floats:
        """By signal: its errors now over its usual ones."""
        return np.concatenate([np.ones(self.expected.width), self.expected.regression.inflation])

    def set_limits(self) -> None:
        factor = self.options.strictness * self.limits.widening(self.inflation)
        self.in_force = np.array([self.limits.limits * factor, self.limits.proposals * factor])
        if self.borrowed:
            self.in_force[:, [not chart.sudden for chart in self.bank.charts]] = np.inf
        self.least = self._least_changes()
        self.bounds = self.departures.bounds(self.snapshot)

    def _least_changes(self) -> Floats:
        expected, profiles = self.expected, self.profiles
        sudden, gradual = (
            np.array([profiles.min_change, profiles.min_drift]) / expected.normalizer.scale
        )
        # A tag that others explain well can't wander from them, so a slow change matters sooner.
        apart = np.array([sudden, sudden + (gradual - sudden) * expected.regression.unexplained])
        # One that follows the load is judged against its swing. Equal ones were given by the user.
        low, high = np.outer(tuning.SWING_SHARES, expected.reference.sd[: expected.width])
        by_swing = expected.load.swings & (sudden != gradual)
        apart = np.where(by_swing, np.clip(apart, low, high), apart)
        return np.concatenate([[sudden, gradual], apart], axis=1)
