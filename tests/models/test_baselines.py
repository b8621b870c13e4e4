"""The networks that have no reference steps, against their descriptions in plain NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.layers.arrays import close, random
from tests.models.networks import batch, network


def windows_of(signal, width, stride, fill=None):
    """(time, channels) to (steps, channels, width). With `fill`, the padding is "same"."""
    if fill is not None:
        missing = max(0, (-(-len(signal) // stride) - 1) * stride + width - len(signal))
        padding = ((missing // 2, missing - missing // 2), (0, 0))
        signal = np.pad(signal, padding, constant_values=fill)
    return sliding_window_view(signal, width, axis=0)[::stride]


def convolve(signal, kernel, stride=1, fill=None):
    return np.einsum("tcw,wcf->tf", windows_of(signal, len(kernel), stride, fill), kernel)


def pool(signal, width, stride, fill=None):
    return windows_of(signal, width, stride, fill).max(axis=-1)


def relu(values):
    return np.maximum(values, 0)


def stirred_network(name):
    """A network whose biases and statistics all matter, a window, and the window's logits."""
    model, _ = network(name, channels=3)
    for seed, weight in enumerate(model.weights):
        change = 0.1 * random(*weight.shape, seed=seed)
        is_scale = weight.name.endswith(("variance", "spread"))
        weight.assign(weight * np.exp(change) if is_scale else weight + change)
    window = batch(model, 1)[0]
    return model, window[0].astype(float), np.asarray(model(window))[0, 0]


def scaled(model, window):
    return ((window - model.scaler.centre.numpy()) / model.scaler.spread.numpy())[..., 0]


def test_chambon():
    model, window, logits = stirred_network("chambon")
    features = []
    for epoch in scaled(model, window):
        for signals, mixer, branch in zip(
            (epoch[:, :2], epoch[:, 2:]), model.mixers, model.branches, strict=True
        ):
            matrix, offset = mixer.get_weights()
            for channel in (signals @ matrix + offset).T:
                maps = channel[:, None]
                for kernel, bias in (branch[0].get_weights(), branch[2].get_weights()):
                    maps = pool(relu(convolve(maps, kernel, fill=0) + bias), 14, 14, -np.inf)
                features.append(maps.ravel())
    matrix, offset = model.head.get_weights()
    close(logits, np.concatenate(features) @ matrix + offset)


def test_tsinalis():
    model, window, logits = stirred_network("tsinalis")
    first, second, *dense = (layer.get_weights() for layer in model.body if layer.weights)
    maps = np.concatenate(scaled(model, window))
    maps = pool(relu(convolve(maps, first[0]) + first[1]), 20, 10)
    values = pool(relu(convolve(maps, second[0]) + second[1]), 10, 2).ravel()
    for matrix, offset in dense[:2]:
        values = relu(values @ matrix + offset)
    close(logits, values @ dense[2][0] + dense[2][1])


def test_deepsleepnet1():
    model, window, logits = stirred_network("deepsleepnet1")
    features = []
    for branch, stride, first_pool, last_pool in ((model.fine, 6, 8, 4), (model.coarse, 50, 4, 2)):
        weights = [layer.get_weights() for layer in branch if layer.trainable_weights]
        maps = window[0, ..., 0]
        for index in range(4):
            (kernel,), (gain, shift, mean, variance) = weights[2 * index : 2 * index + 2]
            maps = convolve(maps, kernel, 1 if index else stride, fill=0)
            maps = relu(gain * (maps - mean) / np.sqrt(variance + 1e-5) + shift)
            if index == 0:
                maps = pool(maps, first_pool, first_pool, -np.inf)
        features.append(pool(maps, last_pool, last_pool, -np.inf).ravel())
    matrix, offset = model.head.get_weights()
    close(logits, np.concatenate(features) @ matrix + offset)
