"""Load a network from a model file or from a folder with the authors' checkpoint."""

from pathlib import Path

from sleepnet.datasets.robust_weights import is_network_file
from sleepnet.errors import SleepnetError
from sleepnet.models import files
from sleepnet.models.robust import load_robust
from sleepnet.models.stager import Stager
from sleepnet.pretrained.tf1_checkpoint import load_checkpoint


def load_network(path: Path) -> Stager:
    if path.suffix.lower() == ".onnx":
        raise SleepnetError(f"{path}: an exported model can only score. Give its .keras file.")
    if is_network_file(path):
        return load_robust([path])
    return load_checkpoint(path) if path.is_dir() else files.load(path)
