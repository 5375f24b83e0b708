"""The kernels of every network: dense layers, and convolutions along one axis.

A network is a table with a row per layer, and one flat array of weights. Each layer's outputs are padded
to whole vectors; for each vector of them the array holds the biases, then the weights by tap and input.
Every sum runs in a fixed order, so results do not depend on block size or on the batch.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit import helper, kernel
from ..jit.intrinsics import LANES, add, load, multiply_add, rectified, store, zeros
from ..signal import Floats, Samples

_COLUMNS = ("inputs", "outputs", "taps", "stride", "dilation", "padded", "relu", "residual", "relu_first")
LAYER = np.dtype([(name, "i8") for name in _COLUMNS])
"""`padded` keeps the length, with zeros beyond the ends. `residual` adds the layer's input to its output.
`relu` rectifies the sums, and `relu_first` the input that they are made of."""

Layers = NDArray[np.void]

WIDEST = 128
"""The most outputs of a layer in `perceptron`."""

_CELLS_AT_ONCE = 4


@helper
def _whole_vectors(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@helper
def perceptron(layers: Layers, weights: Samples, inputs: Samples, work: Samples) -> None:
    """Dense layers on one row. The outputs are left at the start of `work`, which has room for 2 * WIDEST."""
    at, source = 0, inputs[0:]
    for number in range(len(layers)):
        layer, target = layers[number], work[(len(layers) - 1 - number) % 2 * WIDEST :]
        for output in range(0, layer.outputs, LANES):
            a, b, c, d = load(weights, at), zeros(), zeros(), zeros()
            at += LANES
            for i in range(0, layer.inputs - 3, 4):
                a = multiply_add(source, i, load(weights, at), a)
                b = multiply_add(source, i + 1, load(weights, at + LANES), b)
                c = multiply_add(source, i + 2, load(weights, at + 2 * LANES), c)
                d = multiply_add(source, i + 3, load(weights, at + 3 * LANES), d)
                at += 4 * LANES
            for i in range(layer.inputs // 4 * 4, layer.inputs):
                a = multiply_add(source, i, load(weights, at), a)
                at += LANES
            total = add(add(a, b), add(c, d))
            store(target, output, rectified(total) if layer.relu else total)
        source = target


@kernel
def run_perceptron(layers: Layers, weights: Samples, inputs: Samples, work: Samples) -> None:
    perceptron(layers, weights, inputs, work)


@kernel
def run_classifier(layers: Layers, weights: Samples, inputs: Samples, work: Samples, found: Floats) -> None:
    """A perceptron, and the softmax of its outputs."""
    perceptron(layers, weights, inputs, work)
    highest, total = -math.inf, 0.0
    for i in range(len(found)):
        highest = max(highest, work[i])
    for i in range(len(found)):
        found[i] = math.exp(work[i] - highest)
        total += found[i]
    for i in range(len(found)):
        found[i] /= total


@helper
def _convolve(
    layer: Any, weights: Samples, at: int, work: Samples, source: int, pitch: int, target: int, cells: int
) -> int:
    """From the cells at `work[source]`, `pitch` apart, to `work[target]`. Returns where the weights end."""
    width, step = _whole_vectors(layer.outputs), layer.stride * pitch
    size = (1 + layer.taps * layer.inputs) * LANES
    # Where the taps lie side by side in memory, they are one long row.
    is_one_row = layer.dilation == 1 and layer.inputs == pitch
    taps, inputs = (1, layer.taps * layer.inputs) if is_one_row else (layer.taps, layer.inputs)
    for output in range(0, width, LANES):
        for cell in range(0, cells, _CELLS_AT_ONCE):
            a = b = c = d = load(weights, at)
            row = at
            for tap in range(taps):
                first = source + cell * step + tap * layer.dilation * pitch
                for i in range(first, first + inputs):
                    row += LANES
                    weight = load(weights, row)
                    a = multiply_add(work, i, weight, a)
                    b = multiply_add(work, i + step, weight, b)
                    c = multiply_add(work, i + 2 * step, weight, c)
                    d = multiply_add(work, i + 3 * step, weight, d)
            place = target + cell * width + output
            store(work, place, a)
            store(work, place + width, b)
            store(work, place + 2 * width, c)
            store(work, place + 3 * width, d)
        at += size
    return at


@kernel
def run_convolutions(
    layers: Layers, weights: Samples, inputs: Samples, outputs: Samples, work: Samples, margin: int
) -> None:
    """From (example, cell, channel) to the same. Each third of `work` holds any layer and two margins."""
    for example in range(len(inputs)):
        source, target, kept, at = margin, margin + len(work) // 3, 2 * len(work) // 3, 0
        cells, pitch = inputs.shape[1], inputs.shape[2]
        for cell in range(cells):
            for channel in range(pitch):
                work[source + cell * pitch + channel] = inputs[example, cell, channel]
        for number in range(len(layers)):
            layer = layers[number]
            reach, width = (layer.taps - 1) * layer.dilation, _whole_vectors(layer.outputs)
            padding = layer.padded * (reach // 2) * pitch
            for i in range(0, cells * pitch * (layer.residual or layer.relu_first), LANES):
                store(work, kept + i, load(work, source + i))
                if layer.relu_first:
                    store(work, source + i, rectified(load(work, source + i)))
            for i in range(0, padding, LANES):
                store(work, source - LANES - i, zeros())
                store(work, source + cells * pitch + i, zeros())
            cells = cells if layer.padded else (cells - reach - 1) // layer.stride + 1
            at = _convolve(layer, weights, at, work, source - padding, pitch, target, cells)
            for i in range(0, cells * width, LANES):
                value = rectified(load(work, target + i)) if layer.relu else load(work, target + i)
                store(work, target + i, add(value, load(work, kept + i)) if layer.residual else value)
            source, target, pitch = target, source, width
        for cell in range(cells):
            for channel in range(outputs.shape[2]):
                outputs[example, cell, channel] = work[source + cell * pitch + channel]
