"""Everything that is fitted to healthy rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.columns import column_mean, column_sd, known_mean
from models.process import tuning
from models.process.autocorrelation import correlation_rows
from models.process.bank import DetectorBank
from models.process.groups import find_groups
from models.process.healthy_rows import Rows
from models.process.limits import ControlLimits, SignalTraits
from models.process.load import LoadRoles
from models.process.modes import ModeNormalizer
from models.process.options import Options
from models.process.reference import Reference
from models.process.regression import Regression
from models.process.scores import EVERY_SIGNAL, HOP, WINDOW, HealthySignals, Window
from models.profiles import TagProfiles

_PARTS = 3
_WILDEST = 30.0  # standard deviations; one bad reading is no change in a window


@dataclass(frozen=True)
class Fit:
    regression: Regression
    reference: Reference
    bank: DetectorBank
    limits: ControlLimits
    signals: Floats  # of the healthy rows


def fit(
    rows: Rows, kept: Rows, normalizer: ModeNormalizer, profiles: TagProfiles, options: Options,
    again: bool = False,
) -> Fit:  # fmt: skip
    """Fit the expected values to the `kept` part of the rows, and set limits from all of them.

    Rows that are fitted `again` may hold an accepted step, which is no part of a tag's spread.
    """
    levels, scale = rows.known, normalizer.scale
    memory = rows.memory
    slow = (memory > tuning.SLOW_ROWS) | (memory * options.days_per_row > tuning.WEATHER_DAYS)
    wide = column_sd(levels) * scale > profiles.min_drift
    regression, residuals = Regression.learn(kept, slow & wide, options)
    if len(residuals) < len(levels):
        residuals = rows.masked(regression.afresh(rows.levels))
    signals, load = np.concatenate([levels, residuals], axis=1), regression.load
    if again:
        signals[:, : len(scale)] = np.where(load.swings, levels, _without_steps(levels))
    resolution = np.tile(profiles.resolution / scale, 2).astype(np.float32).astype(np.float64)
    steady = signals[:, : len(scale)] - column_mean(signals)[: len(scale)]
    steady[np.isnan(steady) | load.swings] = 0.0
    healthy = HealthySignals(
        signals, rows.modes, (normalizer.centres - normalizer.centres[0]) / scale,
        find_groups(steady), load.swings, resolution, profiles.min_change / scale / 4,
    )  # fmt: skip
    daily = options.days_per_row * np.append(np.ones(len(scale)), regression.unexplained**2)
    reference, bank = Reference.learn(signals, daily), DetectorBank.learn(healthy, options.methods)
    limits = ControlLimits.of(bank.charts, signals.shape[1])
    passed = _rehearse(healthy, regression, reference, bank, limits)
    limits.calibrate(_traits(healthy, passed, load, profiles, options), len(signals))
    bank.reset(EVERY_SIGNAL)  # the stream may not follow on from these rows
    return Fit(regression, reference, bank, limits, passed)


def _without_steps(levels: Floats) -> Floats:
    """Each part about the same mean, and none wider than the parts mostly are."""
    parts = [part - column_mean(part) for part in np.array_split(levels, _PARTS)]
    spreads = np.array([column_sd(part) for part in parts])
    usual = 1.5 * np.median(np.where(spreads > 0, spreads, spreads.max(axis=0)), axis=0)
    shares = usual / np.maximum(np.maximum(spreads, usual), 1e-30)
    return np.concatenate(
        [part * share for part, share in zip(parts, shares, strict=True)]
    ) + column_mean(levels)


def _rehearse(
    healthy: HealthySignals, regression: Regression, reference: Reference, bank: DetectorBank,
    limits: ControlLimits,
) -> Floats:  # fmt: skip
    """Score the healthy rows as later ones will be. Gives them without their spikes."""
    signals = healthy.signals
    passed, everything = np.empty_like(signals), np.ones(signals.shape[1], bool)
    for start in range(0, len(signals), HOP):
        hop = slice(start, start + HOP)
        passed[hop] = bank.run(signals[hop], reference.level, start, limits.limits, limits)
        if hop.stop <= len(signals):
            if hop.stop >= WINDOW:
                last = slice(hop.stop - WINDOW, hop.stop)
                seen = window(passed[last], reference.level, healthy.modes[last], regression)
                bank.look(seen, limits)
            reference.follow(known_mean(passed[hop]), everything, new_rows=0)
    return passed


def _traits(
    healthy: HealthySignals,
    passed: Floats,
    load: LoadRoles,
    profiles: TagProfiles,
    options: Options,
) -> SignalTraits:
    count = passed.shape[1]
    means = column_mean(passed[: len(passed) // 16 * 16].reshape(-1, 16, count).swapaxes(0, 1))
    memory, none = correlation_rows(passed), np.zeros(count // 2, bool)
    weather = (memory * options.days_per_row > tuning.WEATHER_DAYS) & np.append(~none, none)
    span = np.nan_to_num(np.fmax.reduce(passed) - np.fmin.reduce(passed))
    leap = np.where(np.append(load.free, none), np.inf, span * np.append(load.swings, none))
    return SignalTraits(
        column_sd(healthy.signals), column_sd(means), memory, healthy.resolution, weather,
        np.tile(profiles.interval, 2), tuning.LEAP * leap,
        np.append(none, load.swings), options.days_per_row,
    )  # fmt: skip


def window(signals: Floats, centre: Floats, modes: Ints, regression: Regression) -> Window:
    return Window(_departures(signals, centre), modes, regression.suspects)


@compiled
def _departures(signals: Floats, centre: Floats) -> Floats:
    result = np.empty_like(signals)
    for t in range(len(signals)):
        for j in range(len(centre)):
            away = signals[t, j] - centre[j]
            away = _WILDEST if away > _WILDEST else away
            result[t, j] = -_WILDEST if away < -_WILDEST else away
    return result
