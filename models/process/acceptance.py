"""Takes the state behind an event as normal."""

from __future__ import annotations

import numpy as np

from models.process.departures import REVIEW, Departure, Snapshot
from models.process.events import Event
from models.process.offsets import fit_offsets
from models.process.scores import HOP, LEVEL, WINDOW
from models.process.stages import Stages


def is_growing(stages: Stages, event: Event) -> bool:
    return any(stages.departures.is_growing(one, stages.snapshot) for one in stages.members(event))


def is_repaired(stages: Stages, event: Event) -> bool:
    """Whether a notice is of signals that have settled nearer to their original normal."""
    settled = event.notice and all(
        stages.bank.charts[one.chart].measure == LEVEL
        and one.size * stages.expected.accepted[one.signal] < 0
        and stages.row - max(one.moved, one.found) > HOP
        for one in stages.members(event)
    )
    return settled and not is_growing(stages, event)


def accept(stages: Stages, event: Event) -> None:
    """A shifted level becomes the reference.

    A changed spread stays on record in silence, and a changed relation is fitted again.
    """
    now, width, members = stages.snapshot, stages.expected.width, stages.members(event)
    stages.events.open.remove(event)
    spreads = {one.signal for one in members if now.charts[one.chart].measure != LEVEL}
    for one in members:
        if now.charts[one.chart].measure == LEVEL and not (spreads and _swings(one, now)):
            _accept_level(stages, one, not event.notice, now)
            continue
        one.standing, one.accepted_size = "accepted", max(one.peak, one.size)
        if one.signal >= width and one.signal - width not in spreads and not event.notice:
            stages.healthy.keep_only(one.signal - width, now.row + 1 - one.onset)
            stages.unlearned.append(one.signal - width)
    stages.apply_departures()
    moved = [one.signal - width for one in members if one.signal >= width]
    offset = {*moved, *np.flatnonzero(stages.expected.bias).tolist()}
    tags = sorted(offset - {one.signal - width for one in stages.departures.open})
    if moved and len(tags) > 1:  # each was measured as if the others were right
        rows = max(min(now.row - one.moved for one in members) // 2, REVIEW)
        stages.expected.accepted[width:] += fit_offsets(stages, tags, min(rows, WINDOW))
        stages.apply_departures()
    if moved:
        stages.catch_up()


def _swings(one: Departure, now: Snapshot) -> bool:
    """Whether a signal is off to both sides, so that its level has not really moved."""
    mean, variance = now.history.recent(one.signal, min(now.row + 1 - one.onset, WINDOW))
    return one.sides == 3 or (mean - one.before) ** 2 < variance / 4


def _accept_level(stages: Stages, one: Departure, alarmed: bool, now: Snapshot) -> None:
    signal, tracker, expected, history = one.signal, stages.departures, now.expected, now.history
    since = now.row + 1 - (one.onset if one.ramp else one.moved)
    rows = int(np.clip(since // (8 if one.ramp else 2), REVIEW, 2 * WINDOW))
    shift = history.recent(signal, rows)[0] - expected.reference.level[signal]
    tracker.open.remove(one)
    others = [other for other in tracker.open if other.signal == signal]
    above = [other for other in others if other.number > one.number]
    below = one.nested and others
    if above or below or np.isnan(shift):
        shift = one.size
    repair = shift * expected.accepted[signal] < 0
    if repair and abs(shift + expected.accepted[signal]) < one.limit / 2:
        shift = -float(expected.accepted[signal])  # the original is the better estimate
    expected.accept(signal, shift, alarmed or repair)
    if signal < expected.width and not expected.regression.related[signal]:
        stages.healthy.shift(signal, shift)
    level = history.recent(signal, rows)[0]
    if signal >= expected.width:  # its residual is now that much smaller
        level, expected.biased_from = level - shift, now.row - rows
        for other in above:
            other.before -= shift
        history.signals.slots[:, signal] -= shift
    elif below and not above:
        for other in others:
            other.before, other.overtaken = other.before + shift, None
    history.calm_from[signal] = now.row - rows
    tracker.measure_from(signal, level, now)
