"""plantwatch tells plant engineers when a process changed, where, and how.

The names here are the Python API. Everything in the subpackages may change between versions.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from connectors.errors import InputError as InputError
    from connectors.files import ReadOptions as ReadOptions
    from monitor.alarms.alarm import Alarm as Alarm
    from monitor.alarms.similarity import Similar as Similar
    from monitor.replays.api import replay as replay
    from monitor.replays.result import Replay as Replay
    from monitor.store import AlarmFilter as AlarmFilter
    from monitor.store import Store as Store
    from monitor.store import StoreUnavailableError as StoreUnavailableError

# Imported on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "Alarm": "monitor.alarms.alarm",
    "AlarmFilter": "monitor.store",
    "InputError": "connectors.errors",
    "ReadOptions": "connectors.files",
    "Replay": "monitor.replays.result",
    "Similar": "monitor.alarms.similarity",
    "Store": "monitor.store",
    "StoreUnavailableError": "monitor.store",
    "replay": "monitor.replays.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
