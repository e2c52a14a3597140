"""What people's verdicts on earlier alarms mean for a later event.

A match to normal operation is a notice for as long as it stays within that precedent, and an alarm
from the first row on which it does not. A match to a fault is an alarm that names it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from monitor.alarms.alarm import Verdict
from monitor.alarms.course import Course
from monitor.alarms.similarity import LEVEL_CHANGES, amount, similarity
from monitor.alarms.stage import Move, Stage
from monitor.alarms.wording import list_text

LARGER = 1.5
"""An event is clearly larger from this multiple of its precedent."""
SMALLER = 4.0
LONGER = 4.0
FIRST_ROWS = 48
"""So long an event may still be growing to its size, and its kind of change be unclear."""
NAMING = 0.5
"""The similarity from which an alarm is said to be like a fault."""

_DOUBT = 0.8  # a fault this nearly as similar as the normal precedent keeps an event an alarm
_SCORES = 2.0  # the same stop of a waterworks scored from 1.4 to 4, so scores are a last resort
_PEAKS = 3.0  # standard deviations: how far the first rows of noise or of a cycle can reach
_TAGS_LISTED = 10  # a process finding names no more, so a further tag would not show
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


@dataclass(frozen=True)
class Precedent:
    """An earlier alarm with a verdict. `unit` names its unit if that is not the event's.

    `pace` is how many of the event's rows one of its own lasts.
    """

    id: int
    verdict: Verdict
    cause: str
    course: Course
    raised_at: datetime | None = None
    unit: str = ""
    pace: float = 1.0


@dataclass(frozen=True)
class Judgement:
    """`alarm_row` is the row from which the event is an alarm, and None while it is a notice.

    `unlike` says what ended its match to normal operation.
    """

    alarm_row: int | None
    like: Precedent | None = None
    unlike: str = ""

    def sentence(self, raised_at: datetime | None) -> str:
        """Such as "Like 14 March: strainer blocked"."""
        if (like := self.like) is None:
            return ""
        name = f"alarm {like.id}"
        if day := like.raised_at:
            year = "" if raised_at and raised_at.year == day.year else f" {day.year}"
            name = f"{day.day} {_MONTHS[day.month - 1]}{year}"
        name += f" on {like.unit}" if like.unit else ""
        if like.verdict == "fault":
            return f"Like {name}: {like.cause or 'a real fault'}"
        normal = f"{like.cause} (normal operation)" if like.cause else "normal operation"
        if self.unlike:
            return f"Began like {name}: {normal}, but {self.unlike}"
        return f"Like {name}: {normal}"


def judge(event: Course, precedents: Sequence[Precedent]) -> Judgement:
    """No row's outcome depends on a later row. Another unit's normal operation is not used."""
    faults = [one for one in precedents if one.verdict == "fault"]
    normal = [one for one in precedents if one.verdict == "normal" and not one.unit]
    matches = [_match(event, one, faults) for one in normal if one.course.kind == event.kind]
    best = Judgement(event.first.row)
    if matches and event.kind not in ("notice", "data_gap"):
        best = max(matches, key=lambda one: _standing(event, one))
    if best.alarm_row is None:
        return best
    if fault := nearest_fault(event, faults):
        return Judgement(best.alarm_row, fault)
    return best if best.alarm_row > event.first.row else Judgement(event.first.row)


def nearest_fault(event: Course, precedents: Sequence[Precedent]) -> Precedent | None:
    faults = [(similarity(event, one.course), one) for one in precedents if one.verdict == "fault"]
    alike, fault = max(faults, key=lambda pair: (pair[0], pair[1].id), default=(0.0, None))
    return fault if alike >= NAMING else None


def _standing(event: Course, match: Judgement) -> tuple[int, float]:
    assert match.like
    until = event.last_row + 1 if match.alarm_row is None else match.alarm_row
    return until, similarity(event, match.like.course)


def _match(event: Course, normal: Precedent, faults: Sequence[Precedent]) -> Judgement:
    known, ends = normal.course, []
    if known.cleared_by != "accept":
        longest = max(round(LONGER * known.length * normal.pace), FIRST_ROWS)
        ends.append((max(event.onset_row + longest, event.first.row), "it lasted much longer"))
        if event.cleared_by == "accept":
            ends.append((event.last_row, "it did not go back"))
    settled = event.first.row + FIRST_ROWS
    if event.over:
        settled = min(settled, event.last_row)
    following = [stage.row for stage in event.stages[1:]] + [event.last_row + 1]
    for stage, end in zip(event.stages, following, strict=True):
        if why := _beyond(stage, known) or _like_a_fault(event.until(stage.row), known, faults):
            ends.append((stage.row, why))
            break
        if settled < end and (why := _unlike(stage, known.last)):
            ends.append((max(stage.row, settled), why))
            break
    row, why = min(ends, default=(None, ""))
    if row is None or row > event.last_row:
        return Judgement(None, normal)
    return Judgement(row, normal, why)


def _beyond(stage: Stage, known: Course) -> str:
    """What the stage has that the precedent never had."""
    seen = {tag for one in known.stages for tag in one.tags}
    if others := [tag for tag in stage.tags if tag not in seen]:
        return f"{list_text(others)} changed too"
    if known.kind == "process" and len(stage.moves) >= _TAGS_LISTED:
        return "too many tags changed to tell"
    if known.kind != "process" and stage.change != known.last.change:
        return "it changed in another way"
    for rank, move in enumerate(stage.moves):
        low, high, spread = _reach(move.tag, known)
        slack = 0.0 if stage.sized and not rank else move.sd
        if not LARGER * low - slack <= move.size <= LARGER * high + slack:
            turned = not (high if move.size > 0 else low)
            return f"{move.tag} moved {'the other way' if turned else 'much further'}"
        if move.spread > LARGER * spread + move.sd:
            return f"{move.tag} swung much more"
    if not stage.sized and stage.score > _SCORES * max(one.score for one in known.stages):
        return "it grew much stronger"
    return ""


def _reach(tag: str, known: Course) -> tuple[float, float, float]:
    """The furthest that a tag went down and up, and its widest spread."""
    moves: list[Move] = [move for one in known.stages for move in one.moves if move.tag == tag]
    sizes, spread = [0.0, *(move.size for move in moves)], max(move.spread for move in moves)
    if known.kind == "process" and known.last.change not in LEVEL_CHANGES:
        peak = _PEAKS * max(move.spread + move.sd for move in moves)
        return min(*sizes, -peak), max(*sizes, peak), spread
    # While a tag is on its way to a new level, its spread is up to half of the way.
    return min(sizes), max(sizes), max(spread, max(map(abs, sizes)) / 2)


def _unlike(stage: Stage, last: Stage) -> str:
    """Why an event that has shown itself is something else, though no larger."""
    if stage.change != last.change and not {stage.change, last.change} <= {*LEVEL_CHANGES}:
        return "it changed in another way"
    for lead in last.moves[:1]:
        move = next((move for move in stage.moves if move.tag == lead.tag), None)
        if move is None:
            return f"{lead.tag} did not change"
        if last.change in LEVEL_CHANGES and move.size * lead.size < 0:
            return f"{lead.tag} moved the other way"
        if SMALLER * (amount(move) + move.sd) < amount(lead):
            return f"{lead.tag} moved much less"
    return ""


def _like_a_fault(event: Course, normal: Course, faults: Sequence[Precedent]) -> str:
    fault = nearest_fault(event, faults)
    if fault and similarity(event, fault.course) >= _DOUBT * similarity(event, normal):
        return f"it was also like the fault of alarm {fault.id}"
    return ""
