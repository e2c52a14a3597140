"""An alarm for as long as a unit goes unwatched.

The pipeline sees a gap only once it is over, and someone must be told before that.
"""

from __future__ import annotations

import time
from dataclasses import replace

from monitor.alarms.finding import Finding
from monitor.records.step import Step


class SilenceAlarm:
    """`period` is in nanoseconds and `limit` in seconds. Sample times may be a simulator's, so
    only the monotonic clock says how long it has been.
    """

    def __init__(self, period: int, limit: float, active: Finding | None) -> None:
        self.active = active
        self._period, self._limit = period, limit
        self._watched_at = time.monotonic()

    def check(self, row: int, last_time: int | None, cause: str, patience: float = 1) -> Step:
        """Raise the alarm after `patience` times the limit. `row` is the one that should come."""
        seconds = time.monotonic() - self._watched_at
        if self.active or seconds < patience * self._limit:
            return Step()
        now = time.time_ns()
        onset = now - round(seconds * 1e9) if last_time is None else last_time + self._period
        self.active = Finding(
            key=f"silence-{now}",
            kind="data_gap",
            change="gap",
            severity="high",
            score=1.0,
            tags=(),
            detectors=(),
            message=f"Not watched: {cause}",
            raised_row=row,
            onset_row=row,
            raised_at=max(now, onset),
            onset_at=onset,
        )
        return Step([self.active])

    def end(self, row: int, step: Step) -> None:
        """Rows from `row` on have been watched. A gap before them is this alarm's, not a second."""
        self._watched_at = time.monotonic()
        if not (alarm := self.active):
            return
        self.active = None
        for gap in [
            one for one in step.findings if (one.kind, one.raised_row) == (alarm.kind, row)
        ]:
            step.findings.remove(gap)
            cause = alarm.message.partition(": ")[2]
            alarm = replace(alarm, message=f"{gap.message}: {cause}", score=gap.score)
        at = max(time.time_ns(), alarm.raised_at or 0)
        step.findings.append(replace(alarm, cleared_row=row, cleared_at=at, cleared_by="return"))
