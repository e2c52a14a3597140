"""Pump loops whose tags follow a shared load, with noise, cycles and quantisation of their own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.errors import InputError
from connectors.simulator.faults import Fault, FaultInjector, as_reported, disturbance
from connectors.simulator.historian import Archive, Historian
from connectors.simulator.wander import Wander, Wandering

_Floats = NDArray[np.float64]

_START = 1_735_718_400 * SECOND  # 2025-01-01 08:00 UTC
_TAIL_DEGREES = 5  # Student's t: one shock in 800 is beyond five standard deviations
_LOAD_MEMORY = 0.95


@dataclass(frozen=True)
class _Sensor:
    name: str
    unit: str
    mean: float
    sd: float
    resolution: float
    coupling: float  # correlation with the loop's load
    memory: float  # lag-one autocorrelation of the rest
    cycle_share: float = 0.0  # of the variance
    cycle_rows: float = 1.0


_LOOP = (
    _Sensor("Flow", "l/min", 32.5, 0.6, 0.1, 0.9, 0.3),
    _Sensor("Pressure", "bar", 4.2, 0.08, 0.01, -0.85, 0.5),
    _Sensor("Current", "A", 11.8, 0.25, 0.01, 0.9, 0.0),
    _Sensor("Temperature", "°C", 68.0, 0.9, 0.1, 0.0, 0.99),
    _Sensor("Vibration", "mm/s", 2.4, 0.12, 0.001, 0.5, 0.2),
    _Sensor("Level", "%", 55.0, 2.5, 0.1, 0.0, 0.9, cycle_share=0.7, cycle_rows=180.0),
    _Sensor("Valve", "%", 62.0, 1.2, 1.0, 0.8, 0.8),
    _Sensor("Coolant", "°C", 24.0, 0.4, 0.05, 0.3, 0.97, cycle_share=0.3, cycle_rows=47.0),
)


class Plant(FaultInjector):
    """An endless source. The same seed gives the same rows, however they are split into reads.

    >>> plant = Plant(seed=1, faults=[Fault("step", "Flow", start=600, size=-5)])
    >>> plant.read(1000).values.shape
    (1000, 8)

    Every eight tags make one loop. From the second loop on, names carry its number: "Flow 2".

    The rest is by tag name. `wander` adds a season or a random walk, `saturation` clips a tag to a
    floor and a ceiling in its own unit, and `historian` keeps only some of its points. A tag that
    is interpolated is worked out ahead of the rows read, and so are all the others with it.
    """

    def __init__(
        self,
        tags: int = len(_LOOP),
        seed: int = 0,
        faults: Iterable[Fault] = (),
        start: int = _START,
        period: int = SECOND,
        *,
        wander: Mapping[str, Wander] | None = None,
        saturation: Mapping[str, tuple[float, float]] | None = None,
        historian: Mapping[str, Historian] | None = None,
    ) -> None:
        self._sensors = [_LOOP[index % len(_LOOP)] for index in range(tags)]
        self._loop = np.arange(tags) // len(_LOOP)
        described = [
            Tag(f"{sensor.name} {loop + 1}" if loop else sensor.name, sensor.unit)
            for sensor, loop in zip(self._sensors, self._loop, strict=True)
        ]
        super().__init__(Schema(tuple(described), period, "UTC"), faults)
        self.row = 0
        self._start, self._period = start, period
        self._shocks, self._extra, setup, walks = np.random.default_rng(seed).spawn(4)
        loads = [_LOAD_MEMORY] * (self._loop[-1] + 1)
        self._memory = np.array([sensor.memory for sensor in self._sensors] + loads)
        self._carry = self._memory * setup.standard_normal(len(self._memory))
        self._phase = setup.uniform(0, 2 * np.pi, tags)
        self._pace = setup.uniform(0.8, 1.25, tags)
        self._last = np.array([sensor.mean for sensor in self._sensors])
        self._wandering = {
            self._column(tag): Wandering(how, walks.spawn(1)[0])
            for tag, how in sorted((wander or {}).items())
        }
        self._saturation = {self._column(tag): ends for tag, ends in (saturation or {}).items()}
        if not all(floor < ceiling for floor, ceiling in self._saturation.values()):
            raise InputError("saturation: a tag's floor must be below its ceiling")
        self._archives = {
            (index := self._column(tag)): Archive(how, self._sensors[index].sd)
            for tag, how in (historian or {}).items()
        }
        self._lead = max((archive.lead for archive in self._archives.values()), default=0)
        self._ahead = np.empty((0, tags))  # measured, and not yet read

    def read(self, rows: int) -> Batch:
        """The next rows."""
        values = self._measured(self.row + len(self._ahead), rows + self._lead - len(self._ahead))
        if self._archives:
            measured = np.concatenate([self._ahead, values])
            values, self._ahead = measured[:rows].copy(), measured[rows:]
            for index, archive in self._archives.items():
                values[:, index] = archive.read(measured[:, index], self.row, rows)
        at = self.row + np.arange(rows)
        self.row += rows
        return Batch(values, self._start + at * self._period)

    def _measured(self, first: int, rows: int) -> _Floats:
        at = first + np.arange(rows)
        values = np.empty((rows, len(self._sensors)))
        if rows:
            series = self._series(rows)
            extra = self._extra.standard_normal(rows)
            for index in range(len(self._sensors)):
                values[:, index] = self._measure(index, at, series, extra)
        return values

    def _series(self, rows: int) -> _Floats:
        """Unit-variance AR(1) series: one for each tag, then one for each loop's load."""
        series = self._shocks.standard_t(_TAIL_DEGREES, (rows, len(self._memory))).T.copy()
        series *= np.sqrt((_TAIL_DEGREES - 2) / _TAIL_DEGREES * (1 - self._memory**2))[:, None]
        for index, memory in enumerate(self._memory):
            series[index], carry = lfilter(
                [1], [1, -memory], series[index], zi=[self._carry[index]]
            )
            self._carry[index] = carry[0]
        return series

    def _measure(
        self, index: int, at: NDArray[np.int64], series: _Floats, extra: _Floats
    ) -> _Floats:
        sensor = self._sensors[index]
        driven = sensor.coupling * series[len(self._sensors) + self._loop[index]]
        signal = driven + np.sqrt(1 - sensor.coupling**2 - sensor.cycle_share) * series[index]
        if sensor.cycle_share:
            angle = 2 * np.pi * at * self._pace[index] / sensor.cycle_rows + self._phase[index]
            signal += np.sqrt(2 * sensor.cycle_share) * np.sin(angle)
        if index in self._wandering:
            signal += self._wandering[index].offsets(at)
        faults = self._faults_on(index)
        for fault in faults:
            signal += disturbance(fault, at, driven, extra)
        steps = np.round((sensor.mean + sensor.sd * signal) / sensor.resolution)
        values = np.round(steps * sensor.resolution, 6)
        if index in self._saturation:
            values = np.clip(values, *self._saturation[index])
        values, self._last[index] = as_reported(values, faults, at, self._last[index])
        return values
