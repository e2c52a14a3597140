"""The demo's plant: six pumps and a wind turbine, an hour of their past, and their faults."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from connectors.batch import SECOND, Batch, Schema
from connectors.simulator import Fault, FaultKind, Machine, Plant

PAST_ROWS = 3600
BASELINE_ROWS = 2000  # long enough to show how far the temperatures wander

_PASTS = {
    "Feed pump A": [],
    "Feed pump B": [Fault("noise", "Vibration", 2500, 240, 3)],
    "Booster pump": [],
    "Cooling pump": [Fault("stuck", "Pressure", 3050, 200)],
    "Reflux pump": [],
    "Transfer pump": [],
}
_TURBINE = "Wind turbine"  # in time lapse: a second is ten minutes of its life
_HOT_BEARING = Fault("ramp", "Gearbox bearing", 2800, size=20, ramp_rows=900)
_STRAINER = (("Flow", -7.0), ("Current", -4.0))
# Plain to the eye on a trend, and quick enough for someone who is waiting.
_SIZES = {"step": 6.0, "ramp": 10.0, "noise": 3.0, "oscillation": 4.0}
_RAMP_ROWS = 240


class Site:
    """All units as one source, in which tag T of unit U is called "U.T"."""

    def __init__(self) -> None:
        start = (time.time_ns() // SECOND - PAST_ROWS + 1) * SECOND
        self._plants: dict[str, Plant | Machine] = {
            name: Plant(seed=seed, faults=faults, start=start)
            for seed, (name, faults) in enumerate(_PASTS.items())
        }
        self._plants[_TURBINE] = Machine(
            faults=[_HOT_BEARING], start=start, period=SECOND, seasons=False
        )
        self.past = {name: plant.read(PAST_ROWS) for name, plant in self._plants.items()}
        self.schemas = {name: plant.schema for name, plant in self._plants.items()}
        self.tags = {name: schema.names for name, schema in self.schemas.items()}
        tags = [
            replace(tag, name=f"{name}.{tag.name}")
            for name, schema in self.schemas.items()
            for tag in schema.tags
        ]
        self.schema = Schema(tuple(tags), SECOND, "UTC")

    def batches(self) -> Iterator[Batch]:
        """The past, then a row at a time, so that a fault shows at once."""
        rows = ([plant.read(1) for plant in self._plants.values()] for _ in itertools.count())
        for parts in itertools.chain([list(self.past.values())], rows):
            yield Batch(np.hstack([part.values for part in parts]), parts[0].times)

    def clog_strainer(self, after_rows: int) -> None:
        plant = self._plants["Feed pump A"]
        for tag, size in _STRAINER:
            plant.inject(Fault("step", tag, plant.row + after_rows, size=size))

    def inject(self, unit: str, tag: str, kind: FaultKind) -> None:
        plant = self._plants[unit]
        plant.inject(Fault(kind, tag, plant.row, size=_SIZES.get(kind), ramp_rows=_RAMP_ROWS))

    def repair(self) -> None:
        for plant in self._plants.values():
            plant.faults = []
