"""Read a stretch of a unit from the store, and draw it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from connectors.batch import Tag
from monitor.alarms.alarm import Alarm
from monitor.dashboard.figures.deviation import deviations, most_deviant
from monitor.dashboard.figures.points import Points
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.figures.strips import model_strips, tag_strip
from monitor.dashboard.figures.style import SEVERITY_COLOURS
from monitor.dashboard.figures.timeline import TagMap, stretch_shapes, timeline
from monitor.dashboard.views.render import figure_json
from monitor.store import AlarmFilter, Store, Trend, Unit, Window

_MOST_MARKED = 200
MAP_TAGS = 12
_MOST_MAP_TAGS = 200
_ALL_TAGS, _SOME_TAGS = 8, 6  # a unit with few tags shows them all, and a larger one some
_FEW_TAGS = 4  # that fit on a small screen with their time axis
_POINTS = 1000


@dataclass(frozen=True)
class Drawing:
    """`pooled` is the most samples behind one point. `marked` of the `alarms` in view are drawn,
    and `marked_notices` of the `notices`.
    """

    figure: str
    tags: tuple[str, ...]
    pooled: int
    marked: int
    alarms: int
    marked_notices: int = 0
    notices: int = 0
    expected: bool = False  # whether any trend has expected values


def draw_unit(
    store: Store,
    unit: Unit,
    ruler: Ruler,
    chosen: Sequence[str] = (),
    whole_map: bool = False,
    points_wanted: int = _POINTS,
) -> Drawing | None:
    """None without samples. Unless tags are `chosen`, those of the alarms in view come first."""
    names = unit.schema.names
    points = _points(store, unit, ruler, names, points_wanted)
    if points is None:
        return None
    where = AlarmFilter(unit_ids=[unit.id], rows=_rows(points.trend))
    alarms, count = _marked(store, where)
    notices, notice_count = _marked(store, replace(where, kinds=["notice"]))
    banded = {name for normal in points.normals for name in normal.bands}
    watched = [name for name in names if name in banded] or list(names)
    found = deviations(points, ruler, watched)
    rows = most_deviant(found, _MOST_MAP_TAGS if whole_map else MAP_TAGS)
    title = "Deviation from what was expected"
    if len(rows) < len(watched):
        title += f": the {len(rows)} of {len(watched):,} tags that stray most"
    mapped = [watched[row] for row in rows]
    tags = [name for name in chosen if name in names] or _telling(unit, alarms)
    strips = model_strips(points, target) if (target := _target(unit)) else []
    if strips and not chosen:
        tags = [name for name in tags if name != strips[0].tag]
    latest = _latest(store, unit, tags) if ruler.end == unit.last_sample_at else {}
    strips += [tag_strip(points, ruler, tag_named(unit, name), latest.get(name)) for name in tags]
    figure = timeline(points, ruler, strips, alarms + notices, TagMap(title, mapped, found[rows]))
    counts = len(alarms), count, len(notices), notice_count
    return Drawing(
        figure_json(figure), tuple(tags), _pooled(points), *counts, _has_expected(points, tags)
    )


def draw_baseline(
    store: Store, unit: Unit, ruler: Ruler, chosen: Sequence[str],
    healthy: Sequence[tuple[int, int]], left_out: Sequence[tuple[int, int]],
    trial: Sequence[Alarm] | None,
) -> Drawing | None:  # fmt: skip
    """The measured values alone, since bands and expected values are those of the old baseline."""
    alarms, count = _marked(store, AlarmFilter(unit_ids=[unit.id]))
    tags = [name for name in chosen if name in unit.schema.names]
    tags = tags or _telling(unit, alarms)[:_FEW_TAGS]
    trend = store.samples.trend(unit.id, ruler.window, tags, _POINTS)
    if not len(trend):
        return None
    points = Points.of(replace(trend, residuals={}), [])
    strips = [tag_strip(points, ruler, tag_named(unit, name)) for name in tags]
    figure = timeline(points, ruler, strips, alarms, trial=trial)
    shapes = stretch_shapes(ruler, healthy, True) + stretch_shapes(ruler, left_out, False)
    figure["layout"]["shapes"] = shapes
    return Drawing(figure_json(figure), tuple(tags), _pooled(points), len(alarms), count)


def draw_alarm(
    store: Store, unit: Unit, ruler: Ruler, alarm: Alarm, points_wanted: int = _POINTS
) -> Drawing | None:
    """The responsible tags, with this alarm alone marked."""
    tags = list(alarm.tags or unit.schema.names)[:_FEW_TAGS]
    points = _points(store, unit, ruler, tags, points_wanted)
    if points is None:
        return None
    target = _target(unit) if alarm.kind == "model" else None
    strips = (target and model_strips(points, target)) or [
        tag_strip(points, ruler, tag_named(unit, name)) for name in tags
    ]
    figure = timeline(points, ruler, strips, [alarm])
    counts = (0, 0, 1, 1) if alarm.is_notice else (1, 1, 0, 0)
    return Drawing(
        figure_json(figure), tuple(tags), _pooled(points), *counts, _has_expected(points, tags)
    )


def _has_expected(points: Points, tags: Sequence[str]) -> bool:
    return bool(points.trend.residuals.keys() & {*tags})


def _marked(store: Store, where: AlarmFilter) -> tuple[list[Alarm], int]:
    """The latest, and how many there are."""
    found = store.alarms.find(where, limit=_MOST_MARKED)
    return found, store.alarms.count(where) if len(found) == _MOST_MARKED else len(found)


def _points(
    store: Store, unit: Unit, ruler: Ruler, tags: Sequence[str], wanted: int
) -> Points | None:
    trend = store.samples.trend(unit.id, ruler.window, tags, wanted)
    if not len(trend):
        return None
    known = store.coverage.get(unit.id).tags
    loose = {tag.name for tag in known if tag.follows_load}
    normals = store.samples.normals(unit.id, *_rows(trend))
    # An angle's band is of its unwrapped values, and a named condition may read anything.
    for tag in known:
        if tag.role == "angle" or (tag.follows_load and tag.why_not):
            for normal in normals:
                normal.bands.pop(tag.name, None)
    return Points.of(trend, normals, loose)


def _latest(store: Store, unit: Unit, tags: Sequence[str]) -> dict[str, float]:
    """The trend's last point won't do: it may be a mean of many samples."""
    if unit.replay:
        return {}
    rows = store.samples.read(unit.id, Window(unit.rows - 1), tags).batch.values
    return dict(zip(tags, rows[-1].tolist(), strict=True)) if len(rows) else {}


def _rows(trend: Trend) -> tuple[int, int]:
    return int(trend.rows[0]), int(trend.last_rows[-1]) + 1


def _pooled(points: Points) -> int:
    return int((points.trend.last_rows - points.trend.rows).max()) + 1


def _telling(unit: Unit, alarms: Sequence[Alarm]) -> list[str]:
    """Each alarm's leading tag before any's second, the active and severe ones' first."""
    names = unit.schema.names
    ordered = sorted(
        alarms, key=lambda a: (a.state != "active", list(SEVERITY_COLOURS).index(a.severity))
    )
    blamed = [name for rank in range(_SOME_TAGS) for a in ordered for name in a.tags[rank:][:1]]
    known = set(names)
    ranked = [name for name in dict.fromkeys([*blamed, *names]) if name in known]
    return ranked if len(ranked) <= _ALL_TAGS else ranked[:_SOME_TAGS]


def _target(unit: Unit) -> Tag | None:
    name = unit.settings.get("target")
    return tag_named(unit, name) if name else None


def tag_named(unit: Unit, name: str) -> Tag:
    """An old alarm may name a tag that the unit no longer has."""
    return next((tag for tag in unit.schema.tags if tag.name == name), Tag(name))
