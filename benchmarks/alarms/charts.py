"""Peers that learn a limit from z-scored healthy rows, and then judge each row by itself."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from scipy import stats

from models.arrays import Bools, Floats

Chart = Callable[[Floats], tuple[Bools, Floats]]
"""Gives which rows are over the limit, and each tag's share of the blame."""

_ROWS_RUNNING = 6
_TRAINING_STEPS = 2000


def fixed_limit(healthy: Floats) -> Chart:
    def chart(z: Floats) -> tuple[Bools, Floats]:
        size = np.abs(z)
        return size.max(axis=1) > 6, size * (size > 6)

    return chart


def pca(healthy: Floats) -> Chart:
    """85% of the variance, 99% limits (F for T², Box's χ² for Q), six rows running.

    The blame is the contribution to Q where that is over its limit, and otherwise the z-score's.
    """
    covariance = np.atleast_2d(np.cov(healthy.T))
    variances, axes = (part[..., ::-1] for part in np.linalg.eigh(covariance))
    kept = int(np.searchsorted(np.cumsum(variances), 0.85 * variances.sum())) + 1
    rows, rest = len(healthy), axes[:, kept:] @ axes[:, kept:].T
    t2_limit = kept * (rows**2 - 1) / (rows * (rows - kept)) * stats.f.ppf(0.99, kept, rows - kept)
    q, q_limit = ((healthy @ rest) ** 2).sum(axis=1), np.inf
    if q.var():
        q_limit = q.var() / (2 * q.mean()) * stats.chi2.ppf(0.99, 2 * q.mean() ** 2 / q.var())

    def chart(z: Floats) -> tuple[Bools, Floats]:
        t2 = ((z @ axes[:, :kept]) ** 2 / variances[:kept]).sum(axis=1)
        parts = (z @ rest) ** 2
        unexplained = parts.sum(axis=1) > q_limit
        return _running((t2 > t2_limit) | unexplained), np.where(unexplained[:, None], parts, z**2)

    return chart


def autoencoder(healthy: Floats) -> Chart:
    """Layers of 32, a third of the tags, and 32, trained on four fifths of the baseline.

    The limit is the 99th percentile of the last fifth's squared errors, for six rows running.
    """
    torch.manual_seed(0)
    width, split = healthy.shape[1], len(healthy) * 4 // 5
    code, nn = max(width // 3, 1), torch.nn
    network = nn.Sequential(
        nn.Linear(width, 32), nn.Tanh(), nn.Linear(32, code),
        nn.Linear(code, 32), nn.Tanh(), nn.Linear(32, width),
    )  # fmt: skip
    optimizer = torch.optim.Adam(network.parameters(), lr=0.003)
    training = torch.tensor(healthy[:split], dtype=torch.float32)
    for _ in range(_TRAINING_STEPS):
        rows = training[torch.randint(split, (128,))]
        optimizer.zero_grad()
        torch.autograd.backward(nn.functional.mse_loss(network(rows), rows))
        optimizer.step()

    def errors(z: Floats) -> Floats:
        with torch.no_grad():
            return np.square(z - network(torch.tensor(z, dtype=torch.float32)).numpy())

    limit = np.quantile(errors(healthy[split:]).sum(axis=1), 0.99)

    def chart(z: Floats) -> tuple[Bools, Floats]:
        blame = errors(z)
        return _running(blame.sum(axis=1) > limit), blame

    return chart


def _running(over: Bools) -> Bools:
    return np.asarray(np.convolve(over, np.ones(_ROWS_RUNNING))[: len(over)] == _ROWS_RUNNING)
