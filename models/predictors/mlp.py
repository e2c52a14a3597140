"""A perceptron with one hidden layer. torch trains it; its weights are then plain arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.predictors import layers
from models.predictors.layers import descend, forward, likeliest, to_gradient
from models.state import Saved

_UNITS = 10  # as in the DetectA paper
_STEPS = 100  # of L-BFGS
_RATE = 0.15
_REACH = 3.0  # the largest error that one row may correct, in the target's standard deviations


@dataclass
class Mlp(Saved, key="Mlp"):
    """With no `classes` it predicts a number, as `centre` plus `scale` times its output."""

    hidden: Floats
    output: Floats
    classes: Floats
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats, classify: bool) -> Mlp:
        scaled, mean, spread = layers.standardised(inputs)
        if classify:
            classes, truth = layers.class_slots(targets)
            hidden, output = _train(scaled, truth, classify)
            return cls(layers.unscaled(hidden, mean, spread), layers.with_spares(output), classes)
        low, centre, high = np.quantile(targets, [0.05, 0.5, 0.95])
        scale = float((high - low) / 3.3 or targets.std() or 1.0)
        truth = np.clip((targets - centre) / scale, -10, 10)[:, None]
        hidden, output = _train(scaled, truth, classify)
        return cls(layers.unscaled(hidden, mean, spread), output, np.empty(0), float(centre), scale)

    def predict(self, inputs: Floats) -> Floats:
        return self.follow(inputs, np.full(len(inputs), np.nan))

    def follow(self, inputs: Floats, targets: Floats) -> Floats:
        scaled = (contiguous(targets) - self.centre) / self.scale
        outputs = _run(contiguous(inputs), scaled, self.hidden, self.output, self.classes)
        return self.centre + self.scale * outputs


def _train(inputs: Floats, truth: Floats, classify: bool) -> tuple[Floats, Floats]:
    import torch
    from torch.nn import functional

    random = np.random.default_rng(0)
    hidden, output = (
        torch.tensor(random.normal(0, (ins + 1) ** -0.5, (outs, ins + 1)), requires_grad=True)
        for outs, ins in ((_UNITS, inputs.shape[1]), (truth.shape[1], _UNITS))
    )
    x, y = torch.tensor(inputs), torch.tensor(truth)
    optimiser = torch.optim.LBFGS([hidden, output], max_iter=_STEPS, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        inner = torch.tanh(functional.linear(x, hidden[:, :-1], hidden[:, -1]))
        outer = functional.linear(inner, output[:, :-1], output[:, -1])
        # The log makes the fit weigh as a Gaussian likelihood of unknown noise does.
        misfit = (
            functional.cross_entropy(outer, y)
            if classify
            else torch.log(functional.mse_loss(outer, y) + 1e-4) / 2
        )
        decay = hidden[:, :-1].square().sum() + output[:, :-1].square().sum()
        value = misfit + (0.25 if classify else 2.0) * decay / len(x)
        value.backward()
        return value

    with torch.enable_grad():
        optimiser.step(loss)
    return hidden.detach().numpy().copy(), output.detach().numpy().copy()


@compiled
def _run(
    inputs: Floats, targets: Floats, hidden: Floats, output: Floats, classes: Floats
) -> Floats:
    predictions = np.empty(len(inputs))
    inner, back, outer = np.empty(len(hidden)), np.empty(len(hidden)), np.empty(len(output))
    for row in range(len(inputs)):
        forward(hidden, inputs[row], inner)
        for unit in range(len(inner)):
            inner[unit] = math.tanh(inner[unit])
        forward(output, inner, outer)
        predictions[row] = classes[likeliest(outer, classes)] if len(classes) else outer[0]
        if math.isnan(targets[row]):
            continue
        if len(classes):
            to_gradient(outer, classes, targets[row])
        else:
            outer[0] = min(max(outer[0] - targets[row], -_REACH), _REACH) / _REACH
        for unit in range(len(inner)):
            total = 0.0
            for slot in range(len(outer)):
                total += outer[slot] * output[slot, unit]
            back[unit] = total * (1 - inner[unit] ** 2)
        descend(output, inner, outer, _RATE)
        descend(hidden, inputs[row], back, _RATE)
    return predictions
