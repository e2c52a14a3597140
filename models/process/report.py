"""Gathers what is known of an event, in the source's units. Nothing here affects a decision."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.process.departures import REVIEW, Departure, Snapshot
from models.process.diagnosis import Diagnosis, EventWindow, diagnose
from models.process.events import Event
from models.process.scores import HOP, LEVEL, WINDOW
from models.state import Saved

_MOST_TAGS = 10
_YOUNG_ROWS = 256  # up to this age, a longer look is a better one whatever it finds
_CREPT = 2.5  # times its size when it was found, with no sudden move
_FADED = 0.8  # of the size that was told: an event that has shrunk keeps its description


@dataclass(frozen=True)
class EventSummary(Saved, key="process.account"):
    """An event at its worst. The diagnosis's peak is a row.

    It is `relative` if the tag is compared with what other tags say, and not with its own level.
    """

    tag: int
    diagnosis: Diagnosis
    relative: bool
    partner: int | None

    @property
    def size(self) -> float:
        return abs(self.diagnosis.after - self.diagnosis.before)


def blamed(event: Event, width: int) -> list[int]:
    """Tags, the most responsible first."""
    # A residual that was off for a moment was only spoiled by a tag not yet found out.
    sure = [
        one
        for one in event.departures
        if one.signal < width or one.number in event.members or one.last_off - one.found > HOP // 4
    ]
    return list(dict.fromkeys(one.signal % width for one in sure or event.departures))[:_MOST_TAGS]


def readings(tags: list[int], row: int, now: Snapshot) -> Floats:
    """Those tags from `row` on, as far as the history holds them."""
    modes = now.history.modes_since(row)
    return np.column_stack(
        [now.expected.readings(tag, now.history.series(tag, row), modes) for tag in tags]
    )


def account(event: Event, now: Snapshot, told: EventSummary | None) -> EventSummary:
    """Describe an event, unless what was `told` of it before is truer."""
    width = now.expected.width
    tag = blamed(event, width)[0]
    own = [one for one in event.departures if one.signal % width == tag]
    firsts = [one for one in event.first.values() if one.signal % width == tag]
    earliest = min(firsts, key=lambda one: one.number)
    onset = earliest.onset
    if onset - event.onset < WINDOW:  # it may have begun to move with the first tag
        onset = min(onset, event.onset)
    calm = min(earliest.calm_from, onset - 2 * REVIEW)
    ours = [one.onset for one in own]  # a departure on top that is part of the event ends nothing
    ends = [
        one.last_off + HOP // 2 if one.overtaken in (None, *ours) else one.overtaken or 0
        for one in own
    ]
    first, end = max(onset - WINDOW, now.history.oldest, calm), min(max(ends), now.row + 1)
    if told and end <= first + REVIEW:
        return told
    in_view = onset - first >= REVIEW
    lead = _leading(own, now)
    start = event.first[str(lead.signal)]
    shifted = now.charts[start.chart].measure == LEVEL
    lead = replace(
        lead, before=start.before if shifted else now.expected.reference.level[lead.signal]
    )
    window, relative, partner = _window(lead, own, first, max(onset, first), end, now)
    if np.isnan(window.actual - window.expected).any():
        return told or EventSummary(tag, Diagnosis("level", np.nan, np.nan), False, None)
    found = diagnose(window)
    if found.peak is not None:
        found = replace(found, peak=first + found.peak)
    new = EventSummary(
        tag, found, relative and (found.peak is not None or found.unexplained), partner
    )
    if told is None or told.tag != tag:
        return new
    first_size = abs(start.size) * now.expected.normalizer.scale[tag]
    crept = not any(now.charts[one.chart].sudden for one in own) and found.peak is not None
    if crept and told.diagnosis.change == "level" and new.size > _CREPT * first_size:
        told = replace(told, diagnosis=replace(told.diagnosis, change="drift"))
    if crept and told.diagnosis.change == "drift" and new.size > told.size:
        found = replace(found, change="drift")
        new = replace(new, diagnosis=found)
    if not in_view:  # its start is gone, so it can only have grown
        same = found.peak is not None and told.diagnosis.peak is not None
        before = found.before if relative else told.diagnosis.before
        new = replace(
            new, diagnosis=replace(found, change=told.diagnosis.change, before=before, lasted=None)
        )
        return new if same and relative == told.relative and new.size > told.size else told
    alike = (found.change, found.scatter) == (told.diagnosis.change, told.diagnosis.scatter)
    over = max(one.last_off for one in own) < now.row - REVIEW
    faded = new.size < _FADED * told.size if alike else over
    return told if faded and now.row - onset > _YOUNG_ROWS else new


def _leading(own: list[Departure], now: Snapshot) -> Departure:
    """A tag's own level is the plainest to speak of."""
    return min(own, key=lambda one: (now.charts[one.chart].measure != LEVEL, one.signal))


def _window(
    lead: Departure, own: list[Departure], first: int, onset: int, end: int, now: Snapshot
) -> tuple[EventWindow, bool, int | None]:
    expected, split, rows = now.expected, onset - first, slice(0, end - first)
    tag, modes = lead.signal % expected.width, now.history.modes_since(first)[rows]
    levels, signal = (now.history.series(one, first)[rows] for one in (tag, lead.signal))
    measures = {now.charts[one.chart].measure for one in own}
    normal = _level_before(
        signal[:split], lead.before, lead.peak if measures == {LEVEL} else np.inf
    )
    usual, relative = np.full(len(levels), normal), lead.signal != tag
    if relative:
        usual = levels - signal + normal
        calm = _level_before(levels[:split], expected.reference.level[tag], np.inf)
        moved = max(usual[split:].std(), abs(usual[split:].mean() - calm))
        if moved < 0.4 * abs(signal[split:].mean() - normal):  # the other tags stood still
            usual, relative = np.full(len(levels), calm), False
    partner, other, model = None, None, expected.regression.usual[tag]
    if model and any(one.signal != tag for one in own):
        partner = int(model.inputs[0])
        other = now.history.series(partner, first)[rows]
    window = EventWindow(
        expected.readings(tag, levels, modes),
        expected.readings(tag, usual, modes),
        own=expected.normalizer.scale[tag] * levels,
        onset=split,
        shifted=LEVEL in measures,
        spread=measures != {LEVEL},
        sudden=now.charts[lead.chart].sudden,
        usual_sd=expected.normalizer.scale[tag] * expected.reference.sd[lead.signal],
        loaded=bool(expected.load.swings[tag]),
        partner=other,
        correlation=model.correlation if model else 0.0,
    )
    return window, relative, partner


def _level_before(earlier: Floats, before: float, size: float) -> float:
    """The level of all the earlier rows, unless the tag was on the move in them."""
    if len(earlier) < WINDOW // 4:
        return float(before)
    halves = [np.median(half) for half in np.array_split(earlier, 2)]
    steady = abs(halves[1] - halves[0]) < 0.2 * size
    near = abs(np.median(earlier) - before) < max(2.5 * earlier.std(), 0.1 * size)
    return float(np.median(earlier) if steady and near else before)
