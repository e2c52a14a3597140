"""From measured columns to what a predictor takes."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, contiguous
from models.predictors.layers import forward
from models.state import Saved

_MAX_STATES = 16  # a column with more, such as a batch number, keeps its commonest ones
_LONGEST_HOLD = 5  # rows
_MOST_FOR_STAND_INS = 256  # inputs; the table grows with their square
_FARTHEST = 1e6  # standard deviations


def centre_and_spread(values: Floats) -> tuple[float, float]:
    """Mean and standard deviation without the outermost 2%. The spread is never 0."""
    tame = np.clip(values, *np.quantile(values, [0.01, 0.99], method="nearest"))
    for sample in (tame, values):
        if np.ptp(sample):
            return float(sample.mean()), float(sample.std())
    return float(values[0]), abs(float(values[0])) or 1.0


@dataclass
class InputCoder(Saved, key="InputCoder"):
    """Standardises numbers, gives each state of a discrete column a 0/1 input, and fills holes.

    Input i reads column `sources[i]`. It is 1 where that equals `states[i]`, or, where the state is
    NaN, the scaled value. A missing value repeats the one before it. When a number that is seldom
    missing stays away, it is estimated from the other inputs with its row of `stand_ins`, so that a
    sensor's dropout doesn't pass for a failure of the model.
    """

    sources: Ints
    states: Floats
    centres: Floats
    scales: Floats
    last: Floats
    absences: Ints
    stand_ins: Floats

    @classmethod
    def learn(cls, baseline: Floats, columns: list[int], discrete: Bools) -> InputCoder:
        """Code `columns` of rows like the baseline's. `discrete` has an entry for every column."""
        inputs: list[tuple[float, float, float, float, float]] = []
        for column in columns:
            values = baseline[~np.isnan(baseline[:, column]), column]
            if not len(values):
                continue
            if discrete[column]:
                seen, counts = np.unique(values, return_counts=True)
                common = seen[np.argsort(-counts, kind="stable")[:_MAX_STATES]]
                inputs += [(column, state, 0, 1, np.mean(values == state)) for state in common]
            elif np.isin(values, (0, 1)).all():
                inputs.append((column, np.nan, 0, 1, values.mean()))
            else:
                inputs.append((column, np.nan, *centre_and_spread(values), 0))
        sources, states, centres, scales, last = (
            np.array(inputs, np.float64).reshape(-1, 5).T.copy()
        )
        absences, none = np.zeros(len(sources), np.int64), np.empty((0, 0))
        coder = cls(sources.astype(np.int64), states, centres, scales, last, absences, none)
        if 1 < len(sources) <= _MOST_FOR_STAND_INS:
            coder.stand_ins = _stand_ins(copy.deepcopy(coder).code(baseline))
            steady = np.isnan(baseline).mean(axis=0)[coder.sources] < 0.1
            coder.stand_ins[~(steady & np.isnan(states))] = np.nan
        return coder

    def code(self, values: Floats) -> Floats:
        coding = self.sources, self.states, self.centres, self.scales
        return _code(contiguous(values), *coding, self.last, self.absences, self.stand_ins)


@dataclass
class DelayLine(Saved, key="DelayLine"):
    """Gives each row back `len(ring)` rows later, and NaN until then."""

    ring: Floats
    head: int = 0

    @classmethod
    def of(cls, delay: int, width: int) -> DelayLine:
        return cls(np.full((delay, width), np.nan))

    def push(self, values: Floats) -> Floats:
        if not len(self.ring):
            return values
        earlier = _exchange(contiguous(values), self.ring, self.head)
        self.head = (self.head + len(values)) % len(self.ring)
        return earlier


def _stand_ins(inputs: Floats) -> Floats:
    """A layer with each input's ridge regression on the others."""
    inputs = np.clip(inputs, -10, 10)
    ridge = 0.01 + inputs.shape[1] / len(inputs)
    precision = np.linalg.inv(np.cov(inputs.T) + ridge * np.eye(inputs.shape[1]))
    weights, mean = np.eye(len(precision)) - precision / np.diag(precision)[:, None], inputs.mean(0)
    return np.ascontiguousarray(np.column_stack([weights, mean - weights @ mean]))


@compiled
def _code(
    values: Floats,
    sources: Ints,
    states: Floats,
    centres: Floats,
    scales: Floats,
    last: Floats,
    absences: Ints,
    stand_ins: Floats,
) -> Floats:
    inputs, estimate = np.empty((len(values), len(sources))), np.empty(1)
    for row in range(len(values)):
        for index, source in enumerate(sources):
            value = values[row, source]
            absences[index] = absences[index] + 1 if math.isnan(value) else 0
            if not absences[index]:
                if math.isnan(states[index]):
                    scaled = (value - centres[index]) / scales[index]
                    last[index] = min(max(scaled, -_FARTHEST), _FARTHEST)
                else:
                    last[index] = value == states[index]
        for index in range(len(stand_ins)):
            if absences[index] > _LONGEST_HOLD and not math.isnan(stand_ins[index, 0]):
                forward(stand_ins[index : index + 1], last, estimate)
                last[index] = estimate[0]
        for index, value in enumerate(last):
            inputs[row, index] = value
    return inputs


@compiled
def _exchange(values: Floats, ring: Floats, head: int) -> Floats:
    earlier = np.empty_like(values)
    for row in range(len(values)):
        slot = (head + row) % len(ring)
        for column in range(values.shape[1]):
            earlier[row, column] = ring[slot, column]
            ring[slot, column] = values[row, column]
    return earlier
