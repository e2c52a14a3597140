"""The latest errors as each earlier state would have had them, and what that says of a change."""

from __future__ import annotations

import math
from dataclasses import dataclass

from models.arrays import Floats
from models.model_errors import shapes
from models.model_errors.episode import DriftEpisode
from models.model_errors.monitor import ErrorMonitor
from monitor.target.columns import TargetColumns
from monitor.target.model import TargetModel

_LATEST = 100  # results that stand for the state before a change
_HINT, _SURE = 1.0, 4.0  # standard errors


@dataclass(frozen=True)
class ErrorHistory:
    columns: TargetColumns
    model: TargetModel
    monitor: ErrorMonitor

    @property
    def oldest(self) -> int:
        retrainer = self.model.retrainer
        return retrainer.targets.oldest if retrainer else self.monitor.errors.oldest

    def errors(self, episode: DriftEpisode, start: int) -> Floats:
        """From result `start` on, the errors of the model from before the episode."""
        if episode.model is None or self.model.retrainer is None:
            return self.monitor.errors.since(max(start, self.oldest))
        inputs, results = self.model.retrainer.since(start)
        return self.columns.errors(results, episode.model.predict(inputs))

    def residuals(self, episode: DriftEpisode, start: int) -> Floats:
        return episode.normal.residuals(self.errors(episode, start))

    def jumped(self, onset: int) -> bool:
        monitor = self.monitor
        if (finest := monitor.baseline.finest) is None:
            return False
        before = monitor.errors.since(monitor.calm, onset)
        return shapes.jumped(before, monitor.errors.since(onset), finest)

    def is_separate(self, onset: int, jump: bool) -> bool:
        """Whether a change is an event of its own: a jump, or one after the latest had settled."""
        monitor = self.monitor
        if not monitor.episodes:
            return True
        latest, shown = monitor.episodes[-1], monitor.count - onset
        residuals = self.residuals(latest, latest.moved)
        before, after = residuals[:-shown], residuals[-shown:]
        steady = len(before) >= max(latest.proof, 2 * shown) and not shapes.trending(before)
        if not (len(before) and (jump or steady)):
            return False
        if latest.refitted or not monitor.adapts:
            return True
        # A model that is still being retrained has bad spells of its own.
        centre = 0.0 if monitor.baseline.classify else before[-_LATEST:].mean()
        return shapes.rose(*map(shapes.level, (before[-_LATEST:] - centre, after - centre)))

    def is_repair(self, onset: int, jump: bool, shown: bool) -> bool:
        """Whether the errors are on the way back to an earlier state. A jump must go half of it.

        Until the new state has `shown` itself, a hint of a slope makes it no jump.
        """
        monitor = self.monitor
        if not monitor.episodes:
            return False
        if jump:
            errors = monitor.baseline.residuals(monitor.errors.since(onset))
            first, second = shapes.halves(errors)
            doubt = 2 * (monitor.baseline.now.scale or 0.0) / math.sqrt(len(errors))
            jump = second[0] - first[0] <= (_SURE if shown else _HINT) * doubt
        together, alone = self.undone((onset + monitor.count) // 2 if shown else onset)
        return max(together + alone) > (0.5 if jump else 0.0)

    def undone(self, onset: int) -> tuple[list[float], list[float]]:
        """For each episode, the share of it that has gone since `onset`.

        First together with all later ones, and then alone, for all but the latest.
        """
        monitor, episodes = self.monitor, self.monitor.episodes
        if monitor.baseline.classify:
            margins = (one.normal.now.alarming_rate - self.errors(one, onset) for one in episodes)
            return [float(monitor.adapts and margin.mean() > 0) for margin in margins], []
        now = monitor.baseline.residuals(monitor.errors.since(max(onset, self.oldest)))
        scale = monitor.baseline.now.scale or 0.0
        together = [self.residuals(one, onset) - now for one in episodes]
        alone = [self.effect(index, onset) for index in range(len(episodes) - 1)]
        return (
            [shapes.share_undone(now, effect, scale) for effect in together],
            [shapes.share_undone(now, effect, scale) for effect in alone],
        )

    def effect(self, index: int, start: int) -> Floats:
        """What an episode that is not the latest has added to each error."""
        before, after = self.monitor.episodes[index : index + 2]
        return self.residuals(before, start) - self.residuals(after, start)
