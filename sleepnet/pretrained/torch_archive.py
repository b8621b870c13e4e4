"""Read one of RobustSleepNet's networks without PyTorch, and without unpickling."""

import io
import pickletools
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.features.robust_view import CHANNEL_ATTENTIONS, SEQUENCE_LAYERS, Weights


def read_network(path: Path) -> Weights:
    """The weights in one of the authors' files, laid out as Keras lays them out."""
    with tarfile.open(path) as archive:
        state = archive.extractfile("state.torch")
        assert state is not None
        stored = _tensors(io.BytesIO(state.read()))
    weights: Weights = {}

    def dense(ours: str, theirs: str) -> None:
        weights[f"{ours}/kernel"] = stored.pop(f"{theirs}.weight").T
        weights[f"{ours}/bias"] = stored.pop(f"{theirs}.bias")

    def attention(ours: str, theirs: str) -> None:
        dense(ours, f"{theirs}.context_matrix")
        weights[f"{ours}/context"] = stored.pop(f"{theirs}.context_vector.weight")[0]

    def gru(ours: str, theirs: str) -> None:
        for direction, end in (("forward", "l0"), ("backward", "l0_reverse")):
            kernel, recurrent, *biases = (
                _update_gate_first(stored.pop(f"{theirs}.gru.{kind}_{end}"))
                for kind in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
            )
            weights[f"{ours}/{direction}/kernel"] = kernel.T
            weights[f"{ours}/{direction}/recurrent_kernel"] = recurrent.T
            weights[f"{ours}/{direction}/bias"] = np.stack(biases)

    encoder = "encoder_eeg.encoder"
    dense("filters", f"{encoder}.filter_reduction")
    for head in range(CHANNEL_ATTENTIONS):
        attention(f"channels{head}", f"{encoder}.channel_attention.attention_{head}")
    gru("frames", encoder)
    dense("reduction", "reducer_eeg.reduction")
    attention("pooling", "reducer_eeg.attention")
    for level in range(SEQUENCE_LAYERS):
        gru(f"epochs{level}", f"sequence_encoder.encoder.{level}")
        dense(f"residual{level}", f"sequence_encoder.encoder.{level}.residual_connection")
    dense("classifier", "classifier")
    assert not stored, f"Unused weights: {list(stored)}"
    return weights


def _update_gate_first(blocks: np.ndarray) -> np.ndarray:
    reset, update, candidate = np.split(blocks, 3)
    return np.concatenate([update, reset, candidate])


def _tensors(file: io.BytesIO) -> Weights:
    """PyTorch's older format: five pickle streams, then the storages in the order of the fifth.

    The streams are only listed. In the fourth, a tensor is its name, its storage's key, device and
    size, and then its offset, its shape and its strides.
    """
    *_, described, keys = [list(_literals(file)) for _ in range(5)]
    storages = {}
    for key in keys:
        count = int.from_bytes(file.read(8), "little")
        storages[key] = np.frombuffer(file.read(4 * count), "<f4")
    described = [value for value in described if value != "storage"]
    tensors = {}
    for at, value in enumerate(described):
        if value in storages:
            rank = 2 if isinstance(described[at + 6], int) else 1
            offset, *shape = described[at + 3 : at + 4 + rank]
            tensors[described[at - 1]] = storages[value][offset:][: np.prod(shape)].reshape(shape)
    return tensors


def _literals(file: io.BytesIO) -> Iterator[Any]:
    """The texts and whole numbers of the next pickle stream, with its references resolved."""
    memo: dict[Any, Any] = {}
    last = None
    for operation, argument, _ in pickletools.genops(file):
        if operation.name.endswith("BINPUT"):
            memo[argument] = last
            continue
        is_literal = operation.name.startswith(("BININT", "BINUNICODE"))
        last = argument if is_literal else memo[argument] if "BINGET" in operation.name else None
        if last is not None:
            yield last
