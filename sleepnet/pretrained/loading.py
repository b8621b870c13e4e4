"""Load a network from a model file, from the authors' files, or from a folder with a checkpoint."""

from collections.abc import Sequence
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.features.robust_view import ROBUST_VIEW, WINDOW_EPOCHS
from sleepnet.files import sha256
from sleepnet.models import files
from sleepnet.models.robust import RobustSleepNet
from sleepnet.models.stager import Stager
from sleepnet.pretrained.catalogue import PRETRAINED, Pretrained
from sleepnet.pretrained.tf1_checkpoint import load_checkpoint
from sleepnet.pretrained.torch_archive import read_network
from sleepnet.recipes.recipe import sequence


def load_network(path: Path) -> Stager:
    if path.suffix.lower() == ".onnx":
        raise SleepnetError(f"{path}: an exported model can only score. Give its .keras file.")
    if path.suffix == ".gz" and path.is_file():
        for entry in PRETRAINED.values():
            if sha256(path) in entry.files.values():
                return load_ensemble(entry, [path])
    return load_checkpoint(path) if path.is_dir() else files.load(path)


def load_ensemble(entry: Pretrained, paths: Sequence[Path]) -> RobustSleepNet:
    options = {"channels": entry.channels, "view": ROBUST_VIEW, "about": entry.about}
    model = files.create(
        "RobustSleepNet", options | sequence(WINDOW_EPOCHS) | {"network_count": len(paths)}
    )
    for network, path in zip(model.networks, paths, strict=True):
        stored = read_network(path)
        for name, variable in network.named_weights().items():
            variable.assign(stored[name])
    return model
