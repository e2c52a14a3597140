"""What a pipeline watches, and how near each tag is to an alarm."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TagCoverage:
    """A `WatchedTag`. One that `follows_load` is judged by its residual, and hardly by its level.

    `distance` is its lasting departure from normal, as a share of what would raise an alarm.
    """

    name: str
    role: str
    explained_by: tuple[str, ...] = ()
    smallest_change: float | None = None
    why_not: str = ""
    follows_load: bool = False
    distance: float | None = None


@dataclass(frozen=True)
class Coverage:
    """`given` names the settings that were not left to their defaults.

    `first_row` is the pipeline's first watched one: 0 if the baseline was given ahead of all rows.
    """

    tags: tuple[TagCoverage, ...] = ()
    given: tuple[str, ...] = ()
    first_row: int | None = None

    @property
    def unwatched(self) -> int:
        return sum(bool(tag.why_not) for tag in self.tags)

    @property
    def farthest(self) -> TagCoverage | None:
        known = (tag for tag in self.tags if tag.distance is not None)
        return max(known, key=lambda tag: tag.distance or 0, default=None)
