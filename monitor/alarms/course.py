"""An event from its first row to its last.

A finding keeps the stages that it went through, so that it can be compared with other events as it
stood on any row. The result is then the same live, in a replay, and long after either.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from monitor.alarms.alarm import finite
from monitor.alarms.evidence import TagChange
from monitor.alarms.finding import Finding
from monitor.alarms.stage import Move, Stage

_GROWTH = 1.05  # a revision that grows by less is no stage of its own
_MOST_STAGES = 48


@dataclass(frozen=True)
class Course:
    """`kind` is the engine's. `last_row` is where the event cleared, or else the latest row."""

    kind: str
    onset_row: int
    stages: tuple[Stage, ...]
    last_row: int
    last_at: int | None
    cleared_by: str | None

    @classmethod
    def of(cls, finding: Finding, origin: int = 0) -> Course:
        """With its rows counted from `origin`."""
        stages = finding.stages
        if not stages or stages[0].row != finding.raised_row:  # it is not as a pipeline gave it
            stages = (stage_of(finding, finding.raised_row, finding.raised_at),)
        row, time = stages[-1].row, stages[-1].at
        if finding.cleared_row is not None:
            row, time = finding.cleared_row, finding.cleared_at
        return cls(
            finding.kind,
            origin + int(finding.onset_row),
            tuple(replace(stage, row=origin + stage.row) for stage in stages),
            origin + int(row),
            None if time is None else int(time),
            finding.cleared_by,
        )

    @property
    def first(self) -> Stage:
        return self.stages[0]

    @property
    def last(self) -> Stage:
        return self.stages[-1]

    @property
    def over(self) -> bool:
        return self.cleared_by is not None

    @property
    def length(self) -> int:
        return self.last_row - self.onset_row + 1

    @property
    def period(self) -> int | None:
        """The time between its rows, for a unit whose source states none. Gaps only lengthen it."""
        known = {stage.row: stage.at for stage in self.stages} | {self.last_row: self.last_at}
        timed = sorted((row, time) for row, time in known.items() if time is not None)
        steps = ((late[1] - early[1]) // (late[0] - early[0]) for early, late in pairwise(timed))
        return min(steps, default=None)

    def until(self, row: int) -> Course:
        """As it stood on an earlier row."""
        if row >= self.last_row:
            return self
        known = tuple(stage for stage in self.stages if stage.row <= row) or self.stages[:1]
        return Course(self.kind, self.onset_row, known, max(row, self.first.row), None, None)

    def going_on(self, row: int, time: int | None) -> Course:
        """With the unit's latest row as its last, unless it is over."""
        if self.over or row <= self.last_row:
            return self
        return replace(self, last_row=row, last_at=time)

    def time_of(self, row: int, period: int | None) -> int | None:
        """Counted back from the next known time, so that a gap can't make it too early."""
        known = [(stage.row, stage.at) for stage in self.stages if stage.row >= row]
        later, time = known[0] if known else (self.last_row, self.last_at)
        return None if time is None else time - (later - row) * (period or self.period or 0)


def staged(finding: Finding, earlier: Finding | None) -> Finding:
    """The finding with the stages of its `earlier` revision, and a new one if it has news."""
    if earlier is None:
        return replace(finding, stages=(stage_of(finding, finding.raised_row, finding.raised_at),))
    stages, over = Course.of(earlier).stages, finding.cleared_row is not None
    row, time = finding.revised_row, finding.revised_at
    if over:
        row, time = finding.cleared_row, finding.cleared_at
    if row is None or row < stages[-1].row:
        row, time = stages[-1].row, stages[-1].at
    new = stage_of(finding, row, time)
    if over or _has_news(new, stages[-1]):
        kept = [stage for stage in stages if stage.row < row]
        stages = (*kept[: _MOST_STAGES - 1], new)
    return replace(finding, stages=stages)


def stage_of(finding: Finding, row: int, time: int | None) -> Stage:
    peak = finite(finding.actual)
    if peak is not None:
        peak -= finite(finding.expected) or 0.0  # a sensor alarm has only its reading
    moves = _moves(finding.tags, finding.evidence.changes, peak)
    time = None if time is None else int(time)
    score = finite(finding.score) or 0.0
    return Stage(int(row), time, finding.change, score, peak is not None, moves)


def _moves(
    tags: Sequence[str], changes: Sequence[TagChange], peak: float | None
) -> tuple[Move, ...]:
    by_tag, moves = {change.tag: change for change in changes}, []
    for rank, tag in enumerate(tags):
        one = by_tag.get(tag, TagChange(tag, "", 0.0, 0.0, 0.0, 0.0))
        size = one.mean_after - one.mean_before if rank or peak is None else peak
        added = math.sqrt(max((one.sd_after - one.sd_before) * (one.sd_after + one.sd_before), 0))
        numbers = (float(f"{finite(number) or 0:.4g}") for number in (size, added, one.sd_before))
        moves.append(Move(tag, *numbers))
    return tuple(moves)


def _has_news(new: Stage, old: Stage) -> bool:
    if (new.change, new.tags) != (old.change, old.tags) or new.score > _GROWTH * old.score:
        return True
    return any(
        abs(now.size - was.size) > (_GROWTH - 1) * max(abs(was.size), was.sd)
        or now.spread > _GROWTH * max(was.spread, was.sd)
        for now, was in zip(new.moves, old.moves, strict=True)
    )
