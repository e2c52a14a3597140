"""How well alarms match known events."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

GRACE_ROWS = 60
"""An alarm this soon after an event's end still belongs to it."""


@dataclass(frozen=True)
class KnownEvent:
    """Rows `first` to `last`. It is caught by an alarm raised from `first` to `deadline`."""

    first: int
    last: int
    deadline: int
    tags: frozenset[str] = frozenset()
    name: str = ""


@dataclass(frozen=True)
class AlarmSpan:
    """An alarm, active from `row` until `cleared`."""

    row: int
    cleared: int
    tags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Score:
    """`delays` has an entry per event, None for a miss. Scores of several runs add up.

    `blamed` says, for each caught event with tags, whether one is among the alarm's first three.
    `standing_rows` are the `healthy_rows`, those before the first event, with an alarm active.
    """

    delays: tuple[int | None, ...] = ()
    blamed: tuple[bool, ...] = ()
    during: int = 0
    false: int = 0
    healthy_rows: int = 0
    standing_rows: int = 0

    def __add__(self, other: Score) -> Score:
        return Score(*(mine + vars(other)[name] for name, mine in vars(self).items()))

    @property
    def caught(self) -> int:
        return sum(delay is not None for delay in self.delays)

    @property
    def median_delay(self) -> float | None:
        return median(delay for delay in self.delays if delay is not None) if self.caught else None

    def cells(self) -> dict[str, str]:
        """The figures as text, by their headings."""
        events = len(self.delays)
        return {
            "caught": f"{self.caught} of {events}",
            "false": str(self.false),
            "median delay": "–" if self.median_delay is None else f"{self.median_delay:g}",
            "alarms per event": f"{self.during / events:.2f}" if events else "–",
            "standing": f"{self.standing_rows / max(self.healthy_rows, 1):.1%}",
            "right tag": f"{sum(self.blamed) / len(self.blamed):.0%}" if self.blamed else "–",
        }


def score(alarms: Iterable[AlarmSpan], events: Sequence[KnownEvent], watched: range) -> Score:
    """Score one run. `watched` are the rows after its baseline."""
    ordered = sorted(alarms, key=lambda alarm: alarm.row)
    hits = [next((a for a in ordered if e.first <= a.row <= e.deadline), None) for e in events]
    during = sum(
        any(e.first <= alarm.row <= max(e.last + GRACE_ROWS, e.deadline) for e in events)
        for alarm in ordered
    )
    healthy = range(watched.start, min([watched.stop, *(event.first for event in events)]))
    standing, covered = 0, healthy.start
    for alarm in ordered:
        end = min(alarm.cleared, healthy.stop)
        standing += max(end - max(alarm.row, covered), 0)
        covered = max(covered, end)
    pairs = list(zip(events, hits, strict=True))
    return Score(
        delays=tuple(hit.row - event.first if hit else None for event, hit in pairs),
        blamed=tuple(
            bool(e.tags & set(hit.tags[:3])) for e, hit in pairs if hit and hit.tags and e.tags
        ),
        during=during,
        false=len(ordered) - during,
        healthy_rows=len(healthy),
        standing_rows=standing,
    )
