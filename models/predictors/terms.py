"""The bends and lags that a model of one target takes beside its inputs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.columns import z_scored
from models.features import QUARTILES, SPANS, Features
from models.state import Saved

# One model can afford knots in the tails, where its misses would otherwise raise alarms.
_KNOTS = (0.05, *QUARTILES, 0.95)
_MOST_EXPANDED = 16  # inputs
_SAMPLE = 20_000  # rows on which they are chosen
_WARM_UP = 3 * max(SPANS)  # rows, after which the averages' start has a weight of 0.3%


@dataclass
class Terms(Saved, key="terms"):
    """Adds the `chosen` features of the inputs `expanded`.

    Rows come out as NaN until the averages have had `warm_up` more, as do rows that came in so.
    """

    features: Features
    expanded: Ints
    chosen: Ints
    warm_up: int

    @classmethod
    def candidates(cls, inputs: Floats, targets: Floats) -> Iterator[Terms]:
        """Lags, bends, and both, of the inputs that have most to do with the targets."""
        inputs, targets = inputs[-_SAMPLE:], targets[-_SAMPLE:]
        if not inputs.shape[1] or np.isnan(targets).all():
            return
        expanded = np.sort(np.argsort(-_relevance(inputs, targets), kind="stable")[:_MOST_EXPANDED])
        features = Features.learn(inputs[:, expanded], _KNOTS, clip=False)
        kinds = features.kinds
        # An input with two values has no bend.
        curved = np.array([len(np.unique(one[~np.isnan(one)])) > 2 for one in inputs.T[expanded]])
        bends, lags = (kinds == "hinge") & curved[features.sources], kinds == "average"
        for chosen in (lags, bends, bends | lags) if bends.any() else (lags,):
            warm_up = _WARM_UP if (chosen & lags).any() else 0
            yield cls(features.restarted(), expanded, np.flatnonzero(chosen), warm_up)

    def expand(self, inputs: Floats) -> Floats:
        features = self.features.expand(inputs[:, self.expanded])
        wider = np.hstack([inputs, features[:, self.chosen]])
        cold = np.flatnonzero(~np.isnan(inputs[:, 0]))[: self.warm_up]
        wider[cold] = np.nan
        self.warm_up -= len(cold)
        return wider


def _relevance(inputs: Floats, targets: Floats) -> Floats:
    """For each input, how much of the targets its own features explain."""
    known, shares = ~np.isnan(targets), []
    centred = z_scored(targets[known, None])[:, 0]
    for column in inputs.T[:, :, None]:
        own = z_scored(Features.learn(column).expand(column)[known])
        shares.append(np.var(own @ np.linalg.lstsq(own, centred, rcond=1e-6)[0]))
    return np.round(shares, 9)
