"""Turns a score beyond its bound into a new departure, or into a part of an open one."""

from __future__ import annotations

import numpy as np

from models.arrays import Floats
from models.process import changepoint, tuning
from models.process.changepoint import Shift
from models.process.departures import BACK, REVIEW, Departure, DepartureTracker, Snapshot
from models.process.isolation import culprit_of
from models.process.least_change import excess, grade
from models.process.scores import COVARIANCE, HOP, LEVEL, LINE, ROUGHNESS, WINDOW

_PAUSE_ROWS = 16  # for a chart whose score brought nothing new


def trip(tracker: DepartureTracker, chart: int, signal: int, now: Snapshot) -> None:
    """Take a score beyond its bound."""
    tracker.paused[chart, signal] = now.row + max(_PAUSE_ROWS, now.charts[chart].span // 8)
    if now.charts[chart].measure == LEVEL:
        _trip_level(tracker, chart, signal, now)
    else:
        _trip_spread(tracker, chart, signal, now)


def _trip_level(tracker: DepartureTracker, chart: int, signal: int, now: Snapshot) -> None:
    kind, limit = now.charts[chart], float(now.limits[chart, signal])
    score = float(now.scores[chart, signal])
    series = _series(signal, changepoint.reach(kind), now)
    centre = now.expected.reference.level[signal] + tracker.offset[signal]
    shift = changepoint.level_shift(series, kind, np.sign(score), centre)
    if not shift.size * np.sign(score) > BACK * limit:
        return
    ordinary = max(0.4 * abs(shift.size), now.ordinary[signal] * (abs(score) < tuning.SURE * limit))
    ends_near = (shift.after - centre) * np.sign(score) < ordinary
    if kind.sudden and ends_near and tracker.latest(signal, LEVEL, now) is None:
        tracker.paused[chart, signal] = now.row + kind.span
        return
    if (culprit := culprit_of(tracker, signal, shift, now)) != signal:
        signal, limit = culprit, float(now.limits[chart, culprit])
        series = _series(signal, changepoint.reach(kind), now)
        centre = now.expected.reference.level[signal] + tracker.offset[signal]
        away = series[-shift.rows :].mean() - centre
        shift = changepoint.level_shift(series, kind, np.sign(away), centre)
        score = shift.size
        unseen = shift.rows < 4 and not abs(now.scores[chart, signal]) > BACK * limit
        if unseen or min(abs(score), 2 * abs(away)) < BACK * limit:
            return
    score = max(abs(score), abs(shift.size) * (kind.span == 1))
    if not _has_lasted(signal, kind.span, shift, score, limit, now):
        tracker.paused[chart, signal] = now.row
        return
    sure = not (kind.sudden and now.network) or score >= tuning.SURE * limit
    new = _departure(tracker, chart, signal, shift, abs(score) / limit, now)
    _place_level(tracker, new, shift, sure, now)


def _place_level(
    tracker: DepartureTracker, new: Departure, shift: Shift, sure: bool, now: Snapshot
) -> None:
    """A shift opens a departure, or belongs to the one that its signal has."""
    old = tracker.latest(new.signal, LEVEL, now)
    if old is not None:  # a window that holds both levels is no measure of either
        windows = [chart.measure == LEVEL and chart.windowed for chart in now.charts]
        tracker.paused[windows, new.signal] = new.onset + WINDOW
    new.nested = old is not None and old.standing in ("major", "accepted")
    matters = excess(tracker, new, shift.size, now) >= 1
    new.standing = "proposed" if not sure else "major" if matters else "minor"
    if old is None:
        if sure or matters:
            _add(tracker, new, shift, now)
    elif new.nested and not (matters and _is_separate(tracker, new, shift, old, now)):
        _absorb(tracker, old, new, shift, now)
    elif new.nested:
        _add(tracker, new, shift, now)
        old.overtaken = new.onset if sure else None
    elif matters and new.onset - old.onset > 2 * tuning.JOIN_ROWS and now.charts[new.chart].sudden:
        tracker.open.remove(old)
        _add(tracker, new, shift, now)
    else:
        _absorb(tracker, old, new, shift, now)
        if sure:
            old.size, old.limit = shift.after - old.before, min(old.limit, new.limit)
            old.standing = "major" if excess(tracker, old, old.size, now) >= 1 else "minor"
            old.peak = max(old.peak, abs(old.size))


def _trip_spread(tracker: DepartureTracker, chart: int, signal: int, now: Snapshot) -> None:
    kind = now.charts[chart]
    series = _series(signal, changepoint.reach(kind), now)
    if len(series) < 4 * REVIEW or np.isnan(series[0]):
        return
    shift = changepoint.spread_shift(series, kind)
    ratio = float(now.scores[chart, signal] / now.limits[chart, signal])
    if (culprit := culprit_of(tracker, signal, shift, now)) != signal:
        signal, series = culprit, _series(culprit, changepoint.reach(kind), now)
        calm = now.scores[chart, signal] < BACK * now.limits[chart, signal]
        if calm or tracker.latest(signal, kind.measure, now) or len(series) < 4 * REVIEW:
            return
        shift = changepoint.spread_shift(series, kind)
    if kind.measure == COVARIANCE and _is_step(tracker, chart, signal, series, ratio, now):
        return
    # A step or a ramp widens a window too, and so does its end.
    stepped = any(
        now.charts[one.chart].measure == LEVEL and one.sides != 3
        for one in tracker.of_tag(signal, now)
        if now.row - one.moved < WINDOW + HOP or one.ramp
    )
    wider, steadier = shift.after > 1.3 * shift.before, shift.after < shift.before / 1.8
    if not {ROUGHNESS: wider, LINE: shift.after > 1.02 * shift.before}.get(
        kind.measure, (wider or steadier) and not stepped
    ):
        return
    new = _departure(tracker, chart, signal, shift, ratio, now)
    new.size = new.peak = changepoint.added_spread(shift.before, shift.after)
    new.standing = "major" if excess(tracker, new, new.size, now) >= 1 else "minor"
    _add(tracker, new, shift, now)


def _is_step(
    tracker: DepartureTracker, chart: int, signal: int, series: Floats, ratio: float, now: Snapshot
) -> bool:
    """With no detector by row, a step first shows as a block's changed covariance."""
    if not all(one.windowed for one in now.charts) or tracker.of_tag(signal, now):
        return False
    level = next(index for index, one in enumerate(now.charts) if one.measure == LEVEL)
    centre = now.expected.reference.level[signal]
    shift = changepoint.level_shift(series, now.charts[level], 0, centre)
    if shift.rows < REVIEW or abs(shift.size) < max(
        now.limits[level, signal], 2 * series[-shift.rows :].std()
    ):
        return False
    new = _departure(tracker, level, signal, shift, 0.0, now)
    new.ratios[chart] = ratio
    _place_level(tracker, new, shift, True, now)
    return True


def _departure(
    tracker: DepartureTracker, chart: int, signal: int, shift: Shift, ratio: float, now: Snapshot
) -> Departure:
    onset, ratios = max(now.row + 1 - shift.rows, 0), np.zeros(len(now.charts))
    ratios[chart] = ratio
    just_after = now.history.calm_from[signal] > onset - HOP
    aftermath = just_after and abs(shift.size) < tracker.last_peak[signal] / 8
    return Departure(
        tracker.count, signal, chart, "minor", onset, now.row, shift.before, shift.size,
        float(now.limits[chart, signal]), shift.ramp, shift.in_view and not aftermath, ratios,
        onset, now.row, int(now.history.calm_from[signal]), peak=abs(shift.size),
        usual=abs(shift.size), after=float(tracker.last_peak[signal] * aftermath),
    )  # fmt: skip


def _add(tracker: DepartureTracker, new: Departure, shift: Shift, now: Snapshot) -> None:
    for other in tracker.of_tag(new.signal, now):
        alarmed = other.standing in ("major", "accepted") and not new.nested
        if alarmed and not _is_separate(tracker, new, shift, other, now):
            new.follows = other.number
    first, last = tracker.last_rows[new.signal % now.expected.width].tolist()
    new.pause = (new.onset - first) * (new.onset - last < 3 * (last - first))
    tracker.count += 1
    tracker.open.append(new)
    grade(new, now)
    if now.charts[new.chart].measure == LEVEL and new.standing != "proposed":
        tracker.measure_from(new.signal, shift.after, now)


def _absorb(
    tracker: DepartureTracker, old: Departure, new: Departure, shift: Shift, now: Snapshot
) -> None:
    old.ratios = np.maximum(old.ratios, new.ratios * (old.size * shift.size > 0))
    old.moved, old.last_off = max(old.moved, new.onset), now.row
    further = abs(shift.after - old.before) > 0.97 * old.peak
    if now.charts[new.chart].sudden and shift.ramp and further:
        old.grew = now.row
    if old.standing != "proposed":
        tracker.measure_from(old.signal, shift.after, now)


def _is_separate(
    tracker: DepartureTracker, new: Departure, shift: Shift, old: Departure, now: Snapshot
) -> bool:
    """Whether a change in a tag that has already departed is an event of its own."""
    kind, old_kind = now.charts[new.chart], now.charts[old.chart]
    doubt = 0 if kind.sudden else shift.rows // 2
    if new.onset - doubt - old.onset < tuning.JOIN_ROWS:
        return False
    if kind.measure != LEVEL:
        if old_kind.measure != LEVEL:
            return kind.measure == LINE and new.onset - old.found > WINDOW
        return old.sides != 3 and new.onset - doubt - old.moved > tuning.JOIN_ROWS
    if old_kind.measure == LEVEL and old.size * shift.size > 0:
        worse = not kind.sudden or abs(shift.size) < abs(old.size) / 4
        if worse and (old.ramp or tracker.is_growing(old, now)):
            return False
    start = old.onset + (new.onset - old.onset) // 4
    erratic = any(
        o.sides == 3 or now.charts[o.chart].measure != LEVEL
        for o in tracker.of_tag(new.signal, now)
    )
    series = now.history.series(new.signal, start)
    return changepoint.stands_out(series, shift, kind.span, 1.7 if erratic else 1.0)


def _series(signal: int, rows: int, now: Snapshot) -> Floats:
    start = min(int(now.history.calm_from[signal]), now.row - REVIEW)
    return now.history.series(signal, max(now.row + 1 - rows, start))


def _has_lasted(
    signal: int, span: int, shift: Shift, score: float, limit: float, now: Snapshot
) -> bool:
    """A move has to outlast a spike, and a residual under load the transients of that load."""
    width = now.expected.width
    loaded = now.expected.load.swings[signal % width]
    if span > 4 and not loaded:
        return True
    rows = 2 if score >= tuning.GROSS * limit else 4
    if loaded:
        usual = min(now.lasting_limits(signal, 64), default=limit)
        most, least = tuning.STAYS
        rows = int(np.clip(most * (usual / score) ** 2, least, max(most, span // 2)))
    known = now.history.known(signal, now.row - 4 * rows)
    away = known[np.isfinite(known)][-rows:] - shift.before
    if loaded:
        return len(away) == rows and np.quantile(away * np.sign(shift.size), 0.25) > 0.6 * limit
    return len(away) == rows and bool((np.abs(away) > 0.4 * limit).all())
