"""What sort of tag each column is, and the least change that it can show and that matters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats
from models.columns import column_sd, resolution
from models.state import Saved

MIN_VALUES = 20
"""A column with fewer in the baseline is not watched."""

# Shares of a tag's usual reading, set on the oil wells and the waterworks. Instruments are seldom
# better than the first, and healthy tags wander by up to the second.
_SUDDEN_SHARE = 0.01
_GRADUAL_SHARE = 0.03


@dataclass(frozen=True)
class TagProfiles(Saved, key="tag_profiles"):
    """One entry for each column, in its own unit."""

    dead: Bools  # too few values to watch
    constant: Bools
    resolution: Floats  # the step of a quantised tag, or the usual one between stored points; or 0
    interval: Floats  # rows between the points that a historian stored; 1 where it kept every row
    min_change: Floats  # the least sudden change that matters
    min_drift: Floats  # the least gradual one

    @classmethod
    def learn(cls, baseline: Floats, min_change: Floats | None = None) -> TagProfiles:
        """`min_change` overrides both least changes, where it is not NaN."""
        known = np.isfinite(baseline)
        dead = known.sum(axis=0) < MIN_VALUES
        reading = np.nanmedian(np.abs(np.where(known.any(axis=0), baseline, 0.0)), axis=0)
        given = np.full(len(dead), np.nan) if min_change is None else min_change
        sudden, gradual = (
            np.where(np.isnan(given), share * reading, given)
            for share in (_SUDDEN_SHARE, _GRADUAL_SHARE)
        )
        constant = ~dead & (column_sd(baseline) == 0)
        return cls(dead, constant, resolution(baseline), np.ones(len(dead)), sudden, gradual)
