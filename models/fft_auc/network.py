"""The network that tries to tell the rows before a split from the rows after it."""

from __future__ import annotations

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.pettitt import mid_ranks

FOLDS = 4
_UNITS = 70
_STEPS = 30
_RATE = 0.03
_DECAY = 0.01


def auc(scores: Floats, after: Bools) -> float:
    """The chance that a row after the split scores above a row before it."""
    positives, negatives = int(after.sum()), int((~after).sum())
    wins = mid_ranks(scores)[after].sum() - positives * (positives + 1) / 2
    return float(wins / (positives * negatives))


def out_of_fold_scores(
    features: Floats, split: int, seed: int, purge: int | None = None, drawn: int = 128
) -> Floats:
    """Score each row, by a network that never trained on it, for lying after `split`.

    Folds are drawn at random. With `purge` they are contiguous on each side instead, and that many
    rows around a fold are kept out of its training, so autocorrelation can't leak the answer.
    Each side needs at least `FOLDS` rows, and has `drawn` of them drawn for training.
    """
    random = np.random.default_rng(seed)
    sides = (np.arange(split), np.arange(split, len(features)))
    fold_of = np.empty(len(features), np.int64)
    for side in sides:
        order = random.permutation(side) if purge is None else side
        fold_of[order] = np.arange(len(side)) * FOLDS // len(side)
    training = np.array(
        [
            np.concatenate(
                [np.resize(_draw(side, fold_of, fold, purge or 0, random), drawn) for side in sides]
            )
            for fold in range(FOLDS)
        ]
    )
    return _train_and_score(features, training, random)[fold_of, np.arange(len(features))]


def _draw(side: Ints, fold_of: Ints, fold: int, purge: int, random: np.random.Generator) -> Ints:
    """One side's training rows, shuffled. Each side gives as many, so they weigh the same."""
    held = side[fold_of[side] == fold]
    usable = side[fold_of[side] != fold]
    if purge := min(purge, len(side) // (2 * FOLDS)):
        usable = side[(side < held[0] - purge) | (side > held[-1] + purge)]
    return random.permutation(usable)


def _train_and_score(features: Floats, training: Ints, random: np.random.Generator) -> Floats:
    """Train every fold's network side by side: 70 units, batch normalisation, tanh, two classes."""
    import torch
    from torch.nn import functional
    from torch.optim.adam import adam  # the Adam class imports the compiler, which takes seconds

    def weights(*shape: int) -> torch.Tensor:
        bound = shape[1] ** -0.5
        return torch.tensor(random.uniform(-bound, bound, shape), dtype=torch.float32)

    first, last = weights(FOLDS, features.shape[1], _UNITS), weights(FOLDS, _UNITS, 2)
    gain, shift = torch.ones(FOLDS * _UNITS), weights(1, 1, FOLDS * _UNITS).flatten()
    bias = torch.zeros(FOLDS, 1, 2)
    parameters = [tensor.requires_grad_() for tensor in (first, gain, shift, last, bias)]
    mean, variance = torch.zeros(FOLDS * _UNITS), torch.ones(FOLDS * _UNITS)

    def forward(inputs: torch.Tensor, learning: bool) -> torch.Tensor:
        hidden = (inputs @ first).transpose(1, 2).reshape(1, FOLDS * _UNITS, -1)
        hidden = functional.batch_norm(hidden, mean, variance, gain, shift, learning, momentum=1.0)
        return hidden.tanh().reshape(FOLDS, _UNITS, -1).transpose(1, 2) @ last + bias

    rows = torch.tensor(features, dtype=torch.float32)
    inputs = rows[torch.from_numpy(training)]
    labels = torch.arange(2).repeat_interleave(training.shape[1] // 2).repeat(FOLDS)
    averages = [torch.zeros_like(tensor) for tensor in parameters]
    squares = [torch.zeros_like(tensor) for tensor in parameters]
    steps = [torch.zeros(()) for _ in parameters]
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums then round the same way on any number of cores
    try:
        for _ in range(_STEPS):
            with torch.enable_grad():
                loss = functional.cross_entropy(forward(inputs, True).reshape(-1, 2), labels)
                gradients = list(torch.autograd.grad(loss * FOLDS, parameters))
            with torch.no_grad():
                adam(
                    parameters, gradients, averages, squares, [], steps, amsgrad=False, beta1=0.9,
                    beta2=0.999, lr=_RATE, weight_decay=_DECAY, eps=1e-8, maximize=False,
                )  # fmt: skip
        with torch.no_grad():
            forward(inputs, True)  # the normalisation's statistics, for the final weights
            logits = forward(rows.expand(FOLDS, -1, -1), False)
    finally:
        torch.set_num_threads(threads)
    return (logits[..., 1] - logits[..., 0]).numpy().astype(np.float64)
