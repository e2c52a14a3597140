"""Everything that is fitted to healthy rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.columns import column_mean, column_sd
from models.process import tuning
from models.process.autocorrelation import correlation_rows
from models.process.bank import DetectorBank
from models.process.groups import find_groups
from models.process.healthy_rows import Rows
from models.process.history import History
from models.process.limits import ControlLimits, SignalTraits
from models.process.load import LoadRoles
from models.process.modes import ModeNormalizer
from models.process.options import Options
from models.process.reference import Reference
from models.process.regression import Regression
from models.process.scores import EVERY_SIGNAL, HOP, WINDOW, HealthySignals
from models.profiles import TagProfiles

_PARTS = 3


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
    wide = rows.sd * scale > profiles.min_drift
    regression, residuals = Regression.learn(kept, slow & wide, options)
    if len(residuals) < len(levels):
        residuals = rows.masked(regression.afresh(rows.levels))
    signals, load = np.concatenate([levels, residuals], axis=1), regression.load
    if again and len(steady := np.flatnonzero(~load.swings)):
        signals[:, steady] = _without_steps(levels.take(steady, axis=1))
    resolution = np.tile(profiles.resolution / scale, 2).astype(np.float32).astype(np.float64)
    healthy = HealthySignals(
        signals, rows.modes, (normalizer.centres - normalizer.centres[0]) / scale,
        _groups(signals, load.swings), load.swings, resolution, profiles.min_change / scale / 4,
    )  # fmt: skip
    daily = options.days_per_row * np.append(np.ones(len(scale)), regression.unexplained**2)
    reference, bank = Reference.learn(signals, daily), DetectorBank.learn(healthy, options.methods)
    limits = ControlLimits.of(bank.charts, signals.shape[1])
    passed = bank.spikes.screen(signals)
    _rehearse(passed, rows, regression, reference, bank, limits)
    traits = _traits(healthy, passed, reference.sd, memory, load, profiles, options)
    limits.calibrate(traits, len(signals))
    bank.reset(EVERY_SIGNAL)  # the stream may not follow on from these rows
    return Fit(regression, reference, bank, limits, passed)


def _groups(signals: Floats, swings: Bools) -> list[Ints]:
    """Among the levels that don't follow the load."""
    tags = np.flatnonzero(~swings)
    steady = signals.take(tags, axis=1)
    return [tags[group] for group in find_groups(np.nan_to_num(steady - column_mean(steady)))]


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
    passed: Floats, rows: Rows, regression: Regression, reference: Reference, bank: DetectorBank,
    limits: ControlLimits,
) -> None:  # fmt: skip
    """Score the healthy rows, which have `passed` the spike filter, as later ones will be."""
    history, everything = History.of(passed, rows, len(passed)), np.ones(passed.shape[1], bool)
    swings, suspects = regression.load.swings, regression.suspects
    for start in range(0, len(passed), HOP):
        bank.score(passed[start : start + HOP], reference.level, start, limits.limits, limits)
        if (end := history.oldest + start + HOP) <= 0:
            if start + HOP >= WINDOW:
                bank.look(history.window(end - WINDOW, reference.level, swings, suspects), limits)
            reference.follow(history.hop_means(end - HOP)[0], everything, new_rows=0)


def _traits(
    healthy: HealthySignals, passed: Floats, sd: Floats, level_memory: Floats, load: LoadRoles,
    profiles: TagProfiles, options: Options,
) -> SignalTraits:  # fmt: skip
    count = passed.shape[1]
    means = column_mean(passed[: len(passed) // 16 * 16].reshape(-1, 16, count).swapaxes(0, 1))
    memory, none = np.tile(level_memory, 2), np.zeros(count // 2, bool)
    charted = np.append(~load.swings, ~none)  # a level that swings is watched only for leaps
    memory[charted] = correlation_rows(passed.compress(charted, axis=1))
    weather = (memory * options.days_per_row > tuning.WEATHER_DAYS) & np.append(~none, none)
    span = np.nan_to_num(np.fmax.reduce(passed) - np.fmin.reduce(passed))
    leap = np.where(np.append(load.free, none), np.inf, span * np.append(load.swings, none))
    return SignalTraits(
        sd, column_sd(means), memory, healthy.resolution, weather,
        np.tile(profiles.interval, 2), tuning.LEAP * leap,
        np.append(none, load.swings), options.days_per_row,
    )  # fmt: skip
