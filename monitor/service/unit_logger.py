"""What the log and a unit's notes say of it."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from logging import ERROR, INFO, WARNING

from connectors.opcua.feed import Counts
from monitor.alarms.wording import list_text
from monitor.records.step import Step
from monitor.service.log import Log
from monitor.store import Status

_LEVELS = {"error": ERROR, "disconnected": WARNING, "no_data": WARNING}
_WORDS = {
    "learning": "learning its baseline",
    "normal": "watching",
    "alarm": "watching",
    "stopped": "not running, so not watched",
    "no_data": "no data",
}
_IRREGULAR = {
    "late": "came after their row had closed (raise lateness if that is usual)",
    "repeated": "came twice",
    "dropped": "were dropped, as older than the value in force or from a full queue",
    "restamped": "had no usable source timestamp",
}
_RECOUNT_SECONDS = 60.0


class UnitLogger:
    """Logs a unit's changes, each once. `active` has its alarms' severities by key.

    The `quieted` among them match normal operation, and are notices for now.
    """

    def __init__(
        self, name: str, log: Log, active: dict[str, str], quieted: frozenset[str] = frozenset()
    ) -> None:
        self.quieted = quieted
        self._name, self._log, self._active = name, log, dict(active)
        self._state = ""
        self._problems: dict[str, str] = {}
        self._notes: tuple[str, ...] = ()
        self._kinds: list[str] = []
        self._counted, self._counted_at = "", -math.inf

    @property
    def severities(self) -> tuple[str, ...]:
        return tuple(level for key, level in self._active.items() if key not in self.quieted)

    def say(self, topic: str, level: int, text: str, bug: BaseException | None = None) -> None:
        self._log.say(self._name, topic, level, text, bug)

    def status(self, status: Status, *, starting: bool) -> None:
        text = ": ".join(filter(None, [_WORDS.get(status.state, status.state), status.detail]))
        if text != self._state and not starting:
            self._state = text
            self.say("state", _LEVELS.get(status.state, INFO), text)
        if status.problems == self._problems:
            return
        causes = defaultdict(list)
        for tag, cause in status.problems.items():
            if self._problems.get(tag) != cause:
                causes[cause].append(tag)
        for cause, tags in causes.items():
            self.say("tags", WARNING, f"{list_text(tags)}: {cause}")
        if back := [tag for tag in self._problems if tag not in status.problems]:
            self.say("tags", INFO, f"{list_text(back)}: values are back")
        self._problems = dict(status.problems)

    def step(self, step: Step) -> None:
        for finding in step.findings:
            if finding.kind == "notice":
                continue
            before, over = self._active.pop(finding.key, None), finding.cleared_row is not None
            if before != finding.severity:
                self.say("alarms", WARNING, f"alarm ({finding.severity}): {finding.message}")
            if not over:
                self._active[finding.key] = finding.severity
            elif before:
                self.say("alarms", INFO, f"cleared ({finding.cleared_by}): {finding.message}")
        for warning in step.warnings:
            self.say("warnings", WARNING, warning)

    def quiet(self, likenesses: dict[str, str]) -> None:
        """Take all the findings that a verdict makes notices of, by key."""
        for key in likenesses.keys() - self.quieted:
            self.say("alarms", INFO, f"that is a notice, and no alarm. {likenesses[key]}")
        for key in (self.quieted - likenesses.keys()) & self._active.keys():
            text = "a notice no longer matches normal operation"
            self.say("alarms", WARNING, f"alarm ({self._active[key]}): {text}")
        self.quieted = frozenset(likenesses)

    def recall(self, step: Step) -> None:
        """Take in findings that an earlier service has most likely logged."""
        for finding in step.findings:
            self._active.pop(finding.key, None)
            if finding.kind != "notice" and finding.cleared_row is None:
                self._active[finding.key] = finding.severity

    def new_run(self) -> None:
        self._active.clear()

    def notes(self, notes: tuple[str, ...], counts: Counts) -> tuple[str, ...]:
        """The notes to store: these, and one on irregular values."""
        for note in notes:
            if note not in self._notes:
                self.say("notes", WARNING, note)
        self._notes = notes
        kinds, now = [kind for kind in _IRREGULAR if getattr(counts, kind)], time.monotonic()
        if kinds and (kinds != self._kinds or now - self._counted_at > _RECOUNT_SECONDS):
            parts = (f"{getattr(counts, kind):,} {_IRREGULAR[kind]}" for kind in kinds)
            self._counted = f"Of {counts.received:,} values since the start, {'; '.join(parts)}."
            self._counted_at = now
            for kind in kinds:
                if kind not in self._kinds:  # without the count, so that units share the line
                    self.say("notes", INFO, f"some values {_IRREGULAR[kind]}")
            self._kinds = kinds
        return (*notes, self._counted) if self._counted else notes
