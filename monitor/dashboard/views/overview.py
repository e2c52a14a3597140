"""Every live unit at a glance."""

from __future__ import annotations

from connectors.batch import Tag
from connectors.wording import counted
from monitor.alarms.alarm import Alarm, by_series
from monitor.dashboard.figures.sparkline import Sparkline, sparkline
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.render import View, Viewer, render
from monitor.store import AlarmFilter, Store, Unit
from monitor.store.coverage import CoverageSummary

_SPARK_ROWS = 600
_WAITING = _RANKED = 8
_CALM = ("normal", "changed", "stopped")
_LOOKED_AT = 64  # for those waiting, among which a series counts once
_ACTIVE = 500
_MANY_UNITS = 12
_ROOMY_UNITS = 6  # up to this many, there is room for several trends on each card


def overview(store: Store, viewer: Viewer, fleet: Fleet) -> View:
    if not fleet.conditions:
        replays = len(store.units.replays())
        return View(render("empty.html", viewer, store=store.name, replays=replays))
    active = store.alarms.find(
        AlarmFilter(state="active", shelved=False), order="severity", limit=_ACTIVE
    )
    worst: dict[int | None, Alarm] = {}
    for alarm in active:
        worst.setdefault(alarm.unit_id, alarm)
    if changed := [each.unit.id for each in fleet.having("changed")]:
        latest = store.alarms.latest_of_each_unit(AlarmFilter(unit_ids=changed, changed=True))
        worst |= {alarm.unit_id: alarm for alarm in latest}
    conditions = fleet.conditions
    coverage = store.coverage.summaries([each.unit.id for each in conditions])
    # In a large plant, units with nothing to tell shrink, so that more of it fits on a screen.
    quiet = [each for each in fleet.having("normal") if not each.unit.status.problems]
    quiet = quiet if len(conditions) > _MANY_UNITS else []
    small = {each.unit.id for each in quiet}
    roomy = len(conditions) <= _ROOMY_UNITS
    tags = {
        each.unit.id: _telling_tags(each.unit, worst.get(each.unit.id))[: 3 if roomy else 1]
        for each in conditions
    }
    shown = {
        "headline": headline(fleet),
        "cards": [each for each in conditions if each.unit.id not in small],
        "roomy": roomy,
        "quiet": quiet,
        "worst": worst,
        "unwatched": {
            each.unit.id: coverage[each.unit.id].unwatched
            for each in conditions
            if each.unit.id in coverage
            and each.unit.status.progress >= 1
            and each.name != "retired"
        },
        "ranking": _ranking(fleet, coverage),
        "waiting": _waiting(store, active),
        "sparklines": _sparklines(store, tags, small),
    }
    return View(render("overview.html", viewer, fleet=fleet, **shown))


def headline(fleet: Fleet) -> str:
    total = len(fleet.conditions) - len(fleet.having("retired"))
    alarmed = sum(each.in_alarm for each in fleet.conditions)
    blind = len(fleet.blind)
    parts = [(alarmed, "in alarm"), (blind, "not being watched"), (len(fleet.changed), "changed")]
    if any(count for count, _ in parts):
        return ", ".join(f"{counted(count, 'unit')} {words}" for count, words in parts if count)
    if not total:
        return "No unit is being watched"
    if len(fleet.having("normal")) == total:
        return "The unit is normal" if total == 1 else f"All {total:,} units are normal"
    if len(fleet.having("learning")) == total:
        return "Learning what is normal"
    return "No active alarms but shelved ones" if fleet.having("shelved") else "No active alarms"


def _ranking(
    fleet: Fleet, coverage: dict[int, CoverageSummary]
) -> list[tuple[Unit, CoverageSummary]]:
    """Watched units with no active alarm, the nearest to one first."""
    calm = [(each.unit, coverage.get(each.unit.id)) for each in fleet.having(*_CALM)]
    known = [(unit, found) for unit, found in calm if found and found.distance is not None]
    return sorted(known, key=lambda pair: -(pair[1].distance or 0))[:_RANKED]


def _telling_tags(unit: Unit, alarm: Alarm | None) -> list[Tag]:
    ranks = {name: rank for rank, name in enumerate(alarm.tags if alarm else ())}
    return sorted(unit.schema.tags, key=lambda tag: (ranks.get(tag.name, len(ranks)), tag.states))


def _waiting(store: Store, active: list[Alarm]) -> list[Alarm]:
    """Unacknowledged alarms: the active ones by severity, then the latest of the others."""
    cleared = AlarmFilter(state="cleared", acknowledged=False, shelved=False)
    found = [alarm for alarm in active if not alarm.acknowledged]
    found += store.alarms.find(cleared, limit=_LOOKED_AT)
    return [series[0] for series in by_series(found)[:_WAITING]]


def _sparklines(
    store: Store, tags: dict[int, list[Tag]], small: set[int]
) -> dict[int, list[Sparkline]]:
    names = {unit_id: [tag.name for tag in found] for unit_id, found in tags.items() if found}
    trends = store.samples.sparklines(names, _SPARK_ROWS, _SPARK_ROWS)  # every sample
    return {
        unit_id: [
            sparkline(
                tag, trend.tags[tag.name].mean, int(trend.rows[0]), 25 if unit_id in small else 10
            )
            for tag in tags[unit_id]
        ]
        for unit_id, trend in trends.items()
        if len(trend)
    }
