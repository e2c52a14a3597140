"""Gathers departures into events, so that one cause gives one alarm."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from models.process import tuning
from models.process.departures import Departure
from models.state import Saved

_NOTICE_ROWS = 32  # a minor departure has to last so long; most that will matter do so sooner
_WORSE = 1.1
_MOVING_ROWS = 128


@dataclass(eq=False)
class Event(Saved, key="process.event"):
    """An alarm, or a notice if its departures are too small to matter.

    `members` are the numbers of its open departures. `record` keeps, for each signal and chart,
    the strongest departure as it was last seen.
    """

    number: int
    notice: bool
    raised: int
    members: list[int] = field(default_factory=list)
    record: dict[str, Departure] = field(default_factory=dict)
    first: dict[str, Departure] = field(default_factory=dict)  # by signal
    told_row: int = -1
    worsened: int = 0  # the row on which its score last rose by a good step
    worst: float = 0.0
    told: tuple[float, int, bool] = (0.0, 0, False)

    @property
    def departures(self) -> list[Departure]:
        return sorted(self.record.values(), key=lambda one: (-round(one.score, 4), one.onset))

    @property
    def onset(self) -> int:
        return min(self.first.values(), key=lambda one: one.number).onset

    @property
    def state(self) -> tuple[float, int, bool]:
        """Its score, how far it has spread, and whether the network has spoken."""
        parts = self.record.values()
        return max(one.score for one in parts), len(parts), any(one.verdict for one in parts)

    def note(self, one: Departure) -> None:
        key = f"{one.signal}:{one.chart}"
        known = self.record.get(key)
        self.first.setdefault(str(one.signal), replace(one, sizes=[]))
        if known is None or known.number == one.number or one.score > known.score:
            self.record[key] = replace(one, ratios=one.ratios.copy(), sizes=[])


@dataclass(frozen=True)
class EventUpdate:
    """What happened to an event on a row."""

    event: Event
    what: Literal["raised", "revised", "return", "alarm"]


@dataclass
class EventTracker(Saved, key="process.events"):
    width: int
    open: list[Event] = field(default_factory=list)
    count: int = 0

    def update(self, departures: list[Departure], row: int) -> list[EventUpdate]:
        by_number = {one.number: one for one in departures}
        grown = {one.signal % self.width for one in departures if one.standing == "major"}
        for event in self.open:
            kept = ("minor", "accepted") if event.notice else ("major", "accepted")
            members = [by_number[number] for number in event.members if number in by_number]
            event.members = [one.number for one in members if one.standing in kept]
            for one in members:
                event.note(one)
            if event.state[0] > _WORSE * event.worst:
                event.worst, event.worsened = event.state[0], row
        placed = {number for event in self.open for number in event.members}
        for one in sorted(departures, key=lambda one: -round(one.score, 4)):
            lasted = one.standing == "minor" and one.last_off - one.found >= _NOTICE_ROWS
            if one.number not in placed and (one.standing == "major" or lasted):
                self._place(one, by_number, row)
        turns = []
        for event in list(self.open):
            if not event.members:
                self.open.remove(event)
                tags = {one.signal % self.width for one in event.record.values()}
                turns.append(
                    EventUpdate(event, "alarm" if event.notice and tags & grown else "return")
                )
            elif event.told_row < 0 or _has_news(event, row):
                turns.append(EventUpdate(event, "raised" if event.told_row < 0 else "revised"))
                event.told_row, event.told = row, event.state
        return turns

    def _place(self, one: Departure, departures: dict[int, Departure], row: int) -> None:
        notice = one.standing == "minor"
        if notice and one.follows is not None:
            return
        if one.follows in departures and departures[one.follows].standing == "accepted":
            one.standing = "accepted"
            return
        hosts = [event for event in reversed(self.open) if self._holds(event, one, row)]
        hosts.sort(key=lambda event: one.follows not in event.members)
        if notice and any(not event.notice for event in hosts):
            return  # part of an alarm, which it joins if it comes to matter
        host = next((event for event in hosts if event.notice == notice), None)
        if host is None:
            host = Event(self.count, notice, row)
            self.count += 1
            self.open.append(host)
        host.members.append(one.number)
        host.note(one)

    def _holds(self, event: Event, one: Departure, row: int) -> bool:
        """A disturbance spreads through a plant, and the more tags it has reached, the further."""
        if one.follows in event.members:
            return True
        parts = list(event.record.values())
        tags = {part.signal % self.width for part in parts}
        reach = min(tuning.JOIN_ROWS * len(tags), tuning.MOST_JOIN_ROWS)
        moving = any(part.grew and one.onset - part.grew < _MOVING_ROWS for part in parts)
        if moving and one.ramp and one.found > event.onset:
            return True
        own = [part for part in parts if part.signal % self.width == one.signal % self.width]
        if any(part.number in event.members for part in own) and one.found - event.raised > reach:
            return False  # its tag is away already, and it was found to be separate
        doubt = (one.found - one.onset) // 2
        doubts = [(part.found - part.onset) // 2 for part in parts]
        first = min(part.onset - more for part, more in zip(parts, doubts, strict=True))
        last = max(part.onset + more for part, more in zip(parts, doubts, strict=True))
        # While the event worsens, a tag that it has reached may come and go at any time.
        age = row - event.raised
        worsening = row - event.worsened < age // 3 and not one.abrupt
        again = any(worsening or one.onset - part.last_off < age // 2 for part in own)
        return again or first - reach - doubt <= one.onset <= last + reach + doubt


def _has_news(event: Event, row: int) -> bool:
    """It is described again when it has grown or spread, and each time its age doubles."""
    (score, *rest), (told_score, *told_rest) = event.state, event.told
    wait = min(max(event.told_row - event.raised, 16), 1024)
    if row - event.told_row >= wait:
        return True
    return row - event.told_row >= min(wait // 4, 32) and (
        score > 1.25 * told_score or rest != told_rest
    )
