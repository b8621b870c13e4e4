"""Download RobustSleepNet's seven networks, and read them without PyTorch or unpickling."""

import io
import pickletools
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.errors import log
from sleepnet.files import cache_folder, sha256

ROBUST = "robust"
LICENCE = (
    "RobustSleepNet by Antoine Guillot and Valentin Thorey (IEEE TNSRE 2021). Weights under the "
    "MIT licence, copyright (c) 2021 Dreem."
)
ABOUT = {"name": ROBUST, "licence": LICENCE}
CHANNEL_ATTENTIONS, SEQUENCE_LAYERS = 4, 2

_URL = (
    "https://raw.githubusercontent.com/Dreem-Organization/RobustSleepNet/"
    "c8ff3f6f857299eb2bf2e9400483084d5ecd4106/pretrained_model"
)
_FILE = "best_model.gz"
# Each network's folder and SHA-256. The first left Sleep-EDF out, and fine-tuning starts from it.
NETWORKS = {
    "0dfcee73-055a-4c4d-929c-8fdf630e14f1": (
        "f25df5e1efc3c43ef1d487f03b3430ef691070bb58fca78b560150e23f63fe0a"
    ),
    "415fe39c-0729-41b6-bf8a-a04570042f5c": (
        "e92df6faeb56fe36367918a1330a2edb648aa0ad8cbac7d67a59b02f941d4189"
    ),
    "8f1969fa-0f79-426e-aaa5-7ab3a076a215": (
        "5326139c6d03a5c3e1bfc6f508975ae1904e9456df8a808fcd23611c9a786586"
    ),
    "a2eb4aed-90de-4968-8535-a424588c0dfa": (
        "e79d91595e25feece64348a1e3ca537529e0a3a28a5eaecfacfdb5ed68a13eb0"
    ),
    "be685bd5-eaab-4c22-b2e6-c487ecc8773c": (
        "ba5c89d648257526f6f80cdc0f7bee00964bb02c9e3a0355f2ebefac683620e1"
    ),
    "e5844e92-6b9b-4033-8362-2f139c7bab0e": (
        "97d86e0c2c1dd6628205a5ea5727800124b9bb60d3978acf8e87d702f491c3b1"
    ),
    "fdbd193a-0408-4fc8-9a6a-a18351459512": (
        "07ed101eb18e0bff0d72f5f547e261edc5cc4bf7c7de41fe1d5d7f9d96c4a9f7"
    ),
}

Weights = dict[str, np.ndarray]


def fetch_networks(count: int = len(NETWORKS)) -> list[Path]:
    from sleepnet.datasets.download import Source, is_downloaded

    advice = "Without a network, set SLEEPNET_ROBUST_URL to a copy of its pretrained_model folder."
    source = Source(["SLEEPNET_ROBUST_URL"], [_URL], advice)
    names = list(NETWORKS)[:count]
    paths = [cache_folder() / "downloads" / ROBUST / name / _FILE for name in names]
    if not all(map(is_downloaded, paths, NETWORKS.values())):
        log.info(f"Downloading {LICENCE}")
    for name, path in zip(names, paths, strict=True):
        source.fetch([f"{name}/{_FILE}"], path, NETWORKS[name])
    return paths


def is_network_file(path: Path) -> bool:
    return path.suffix == ".gz" and path.is_file() and sha256(path) in NETWORKS.values()


def read_network(path: Path) -> Weights:
    """The weights of one of `NETWORKS`, laid out as Keras lays them out."""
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
