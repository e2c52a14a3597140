"""Brings the model watch of a 0.1.0 checkpoint into today's form."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.model_errors.monitor import ErrorMonitor
from models.model_errors.shapes import rms
from models.predictors import Predictor
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.lifecycle import AlarmLifecycle, OpenAlarm
from monitor.target.alarms import ModelAlarms
from monitor.target.model import TargetModel


@dataclass
class StoredAlarm(Saved, key="ModelAlarm"):
    """`stale` is the model that raised it, if retraining may replace that."""

    finding: Finding
    deadline: int
    stale: Predictor | None


def upgrade_watch(fields: dict[str, Any]) -> dict[str, Any]:
    """A passive model kept no rows then, so its alarms go on being judged by its own errors."""
    monitor: ErrorMonitor = fields["judge"]
    model, story = TargetModel(fields["model"], retrainer=fields["retrainer"]), fields["story"]
    if fields["passive"] or model.retrainer:
        model.adaptation, monitor.adapts = "passive" if fields["passive"] else "active", True
    lifecycle = AlarmLifecycle(fields["accept_after"])
    if alarm := fields["alarm"]:
        finding = replace(alarm.finding, first_message=alarm.finding.message)
        deadline = alarm.deadline if lifecycle.accept_after else None
        lifecycle.active[finding.key] = OpenAlarm(finding, deadline, finding.severity)
        (episode,) = monitor.episodes
        episode.key, episode.model = finding.key, alarm.stale
        rows = story.rows.since(episode.onset)
        episode.raised = monitor.count - int(np.sum(rows > finding.raised_row))
        if len(first := monitor.errors.since(episode.onset, episode.raised)):
            episode.worst = rms(first)
    return fields | {"model": model, "monitor": monitor, "alarms": ModelAlarms(lifecycle, story)}
