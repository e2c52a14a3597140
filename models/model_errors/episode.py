"""One departure of a model's errors from what was normal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from models.arrays import Floats
from models.model_errors.baseline import ErrorBaseline
from models.model_errors.shapes import Level, halves, level, rms, rose
from models.predictors import Predictor
from models.state import Saved

_WORSE = 1.05  # the least growth that is worth a new sentence


@dataclass
class DriftEpisode(Saved, key="Misfit"):
    """Remembers the `model` and the `normal` errors from before it, also once it is accepted.

    Places count results. The state before it began at `calm`. It was signalled at `raised`, and
    last moved at `moved`. `proof` normal results in a row end it. `key` names its alarm while that
    is active. `worst` is the highest RMS residual of `span` results in a row, up to result `seen`.
    `refitted` says that an adapted model has had normal errors since it last moved. `usual` is
    the miss rate, or the RMS residual, just before it.
    """

    VERSION: ClassVar[int] = 2

    onset: int
    proof: int
    last_level: Level
    normal: ErrorBaseline
    model: Predictor | None
    calm: int
    raised: int
    moved: int
    seen: int
    span: int
    worst: float
    key: str | None = None
    refitted: bool = False
    usual: float | None = None

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        """Its owners fill in the rest."""
        places = dict.fromkeys(("calm", "raised", "moved", "seen"), fields["onset"])
        return fields | places | {"normal": None, "model": None, "span": 50, "worst": np.inf}

    def still_growing(self, residuals: Floats) -> bool:
        """Whether the residuals are rising, or are larger than when this was last asked."""
        first, second = halves(residuals)
        before, self.last_level = self.last_level, second
        return rose(before, second) or rose(first, second)

    def worse_stretch(self, residuals: Floats) -> slice | None:
        """The worst `span` of these residuals, if it is clearly the worst so far."""
        if len(residuals) < self.span:
            return None
        totals = np.r_[0.0, np.cumsum(residuals**2)]
        start = int(np.argmax(totals[self.span :] - totals[: -self.span]))
        stretch = slice(start, start + self.span)
        size = rms(residuals[stretch])
        if size <= _WORSE * self.worst + 2 * level(residuals[stretch])[1]:
            return None
        self.worst = size
        return stretch
