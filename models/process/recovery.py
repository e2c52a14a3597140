"""Follows each open departure until its signal is back."""

from __future__ import annotations

import numpy as np

from models.process import changepoint, tuning
from models.process.departures import BACK, REVIEW, Departure, DepartureTracker, Snapshot
from models.process.least_change import excess, grade
from models.process.scores import HOP, LEVEL, LINE, WINDOW
from models.process.trial import ask_network, try_proposal

_PLAIN = 20.0  # standard deviations
_WORSE = 1.8  # times an accepted spread
_LOUD = 8.0  # times the spread before
_SETTLING_ROWS = 64  # after a move, in which the new level is still being measured
_SIZES_KEPT = 64


def review(tracker: DepartureTracker, now: Snapshot) -> None:
    for one in list(tracker.open):
        level = now.charts[one.chart].measure == LEVEL
        if _level_is_off(tracker, one, now) if level else _spread_is_off(one, now):
            one.last_off = now.row
        if one.standing == "proposed":
            try_proposal(tracker, one, now)
        elif now.row - one.last_off >= _off_delay(tracker, one, now):
            tracker.close(one, now)
        elif one.standing == "minor" and excess(tracker, one, one.size, now) >= 1:
            one.standing = "major"
        elif not level and one.standing == "accepted" and one.size > _WORSE * one.accepted_size > 0:
            _raise_again(tracker, one, now)
        if one.standing == "major" and one.verdict is None and one in tracker.open:
            ask_network(tracker, one, now, sure=True)


def _raise_again(tracker: DepartureTracker, one: Departure, now: Snapshot) -> None:
    """An accepted spread that has grown much wider is a new departure."""
    chart = now.charts[one.chart]
    shift = changepoint.spread_shift(now.history.series(one.signal, now.row - 3 * WINDOW), chart)
    for part in tracker.of_tag(one.signal, now):
        if part.standing == "accepted" and now.charts[part.chart].measure != LEVEL:
            part.onset = part.moved = now.row + 1 - shift.rows
            part.number, part.standing, part.found = tracker.count, "major", now.row
            part.calm_from, part.sizes, part.follows = part.onset - WINDOW, [], None
            tracker.count += 1


def _off_delay(tracker: DepartureTracker, one: Departure, now: Snapshot) -> int:
    """The rows for which a signal has to be back. A plain return takes fewer than a faint one.

    In a unit that is upset elsewhere, a tag that comes and goes has to be back for longer.
    """
    (least, most), width = tuning.QUIET_ROWS, now.expected.width
    level = now.charts[one.chart].measure == LEVEL
    share = 24 if level and one.sides != 3 and one.peak > 3 * one.limit else 8
    least *= 1 if level and one.signal < width else 2
    rows = min(max((one.last_off - one.onset) // share, least), most)
    upset = any(
        other.standing == "major" and other.signal % width != one.signal % width
        and other.found < one.onset - tuning.JOIN_ROWS
        for other in tracker.open
    )  # fmt: skip
    return max(rows, min(2 * one.pause, tuning.CHATTER_ROWS)) if upset else rows


def _level_is_off(tracker: DepartureTracker, one: Departure, now: Snapshot) -> bool:
    signal, chart = one.signal, now.charts[one.chart]
    span = int(max(chart.span * min(one.limit / max(one.peak, 1e-30), 1) ** 2, REVIEW))
    mean, variance = now.history.recent(signal, min(span, now.row + 1 - one.onset))
    if np.isnan(mean):
        return one.last_off >= now.row - REVIEW  # nothing is known, so it stays as it was
    since = now.row + 1 - one.moved
    if since <= _SETTLING_ROWS and one.standing != "proposed" and one.overtaken is None:
        tracker.measure_from(signal, now.history.recent(signal, since)[0], now)
    if one.overtaken is None:
        plain = one.standing == "minor" and one.peak > 4 * one.limit
        one.size = (
            float(np.nan_to_num(now.history.recent(signal, 2)[0], nan=mean) if plain else mean)
            - one.before
        )
        one.peak = max(one.peak, abs(one.size))
        _note_size(one, abs(now.history.recent(signal, HOP)[0] - one.before), now)
    low = high = one.before
    if one.nested or now.row - one.onset > HOP:  # the normal level is as good as the last one
        low, high = min(normals := tracker.normals(one, now)), max(normals)
    away, room = max(mean - high, low - mean), _room(one, span, now)
    if away > room:
        one.sides |= 1 if mean > high else 2
        one.usual += (away - one.usual) * REVIEW / (now.row - one.found + REVIEW)
    sd = now.expected.reference.sd[signal]
    if signal >= now.expected.width and one.peak < _PLAIN * sd:
        # A broken relation swings to and fro, and is quiet for a moment between.
        sd *= now.expected.regression.inflation[signal - now.expected.width]
        if now.history.recent(signal, 4 * REVIEW)[1] > (1.4 * sd) ** 2:
            return True
    scatter = np.sqrt(max(variance - (2 * sd) ** 2, 0))
    return bool(max(away, scatter) > room)


def _room(one: Departure, span: int, now: Snapshot) -> float:
    """A signal is back within half its limit, or once what little is left is no alarm."""
    lasting = now.lasting_limits(one.signal, max(2 * span, 16))
    least, left = one.limit, 0.6 * min(lasting, default=one.limit)
    if one.standing == "major":
        least, left = max(least, now.min_change[one.signal]), max(left, now.min_drift[one.signal])
    usual = max(one.usual, one.after, one.limit * (one.sides == 3))  # a swing has no usual size
    return min(0.4 * usual, max(BACK * least, left))


def _spread_is_off(one: Departure, now: Snapshot) -> bool:
    chart = now.charts[one.chart]
    same = [index for index, other in enumerate(now.charts) if other.measure == chart.measure]
    ratios = now.scores[same, one.signal] / now.limits[same, one.signal]
    one.ratios[same] = np.fmax(one.ratios[same], ratios * (ratios > 1))
    if (now.row + 1) % (4 * REVIEW) == 0:
        series = now.history.series(one.signal, max(one.onset, now.row + 1 - WINDOW))
        one.size = changepoint.added_spread(
            one.before, np.nan_to_num(changepoint.spread(series, chart.measure))
        )
        one.peak = max(one.peak, one.size)
        _note_size(one, one.size, now)
    if one.peak > _LOUD * one.before > 0:  # its end is plain long before a window has passed
        series = now.history.series(one.signal, now.row + 1 - 6 * REVIEW)
        if chart.measure != LINE and changepoint.spread(series, chart.measure) < 1.5 * one.before:
            return False
    # The fastest chart that has seen the change is the first to see its end.
    ratio = next(ratio for index, ratio in zip(same, ratios, strict=True) if one.ratios[index])
    return one.last_off >= now.row - REVIEW if np.isnan(ratio) else bool(ratio > BACK)


def _note_size(one: Departure, size: float, now: Snapshot) -> None:
    grade(one, now)
    if (now.row + 1) % one.sizes_every == 0 and now.row - one.found >= HOP // 2 and size >= 0:
        one.sizes.append(float(size))
        if len(one.sizes) == _SIZES_KEPT:
            one.sizes, one.sizes_every = one.sizes[1::2], 2 * one.sizes_every
