"""Read a file as a unit's settings say, for a replay and for a live unit's baseline."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from connectors.files import ReadOptions
from connectors.files.account import NoTimesError
from monitor.config.unit import UnitSettings
from monitor.config.values import nanoseconds

if TYPE_CHECKING:
    from connectors.files import Source, Table


def open_unit_table(
    source: Source,
    settings: UnitSettings,
    reading: ReadOptions,
    progress: Callable[[float], None] | None = None,
) -> Table:
    """`open_table` with the unit's period, target, `hold` and `sparse`. `reading` overrides."""
    from connectors.files import open_table  # a service without baseline files never needs it

    settled = {*reading.hold, *reading.sparse, *settings.ignore}
    hold = tuple(name for name in settings.held_tags if name not in settled)
    reading = replace(
        reading,
        period=reading.period or (nanoseconds(settings.period) if settings.period else None),
        target=settings.target or reading.target,
        sparse=(*reading.sparse, *(name for name in settings.sparse if name not in settled)),
    )
    try:
        return open_table(source, replace(reading, hold=reading.hold + hold), progress)
    except NoTimesError:
        read_once = isinstance(source, str) and source == "-"
        if read_once or not hold:
            raise
    return open_table(source, reading, progress)  # without times, the rows stand as they are
