"""Units written in the cells, which dashboards scale to suit each value: 920 W, then 1.02 kW."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from connectors.files.account import Log, RereadError
from connectors.files.values.words import Floats, TagStats
from connectors.wording import quoted

_PREFIXES = {"p": -12, "n": -9, "μ": -6, "µ": -6, "u": -6, "m": -3, "c": -2, "h": 2}
_PREFIXES |= {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_BASES = (
    *("W", "Wh", "VA", "VAh", "var", "VAr", "VAR", "varh", "J", "V", "A", "Ah", "Ω", "Hz", "Pa"),
    *("bar", "N", "Nm", "g", "m", "L", "l", "B", "b", "bps", "W/m2", "W/m²"),
)
# Each unit's base, and how many of the base it is.
_SCALES = {
    **{p + base: (base, 10.0**power) for base in _BASES for p, power in _PREFIXES.items()},
    **{f"{p}iB": ("B", 1024.0**power) for power, p in enumerate("KMGT", 1)},
    **{p + "s": ("s", 10.0**power) for p, power in _PREFIXES.items() if power <= 0},
    **dict.fromkeys(("min", "mins"), ("s", 60.0)),
    **dict.fromkeys(("h", "hour", "hours"), ("s", 3600.0)),
    **dict.fromkeys(("d", "day", "days"), ("s", 86_400.0)),
    "t": ("g", 1e6),
    "psi": ("psi", 1.0),
    "ksi": ("psi", 1e3),
}
_MULTIPLES = {"k": 1e3, "K": 1e3, "Mil": 1e6, "Bil": 1e9}  # after a number that has no unit
SCALED = (
    rf"(?:[{''.join(_PREFIXES)}]?(?:{'|'.join(map(re.escape, _BASES))}|s)|[KMGT]iB"
    rf"|mins|hours?|days?|ksi|{'|'.join(_MULTIPLES)})(?:/(?:s|min|h))?"
)


class CellUnits:
    """Each tag's unit is the one that it has first. It outlives a pass over the file."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._thousands: set[str] = set()  # the tags whose K is no kelvin
        self.restart()

    def restart(self) -> None:
        self._units: dict[str, str] = {}
        self._seen: Counter[tuple[str, str]] = Counter()

    def factor(self, stats: TagStats, unit: str, cells: int) -> float | None:
        """What takes so many cells to their tag's unit, if anything does."""
        self._seen[stats.name, unit] += cells
        if unit in _MULTIPLES and (unit != "K" or stats.name in self._thousands):
            return _MULTIPLES[unit]
        if stats.name not in self._units:  # a header may spell the cells' unit in its own way
            self._units[stats.name] = stats.unit if _factor(unit, stats.unit) else unit
            stats.unit = stats.unit or unit
        return _factor(unit, self._units[stats.name])

    def finish(self, tag_stats: Sequence[TagStats]) -> None:
        """K means thousands beside numbers that have no unit."""
        for stats in tag_stats:
            if self._units.get(stats.name) == "K" and stats.numbers > self._seen[stats.name, "K"]:
                self._thousands.add(stats.name)
                self._log.note(f"Took the K in the cells of {quoted(stats.name)} for thousands.")
        if not self._thousands.isdisjoint(n for n, unit in self._units.items() if unit == "K"):
            raise RereadError


def _factor(unit: str, wanted: str) -> float | None:
    """What takes a value to the wanted unit. None unless they are multiples of one unit."""
    if unit == wanted:
        return 1.0
    if unit not in _SCALES and unit.partition("/")[1:] == wanted.partition("/")[1:]:
        unit, wanted = unit.partition("/")[0], wanted.partition("/")[0]
    if unit in _SCALES and wanted in _SCALES and _SCALES[unit][0] == _SCALES[wanted][0]:
        return _SCALES[unit][1] / _SCALES[wanted][1]
    return None


def scaled(values: Floats, by: float) -> Floats:
    """1.02 times 1,000 without the product's error in its last digit."""
    products = values * by
    usable = (np.abs(products) > 1e-8) & (np.abs(products) < 1e14)
    powers = 10 ** (13 - np.floor(np.log10(np.abs(np.where(usable, products, 1)))))
    products = np.where(usable, np.rint(products * powers) / powers, products)
    return np.where(np.isinf(products), np.nan, products)
