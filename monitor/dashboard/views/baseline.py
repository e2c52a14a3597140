"""A baseline as it is being chosen on the trend, and the alarms that it would have given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.alarms.alarm import Alarm, unstored_alarms
from monitor.alarms.times import to_datetime
from monitor.config.tuning import Tuning
from monitor.config.unit import UnitSettings
from monitor.dashboard.clock import time_text
from monitor.dashboard.figures.ruler import MILLISECOND
from monitor.dashboard.views import extent as extents
from monitor.dashboard.views.render import View, Viewer, render
from monitor.dashboard.views.trends import Drawing
from monitor.pipeline.dates import BaselineDates
from monitor.records.outcome import Outcome
from monitor.store import AlarmFilter, Store, Unit

Stretches = tuple[tuple[int, int], ...]
"""Each from its first to its last position: nanoseconds, or rows where there are no times."""

_SECOND = 1000 * MILLISECOND
_LISTED = 12


@dataclass(frozen=True)
class Choice:
    healthy: Stretches = ()
    left_out: Stretches = ()
    hindsight: bool = False

    @classmethod
    def of(cls, unit: Unit, settings: UnitSettings, hindsight: bool) -> Choice:
        """What the unit has now, as far as that is said in its own kind of position."""
        dates = BaselineDates.of(settings, unit.schema.timezone)
        healthy, left_out = (
            tuple((one.first, one.last) for one in stretches if one.timed == unit.timed)
            for stretches in (dates.periods, dates.left_out)
        )
        return cls(healthy, left_out, hindsight)

    def marked(self, unit: Unit, kind: str, start: int, end: int) -> Choice:
        """With another stretch, held to the samples and joined to those that it overlaps."""
        first, last = extents.ends(unit)
        start, end = max(min(start, end), first), min(max(start, end), last)
        if unit.timed:  # a drag is no finer, and the config is easier to read
            grain = 60 * _SECOND if end - start > 6 * 3600 * _SECOND else _SECOND
            start, end = start // grain * grain, end // grain * grain
        if end <= start:
            return self
        known: Stretches = getattr(self, kind)
        touched = [(start, end), *(one for one in known if one[0] <= end and one[1] >= start)]
        joined = min(one[0] for one in touched), max(one[1] for one in touched)
        return self._with(kind, tuple(sorted({*known} - {*touched} | {joined})))

    def without(self, kind: str, start: int) -> Choice:
        return self._with(kind, tuple(one for one in getattr(self, kind) if one[0] != start))

    def tuning(self, unit: Unit) -> Tuning:
        def written(position: int) -> int | str:
            moment = to_datetime(position, unit.schema.timezone)
            return moment.isoformat() if unit.timed and moment else position

        return {
            key: [[written(first), written(last)] for first, last in stretches]
            for key, stretches in zip(
                ("baseline_periods", "baseline_except"), (self.healthy, self.left_out), strict=True
            )
        }

    def _with(self, kind: str, stretches: Stretches) -> Choice:
        if kind == "healthy":
            return replace(self, healthy=stretches)
        return replace(self, left_out=stretches)


@dataclass(frozen=True)
class Trial:
    """What a choice would have given, and how many alarms the unit had `before` in those rows."""

    alarms: Sequence[Alarm]
    notices: int
    before: int
    warnings: Sequence[str]

    @classmethod
    def of(cls, store: Store, unit: Unit, outcome: Outcome) -> Trial:
        zone, preset = outcome.schema.timezone, outcome.settings.get("preset")
        judged = store.alarms.judged(unit.id, outcome.findings, unit.rows - outcome.rows)
        found = unstored_alarms(1, unit.name, zone, judged, preset)
        # Gaps don't depend on the baseline.
        alarms = [one for one in found if one.kind in ("process", "model", "sensor")]
        first = unit.rows - outcome.rows + (outcome.coverage.first_row or 0)
        ours = AlarmFilter(unit_ids=[unit.id], kinds=("process", "model", "sensor"))
        earlier = store.alarms.find(replace(ours, rows=(first, unit.rows)))
        before = sum(first <= one.raised_row < unit.rows for one in earlier)
        return cls(alarms, sum(one.is_notice for one in found), before, outcome.warnings)


def baseline_chart(viewer: Viewer, unit: Unit, drawing: Drawing | None, drag: str) -> View:
    html = render("baseline_chart.html", viewer, unit=unit, drawing=drawing, drag=drag)
    return View(html, {"baseline": drawing.figure} if drawing else {})


def choice_view(
    viewer: Viewer, unit: Unit, choice: Choice, trial: Trial | None, busy: bool
) -> View:
    def text(position: int) -> str:
        zone = extents.zone_of(unit, viewer)
        return time_text(position, zone) if unit.timed else f"row {position:,}"

    stretches = [
        (kind, first, text(first), text(last))
        for kind in ("healthy", "left_out")
        for first, last in getattr(choice, kind)
    ]
    shown = {"stretches": stretches, "trial": trial, "listed": _LISTED, "busy": busy}
    return View(render("baseline_choice.html", viewer, unit=unit, choice=choice, **shown))
