"""Load a network from a model file or from a folder with the authors' checkpoint."""

from pathlib import Path

from sleepnet.models import files
from sleepnet.models.pretrained import load_checkpoint
from sleepnet.models.stager import Stager


def load_network(path: Path) -> Stager:
    return load_checkpoint(path) if path.is_dir() else files.load(path)
