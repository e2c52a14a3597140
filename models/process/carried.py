"""Hands a newly fitted monitor the rows and the alarms that another was following."""

from __future__ import annotations

import numpy as np

from models.process import changepoint
from models.process.departures import REVIEW, Departure
from models.process.events import Event
from models.process.healthy_rows import Rows
from models.process.history import History
from models.process.scores import COVARIANCE, HOP, LEVEL, LINE, ROUGHNESS, WINDOW
from models.process.stages import Stages

_SPREADS = {"noise": ROUGHNESS, "oscillation": LINE, "correlation": COVARIANCE}
_STEADIER = 1.5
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
    stages.limits.hop[:] = unheard


def carry_alarm(stages: Stages, tags: list[int], change: str, onset: int, raised: int) -> Event:
    """Open an event that lasts until these tags are back. Its rows are negative."""
    tracker, events = stages.departures, stages.events
    event = Event(events.count, False, raised, told_row=0)
    for tag in tags:
        one = _departure(stages, tag, change, onset, raised)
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


def _departure(stages: Stages, tag: int, change: str, onset: int, raised: int) -> Departure:
    expected, charts, signal = stages.expected, stages.bank.charts, tag
    reference, rows = expected.reference, min(-onset, WINDOW)
    if expected.regression.usual[tag]:  # whichever of its level and its residual is further off
        both = [tag, expected.width + tag]
        moments = np.array([stages.history.recent(one, rows) for one in both])
        sizes = ((moments[:, 0] - reference.level[both]) ** 2 + moments[:, 1]) / (
            reference.sd[both] ** 2 + 1e-18
        )
        signal = both[int(sizes[1] > 4 * sizes[0] or expected.load.swings[tag])]
    mean, variance = stages.history.recent(signal, rows)
    measure, before = _SPREADS.get(change, LEVEL), reference.level[signal]
    if measure == ROUGHNESS and variance * _STEADIER**2 < reference.sd[signal] ** 2:
        measure = COVARIANCE
    able = [index for index, chart in enumerate(charts) if chart.measure == measure]
    able = able or [index for index, chart in enumerate(charts) if chart.measure == LEVEL]
    chart = min(able, key=lambda index: abs(charts[index].span - 64))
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
