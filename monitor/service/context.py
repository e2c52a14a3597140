"""What all units of a service share."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

from monitor.config.plant import PlantSettings
from monitor.service.log import Log
from monitor.service.timing import Timing
from monitor.store.lease import Lease


@dataclass
class ServiceContext:
    """`plant` is the config in force.

    Pipelines are loaded by `loader` and run by `workers`, so that a start's many loads leave the
    units that already run alone.
    """

    plant: PlantSettings
    timing: Timing
    log: Log
    lease: Lease
    loader: Executor
    workers: Executor
