"""What a replay gives back."""

from __future__ import annotations

import os
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING

from monitor.alarms import export
from monitor.alarms.alarm import Alarm
from monitor.atomic import check_distinct
from monitor.replays.fleet import Failure

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ReplayedUnit:
    """`notes` say how the source was read. `unit_id` is its place in the store, if there is one."""

    name: str
    unit_id: int | None
    tags: tuple[str, ...]
    rows: int
    start: datetime | None
    end: datetime | None
    alarms: tuple[Alarm, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    notices: tuple[Alarm, ...] = ()

    @property
    def changed(self) -> bool:
        """Whether a change became the new normal, and no one has acknowledged its alarm."""
        return any(alarm.marks_changed for alarm in self.alarms)


@dataclass(frozen=True, repr=False)
class Replay:
    """The units in the order of their files. `failures` are the files of a fleet that gave none."""

    units: tuple[ReplayedUnit, ...]
    failures: tuple[Failure, ...] = ()
    _inputs: tuple[str, ...] = ()

    @property
    def alarms(self) -> list[Alarm]:
        """Unit by unit, in the order they were raised."""
        return [alarm for unit in self.units for alarm in unit.alarms]

    @property
    def notices(self) -> list[Alarm]:
        """Changes that are plain but alarm no one, in the same order."""
        return [notice for unit in self.units for notice in unit.notices]

    @property
    def warnings(self) -> list[str]:
        """What limits the trust in the result, such as a constant tag or a file that failed."""
        several = len(self.units) + len(self.failures) > 1
        return [failure.message for failure in self.failures] + [
            f"{unit.name}: {warning}" if several else warning
            for unit in self.units
            for warning in unit.warnings
        ]

    def export(self, path: str | os.PathLike[str], *, notices: bool = False) -> None:
        """Write the alarms as .csv, .jsonl or .xlsx, and with `notices` those too."""
        check_distinct(path, self._inputs)
        export.export_alarms(self._listed(notices), path)

    def to_frame(self, *, notices: bool = False) -> pd.DataFrame:
        """A row for each alarm, and with `notices` for each notice, in an export's columns."""
        return export.to_frame(self._listed(notices))

    def _listed(self, notices: bool) -> list[Alarm]:
        if not notices:
            return self.alarms
        raised = attrgetter("raised_row", "id")
        return [one for u in self.units for one in sorted(u.alarms + u.notices, key=raised)]

    def __repr__(self) -> str:
        counts = f"units={len(self.units)} alarms={len(self.alarms)}"
        return f"<Replay {counts} warnings={len(self.warnings)}>"
