"""Decides whether a change in the errors is new, more of the same, or a repair."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.model_errors import shapes
from models.model_errors.episode import DriftEpisode
from models.model_errors.monitor import ErrorMonitor
from models.model_errors.votes import DriftSignal, PublishedVote
from models.state import Saved
from monitor.alarms.finding import ClearedBy, Finding
from monitor.alarms.lifecycle import AlarmLifecycle
from monitor.target.explain import TargetExplainer
from monitor.target.history import ErrorHistory

_ABRUPT = 50  # results; a change that shows within them is taken for a step
_SLOW_WAIT = 20  # set on the Mixed stream, with changes of 2000 to 20000 rows
_MOST_PATIENCE = 8  # times accept_after between two looks at an error that keeps growing
_MOST_ACTIVE = 16  # each holds a model; further changes add to the latest
_UNDONE = 0.8  # of one change's effect, when others stay


@dataclass(frozen=True)
class Change(Saved, key="error_change"):
    """A signal, where its change began, and whether that is `separate` from the last one."""

    signal: DriftSignal
    onset: int
    jump: bool = False
    separate: bool = True


@dataclass
class ModelAlarms(Saved, key="model_alarms"):
    """`held` is a change that looks like a repair, until the new state has shown itself."""

    lifecycle: AlarmLifecycle
    story: TargetExplainer
    held: Change | None = None

    def signal(self, history: ErrorHistory, signal: DriftSignal, row: int) -> list[Finding]:
        monitor = history.monitor
        onset = monitor.onset(signal)
        if isinstance(monitor.vote, PublishedVote):
            # The published methods report moments, so each signal ends the last one's alarm.
            ended = self._accept_all(history, row) if self.lifecycle.accept_after else []
            if history.model.adaptation == "active":
                monitor.vote.restart()
            return ended + self._alarm(history, Change(signal, onset), row)
        return self._judge(history, signal, onset, history.jumped(onset), row)

    def review(self, history: ErrorHistory, row: int) -> list[Finding]:
        monitor, found = history.monitor, []
        if monitor.measured is not None and monitor.count >= monitor.measured:
            found += self._end_rest(history, row)
        if monitor.episodes and not self.held:
            found += self._describe_worst(history, row)
            found += self._check_return(history, row) or self._check_refit(history, row)
        if monitor.settled == monitor.count and monitor.measured is None and not monitor.active:
            history.model.drop_anchor()
        monitor.review()
        return found

    def deadline(self, monitor: ErrorMonitor) -> tuple[int, int] | None:
        """The row, and the count of results, that both must be reached for `check_deadlines`."""
        rows = [one.deadline for one in self.lifecycle.active.values() if one.deadline is not None]
        if not rows:
            return None
        enough = monitor.episodes[-1].onset + 2 * monitor.fewest
        return min(rows), max(enough, monitor.measured or 0)

    def check_deadlines(self, history: ErrorHistory, row: int) -> list[Finding]:
        monitor, found = history.monitor, []
        if (due := self.deadline(monitor)) is None or row < due[0] or monitor.count < due[1]:
            return []
        overdue, since = self.lifecycle.overdue(row), monitor.episodes[-1].onset
        for episode in monitor.active:
            if (key := episode.key) is None or key not in overdue:
                continue
            if episode.still_growing(history.residuals(episode, since)):
                self._postpone(key, row, row - self.lifecycle.active[key].finding.onset_row)
            else:
                found += self.accept(history, key, row)
        return found

    def accept(self, history: ErrorHistory, key: str, row: int) -> list[Finding]:
        monitor = history.monitor
        episode = next((one for one in monitor.episodes if one.key == key), None)
        if episode is None:
            return []
        if monitor.measured is not None and not self.held and episode is monitor.episodes[-1]:
            monitor.rebase()
        found = [self._close(episode, row, "accept")]
        if not monitor.confirms:
            monitor.episodes = monitor.active
        return found

    def _judge(
        self, history: ErrorHistory, signal: DriftSignal, onset: int, jump: bool, row: int
    ) -> list[Finding]:
        change = Change(signal, onset, jump, history.is_separate(onset, jump))
        self.held = change if history.is_repair(onset, jump, shown=False) else None
        found = [] if self.held else self._alarm(history, change, row)
        history.monitor.rest(onset)
        return found

    def _alarm(self, history: ErrorHistory, change: Change, row: int) -> list[Finding]:
        monitor, model, signal = history.monitor, history.model, change.signal
        latest = monitor.episodes[-1] if monitor.episodes else None
        if latest and latest.key and (not change.separate or len(monitor.active) >= _MOST_ACTIVE):
            latest.moved, latest.refitted = change.onset, False
            if model.due is None:
                model.retrain_from(change.onset)
            old = self.lifecycle.active[latest.key].finding
            self._postpone(latest.key, row, self._wait(signal, row))
            if {*signal.detectors} <= {*old.detectors}:
                return []
            # The life cycle adds its note on an escalation again.
            sentence = old.message.partition("; escalated")[0]
            credited = replace(old, detectors=signal.detectors, message=sentence)
            return [self.lifecycle.revise(credited, row)]
        episode = monitor.open(signal, change.onset, model.before_change)
        finding = self.story.finding(monitor, signal, episode)
        episode.key = finding.key
        model.retrain_from(change.onset)
        return [self.lifecycle.open(finding, self._capped(self._wait(signal, row)))]

    def _wait(self, signal: DriftSignal, row: int) -> int:
        """A change that was slow to show needs longer to show whether it has ended."""
        shown = self.story.rows.since(signal.start)
        return _SLOW_WAIT * (row - int(shown[0])) if len(shown) > _ABRUPT else 0

    def _capped(self, wait: int) -> int:
        return min(wait, _MOST_PATIENCE * self.lifecycle.accept_after)

    def _postpone(self, key: str, row: int, wait: int) -> None:
        due = self.lifecycle.active[key].deadline or row
        self.lifecycle.postpone(key, row, max(self._capped(wait), due - row))

    def _end_rest(self, history: ErrorHistory, row: int) -> list[Finding]:
        monitor, change, found = history.monitor, self.held, []
        self.held = None
        if change and not history.is_repair(change.onset, change.jump, shown=True):
            found = self._alarm(history, change, row)
        elif change:
            found = self._undo(history, (change.onset + monitor.count) // 2, row)
            history.model.retrain_from(change.onset)
            monitor.episodes[-1].moved, monitor.episodes[-1].refitted = change.onset, False
        elif jump := monitor.look_back():
            return self._judge(history, jump[0], jump[1], True, row) if jump[0] else []
        monitor.rebase()
        return found

    def _undo(self, history: ErrorHistory, onset: int, row: int) -> list[Finding]:
        """End the change that was repaired while a later one stays."""
        episodes, (together, alone) = history.monitor.episodes, history.undone(onset)
        if not alone or max(alone) < _UNDONE or max(together) >= _UNDONE:
            return []
        index = int(np.argmax(alone))
        bias = float(history.effect(index, onset).mean())
        gone = episodes.pop(index)
        episodes[index].normal, episodes[index].model = gone.normal, gone.model
        episodes[index].seen = history.monitor.count + episodes[index].span
        for later in episodes[index + 1 :]:
            later.normal.centre -= bias
        return [self._close(gone, row, "return")] if gone.key else []

    def _describe_worst(self, history: ErrorHistory, row: int) -> list[Finding]:
        """Only the latest episode is revised, since the errors of the others include its own."""
        monitor, episode = history.monitor, history.monitor.episodes[-1]
        if episode.key is None:
            return []
        start = max(episode.onset, episode.seen - episode.span + 1, history.oldest)
        errors = history.errors(episode, start)[: max(monitor.settled - start, 0)]
        episode.seen = max(episode.seen, monitor.settled)
        if (stretch := episode.worse_stretch(episode.normal.residuals(errors))) is None:
            return []
        old = self.lifecycle.active[episode.key].finding
        worst = self.story.describe(old, episode, start + stretch.start, errors[stretch])
        return [self.lifecycle.revise(worst, row)]

    def _check_return(self, history: ErrorHistory, row: int) -> list[Finding]:
        monitor, model = history.monitor, history.model
        latest = monitor.episodes[-1]
        for index, episode in enumerate(monitor.episodes):
            # An accepted state that is close to the old one must not flip back by chance.
            proof = max(episode.proof * (1 if episode.key else 2), latest.proof)
            if monitor.count - proof < latest.raised or (model.adapts and not episode.model):
                continue
            if episode.normal.explains(errors := history.errors(episode, monitor.count - proof)):
                ended = [one for one in monitor.episodes[index:] if one.key]
                if monitor.confirms or model.adaptation == "active":
                    model.put_back(episode.model)
                if monitor.confirms and episode.normal.first.explains(errors):
                    model.stop_retraining()
                monitor.go_back(index, errors)
                if index:
                    earlier = monitor.episodes[-1]
                    earlier.moved, earlier.seen = monitor.calm, monitor.count + earlier.span
                return [self._close(one, row, "return") for one in ended]
        return []

    def _check_refit(self, history: ErrorHistory, row: int) -> list[Finding]:
        """Accept the changes that the model has adapted to."""
        monitor = history.monitor
        if not (monitor.adapts and monitor.episodes):
            return []
        latest = monitor.episodes[-1]
        start = monitor.count - latest.proof
        if start < max(latest.raised, latest.moved) or (latest.refitted and not monitor.active):
            return []
        if not latest.normal.now.explains(errors := monitor.errors.since(start)):
            return []
        if not latest.refitted:
            if monitor.confirms:
                monitor.baseline.rebase(errors, latest.normal.now, centred=False)
            monitor.restart(start)
        latest.refitted = True
        # A change that is still under way would raise the next alarm.
        growing = shapes.rising(history.residuals(latest, latest.onset))
        return self._accept_all(history, row) if self.lifecycle.accept_after and not growing else []

    def _accept_all(self, history: ErrorHistory, row: int) -> list[Finding]:
        keys = list(self.lifecycle.active)
        return [finding for key in keys for finding in self.accept(history, key, row)]

    def _close(self, episode: DriftEpisode, row: int, cause: ClearedBy) -> Finding:
        key, episode.key = str(episode.key), None
        return self.lifecycle.close(key, row, cause)
