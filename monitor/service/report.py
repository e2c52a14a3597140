"""How the service and its units are, for threads that must not touch either."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from monitor.alarms.finding import Severity
from monitor.store import Status
from monitor.store.units import WATCHED


@dataclass(frozen=True)
class UnitReport:
    """`severities` has one entry for each active alarm. `rows` counts from the service's start."""

    name: str
    status: Status
    severities: tuple[str, ...] = ()
    rows: int = 0
    last_time: int | None = None

    @property
    def watched(self) -> bool:
        return self.status.state in WATCHED

    @property
    def alarms(self) -> dict[str, int]:
        counts = Counter(self.severities)
        return {severity: counts[severity] for severity in get_args(Severity)}

    def record(self) -> dict[str, Any]:
        """What changes seldom, as JSON."""
        return {
            "unit": self.name,
            "state": self.status.state,
            "watched": self.watched,
            "detail": self.status.detail,
            "active_alarms": self.alarms,
            "tag_problems": dict(self.status.problems),
        }


@dataclass(frozen=True)
class Report:
    """Made on each turn of the service's loop, `at` that monotonic time.

    `store` and `config` say what is wrong with those, and `destinations` with each of them.
    """

    units: tuple[UnitReport, ...] = ()
    store: str = ""
    config: str = ""
    destinations: Mapping[str, str] = field(default_factory=dict)
    at: float = field(default_factory=time.monotonic)


def unwatched(names: Iterable[str], cause: str) -> tuple[UnitReport, ...]:
    return tuple(UnitReport(name, Status("no_data", detail=cause)) for name in names)
