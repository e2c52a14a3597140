"""Fits the process watch again from a 0.1.0 checkpoint, whose alarms stay active."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # its subpackages load when first used, which takes half a second

from models.arrays import Bools, Floats
from models.process.carried import carry_alarm, carry_rows
from models.process.conversion import Conversion
from models.process.healthy_rows import Rows
from models.process.modes import ModeNormalizer
from models.process.monitor import ProcessMonitor
from models.process.preparation import Prepared
from models.process.scores import WINDOW
from models.process.stops import Stops
from models.profiles import TagProfiles
from models.state import Saved, retire
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.process.plant import PlantWatch
from monitor.records.tags import SavedTags

retire(
    "Blocks", "Board", "Event", "FilterBank", "Frame", "LimitRule", "Panel", "PlantDetector",
    "PlantOptions", "Ranks", "Relations", "Signals", "Spectrum", "Tally",
)  # fmt: skip

_FEWEST_ROWS = 200
_MARGIN = 32  # rows before a step's onset, which is only an estimate; others are off by a window
_EXPLAINED = 1.25  # the precision above which 0.1.0 gave a tag a residual
_FAR = 4.0  # standard deviations of a 16-row mean from the normal, in rows that weren't healthy


@dataclass
class StoredPlantWatch(Saved, key="PlantWatch"):
    """The detector holds the latest rows, less their mode's centre, and each tag's normal."""

    detector: Any
    tags: SavedTags
    period: int | None
    _active: dict[str, Finding]

    def refitted(self, settings: UnitSettings) -> tuple[PlantWatch, Floats]:
        """Also gives the healthy rows that it was fitted to, in the source's units."""
        old, frame, signals = self.detector, self.detector.frame, self.detector.panel.signals
        watch = PlantWatch.unlearned(self.tags, settings, self.period)
        watch.row, columns = old.row, np.flatnonzero(np.isfinite(signals.sd))
        recent = old.history.last(len(old.history.slots))
        healthy, made_up = self._healthy(recent)
        # The modes of the rows weren't kept. All modes shared one covariance, and so they do here.
        modes = (old.mode + np.arange(len(healthy))[::-1] // WINDOW) % len(frame.centres)
        values = frame.centres[modes] + frame.scale * healthy
        if not len(columns):
            return watch, values
        normalizer = ModeNormalizer(
            frame.centres.take(columns, axis=1), frame.scale[columns],
            np.flatnonzero(np.isin(columns, frame.telling)), frame.transit, frame.mode,
        )  # fmt: skip
        options = watch.options_for(columns)
        rows = Rows(healthy.take(columns, axis=1), modes, np.ones(len(modes), bool))
        profiles = TagProfiles.learn(values.take(columns, axis=1), watch.min_change[columns])
        plain = Conversion.learn(rows.levels, ["measurement"] * len(columns))
        monitor = ProcessMonitor.fitted(
            Prepared(options, plain, Stops.none(), profiles, normalizer, rows)
        )
        # Drawn rows say nothing new of a tag, but a stand-in for its model is fitted to them.
        alone = made_up[columns] & ~monitor.expected.regression.related
        monitor.healthy.levels[:, alone] = np.nan
        carry_rows(
            monitor,
            Rows(
                recent.take(columns, axis=1),
                np.full(len(recent), old.mode),
                np.ones(len(recent), bool),
            ),
        )
        tag_set = watch.add_set(monitor, columns)

        names = [tag.name for tag in tag_set.tags]
        for found in self._active.values():
            tags = [names.index(name) for name in found.tags if name in names]
            if found.change == "correlation":  # the last one is what the others are judged by
                tags = tags[:-1] or tags
            event = carry_alarm(
                monitor, tags, found.change, found.onset_row - old.row, found.raised_row - old.row
            )
            tag_set.keys[str(event.number)] = watch.lifecycle.open(found).key
            watch.lifecycle.postpone(found.key, old.row)
        watch.bands[columns] = tag_set.moved().bands
        return watch, values

    def _healthy(self, recent: Floats) -> tuple[Floats, Bools]:
        """The latest rows without what was abnormal in them, and the tags that had none left.

        Those get rows drawn with the mean, spread, smoothness and relations in the checkpoint.
        """
        old, signals, names = (
            self.detector,
            self.detector.panel.signals,
            [tag.name for tag in self.tags],
        )
        sd = np.where(np.isfinite(signals.sd), signals.sd, np.nan)
        normal = signals.mean + sd * old.panel.bank.reference[: len(names)]
        away = scipy.ndimage.uniform_filter1d(np.nan_to_num((recent - normal) / sd), 16, axis=0)
        far = np.abs(away) > np.where(signals.constant, 1e-6, _FAR)
        healthy = np.where(scipy.ndimage.maximum_filter1d(far, _MARGIN, axis=0), np.nan, recent)
        for found in self._active.values():
            margin = _MARGIN if found.change == "level" else WINDOW
            first = max(len(recent) - (old.row - found.onset_row) - margin, 0)
            healthy[first:, [names.index(name) for name in found.tags]] = np.nan
        lacking = np.isfinite(healthy).sum(axis=0) < min(_FEWEST_ROWS, len(recent) // 4)
        made_up = lacking & np.isfinite(sd)
        drawn = _drawn(signals, (healthy - normal) / sd, made_up)
        return np.where(made_up, normal + sd * drawn * ~signals.constant, healthy), made_up


def _drawn(signals: Any, known: Floats, wanted: Bools) -> Floats:
    """Z-scores, with those of the `wanted` tags drawn given the others in their group."""
    rows, relations = np.nan_to_num(known), signals.relations
    # What is drawn for a tag that has a residual is that residual, with its own smoothness.
    explained = relations.members[relations.precision.diagonal(0, 1, 2) > _EXPLAINED]
    innovations = signals._error_sd[: len(wanted)].copy()
    innovations[explained] = signals._error_sd[len(wanted) :]
    for tag in np.flatnonzero(wanted).tolist():
        fresh = min(float(innovations[tag]), 1.0)
        shocks = np.random.default_rng(tag).standard_normal(len(rows))
        series = scipy.signal.lfilter([fresh], [1, -np.sqrt(1 - fresh**2)], shocks)
        rows[:, tag] = series - series.mean()
    for members, precision in zip(relations.members, relations.precision, strict=True):
        own, others = (np.flatnonzero((members >= 0) & one[members]) for one in (wanted, ~wanted))
        covariance = np.linalg.inv(precision[np.ix_(own, own)])
        given = -rows[:, members[others]] @ precision[np.ix_(others, own)] @ covariance
        rows[:, members[own]] = given + rows[:, members[own]] @ np.linalg.cholesky(covariance).T
    return rows
