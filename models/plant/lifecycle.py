"""An event's life: candidate, alarm, reviews, and its end by return or acceptance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.arrays import Floats
from models.columns import column_mean
from models.plant.checks import HOP, WINDOW
from models.plant.events import FREE, Board, Event
from models.plant.filters import STRIDE
from models.plant.limits import SCALES
from models.plant.panel import OFF, Panel
from models.plant.report import Report, report
from models.plant.scene import Scene
from models.plant.signals import JUMP
from models.ring import Ring

_TRIAL_ROWS = 16  # from a candidate to its verdict
_STILL_OFF = 0.7  # the ratio that the last of those rows must have
_SHOCKS = 0.3  # and so much more where tails are heavy
_SUDDEN_ROWS = 32  # the network judges only a candidate that began this recently
_REVIEW_ROWS = (32, 96, 384, 1536)  # from one look at an alarm to the next
_NETWORK_REVIEWS = 3
_MOST_PATIENCE = 30_000  # rows


@dataclass(frozen=True)
class Ending:
    number: int
    row: int
    cause: Literal["return", "accept"]
    relearn_from: int | None = None  # the first row of an accepted state that needs a new baseline


@dataclass
class Moment:
    """The decisions on one row. They change the board, and leave their results in `news`."""

    panel: Panel
    board: Board
    history: Ring
    centre: Floats  # with `scale`, leads from the frame to the source's units
    scale: Floats
    row: int
    next_number: int
    news: list[Report | Ending]
    rearm: bool = False  # the thresholds have changed

    def trip(self, bounds: Floats, at_hop: bool) -> None:
        """Give each channel over its threshold to an event, the strongest first."""
        panel, board = self.panel, self.board
        by_scale, ratios = panel.scale_ratios(), panel.ratios()
        checks = at_hop & (panel.check_ratios > board.thresholds(panel, self.row)[1])
        tripped = np.flatnonzero(
            np.concatenate([(panel.bank.responses > bounds).any(axis=0), checks])
        )
        known, sure = len(board.events), panel.sure()
        for channel in tripped[np.argsort(-ratios[tripped].round(6), kind="stable")].tolist():
            filtered = channel < panel.filtered
            scale = int(SCALES[by_scale[:, channel].argmax()]) if filtered else WINDOW + HOP
            event = board.claim(panel, channel, scale, self.row)
            # Only a sure channel joins an alarm; a doubtful one would add a tag by chance.
            doubtful = event and event.raised is not None and not sure[channel]
            if doubtful or panel.is_recovery(channel):
                board.cool_until[channel] = self.row + HOP
            else:
                board.give(panel, event or self._open(channel, scale), channel, self.row)
        board.follow(panel, self.row)
        for event in board.events[known:]:
            event.onset = self._scene(event).first_onset()
        for event in board.events:
            if event.raised is None and (sure & board.owned(event)).any():
                self._raise(event, self._scene(event))
            elif event.raised is not None and event.grew == self.row:
                event.review_at = min(event.review_at, self.row + _REVIEW_ROWS[1])
        self.rearm = True

    def attend(self) -> None:
        """Move every event on."""
        self.board.follow(self.panel, self.row)
        for event in list(self.board.events):
            if event.raised is None:
                self._try(event)
            elif self.board.is_over(self.panel, event, self.row):
                self._release(event)
                self.news += [] if event.accepted else [Ending(event.number, self.row, "return")]
            elif not event.accepted and self._has_lasted(self.row - event.raised):
                self.accept(event)
            else:
                self._overtake(event)
                self._review(event)

    def accept(self, event: Event) -> None:
        """Shifted levels are centred on their new values and watched again at once.

        Any other change keeps its channels silent until the baseline has been learned again.
        """
        panel, board, bank = self.panel, self.board, self.panel.bank
        mine, ratios = board.owned(event), panel.ratios()
        event.accepted = self.rearm = True
        unexplained = mine
        # A column that was constant has no scale on which to centre it.
        constant = panel.signals.constant[panel.columns[mine]].any()
        if event.change in ("level", "drift") and not constant:
            rows = int(np.clip((self.row - event.onset) // 2, 1, HOP))
            shifts = column_mean(self._scene(event).signals[-rows:] - bank.reference)
            ours = board.scope(panel, [event])[panel.columns] & (mine | (board.owner == FREE))
            bank.recentre(ours[: panel.filtered] & bank.two_sided, shifts * (bank.kinds != JUMP))
            unexplained = mine & (ratios > OFF)
            unexplained[: panel.filtered] &= ~bank.two_sided
            unexplained[panel.filtered :] = False
            board.release(panel, event, self.row, keep=unexplained)
        since = max(event.onset, event.grew) + _TRIAL_ROWS if unexplained.any() else None
        self.news.append(Ending(event.number, self.row, "accept", since))

    def _has_lasted(self, age: int) -> bool:
        options = self.panel.options
        earned = min((self.panel.rows - age) // 2, _MOST_PATIENCE) if options.patient else 0
        return 0 < max(options.accept_after, earned) <= age

    def _open(self, channel: int, scale: int) -> Event:
        event = Event(
            self.next_number, channel, scale, self.row, self.row, review_at=self.row + _TRIAL_ROWS
        )
        self.next_number += 1
        self.board.events.append(event)
        return event

    def _release(self, event: Event) -> None:
        self.board.release(self.panel, event, self.row)
        self.rearm = True

    def _try(self, event: Event) -> None:
        """A candidate has to last. Then it needs its full limit, or the network's word."""
        if self.row < event.review_at:
            return
        scene = self._scene(event)
        rows, filtered = _TRIAL_ROWS * 3 // 4, event.trigger < self.panel.filtered
        sudden = self.row - event.onset <= _SUDDEN_ROWS
        tails = self.panel.signals.tails[self.panel.columns[event.trigger]] * filtered
        least = _STILL_OFF + _SHOCKS * tails
        doubtful = (sudden or not filtered) and scene.lasting_ratio(rows, sudden=True) > least
        if doubtful and self.panel.options.network:
            scene.ask_network()
        if event.confirmed or (filtered and scene.lasting_ratio(rows) > 1):
            self._raise(event, scene)
        else:
            self._release(event)

    def _overtake(self, event: Event) -> None:
        """A leap gets its own alarm, or a small event would hide a large one."""
        channels = self.board.leap(self.panel, event)
        if len(channels) and self.panel.direct[channels[0]]:
            new = self._open(int(channels[0]), STRIDE)
            self.board.owner[channels] = event.overtaken_by = new.number
            new.onset = self._scene(new).first_onset()
            self._raise(new, self._scene(new))

    def _review(self, event: Event) -> None:
        due = event.review_at <= self.row == event.last_off
        if due and not event.accepted and event.overtaken_by is None:
            scene = self._scene(event)
            strength = scene.lasting_ratio(min(self.row + 1 - event.onset, 64))
            if event.reviews > 2 and strength < 0.6 * event.strength:
                event.review_at = self.row + HOP  # it is fading; the alarm keeps what it said
                return
            event.strength = strength
            if (
                self.panel.options.network
                and not event.confirmed
                and event.reviews <= _NETWORK_REVIEWS
            ):
                scene.ask_network()
            self._report(event, scene)

    def _raise(self, event: Event, scene: Scene) -> None:
        event.raised = event.last_off = self.row
        self._report(event, scene)
        self.rearm = True

    def _report(self, event: Event, scene: Scene) -> None:
        self.news.append(report(scene, self.centre, self.scale))
        wait = _REVIEW_ROWS[min(event.reviews, len(_REVIEW_ROWS) - 1)]
        event.review_at, event.reviews = self.row + wait, event.reviews + 1

    def _scene(self, event: Event) -> Scene:
        peaks = np.where(self.board.owned(event), self.board.peak, 0.0)
        return Scene(self.panel, event, peaks, self.history.last(self.history.count), self.row)
