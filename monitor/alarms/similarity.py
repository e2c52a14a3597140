"""How alike two events are.

Each difference adds to a distance. The weights were set on `benchmarks.similar`, seeds 0 to 7, and
so that other tags or another kind of change always count for more than a threefold size.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

from monitor.alarms.alarm import Alarm
from monitor.alarms.course import Course
from monitor.alarms.stage import Move, Stage

LEVEL_CHANGES = ("level", "drift")

_TAGS = 2.0  # for having none in common
_CHANGE = 1.0
_LEVEL_OR_DRIFT = 0.4
_DIRECTION = 1.5
_SHAPE = 0.5  # between a pure shift and pure scatter
_SIZE, _LENGTH, _DELAY = 0.25, 0.2, 0.25  # for each factor of e
_SOME_ROWS = 16  # added to lengths and delays, which are known no better than that


@dataclass(frozen=True)
class Similar:
    """An earlier alarm. `similarity` runs from 0 to 1, and is no probability."""

    alarm: Alarm
    similarity: float


def similarity(event: Course, earlier: Course) -> float:
    """An event that is still going on is compared with the earlier one at the same age."""
    if not event.over:
        earlier = earlier.until(earlier.first.row + event.last_row - event.first.row)
    new, old = event.last, earlier.last
    shared = [tag for tag in new.tags if tag in old.tags]
    if event.kind != earlier.kind or not (shared or new.moves == old.moves):
        return 0.0
    distance = _TAGS * (1 - _overlap(new, old))
    distance += sum(map(_between, _changes(event), _changes(earlier))) / 2
    for tag in shared[:1]:
        one, other = _furthest(event, tag), _furthest(earlier, tag)
        if {new.change, old.change} <= {*LEVEL_CHANGES} and one.size * other.size < 0:
            distance += _DIRECTION
        distance += _SIZE * _factors(amount(one), amount(other))
        distance += _SHAPE * abs(_scatter(one) - _scatter(other))
    if not shared:  # gaps have no tags, and their score is their length
        distance += _SIZE * _factors(new.score, old.score)
    distance += _LENGTH * _factors(*(one.length + _SOME_ROWS for one in (event, earlier)))
    delays = (max(one.first.row - one.onset_row, 0) + _SOME_ROWS for one in (event, earlier))
    return math.exp(-distance - _DELAY * _factors(*delays))


def amount(move: Move) -> float:
    """How far a tag moved, in level and in spread together."""
    return math.hypot(move.size, move.spread)


def _changes(course: Course) -> tuple[str, str]:
    """Its kind of change as it was last described, and as it was described for longest."""
    rows: Counter[str] = Counter()
    ends = [stage.row for stage in course.stages[1:]] + [course.last_row + 1]
    for stage, end in zip(course.stages, ends, strict=True):
        rows[stage.change] += end - stage.row
    return course.last.change, rows.most_common(1)[0][0]


def _between(change: str, other: str) -> float:
    if change == other:
        return 0.0
    return _LEVEL_OR_DRIFT if {change, other} == {*LEVEL_CHANGES} else _CHANGE


def _furthest(course: Course, tag: str) -> Move:
    """A tag's last numbers may be from after it came back, so each is taken at its largest."""
    moves = [move for stage in course.stages for move in stage.moves if move.tag == tag]
    size = max((move.size for move in moves), key=abs)
    return Move(tag, size, max(move.spread for move in moves), moves[0].sd)


def _scatter(move: Move) -> float:
    return move.spread / (abs(move.size) + move.spread + move.sd or 1.0)


def _factors(one: float, other: float) -> float:
    if min(one, other) <= 0:
        return float(one != other)
    return abs(math.log(one) - math.log(other))


def _overlap(new: Stage, old: Stage) -> float:
    """The weighted Jaccard index of their tags, of which the more responsible weigh more."""
    one, other = ({tag: 1 / rank for rank, tag in enumerate(s.tags, 1)} for s in (new, old))
    common = sum(min(weight, other.get(tag, 0.0)) for tag, weight in one.items())
    return common / (sum(one.values()) + sum(other.values()) - common) if one else 1.0
