"""DetectA's classifier on a stream whose rows can't wait for the end of their block."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.adaptation.detecta import DetectAClassifier
from models.arrays import Floats
from models.predictors import Predictor
from models.ring import Ring
from models.state import Saved

_FEWEST, _MOST = 20, 250  # rows in a block; the paper's have 30 to 250


@dataclass
class BlockLearner(Saved, key="detecta_blocks"):
    """At the end of each block, gives the model that predicts the next.

    It learns once it has a block of `labelled` rows, `fresh` of which are new. Where labels are
    sparse, the blocks of `rows` in between are clustered, and a shift is mended without labels.
    """

    classifier: DetectAClassifier
    rows: Ring
    labelled: Ring
    fresh: int = 0

    @classmethod
    def start(cls, model: str, inputs: Floats, labels: Floats) -> BlockLearner:
        """From a labelled baseline, a fifth of which makes a block."""
        size, width = min(max(len(labels) // 5, _FEWEST), _MOST), inputs.shape[1]
        classifier = DetectAClassifier(model=model)
        classifier.learn(inputs[-classifier.most_rows :], labels[-classifier.most_rows :])
        return cls(classifier, Ring(np.zeros((size, width))), Ring(np.zeros((size, width + 1))))

    @property
    def left(self) -> int:
        """The rows that the block still lacks. `update` takes no more at a time."""
        return len(self.rows.slots) - self.rows.count % len(self.rows.slots)

    def update(self, inputs: Floats, labels: Floats) -> Predictor | None:
        """A label is NaN where there is none, and so are the inputs of a row that has none."""
        ends, size = len(inputs) == self.left, len(self.rows.slots)
        labelled = np.column_stack([inputs, labels])[~np.isnan(labels)]
        self.rows.extend(inputs)
        self.labelled.extend(labelled)
        self.fresh += len(labelled)
        block = self.rows.last(size) if ends else None
        if block is None or np.isnan(block).any():
            return None
        mended = self.classifier.foresee(block)
        if self.fresh < size:
            return mended
        block, self.fresh = self.labelled.last(size), 0
        return self.classifier.learn(block[:, :-1], block[:, -1])
