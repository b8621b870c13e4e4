"""Automatic sleep staging. `docs/python.md` lists the public names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sleepnet.errors import SleepnetError

if TYPE_CHECKING:
    from sleepnet.api.attention import Attention, attention
    from sleepnet.api.comparison import Comparison, compare
    from sleepnet.api.dataset import SleepDataset, load_dataset
    from sleepnet.api.hypnogram import Hypnogram, read_hypnogram
    from sleepnet.api.model import Model, load_model, score
    from sleepnet.api.networks import build_model
    from sleepnet.api.nights import read_night
    from sleepnet.api.results import CrossvalResult, Evaluation
    from sleepnet.api.studies import report_study, score_study
    from sleepnet.api.tables import ResultTable, table
    from sleepnet.api.trainings import crossval, evaluate, train

__version__ = "0.3.0"
_MODULES = {
    "hypnogram": ("Hypnogram", "read_hypnogram"),
    "model": ("Model", "load_model", "score"),
    "nights": ("read_night",),
    "dataset": ("SleepDataset", "load_dataset"),
    "networks": ("build_model",),
    "studies": ("report_study", "score_study"),
    "attention": ("Attention", "attention"),
    "tables": ("ResultTable", "table"),
    "results": ("CrossvalResult", "Evaluation"),
    "comparison": ("Comparison", "compare"),
    "trainings": ("crossval", "evaluate", "train"),
}
__all__ = ["SleepnetError", *(name for names in _MODULES.values() for name in names)]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `sleepnet --help` starts at once."""
    if name in ("evaluation", "layers", "models"):
        return import_module(f"sleepnet.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"sleepnet.api.{module}"), name)
    raise AttributeError(f"module 'sleepnet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
