"""The faults that the simulated plant can have."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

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
