"""Each variable starts from the law that the authors' code draws it from.

The laws are written out here by the authors' names. Their own stored draws must fit them too.
"""

import re

import numpy as np
import pytest
from scipy import stats

from tests.reference import OWN
from tests.training import authors_variables as places
from tests.training.small_networks import NETWORKS, small_network, small_views  # noqa: F401

RARE = 1e-4


def uniform(limit):
    return stats.uniform(-limit, 2 * limit)


def glorot(shape):
    fans = 2 * shape[0] if len(shape) == 1 else np.prod(shape[:-2]) * (shape[-2] + shape[-1])
    return uniform(np.sqrt(6 / fans))


def law(network, name, shapes):
    """A distribution, a constant, or "orthogonal"."""
    pytorch_weight = shapes.get(re.sub(r"\.bias$", ".weight", name), ())
    laws = {
        r"filterbank-layer": stats.norm(0, 1),
        r"frame_attention_layer": stats.norm(0, 0.1),
        r"(gamma|moving_variance|pop_var|gates/bias|_0\.1\.weight|\.2\.weight)$": 1.0,
        r"(beta|moving_mean|pop_mean|candidate/bias|lstm_cell/bias|c/offset)$": 0.0,
        r"(_0\.1|\.2)\.bias$": 0.0,
        r"hh/offset$": np.repeat([1.0, 0, 0, 0], 6),
        r"/scale$": 0.1,
        r"W_[xh]h$": "orthogonal",
        r"^ctx\.": uniform(28**-0.5),
        r"\.(weight|bias)$": uniform(np.prod(pytorch_weight[1:]) ** -0.5),
    }
    if network.startswith("one_max"):
        laws |= {r"/W\d?$": stats.truncnorm(-2, 2, 0, 0.1), r"/b\d?$": 0.1}
    if network == "filterbank_dnn":
        laws |= {r"_[456]$": stats.norm(1, 1), r"_7$": stats.norm(0, 1), "": stats.norm(0, 0.1)}
    if network in ("sleeptransformer", "usleep"):
        laws |= {r"/bias$": 0.0}
    found = (value for pattern, value in laws.items() if re.search(pattern, name))
    return next(found, glorot(shapes[name]))


def fits(draws, expected):
    if isinstance(expected, str):
        return all(np.allclose(np.linalg.svd(draw)[1], 1, atol=1e-4) for draw in draws)
    if not hasattr(expected, "cdf"):
        return np.allclose(draws, expected)
    values = np.ravel(draws).astype(float)
    # The largest of n draws is the sharpest witness of a law that is too wide or too narrow.
    reach = np.abs(values - expected.mean()).max() * (1 - 1e-6)
    below = (2 * expected.cdf(expected.mean() + reach) - 1) ** len(values)
    return RARE < below < 1 - RARE and stats.kstest(values, expected.cdf).pvalue > RARE


@pytest.mark.parametrize("network", NETWORKS)
def test_every_variable_starts_from_the_authors_law(network):
    with np.load(OWN / "authors-steps" / f"{network}.npz") as file:
        theirs = {key[8:]: file[key] for key in file if key.startswith("initial/")}
    shapes = {name: array.shape for name, array in theirs.items()}
    models = [small_network(network, seed)[0] for seed in range(3)]
    values = np.stack([places.flattened(model.weights) for model in models])
    where = NETWORKS[network][2](models[0], places.positions(models[0]))
    for name, positions in where.items():
        if "running_" not in name:  # their constructor has already moved those statistics
            expected = law(network, name, shapes)
            assert fits([theirs[name]], expected), f"the authors' {name}"
            assert fits(values[:, positions], expected), name
