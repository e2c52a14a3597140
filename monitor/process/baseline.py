"""What a baseline says of its tags, and warnings where it can't be relied on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from connectors.batch import Tag
from models.arrays import Bools, Floats, Ints
from models.columns import column_mean, column_sd, z_scored
from models.profiles import MIN_VALUES, TagProfiles
from monitor.alarms.wording import list_text
from monitor.config.unit import UnitSettings

_ENOUGH_ROWS = 300
_ROWS_PER_TAG = 3
_STEP = 4.0  # spreads on either side; an even ramp gives 3.5
_WANDER = 0.7  # of the spread, between the means of its sixths


def tag_profiles(baseline: Floats, tags: Sequence[Tag], settings: UnitSettings) -> TagProfiles:
    """The profiles that detection uses and `inspect` shows. Values out of range have no part."""
    if settings.ranges:
        low, high = valid_ranges(tags, settings)
        baseline = np.where((baseline < low) | (baseline > high), np.nan, baseline)
    return TagProfiles.learn(baseline, least_changes(tags, settings))


def least_changes(tags: Sequence[Tag], settings: UnitSettings) -> Floats:
    """NaN where the profile decides. States are numbered in no order, so any move matters."""
    return np.array(
        [
            settings.min_change.get(
                tag.name, 0.0 if tag.states or settings.roles.get(tag.name) == "state" else np.nan
            )
            for tag in tags
        ]
    )


def valid_ranges(tags: Sequence[Tag], settings: UnitSettings) -> tuple[Floats, Floats]:
    ranges = np.array([settings.ranges.get(tag.name, (-np.inf, np.inf)) for tag in tags], float)
    return ranges[:, 0].copy(), ranges[:, 1].copy()


def baseline_warnings(
    baseline: Floats, names: Sequence[str], least: Floats | None = None
) -> list[str]:
    """Steps and wander below a tag's `least` change are passed over."""
    least = TagProfiles.learn(baseline).min_change if least is None else least
    dead = np.isfinite(baseline).sum(axis=0) < MIN_VALUES
    warnings = []

    def warn(marked: Bools, text: str) -> None:
        if marked.any():
            warnings.append(
                text.replace("{}", list_text([names[i] for i in np.flatnonzero(marked).tolist()]))
            )

    wanted = max(_ENOUGH_ROWS, min(_ROWS_PER_TAG * len(names), 500))
    if len(baseline) < wanted:
        warnings.append(
            f"The baseline is short: {len(baseline)} rows, where {wanted} or more would serve. "
            "Small changes will be missed, and false alarms are likelier."
        )
    warn(dead, "Too few values in the baseline to watch {} for process changes.")
    z, sd = z_scored(baseline), column_sd(baseline)
    rows, heights, sizes = _largest_steps(z)
    stepped = (sizes > _STEP) & (heights * sd > least) & ~dead
    warn(
        stepped,
        f"The baseline holds a change in {{}}, near its row {rows[(sizes * stepped).argmax()]}. "
        "Both states count as normal; if one isn't, choose another baseline.",
    )
    sixths = np.array([column_mean(part) for part in np.array_split(z, 6)])
    wanders = (sixths.std(axis=0) > _WANDER) & (np.ptp(sixths, axis=0) * sd > least)
    warn(
        wanders & ~stepped & ~dead,
        "The baseline is too short to show the normal wander of {}. Only large or sudden changes "
        "there will raise an alarm at first.",
    )
    return warnings


def _largest_steps(z: Floats) -> tuple[Ints, Floats, Floats]:
    """Each column's best split into two levels; their distance, and that in spreads about them."""
    count, width = z.shape
    left = np.arange(1, count)[:, None]
    share = np.cumsum(z, axis=0)[:-1] ** 2 / (left * (count - left))  # of the variance
    edge = max(count // 40, 5)
    rows = edge + share[edge - 1 : -edge].argmax(axis=0)
    best = share[rows - 1, np.arange(width)]
    heights = np.sqrt(best * count**2 / (rows * (count - rows)))
    return rows, heights, heights / np.sqrt(np.maximum(1 - best, 1e-9))
