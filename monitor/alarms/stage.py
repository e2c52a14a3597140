"""What was known of an event on one row, in the few numbers by which events are compared."""

from __future__ import annotations

from dataclasses import dataclass

from models.state import Saved


@dataclass(frozen=True)
class Move(Saved, key="alarm.move"):
    """How one tag moved, in its own unit.

    `size` is the signed change of level, `spread` the standard deviation that was added to its
    own, and `sd` its standard deviation before.
    """

    tag: str
    size: float
    spread: float
    sd: float


@dataclass(frozen=True)
class Stage(Saved, key="alarm.stage"):
    """`moves` has the most responsible tag first. If `sized`, its size is that at the peak."""

    row: int
    at: int | None
    change: str
    score: float
    sized: bool
    moves: tuple[Move, ...]

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(move.tag for move in self.moves)
