"""Goes on learning from healthy rows: the reference, the limits, and now and then the models."""

from __future__ import annotations

import numpy as np

from models.arrays import Bools, Floats, compiled
from models.process import tuning
from models.process.fit import fit
from models.process.scores import HOP
from models.process.stages import Stages
from models.process.stops import Stops

_OUT_OF_DATE = 1.5  # standard deviations of a residual
_RELEARNED_ROWS = 1024  # from which an accepted relation is fitted


def learn_hop(stages: Stages) -> None:
    tracker, history, inflation = stages.departures, stages.history, stages.inflation
    means, counts = history.hop_means(history.row - HOP)
    minor = tracker.marked("minor")
    # Whatever moves as an alarm begins may be a part of it, though it stays within its limit.
    upset = history.row - stages.began < HOP + HOP // 2
    unvouched = minor | (inflation > tuning.POOR_STAND_IN)
    free, disturbed, unhealthy = _sort_out(
        tracker.marked("major"), tracker.marked("accepted"), stages.disturbed, unvouched, upset
    )
    stages.expected.reference.follow(means, free)
    for one in tracker.open:
        if one.standing == "major" and not stages.bank.charts[one.chart].sudden:
            stages.limits.discard(one.signal)
    changed = stages.limits.end_hop(disturbed, minor, inflation)
    _grow(stages, unhealthy)
    _mark_absent(counts, stages.absent)
    stages.exclude_suspects()
    if _is_due(stages):
        refit(stages)
    elif changed:
        stages.set_limits()
    else:
        stages.bounds = tracker.bounds(stages.snapshot)


@compiled
def _sort_out(
    major: Bools, accepted: Bools, since: Bools, unvouched: Bools, upset: bool
) -> tuple[Bools, Bools, Bools]:
    """The signals that the reference may follow, those that limits may not, and unhealthy tags.

    `since` has the signals that were disturbed in this hop, and is left as the next one starts.
    What holds for a tag's residual holds for its level too.
    """
    width = len(major) // 2
    free, disturbed, unhealthy = major.copy(), major.copy(), major[:width].copy()
    for tag in range(width):
        alarmed = moved = False
        for j in (width + tag, tag):
            alarmed |= major[j] or (since[j] and not accepted[j])
            moved |= since[j]
            free[j], disturbed[j], since[j] = not alarmed, moved or upset, major[j] or accepted[j]
        unhealthy[tag] = moved or unvouched[tag] or unvouched[width + tag]
    return free, disturbed, unhealthy


@compiled
def _mark_absent(counts: Floats, absent: Bools) -> None:
    """The tags with under half as many values as another, if any has one."""
    most = 0.0
    for tag in range(len(absent)):
        most = max(most, counts[tag])
    for tag in range(len(absent) if most else 0):
        absent[tag] = counts[tag] < most / 2


def refit(stages: Stages) -> None:
    """Fit the models to the healthy rows. What is known of the tags' own levels stays.

    Only a young unit's limits on them may widen, since its baseline saw too little of their wander.
    """
    expected, width, healthy = stages.expected, stages.expected.width, stages.healthy
    if stages.options.stops and not len(expected.stops.loads):
        _find_stops(stages)
    days, most = tuning.YOUNG
    young = healthy.fitted < most and healthy.fitted * stages.options.days_per_row < days
    stepped = (expected.accepted + expected.unremarked)[:width] * expected.regression.related != 0
    widen = young & ~stepped
    rows, healthy.fitted, healthy.novel = healthy.rows, healthy.seen, 0
    fitted = fit(rows, rows, expected.normalizer, stages.profiles, stages.options, again=True)
    fitted.reference.keep_levels(expected.reference, width, widen)
    fitted.bank.keep_levels(stages.bank, width)
    fitted.limits.keep_levels(stages.limits, ~fitted.regression.load.swings, widen)
    expected.regression, expected.reference = fitted.regression, fitted.reference
    stages.bank, stages.limits = fitted.bank, fitted.limits
    levels = stages.history.rows(expected.bias).levels
    residuals = expected.regression.residuals(levels, expected.regression.expand(levels))
    stages.history.rewrite(list(range(width, 2 * width)), residuals)
    stages.departures.open = [one for one in stages.departures.open if one.signal < width]
    stages.departures.offset[width:], stages.unlearned = 0.0, []
    stages.set_limits()
    stages.exclude_suspects()


def _find_stops(stages: Stages) -> None:
    """The baseline may have had none."""
    expected, healthy = stages.expected, stages.healthy
    readings = expected.all_readings(healthy.rows)
    if len((stops := Stops.learn(readings)).loads):
        healthy.running = healthy.running & stops.apply(readings)
        recent = expected.all_readings(stages.history.rows(expected.bias))
        stages.history.running.rewrite(stops.apply(recent))
        expected.stops = stops


def _grow(stages: Stages, disturbed: Bools) -> None:
    healthy, history = stages.healthy, stages.history
    for tag in stages.unlearned:
        disturbed[tag] = False
    healthy.wait(disturbed, stages.expected.bias)
    for one in stages.departures.open:
        if one.standing == "major":
            healthy.blank(one.signal % len(disturbed), 3 * (history.row - one.onset) // 2)
    # An accepted relation has lasted long already, and is unwatched until it is fitted.
    while ago := healthy.ripe(hurry=bool(stages.unlearned)):
        first = history.row - ago
        if healthy.takes(novel := bool(stages.unlearned) or _is_novel(stages, first)):
            healthy.admit(history.rows(np.zeros(len(disturbed)), first, first + HOP), novel)
        else:
            healthy.pass_over()


def _is_novel(stages: Stages, first: int) -> bool:
    """Whether a hop of a machine under load has new conditions, or finds its models out of date."""
    expected, width = stages.expected, stages.expected.width
    if not np.count_nonzero(expected.load.swings):
        return False
    away = np.abs(stages.history.hop_means(first)[0]) > _OUT_OF_DATE * expected.reference.sd
    if np.count_nonzero(away[width:]):
        return True
    tags = expected.load.prompt_tags
    levels = stages.history.since(first, HOP, tags)
    return expected.regression.is_unseen(levels, stages.healthy.biases[0])


def _is_due(stages: Stages) -> bool:
    """A fit waits for alarms on residuals to end, since the present models measure those."""
    healthy, width = stages.healthy, stages.expected.width
    if stages.borrowed or any(
        one.standing == "major" and one.signal >= width for one in stages.departures.open
    ):
        return False
    if not stages.unlearned:
        return healthy.is_stale(stages.options.days_per_row)
    counts = np.isfinite(healthy.levels[:, stages.unlearned]).sum(axis=0)
    return bool(counts.min() >= min(len(healthy.levels) // 4, _RELEARNED_ROWS))
