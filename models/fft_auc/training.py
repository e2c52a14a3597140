"""Trains the network. Run as a script, it does so for the process on its standard streams.

As a script it can import nothing of ours.
"""

from __future__ import annotations

import pickle
import sys
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch.nn import functional
from torch.optim.adam import adam  # the Adam class imports the compiler, which takes seconds

if TYPE_CHECKING:
    from models.arrays import Floats, Ints

_UNITS = 70
_STEPS = 30
_RATE = 0.03
_DECAY = 0.01


def train_and_score(features: Floats, training: Ints, random: np.random.Generator) -> Floats:
    """Train every fold's network side by side: 70 units, batch normalisation, tanh, two classes."""
    folds = len(training)

    def weights(*shape: int) -> torch.Tensor:
        bound = shape[1] ** -0.5
        return torch.tensor(random.uniform(-bound, bound, shape), dtype=torch.float32)

    first, last = weights(folds, features.shape[1], _UNITS), weights(folds, _UNITS, 2)
    gain, shift = torch.ones(folds * _UNITS), weights(1, 1, folds * _UNITS).flatten()
    bias = torch.zeros(folds, 1, 2)
    parameters = [tensor.requires_grad_() for tensor in (first, gain, shift, last, bias)]
    mean, variance = torch.zeros(folds * _UNITS), torch.ones(folds * _UNITS)

    def forward(inputs: torch.Tensor, learning: bool) -> torch.Tensor:
        hidden = (inputs @ first).transpose(1, 2).reshape(1, folds * _UNITS, -1)
        hidden = functional.batch_norm(hidden, mean, variance, gain, shift, learning, momentum=1.0)
        return hidden.tanh().reshape(folds, _UNITS, -1).transpose(1, 2) @ last + bias

    rows = torch.tensor(features, dtype=torch.float32)
    inputs = rows[torch.from_numpy(training)]
    labels = torch.arange(2).repeat_interleave(training.shape[1] // 2).repeat(folds)
    averages = [torch.zeros_like(tensor) for tensor in parameters]
    squares = [torch.zeros_like(tensor) for tensor in parameters]
    steps = [torch.zeros(()) for _ in parameters]
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums then round the same way on any number of cores
    try:
        for _ in range(_STEPS):
            with torch.enable_grad():
                loss = functional.cross_entropy(forward(inputs, True).reshape(-1, 2), labels)
                gradients = list(torch.autograd.grad(loss * folds, parameters))
            with torch.no_grad():
                adam(
                    parameters, gradients, averages, squares, [], steps, amsgrad=False, beta1=0.9,
                    beta2=0.999, lr=_RATE, weight_decay=_DECAY, eps=1e-8, maximize=False,
                )  # fmt: skip
        with torch.no_grad():
            forward(inputs, True)  # the normalisation's statistics, for the final weights
            logits = forward(rows.expand(folds, -1, -1), False)
    finally:
        torch.set_num_threads(threads)
    return (logits[..., 1] - logits[..., 0]).numpy().astype(np.float64)


if __name__ == "__main__":
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        pickle.dump(train_and_score(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
