"""Why an alarm was raised, in shapes that can be drawn without knowing the detector."""

from __future__ import annotations

from dataclasses import dataclass

from models.state import Saved

Point = tuple[float, float]


@dataclass(frozen=True)
class TagChange(Saved, key="TagChange"):
    """A responsible tag before and after the onset, in engineering units."""

    tag: str
    unit: str
    mean_before: float
    mean_after: float
    sd_before: float
    sd_after: float


@dataclass(frozen=True)
class Statistic(Saved, key="Statistic"):
    """A test result. It speaks for the alarm when `value` exceeds `limit`."""

    detector: str
    name: str
    value: float
    limit: float


@dataclass(frozen=True)
class Curve(Saved, key="Curve"):
    """Named series on one axis. `offsets` count rows from the one that raised the alarm."""

    title: str
    axis: str
    offsets: tuple[int, ...]
    series: dict[str, tuple[float, ...]]
    limit: float | None = None


@dataclass(frozen=True)
class Clusters(Saved, key="Clusters"):
    """DetectA's view on the two most responsible tags: sample rows and each mode's centre."""

    axes: tuple[str, str]
    before: tuple[Point, ...]
    after: tuple[Point, ...]
    centres_before: tuple[Point, ...]
    centres_after: tuple[Point, ...]


@dataclass(frozen=True)
class Evidence(Saved, key="Evidence"):
    """All numbers in it are finite, so it is valid JSON.

    `order` has the tags as they left their bands, each with the rows since the first one did.
    `driver` is the tag that does most to explain the leading one.
    """

    changes: tuple[TagChange, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    curves: tuple[Curve, ...] = ()
    clusters: Clusters | None = None
    order: tuple[tuple[str, int], ...] = ()
    driver: str | None = None
