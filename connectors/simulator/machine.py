"""A wind turbine, whose tags follow the wind and the weather far more than any fault."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.errors import InputError
from connectors.simulator.faults import Fault, FaultInjector, as_reported, disturbance

_Floats = NDArray[np.float64]

_START = 1_740_787_200 * SECOND  # 2025-03-01 00:00 UTC
_DAY_ROWS = 144
_YEAR_ROWS = 365 * _DAY_ROWS
_CUT_IN, _RATED_WIND, _RATED_POWER = 3.0, 12.0, 2000.0  # m/s, m/s, kW
_ROWS_BETWEEN_SERVICES = 1500
_SERVICE_ROWS = (6, 48)
# Lag-one autocorrelations: the wind from the west and from the south, and the air's warmth.
_WEATHER_MEMORY = (0.985, 0.985, 0.997)


@dataclass(frozen=True)
class _Sensor:
    """A part with a `rise` stands that far above the air at full load, after `lag` rows."""

    name: str
    unit: str
    noise: float
    resolution: float
    memory: float = 0.0  # lag-one autocorrelation of the noise
    rise: float = 0.0
    lag: float = 1.0
    friction: float = 0.0  # the share of its heat that comes with speed, and not with load


_SENSORS = (
    _Sensor("Wind speed", "m/s", 0.15, 0.01),
    _Sensor("Wind direction", "°", 3.0, 0.1),
    _Sensor("Ambient", "°C", 0.1, 0.1, 0.5),
    _Sensor("Power", "kW", 12.0, 0.1, 0.3),
    _Sensor("Rotor speed", "rpm", 0.08, 0.01),
    _Sensor("Vibration", "mm/s", 0.06, 0.001, 0.2),
    _Sensor("Energy", "kWh", 2.0, 1.0),
    _Sensor("Gearbox bearing", "°C", 0.4, 0.1, 0.8, rise=58.0, lag=4.0, friction=0.5),
    _Sensor("Gearbox oil", "°C", 0.4, 0.1, 0.8, rise=44.0, lag=9.0, friction=0.6),
    _Sensor("Generator bearing", "°C", 0.4, 0.1, 0.8, rise=36.0, lag=6.0, friction=0.4),
    _Sensor("Stator", "°C", 0.6, 0.1, 0.7, rise=75.0, lag=3.0, friction=0.15),
    _Sensor("Nacelle", "°C", 0.3, 0.1, 0.9, rise=14.0, lag=14.0, friction=0.3),
)
_STILL_WHEN_STOPPED = ("Power", "Rotor speed", "Energy")


class Machine(FaultInjector):
    """An endless source. The same seed gives the same rows, however they are split into reads.

    >>> hot = Fault("ramp", "Gearbox bearing", start=5000, size=20, ramp_rows=2000)
    >>> Machine(seed=1, faults=[hot]).read(1000).values.shape
    (1000, 12)

    Power follows the wind along a load curve. Each temperature follows the load and the air with
    a lag of its own, and the air has days, weather and, with `seasons`, a year that starts in
    spring. With `stops` the rotor stands in a calm and for an occasional service. "Energy" is a
    counter and "Wind direction" an angle. Tags beyond twelve are further temperatures.

    A row always holds ten minutes of the machine's life, so a shorter `period` gives a time lapse.
    A fault's size is in the standard deviations of `noise`, which is what load and weather leave
    unexplained: 20 on the gearbox bearing is 8 °C. On the counter it changes the rate.
    """

    def __init__(
        self,
        tags: int = len(_SENSORS),
        seed: int = 0,
        faults: Iterable[Fault] = (),
        start: int = _START,
        period: int = 600 * SECOND,
        *,
        stops: bool = True,
        seasons: bool = True,
    ) -> None:
        if tags < len(_SENSORS):
            raise InputError(f"the machine has at least {len(_SENSORS)} tags")
        self._sensors = [*_SENSORS, *map(_further_sensor, range(1, tags - len(_SENSORS) + 1))]
        described = tuple(Tag(one.name, one.unit) for one in self._sensors)
        super().__init__(Schema(described, period, "UTC"), faults)
        self.noise = {one.name: one.noise for one in self._sensors}
        self.row = 0
        self._start, self._period, self._stops, self._seasons = start, period, stops, seasons
        self._weather, self._shocks, self._extra, self._services = np.random.default_rng(
            seed
        ).spawn(4)
        self._carries: dict[tuple[str, str], _Floats] = {}
        self._last = np.zeros(tags)
        self._serviced_until, self._energy = 0, 1_250_000.0

    def read(self, rows: int) -> Batch:
        """The next rows."""
        at = self.row + np.arange(rows)
        values = self._measured(at) if rows else np.empty((0, len(self._sensors)))
        self.row += rows
        return Batch(values, self._start + at * self._period)

    def _measured(self, at: NDArray[np.int64]) -> _Floats:
        true = self._true_values(at)
        usual = {name: self._usual(name, series) for name, series in true.items()}
        shocks = self._shocks.standard_normal((len(at), len(self._sensors)))
        extra, values = self._extra.standard_normal(len(at)), np.empty(shocks.shape)
        for index, sensor in enumerate(self._sensors):
            faults = self._faults_on(index)
            error = self._wandering(sensor.name, sensor.memory, shocks[:, index])
            driven = (true[sensor.name] - usual[sensor.name]) / sensor.noise
            for fault in faults:
                error += disturbance(fault, at, driven, extra)
            if sensor.name in _STILL_WHEN_STOPPED:
                error *= true["Rotor speed"] > 0
            reading = true[sensor.name] + sensor.noise * error
            if sensor.name == "Energy":
                reading = np.cumsum(np.append(self._energy, np.maximum(reading, 0)))[1:]
                self._energy = reading[-1]
            steps = np.round(reading / sensor.resolution)
            if sensor.name == "Wind direction":
                steps %= round(360 / sensor.resolution)
            elif sensor.unit != "°C":
                steps = np.maximum(steps, 0)
            values[:, index], self._last[index] = as_reported(
                np.round(steps * sensor.resolution, 6) + 0.0, faults, at, self._last[index]
            )
        return values

    def _true_values(self, at: NDArray[np.int64]) -> dict[str, _Floats]:
        """By tag, and for the counter its rise in each row."""
        shocks = self._weather.standard_normal((len(at), len(_WEATHER_MEMORY)))
        west, south, warmth = (
            self._wandering(f"weather {index}", memory, shocks[:, index])
            for index, memory in enumerate(_WEATHER_MEMORY)
        )
        season = np.sin(2 * np.pi * at / _YEAR_ROWS) * self._seasons
        air = 11 + 9 * season + 2.5 * warmth - 3 * np.cos(2 * np.pi * at / _DAY_ROWS)
        west, south = 4 + 4.8 * west, 1 + 4.8 * south
        wind = np.hypot(west, south) * (1 - 0.1 * season)
        if not self._stops:
            wind = np.hypot(wind, _CUT_IN + 1)
        runs = (wind > _CUT_IN) & ~self._in_service(at)
        # Cold air is denser, and gives more power for its wind until the blades are pitched.
        offered = (wind / _RATED_WIND) ** 3 * 288 / (273 + air)
        load = runs * offered / (1 + offered**6) ** (1 / 6)
        speed = runs * np.clip(wind / 9.5, 0.55, 1)
        true = {
            "Wind speed": wind,
            "Wind direction": np.degrees(np.arctan2(-west, -south)),
            "Ambient": air,
            "Power": _RATED_POWER * load,
            "Rotor speed": 17 * speed,
            "Vibration": 0.3 + 1.2 * speed**2 + 0.9 * load,
            "Energy": _RATED_POWER * load / 6,
        }
        for sensor in self._sensors:
            if sensor.rise:
                heat = sensor.friction * speed + (1 - sensor.friction) * load**1.5
                settled = air + sensor.rise * heat
                true[sensor.name] = self._lagged(("lag", sensor.name), sensor.lag, settled)
        return true

    def _usual(self, name: str, series: _Floats) -> _Floats:
        """The last day's mean, about which a broken correlation mirrors a tag."""
        return self._lagged(("usual", name), _DAY_ROWS, series)

    def _lagged(self, key: tuple[str, str], rows: float, series: _Floats) -> _Floats:
        kept = np.exp(-1 / rows)
        self._carries.setdefault(key, kept * series[:1])
        return self._filtered(key, 1 - kept, kept, series)

    def _in_service(self, at: NDArray[np.int64]) -> NDArray[np.bool_]:
        chance, length = self._services.random((len(at), 2)).T
        begins = self._stops & (chance < 1 / _ROWS_BETWEEN_SERVICES)
        ends = np.where(begins, at + np.interp(length, (0, 1), _SERVICE_ROWS), self._serviced_until)
        until = np.maximum(np.maximum.accumulate(ends), self._serviced_until)
        self._serviced_until = until[-1]
        return np.asarray(at < until)

    def _wandering(self, name: str, memory: float, shocks: _Floats) -> _Floats:
        """An AR(1) series of unit variance."""
        return self._filtered(("noise", name), np.sqrt(1 - memory**2), memory, shocks)

    def _filtered(self, key: tuple[str, str], gain: float, kept: float, given: _Floats) -> _Floats:
        carry = self._carries.get(key, np.zeros(1))
        series, self._carries[key] = lfilter([gain], [1, -kept], given, zi=carry)
        return np.asarray(series)


def _further_sensor(number: int) -> _Sensor:
    rise, lag, friction = np.random.default_rng(number).uniform((15, 2, 0.1), (70, 15, 0.7))
    return replace(
        _SENSORS[-3], name=f"Temperature {number}", rise=rise, lag=lag, friction=friction
    )
