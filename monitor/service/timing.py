"""How often the service does things."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """All in seconds. They are not config keys: only tests and benchmarks need others."""

    tick: float = 0.25  # the longest that a command waits, or one unit's alarm for other units
    heartbeat: float = 2.0
    lease: float = 30.0
    checkpoint: float = 300.0  # a restart feeds the samples since the last one again
    lock_wait: float = 2.0
    store_retry: float = 1.0
    shutdown: float = 15.0  # for a store that is unavailable when the service should stop
    unit_retry: float = 60.0  # doubles with each failure
    notify_retry: float = 5.0  # doubles with each failure
    config: float = 1.0  # between two reads of the config file
    prune: float = 3600.0
