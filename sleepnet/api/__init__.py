"""The public Python interface. Import these names from `sleepnet` itself."""

from sleepnet.api.hypnogram import Hypnogram, read_hypnogram
from sleepnet.api.model import Model, load_model, score
from sleepnet.api.nights import read_night

__all__ = ["Hypnogram", "Model", "load_model", "read_hypnogram", "read_night", "score"]
