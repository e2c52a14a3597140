"""What is settled once, from the baseline: conversions, stops, profiles and operating modes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, contiguous
from models.columns import z_scored
from models.process import tuning
from models.process.conversion import Conversion
from models.process.healthy_rows import Rows
from models.process.modes import ModeNormalizer
from models.process.options import Options
from models.process.spikes import without_spikes
from models.process.stops import Stops
from models.profiles import TagProfiles
from models.roles import Role, is_stepped


@dataclass(frozen=True)
class Prepared:
    """`options` has the roles that were given, or that show in a tag's own values."""

    options: Options
    conversion: Conversion
    stops: Stops
    profiles: TagProfiles
    normalizer: ModeNormalizer
    rows: Rows


def prepare(baseline: Floats, options: Options, min_change: Floats | None) -> Prepared:
    roles = list(options.roles or [None] * baseline.shape[1])
    conversion = Conversion.learn(baseline, roles)
    values = contiguous(conversion.apply(baseline))
    conversion.resume()
    stops = Stops.learn(values) if options.stops else Stops.none()
    running = stops.apply(values)
    working = values[running]
    for tag in range(len(roles)):
        roles[tag] = roles[tag] or _role(tag, conversion, working)
    # Where the engineer or the data name what drives the unit, the regression follows that.
    driven = options.regression and not {"condition", "setpoint"}.isdisjoint(roles)
    normalizer = ModeNormalizer.learn(working, options.modes and not driven)
    rows = Rows(*normalizer.apply(without_spikes(values)), running)
    profiles = TagProfiles.learn(working, min_change)
    return Prepared(
        replace(options, roles=tuple(roles)), conversion, stops, profiles, normalizer, rows
    )


def _role(tag: int, conversion: Conversion, rows: Floats) -> Role | None:
    if tag in conversion.counters:
        return "counter"
    if tag in conversion.angles:
        return "angle"
    if is_stepped(rows[:, tag]):
        z = z_scored(rows)
        alike = np.abs(z[:, tag] @ z) / len(z)
        moving = (np.diff(rows, axis=0) != 0).mean(axis=0) > 0.5
        return "setpoint" if (alike[moving] > tuning.FOLLOWED).any() else None
    return None
