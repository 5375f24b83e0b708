"""The one training loop, and PyTorch twins of the networks that `cardiobus.heart.ml` runs."""

import numpy as np
import torch
from llvmlite.binding import get_host_cpu_features
from torch import nn
from torch.nn import functional

from cardiobus.heart.ml import weights
from cardiobus.heart.ml.network import Layer, packed

torch.set_num_threads(1)
torch.set_flush_denormal(True)

HAS_BFLOAT16 = bool(get_host_cpu_features().get("avx512bf16"))
"""Only such a processor convolves faster in half precision."""


def layer(outputs, taps=1, **options):
    """The design of one layer. `options` are those of `Layer`."""
    return outputs, taps, Layer(None, None, **options)


def dense(*widths):
    """The design of a perceptron."""
    return [*map(layer, widths[:-1]), layer(widths[-1], relu=False)]


class Stack(nn.Module):
    """Layers in a row, on (example, feature) or on (example, cell, channel)."""

    def __init__(self, inputs, design, seed=0):
        super().__init__()
        random = torch.Generator().manual_seed(seed)
        self.options = [options for *_, options in design]
        self.matrices, self.biases = nn.ParameterList(), nn.ParameterList()
        for outputs, taps, options in design:
            gain = 0.5 if options.residual else 1.2
            self.matrices.append(
                torch.randn(outputs, inputs, taps, generator=random) * gain / (inputs * taps) ** 0.5
            )
            self.biases.append(torch.zeros(outputs))
            inputs = outputs

    def forward(self, values):
        if values.ndim == 3:
            # Given images, PyTorch keeps the channels last, and is quicker.
            values = values.transpose(1, 2)[:, :, None]
        for matrix, bias, options in zip(self.matrices, self.biases, self.options, strict=True):
            sums = _apply(values.relu() if options.relu_first else values, matrix, bias, options)
            sums = sums.relu() if options.relu else sums
            values = values + sums if options.residual else sums
        return values if values.ndim == 2 else values[:, :, 0].transpose(1, 2)

    def save(self, folder, name, features, centre=0.0, scale=1.0):
        """A perceptron that learned from `(inputs - centre) / scale` is stored for the inputs themselves."""
        layers = [
            options._replace(matrix=matrix.detach().numpy(), bias=bias.detach().numpy())
            for matrix, bias, options in zip(self.matrices, self.biases, self.options, strict=True)
        ]
        matrix = layers[0].matrix / np.reshape(scale, (-1, 1))
        bias = layers[0].bias - (matrix * np.reshape(centre, (-1, 1))).sum(axis=(1, 2))
        weights.save(
            folder, name, packed([layers[0]._replace(matrix=matrix, bias=bias), *layers[1:]]), features
        )


def _apply(values, matrix, bias, options):
    if values.ndim == 2:
        return functional.linear(values, matrix[:, :, 0], bias)
    padding = options.padded * options.dilation * (matrix.shape[2] // 2)
    return functional.conv2d(
        values, matrix[:, :, None], bias, (1, options.stride), (0, padding), (1, options.dilation)
    )


class Muon(torch.optim.Optimizer):
    """Momentum with orthogonalised steps (Jordan et al. 2024). PyTorch's own takes no convolutions."""

    @torch.no_grad()
    def step(self):
        for group in self.param_groups:
            for matrix in group["params"]:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.1), 0.9).flatten(1)
                step /= step.norm() + 1e-12
                for _ in range(5):
                    gram = step @ step.T
                    step = step.addmm(gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), step, beta=3.4445)
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(step.view_as(matrix), alpha=group["lr"] * 0.2 * max(step.shape) ** 0.5)


def fit(model, loss_at, steps, rate, decay=0.05, orthogonal=()):
    """AdamW on `loss_at(step)`, and Muon for the matrices in `orthogonal`, which it fits in fewer steps.

    The learning rate warms up, then falls to zero.
    """
    others = [part for part in model.parameters() if not any(part is matrix for matrix in orthogonal)]
    groups = [
        {"params": [part for part in others if part.ndim > 1], "weight_decay": decay},
        {"params": [part for part in others if part.ndim == 1], "weight_decay": 0.0},
    ]
    optimisers = [torch.optim.AdamW(groups, betas=(0.9, 0.99), fused=True)]
    optimisers += [Muon(orthogonal, {"weight_decay": decay})] if orthogonal else []
    for step in range(steps):
        model.zero_grad()
        loss_at(step).backward()
        for optimiser in optimisers:
            for group in optimiser.param_groups:
                group["lr"] = rate * min((step + 1) / min(100, steps / 5), 1.2 * (1 - step / steps), 1)
            optimiser.step()


def batches(shares, steps, size, random):
    """The rows of each step, drawn in proportion to their `shares`."""
    draws = np.searchsorted(np.cumsum(shares / shares.sum())[:-1], np.sort(random.random(steps * size)))
    return random.permutation(draws).reshape(steps, size)
