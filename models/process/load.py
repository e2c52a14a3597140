"""Which tags move with the load and the weather, so that their level alone is no news."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.process import tuning
from models.process.healthy_rows import Rows
from models.process.selection import TagModel
from models.roles import Role
from models.state import Saved

_FEWEST = 3


@dataclass(frozen=True)
class LoadRoles(Saved, key="process.load_roles"):
    """By tag. One that `swings` is judged by its residual, and by its level only if that leaps."""

    swings: Bools
    free: Bools  # named a condition or a set point, so it may read anything
    prompt: Bools  # it swings, and lags behind no other tag
    conditions: Bools  # it drives the others
    coupling: Floats  # by tag and prompt tag: how closely the first goes with the second

    @classmethod
    def learn(
        cls, rows: Rows, models: Sequence[TagModel | None], unexplained: Floats, loaded: Bools,
        roles: Sequence[Role | None],
    ) -> LoadRoles:  # fmt: skip
        """`loaded` tags swing slowly and widely. A few that explain each other closely have a load.

        So has every tag that the models link to them. A pair may be only a valve and its flow.
        """
        named = np.array(roles, str)
        free, links = np.isin(named, ("condition", "setpoint")), np.zeros((len(named),) * 2, bool)
        for tag, model in enumerate(models):
            links[tag, model.inputs if model else []] = True
        close = links.any(axis=1) & (unexplained < tuning.FOLLOWS)
        swings = loaded & close
        together = np.abs(rows.correlations[np.ix_(swings, swings)]) > tuning.FOLLOWED
        swings[swings] = together.sum(axis=0) >= min(_FEWEST, len(named) - 1)
        swings |= free | loaded & (named == "angle")
        for _ in range(3):
            swings |= links[swings].any(axis=0) | links[:, swings].any(axis=1)
        if not swings.any():
            return cls(swings, free, swings, swings, np.zeros((len(named), 0)))
        lagging = _lagging(rows, swings)
        prompt = free | swings & ~lagging & (named != "angle")
        coupling = np.abs(rows.correlations[:, prompt]).round(6)
        # Cause and effect look alike, so this is a guess: a condition is an input to several tags,
        # or to one while it has little to do with the load itself.
        uses, own = links.sum(axis=0), np.zeros(len(named))
        if prompt.sum() > 1:
            own[prompt] = np.sort(coupling[prompt], axis=0)[-2]
        drives = (uses > 1) | (uses > 0) & (own < tuning.FOLLOWED)
        conditions = prompt & drives & (named != "measurement")
        coupling = np.maximum(coupling, links[:, prompt]) * swings[:, None]
        return cls(swings, free, prompt, conditions | free, coupling)

    @cached_property
    def prompt_tags(self) -> Ints:
        return np.flatnonzero(self.prompt)


def _lagging(rows: Rows, swings: Bools) -> Bools:
    """Whether a tag's moves come after another's, and not far more before others'."""
    moves = rows.unit_moves
    after = moves[1:].T @ moves[:-1]
    least = max(tuning.LAGS, 5 / np.sqrt(np.isfinite(rows.known).sum(axis=0).max()))
    later = ((after - after.T) * np.sign(rows.correlations))[:, swings].round(6)
    return np.asarray(later.max(axis=1) > np.maximum(-later.min(axis=1) / 2, least))
