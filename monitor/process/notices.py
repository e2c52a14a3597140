"""Notices of what the monitor learns with no alarm: wander, new conditions, a sister's offsets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.process.monitor import ProcessMonitor
from models.process.scores import HOP
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.wording import list_text, number_text, with_unit
from monitor.process import explain
from monitor.process.sentences import level_sentence, spoken, with_others
from monitor.records.tags import SavedTags

_FAR = 5.0  # standard deviations of wander
_SOONEST = 1000  # rows; before that a short baseline is only being put right
_UNSEEN = 0.15  # of the range seen, beyond it
_UNSEEN_ROWS = 16  # in a hop


@dataclass
class LearningNotices(Saved, key="process.notices"):
    """Arrays are by tag."""

    wandered: Floats  # at its last notice
    since: Ints  # the row of that
    reached: Floats  # the lowest and highest level that a notice has told of

    @classmethod
    def of(cls, monitor: ProcessMonitor) -> LearningNotices:
        width = monitor.expected.width
        return cls(_wandered(monitor), np.zeros(width, np.int64), np.zeros((2, width)))

    def wander(
        self, monitor: ProcessMonitor, tags: SavedTags, period: int | None
    ) -> Iterator[Finding]:
        """The reference follows a wandering tag with no alarm, but not unseen."""
        expected, row = monitor.expected, monitor.row
        if row < _SOONEST:
            return
        moved = _wandered(monitor) - self.wandered
        least = np.maximum(_FAR * expected.reference.sd, monitor.least[1])[: len(tags)]
        for tag in ((np.abs(moved) > least) & ~expected.load.swings).nonzero()[0].tolist():
            level, mode = expected.reference.level[tag], monitor.history.modes_since(row)
            before, after = expected.readings(
                tag, np.array([level - moved[tag], level]), mode
            ).tolist()
            name = spoken(tags[tag], monitor.options.roles[tag], period)
            sentence = level_sentence(name, before, after, ("wandered down", "wandered up"))
            yield replace(
                _notice(
                    f"wander-{row}-{tag}",
                    row,
                    [tags[tag].name],
                    f"{sentence}, too slowly for an alarm",
                ),
                change="drift",
                score=round(abs(moved[tag]) / max(least[tag], 1e-3 * abs(moved[tag])), 2),
                onset_row=int(self.since[tag]),
                peak_row=row,
                actual=explain.reading(after, after - before),
                expected=explain.reading(before, after - before),
            )
            self.wandered[tag], self.since[tag] = self.wandered[tag] + moved[tag], row

    def unseen(
        self, monitor: ProcessMonitor, tags: SavedTags, period: int | None
    ) -> Iterator[Finding]:
        """The load or the weather has gone further than the models or a notice have known it to."""
        expected, row, width = monitor.expected, monitor.row, len(tags)
        prompt, seen, first = expected.load.prompt_tags, expected.regression.seen, row + 1 - HOP
        if not len(prompt) or not _goes_beyond(
            monitor.history.since(first, signals=prompt), prompt, seen, self.reached
        ):
            return
        seen, rows = seen[:, :width], monitor.history.since(first)[:, :width]
        known = np.array(
            [np.minimum(seen[0], self.reached[0]), np.maximum(seen[1], self.reached[1])]
        )
        beyond = np.nan_to_num(np.maximum(known[0] - rows, rows - known[1]), nan=-1) / np.maximum(
            known[1] - known[0], 1e-9
        )
        places = np.argsort(beyond, axis=0, kind="stable")[-_UNSEEN_ROWS]
        sizes = beyond[places, np.arange(width)] * (
            expected.load.prompt & ~expected.regression.suspects
        )
        order = [
            tag
            for tag in np.argsort(-sizes.round(6), kind="stable").tolist()
            if sizes[tag] > _UNSEEN
        ]
        if not order:
            return
        for tag in order:
            level = rows[places[tag], tag]
            self.reached[int(level > known[1, tag]), tag] = level
        order.sort(key=lambda tag: not expected.load.conditions[tag])
        tag, names = order[0], [tags[one].name for one in order]
        levels = np.array([rows[places[tag], tag], *seen[:, tag]])
        now, low, high = expected.readings(tag, levels, monitor.history.modes_since(row)).tolist()
        name = spoken(tags[tag], monitor.options.roles[tag], period)
        texts = [number_text(value, high - low) for value in (now, low, high)]
        sentence = (
            f"Conditions not seen before: {name.name} reached {with_unit(texts[0], name.unit)}, "
            f"outside the {texts[1]} to {texts[2]} learned so far"
        )
        sentence = with_others(sentence, names[1:]) + ". Limits are wider there until it is learned"
        onset = first + int(np.argmax(beyond[:, tag] > 0))
        yield replace(_notice(f"unseen-{row}", row, names, sentence), onset_row=onset)


def sister_offsets(monitor: ProcessMonitor, offsets: Floats, tags: SavedTags) -> Iterator[Finding]:
    sizes = np.abs(offsets) / np.maximum(monitor.least[0, len(tags) :], 1e-9)
    order = [tag for tag in np.argsort(-sizes.round(6), kind="stable").tolist() if sizes[tag] > 0.5]
    if order:
        amounts = offsets * monitor.expected.normalizer.scale
        parts = [
            f"{tags[tag].name} {with_unit(number_text(abs(amounts[tag])), tags[tag].unit)} "
            + ("higher" if amounts[tag] > 0 else "lower")
            for tag in order
        ]
        sentence = (
            "From its first row this machine differs from the baseline's, which is taken as "
            f"normal: {list_text(parts, 5)}"
        )
        yield replace(
            _notice("sister", monitor.row, [tags[tag].name for tag in order], sentence), onset_row=0
        )


@compiled
def _goes_beyond(levels: Floats, tags: Ints, seen: Floats, reached: Floats) -> bool:
    """A quick look, since nearly every hop stays within what is known."""
    for place, j in enumerate(tags):
        low, high = min(seen[0, j], reached[0, j]), max(seen[1, j], reached[1, j])
        count = 0
        for level in levels[:, place]:
            count += (level < low) | (level > high)
        if count >= _UNSEEN_ROWS:
            return True
    return False


def _notice(key: str, row: int, names: list[str], message: str) -> Finding:
    return Finding(
        key=key, kind="notice", change="level", severity="low", score=1.0, tags=tuple(names[:10]),
        detectors=(), message=message, raised_row=row, onset_row=row,
    )  # fmt: skip


def _wandered(monitor: ProcessMonitor) -> Floats:
    expected = monitor.expected
    return (expected.reference.level - expected.accepted - expected.unremarked)[: expected.width]
