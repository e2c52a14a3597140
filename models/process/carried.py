"""Hands a newly fitted monitor the rows and the alarms that another was following."""

from __future__ import annotations

from itertools import chain

import numpy as np

from models.process import changepoint
from models.process.departures import BACK, REVIEW, Departure
from models.process.events import Event
from models.process.healthy_rows import Rows
from models.process.history import History
from models.process.scores import COVARIANCE, HOP, LEVEL, LINE, ROUGHNESS, WINDOW
from models.process.stages import Stages

_SPREADS = {"noise": (ROUGHNESS, COVARIANCE), "oscillation": (LINE,), "correlation": (COVARIANCE,)}
_WARM_UP = 4 * HOP


def carry_rows(stages: Stages, rows: Rows) -> None:
    """Make these the latest rows, with no decision on them."""
    expected, bank = stages.expected, stages.bank
    signals = expected.signals(rows, expected.regression.expand(rows.levels))
    stages.history = History.of(signals, rows, len(stages.history.signals.slots))
    latest, unheard = signals[-min(len(signals) // HOP * HOP, _WARM_UP) :], stages.limits.hop.copy()
    bank.run(
        latest,
        expected.reference.level,
        -len(latest),
        np.full_like(bank.latest, np.inf),
        stages.limits,
    )
    # The last scores are of healthy rows, and would end an alarm before the next window is full.
    history, centre = stages.history, expected.reference.level
    for first in (-WINDOW - HOP, -WINDOW):
        if first >= history.oldest:
            window = history.window(
                first, centre, expected.load.swings, expected.regression.suspects
            )
            bank.look(window, stages.limits)
    stages.limits.hop[:] = unheard


def carry_alarm(stages: Stages, tags: list[int], change: str, onset: int, raised: int) -> Event:
    """Open an event that lasts until these tags are back. Its rows are negative."""
    tracker, events = stages.departures, stages.events
    event = Event(events.count, False, raised, told_row=0)
    rows = min(-onset, WINDOW)
    places = [
        _spread_chart(stages, tag, change) or _level_charts(stages, tag, rows) for tag in tags
    ]
    for chart, signal in chain(*places):
        one = _departure(stages, chart, signal, onset, raised)
        tracker.count += 1
        tracker.open.append(one)
        if stages.bank.charts[one.chart].measure == LEVEL:
            tracker.measure_from(one.signal, one.before + one.size, stages.snapshot)
        event.members.append(one.number)
        event.note(one)
    events.count += 1
    events.open.append(event)
    event.told = event.state
    stages.apply_departures()
    return event


def _departure(stages: Stages, chart: int, signal: int, onset: int, raised: int) -> Departure:
    reference, charts, rows = stages.expected.reference, stages.bank.charts, min(-onset, WINDOW)
    (mean, variance), before = stages.history.recent(signal, rows), reference.level[signal]
    size = float(np.nan_to_num(stages.history.recent(signal, min(rows, 4 * REVIEW))[0] - before))
    limit, ratios = float(stages.in_force[0, chart, signal]), np.zeros(len(charts))
    if charts[chart].measure != LEVEL:
        before, ratios[chart] = reference.sd[signal], 1.0
        size = changepoint.added_spread(before, float(np.sqrt(np.nan_to_num(variance))))
    usual = max(abs(size), float(np.nan_to_num(abs(mean - before))), reference.sd[signal])
    return Departure(
        stages.departures.count, signal, chart, "major", onset, raised, float(before), size,
        min(limit, 2 * usual), False, False, ratios, onset, 0, stages.history.oldest,
        peak=usual, usual=usual,
    )  # fmt: skip


def _spread_chart(stages: Stages, tag: int, change: str) -> list[tuple[int, int]]:
    """The chart and signal that show a change of spread best. One with no score would never end."""
    signals = [tag, stages.expected.width + tag]
    able = np.array([[chart.measure in _SPREADS.get(change, ())] for chart in stages.bank.charts])
    scores, limits = stages.bank.latest[:, signals], stages.in_force[0][:, signals]
    able = able & np.isfinite(scores) & np.isfinite(limits)
    if not able.any():
        return []
    chart, place = divmod(int(np.where(able, scores / limits, -np.inf).argmax()), 2)
    return [(chart, signals[place])]


def _level_charts(stages: Stages, tag: int, rows: int) -> list[tuple[int, int]]:
    """For whichever of the tag's level and residual is further off, or both if both are plainly.

    One that was left out would soon be found, and might be taken for a new event.
    """
    expected, charts = stages.expected, stages.bank.charts
    able = [index for index, chart in enumerate(charts) if chart.measure == LEVEL]
    chart = min(able, key=lambda index: abs(charts[index].span - 64))
    if not expected.regression.usual[tag]:
        return [(chart, tag)]
    reference, both = expected.reference, np.array([tag, expected.width + tag])
    means, variances = np.transpose([stages.history.recent(one, rows) for one in both.tolist()])
    away = np.abs(means - reference.level[both])
    sizes = (away**2 + variances) / (reference.sd[both] ** 2 + 1e-18)
    off = away > BACK * stages.in_force[0, chart, both]
    off[int(sizes[1] > 4 * sizes[0] or expected.load.swings[tag])] = True
    return [(chart, signal) for signal in both[off].tolist()]
