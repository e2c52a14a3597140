"""What every error detector takes and gives."""

from statistics import NormalDist
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats

Levels = NDArray[np.int8]

STABLE = 0
WARNING = 1
DRIFT = 2


class ErrorDetector(Protocol):
    """Watches a model's errors, and starts afresh after each drift."""

    BINARY: ClassVar[bool]
    """Whether it reads an error as a hit (0) or a miss (anything else), and not by its size."""

    def update(self, errors: Floats) -> Levels:
        """The level on each row. A row whose error is not finite is skipped, and reads stable."""


def standard_score(p_value: float) -> float:
    """The |z| at which a two-sided normal test has this p-value."""
    return -NormalDist().inv_cdf(p_value / 2)
