"""The JSON that mirrors get. Within a version, keys are only ever added."""

from __future__ import annotations

import json
import time
from datetime import UTC, datetime
from typing import Any

from monitor.service.report import UnitReport
from monitor.store.events import Event

VERSION = 1


def of_event(event: Event) -> bytes:
    alarm = event.alarm or None
    return _encoded(id=event.id, event=event.action, at=_time(event.at), alarm=alarm)


def of_unit(unit: UnitReport) -> bytes:
    return _encoded(at=_time(time.time_ns()), **unit.record())


def of_service(online: bool) -> bytes:
    """Without a time, since a broker holds the will from the moment of connecting."""
    return _encoded(online=online)


def _time(nanoseconds: int) -> str:
    return datetime.fromtimestamp(nanoseconds / 1e9, UTC).isoformat(timespec="milliseconds")


def _encoded(**fields: Any) -> bytes:
    return json.dumps({"version": VERSION, **fields}).encode()
