"""Puts the changes that the FFT filter proposes before the network."""

from __future__ import annotations

import numpy as np

from models.process import tuning
from models.process.confirm import confirm
from models.process.departures import REVIEW, Departure, DepartureTracker, Snapshot
from models.process.least_change import excess
from models.process.scores import HOP

_PROPOSED = 0.9  # of what it takes to be proposed
_REFUSED_ROWS = 64  # in which a signal is not proposed again
_NETWORK_ROWS = 512


def try_proposal(tracker: DepartureTracker, one: Departure, now: Snapshot) -> None:
    """A proposal has to last, and to matter, and then the network decides."""
    doubtful = one.ratios.max() < 1 and one.usual < tuning.SURE * now.ordinary[one.signal]
    trial = tuning.TRIAL_ROWS * (1 + doubtful)
    if now.row + 1 - one.onset < trial or now.row - one.found < 2:
        return
    signal, rows = one.signal, max(REVIEW, now.charts[one.chart].span)
    latest = np.sort(now.history.series(signal, now.row + 1 - rows))[1:-1].mean()
    centre = now.expected.reference.level[signal] + tracker.offset[signal]
    size, least = latest - one.before, _PROPOSED * now.proposals[one.chart, signal]
    # A shock to a sluggish tag looks like a step at first, and then fades.
    lasts = size * np.sign(one.size) > max(least, tuning.LASTING * one.usual)
    lasts &= abs(latest - centre) > now.ordinary[signal] and excess(tracker, one, size, now) >= 1
    if lasts and one.verdict is None:
        ask_network(tracker, one, now, sure=False)
    if lasts and (abs(size) > one.limit or (one.verdict and one.verdict.auc.ratio > 1)):
        one.standing = "major"
        for other in tracker.open:
            if other.signal == one.signal and other is not one and one.nested:
                other.overtaken = other.overtaken or one.onset
        tracker.measure_from(one.signal, one.before + size, now)
    elif not lasts or now.row - one.found > trial + tuning.TRIAL_ROWS:
        tracker.refused[:, one.signal] = now.row + _REFUSED_ROWS
        tracker.close(one, now)


def ask_network(tracker: DepartureTracker, one: Departure, now: Snapshot, sure: bool) -> None:
    rows = now.row + 1 - one.onset
    if sure:  # once for each event is enough, and only while the change is new
        waiting = rows < tuning.TRIAL_ROWS or now.row - one.found > 4 * REVIEW
        others = (o for o in tracker.open if abs(o.onset - one.onset) < HOP and o.verdict)
        if waiting or one.last_off < now.row or any(others):
            return
    if now.network and now.charts[one.chart].sudden:
        series = now.history.series(one.signal, one.onset - _NETWORK_ROWS) * np.sign(one.size)
        one.verdict = confirm(series[:, None], len(series) - rows, now.row, now.augment)
