"""The faults that the simulated plant and machine can have."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from connectors.batch import Schema
from connectors.errors import InputError

_Floats = NDArray[np.float64]

FaultKind = Literal[
    "step", "ramp", "noise", "correlation", "oscillation", "stuck", "dropout", "dips"
]
FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)

_USUAL_SIZE = {"step": 4.0, "ramp": 6.0, "noise": 1.5, "oscillation": 2.0, "dips": 8.0}


@dataclass(frozen=True)
class Fault:
    """A fault on one tag, from row `start`, for `rows` rows or for good.

    `size` is in the tag's healthy standard deviations: the height of a step, the height that a
    ramp reaches after `ramp_rows`, the spread of the extra noise, or the amplitude of an
    oscillation of `cycle_rows`. A broken correlation reverses the tag's response to the load,
    which keeps its mean and its spread. Dips are `size` deep and `dip_rows` long, and one starts
    every `every_rows`.

    Faults add up, on one tag too. A frozen or missing reading hides the others while it lasts.
    """

    kind: FaultKind
    tag: str
    start: int
    rows: int | None = None
    size: float | None = None
    ramp_rows: int = 5000
    cycle_rows: float = 24.0
    dip_rows: int = 18
    every_rows: int = 360

    @property
    def height(self) -> float:
        return _USUAL_SIZE.get(self.kind, 0.0) if self.size is None else self.size


class FaultInjector:
    """What the simulated sources share: their tags, and the faults on them."""

    def __init__(self, schema: Schema, faults: Iterable[Fault]) -> None:
        self.schema = schema
        self.faults: list[Fault] = []
        for fault in faults:
            self.inject(fault)

    def inject(self, fault: Fault) -> None:
        """Add a fault. It shows in the rows not yet worked out."""
        if fault.kind not in FAULT_KINDS:
            raise InputError(f"no fault {fault.kind!r}; choose from {', '.join(FAULT_KINDS)}")
        self._column(fault.tag)
        if fault.kind == "dips" and not 0 < fault.dip_rows < fault.every_rows:
            raise InputError("dips: dip_rows must be above 0 and below every_rows")
        self.faults.append(fault)

    def _column(self, tag: str) -> int:
        if tag not in (names := self.schema.names):
            raise InputError(f"no tag {tag!r}; choose from {', '.join(names)}")
        return names.index(tag)

    def _faults_on(self, column: int) -> list[Fault]:
        return [fault for fault in self.faults if fault.tag == self.schema.tags[column].name]


def disturbance(fault: Fault, at: NDArray[np.int64], driven: _Floats, extra: _Floats) -> _Floats:
    """What it adds on these rows. `driven` is the tag's response to the load, `extra` is noise."""
    age = at - fault.start
    added: _Floats | float = 0.0
    match fault.kind:
        case "step":
            added = fault.height
        case "ramp":
            added = fault.height * np.minimum(age / fault.ramp_rows, 1.0)
        case "noise":
            added = fault.height * extra
        case "oscillation":
            added = fault.height * np.sin(2 * np.pi * age / fault.cycle_rows)
        case "dips":
            added = np.where(age % fault.every_rows < fault.dip_rows, -fault.height, 0.0)
        case "correlation":
            added = -2 * driven
    return np.where(_lasts(fault, at), added, 0.0)


def as_reported(
    values: _Floats, faults: Sequence[Fault], at: NDArray[np.int64], last: float
) -> tuple[_Floats, float]:
    """The readings of a sensor that may freeze or drop out, and the one that it would hold next."""
    failed = {kind: np.zeros(len(at), bool) for kind in ("stuck", "dropout")}
    for fault in faults:
        if fault.kind in failed:
            failed[fault.kind] |= _lasts(fault, at)
    if failed["stuck"].any():
        live = np.maximum.accumulate(np.where(failed["stuck"], -1, np.arange(len(at))))
        values = np.where(live < 0, last, values[live])
    return np.where(failed["dropout"], np.nan, values), float(values[-1])


def _lasts(fault: Fault, at: NDArray[np.int64]) -> NDArray[np.bool_]:
    return (at >= fault.start) & (at < fault.start + (fault.rows or np.inf))
