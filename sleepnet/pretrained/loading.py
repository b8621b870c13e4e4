"""Load a network from a model file, from the authors' files, or from a folder with a checkpoint."""

from collections.abc import Sequence
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.files import sha256
from sleepnet.models import files
from sleepnet.models.robust import RobustSleepNet
from sleepnet.models.stager import Stager
from sleepnet.pretrained.catalogue import PRETRAINED, Pretrained
from sleepnet.pretrained.tf1_checkpoint import load_checkpoint
from sleepnet.pretrained.torch_archive import read_network


def load_network(path: Path) -> Stager:
    if path.suffix.lower() == ".onnx":
        raise SleepnetError(f"{path}: an exported model can only score. Give its .keras file.")
    if path.suffix == ".gz" and path.is_file():
        for entry in PRETRAINED.values():
            if sha256(path) in entry.files.values():
                return load_ensemble(entry, [path])
    return load_checkpoint(path) if path.is_dir() else files.load(path)


def keras_form(network: object, source: object) -> Stager:
    """Of a network that was opened from `source`, and may run on onnxruntime."""
    if isinstance(network, Stager):
        return network
    if not (entry := PRETRAINED.get(str(source))):
        raise SleepnetError(f"{source}: an exported model has no Keras form.")
    return load_ensemble(entry, entry.fetch())


def load_ensemble(entry: Pretrained, paths: Sequence[Path]) -> RobustSleepNet:
    options = {"channels": entry.channels, "about": entry.about, "network_count": len(paths)}
    model = files.create("RobustSleepNet", options)
    for network, path in zip(model.networks, paths, strict=True):
        stored = read_network(path)
        for name, variable in network.named_weights().items():
            variable.assign(stored[name])
    return model
