"""The table of an alarm's responsible tags, which gives the figures of its sentence first."""

from __future__ import annotations

import math
from dataclasses import dataclass

from monitor.alarms.alarm import Alarm
from monitor.alarms.evidence import Evidence, TagChange
from monitor.alarms.wording import number_text
from monitor.store import Store, Window


@dataclass(frozen=True)
class TagRow:
    """A tag has either `worst`, which is its reading, the expected value and their difference,
    or else the `shift` of its mean. A mean also follows the load, so its shift can mislead."""

    tag: str
    unit: str
    worst: tuple[str, str, str] | None
    means: tuple[str, str]
    shift: str
    spreads: tuple[str, str]


def tag_rows(store: Store, alarm: Alarm, evidence: Evidence) -> list[TagRow]:
    pairs = _at_worst(store, alarm, [change.tag for change in evidence.changes])
    return [_row(change, pairs.get(change.tag)) for change in evidence.changes]


def _at_worst(store: Store, alarm: Alarm, tags: list[str]) -> dict[str, tuple[float, float]]:
    """Readings and expected values. The leading tag's are those that the sentence was made of."""
    if not tags or alarm.actual is None or alarm.expected is None:
        return {}
    pairs, row = {tags[0]: (alarm.actual, alarm.expected)}, alarm.peak_row
    if tags[1:] and row is not None and alarm.unit_id is not None:
        trend = store.samples.trend(alarm.unit_id, Window(row, row + 1), tags[1:])
        if trend.rows.tolist() == trend.last_rows.tolist() == [row]:
            for tag, residual in trend.residuals.items():
                actual = float(trend.tags[tag].mean[0])
                if math.isfinite(expected := actual - float(residual.mean[0])):
                    pairs[tag] = actual, expected
    return pairs


def _row(change: TagChange, pair: tuple[float, float] | None) -> TagRow:
    shift, worst = change.mean_after - change.mean_before, None
    finest = change.sd_before or change.sd_after or abs(shift) or None
    if pair:
        actual, expected = pair
        apart = actual - expected
        worst = number_text(actual, apart), number_text(expected, apart), _signed(apart, None)
    means = number_text(change.mean_before, finest), number_text(change.mean_after, finest)
    spreads = number_text(change.sd_before, finest), number_text(change.sd_after, finest)
    moved = "" if worst else _signed(shift, finest)
    return TagRow(change.tag, change.unit, worst, means, moved, spreads)


def _signed(value: float, resolution: float | None) -> str:
    return "+" * (value > 0) + number_text(value, resolution)
