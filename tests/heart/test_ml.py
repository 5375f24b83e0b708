"""The network kernels against plain numpy, and the weights format."""

import numpy as np
import pytest

from cardiobus.heart.ml import weights
from cardiobus.heart.ml.features import column, feature_names, feature_table
from cardiobus.heart.ml.network import Layer, Network, packed, softmax


def by_numpy(layers, values):
    for layer in layers:
        taps = layer.matrix.shape[2]
        reach = (taps - 1) * layer.dilation
        source = np.maximum(values, 0) if layer.relu_first else values
        source = np.pad(source, ((reach // 2 * layer.padded,) * 2, (0, 0)))
        starts = np.arange(0, len(source) - reach, layer.stride)
        sums = layer.bias + sum(
            source[starts + k * layer.dilation] @ layer.matrix[..., k].T for k in range(taps)
        )
        values = (np.maximum(sums, 0) if layer.relu else sums) + (values if layer.residual else 0)
    return values


def stored(folder, random, inputs, designs):
    layers, names = [], [f"x{i}" for i in range(inputs)]
    for outputs, taps, options in designs:
        matrix = random.normal(size=(outputs, inputs, taps)) / np.sqrt(inputs * taps)
        layers.append(Layer(matrix, random.normal(size=outputs), **options))
        inputs = outputs
    weights.save(folder, "trial", packed(layers), names)
    with weights.using(folder):
        return layers, Network("trial", names)


@pytest.mark.parametrize("seed", range(8))
def test_convolutions_agree_with_numpy_and_do_not_depend_on_the_batch(tmp_path, seed):
    random = np.random.default_rng(seed)
    inputs, width, cells = random.integers(1, 7), random.integers(1, 40), random.integers(40, 90)
    designs = [
        (width, 5, {"stride": 2}),
        (width, 3, {"dilation": 4, "padded": True, "residual": True}),
        (width, 3, {"dilation": 32, "padded": True, "residual": True, "relu": False, "relu_first": True}),
        (3, 2, {"stride": 3, "relu": False}),
    ]
    layers, network = stored(tmp_path, random, inputs, designs)
    batch = random.normal(size=(3, cells, inputs)).astype(np.float32)
    found = network.convolve(batch)
    np.testing.assert_allclose(found[2], by_numpy(layers, batch[2]), atol=1e-4)
    assert np.array_equal(found[2], network.convolve(batch[2:])[0])


@pytest.mark.parametrize("inputs", [1, 4, 7, 111])
def test_perceptrons_agree_with_numpy(tmp_path, inputs):
    random = np.random.default_rng(inputs)
    layers, network = stored(tmp_path, random, inputs, [(128, 1, {}), (18, 1, {}), (5, 1, {"relu": False})])
    row = random.normal(size=inputs).astype(np.float32)
    np.testing.assert_allclose(network.scores(row), by_numpy(layers, row[None])[0], atol=1e-4)
    np.testing.assert_allclose(network.probabilities(row), softmax(network.scores(row)), atol=1e-6)


def test_weights_for_other_features_or_of_another_format_are_refused(tmp_path):
    stored(tmp_path, np.random.default_rng(0), 2, [(1, 1, {})])
    np.savez(tmp_path / "old.npz", format=0)
    with weights.using(tmp_path):
        with pytest.raises(ValueError, match="other features"):
            Network("trial", ["x1", "x0"])
        with pytest.raises(ValueError, match="weights format"):
            weights.load("old")


def test_a_table_names_every_number():
    table = feature_table("height wave width", wave=2)
    assert feature_names(table) == ["height", "wave[0]", "wave[1]", "width"]
    assert column(table, "width") == 3
