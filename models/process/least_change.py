"""Whether a departure is large enough to matter."""

from __future__ import annotations

from models.process.departures import BACK, Departure, DepartureTracker, Snapshot
from models.process.scores import LEVEL, WINDOW


def excess(tracker: DepartureTracker, one: Departure, size: float, now: Snapshot) -> float:
    """A size as a multiple of the least change that matters.

    A move toward an earlier normal counts only as far as it goes past that. Accepted notices
    count as part of a move in their direction, so that many small steps add up to one.
    """
    signal, expected = one.signal, now.expected
    sudden = one.in_view and now.row - one.onset < now.sudden_rows
    least = max((now.min_change if sudden else now.min_drift)[signal], 1e-30)
    if now.charts[one.chart].measure != LEVEL:
        return size / max(now.min_change[signal], 1e-30)
    if one.nested or expected.accepted[signal]:
        normals = [
            *tracker.normals(one, now),
            expected.reference.level[signal] - expected.accepted[signal],
        ]
        beyond = max(one.before + size - max(normals), min(normals) - one.before - size, 0)
        if one.ramp and not one.nested and not now.charts[one.chart].sudden:
            least /= 2  # a repair stops at the original normal, and a drift goes on through it
        elif beyond < 0.9 * abs(size):  # on its way back, so it is judged by where it ends
            least = max(least, min(now.lasting_limits(signal, WINDOW), default=one.limit))
        return float(beyond / max(least, BACK * one.limit))
    total = abs(size + expected.unremarked[signal]) * (size * expected.unremarked[signal] > 0)
    return float(max(abs(size) / least, total / max(now.min_drift[signal], 1e-30)))


def grade(one: Departure, now: Snapshot) -> None:
    statistical = one.ratios.max()
    if now.charts[one.chart].measure == LEVEL:
        statistical = one.peak / one.limit
    matters = one.peak / max(now.min_change[one.signal], 1e-30)
    one.score = max(one.score, float(min(statistical, matters)))
