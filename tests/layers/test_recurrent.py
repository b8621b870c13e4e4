import numpy as np
import pytest
from scipy.special import expit

from sleepnet.layers.gru import GRU
from sleepnet.layers.normalised_lstm import NormalisedLSTM
from sleepnet.layers.peephole_lstm import PeepholeLSTM
from tests.layers.arrays import close, random, stirred
from tests.marks import every_backend

pytestmark = every_backend


def normaliser(layer, training):
    w = {name: v.numpy() for name, v in {**layer.learned, **layer.moments}.items()}

    def normalise(place, v, t):
        if layer.steps:
            stored = w[f"{place}_mean"][t], w[f"{place}_variance"][t]
            mean, variance = (v.mean(0), v.var(0)) if training else stored
            v = w[f"{place}_scale"] * (v - mean) / np.sqrt(variance + 1e-5)
        return v + w.get(f"{place}_offset", 0)

    return w, normalise


@pytest.mark.parametrize(("steps", "training"), [(None, False), (6, False), (6, True)])
def test_gru_follows_equations_5_to_8(steps, training):
    x = random(6, 8, 5)
    layer = stirred(GRU(3, steps), x)
    (w, bn), h, expected = normaliser(layer, training), np.zeros((8, 3)), []
    for t, s in enumerate(x):
        inputs = bn("input", s @ w["kernel"], t)
        r, z = np.split(expit(inputs[:, :6] + bn("gates", h @ w["gates_kernel"], t)), 2, axis=1)
        candidate = np.tanh(inputs[:, 6:] + bn("candidate", (r * h) @ w["candidate_kernel"], t))
        h = z * h + (1 - z) * candidate
        expected.append(h)
    close(layer(x, training=training), expected)
    if training:
        close(
            layer.moments["input_mean"], 0.95 * w["input_mean"] + 0.05 * (x @ w["kernel"]).mean(1)
        )


@pytest.mark.parametrize("kind", [NormalisedLSTM, PeepholeLSTM])
def test_lstms(kind):
    x = random(6, 8, 5)
    layer = stirred(kind(3, 6 if kind is NormalisedLSTM else None), x)
    (w, bn), (h, c), expected = normaliser(layer, True), np.zeros((2, 8, 3)), []
    for t, s in enumerate(x):
        z = bn("input", s @ w["kernel"], t) + bn("gates", h @ w["gates_kernel"], t)
        f, i, o, g = np.split(z, 4, axis=1)
        if kind is NormalisedLSTM:
            c = expit(f) * c + expit(i) * np.tanh(g)
            h = expit(o) * np.tanh(bn("memory", c, t))
        else:
            c = expit(f + 1 + w["peepholes"][0] * c) * c + expit(
                i + w["peepholes"][1] * c
            ) * np.tanh(g)
            h = expit(o + w["peepholes"][2] * c) * np.tanh(c)
        expected.append(h)
    close(layer(x, training=True), expected)
