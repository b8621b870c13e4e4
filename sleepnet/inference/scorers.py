"""Open the scorer of a pretrained model, of a file or of a network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleepnet.backends.process import left_as_found
from sleepnet.files import sha256
from sleepnet.inference.every_lead import EveryLeadScorer
from sleepnet.inference.fixed_channels import AdaptingScorer, FixedChannelScorer
from sleepnet.inference.predictor import Predictor
from sleepnet.inference.scorer import Scorer
from sleepnet.pretrained.catalogue import (
    DEFAULT,
    PRETRAINED,
    locate_model,
    warn_of_licence,
)
from sleepnet.user_modules import import_own, source_files


def scorer_of(network: Any, predictor: Predictor | None = None) -> Scorer:
    if network.network_count:
        return EveryLeadScorer(network, predictor)
    return (AdaptingScorer if network.about.adapts else FixedChannelScorer)(network, predictor)


def open_network(model: str | Path) -> Any:
    """From a name in the table, or a path. Keras is imported only for a network that needs it."""
    entry = PRETRAINED.get(model) if isinstance(model, str) else None
    if entry and entry.is_ensemble:
        from sleepnet.inference.exported import load_exported_ensemble

        return load_exported_ensemble(entry)
    if (path := locate_model(model)).suffix.lower() == ".onnx":
        from sleepnet.inference.exported import ExportedModel

        return ExportedModel(path)
    from sleepnet.pretrained.loading import load_network

    return load_network(path)


def open_scorer(model: Any) -> Scorer:
    """From a network, or from what `open_network` takes. None is the default model."""
    if isinstance(model, Scorer):
        return model
    model = DEFAULT if model is None else model
    scorer = scorer_of(open_network(model) if isinstance(model, str | Path) else model)
    warn_of_licence(scorer.network.about)
    return scorer


def with_imports(names: Sequence[str]) -> list[str]:
    """Let model files use the layers of these modules. Returns the checksums of their code."""
    if not names:
        return []
    from sleepnet.models import files

    with left_as_found():
        modules = [import_own(name, f"--import {name}") for name in names]
    files.keras.saving.get_custom_objects().update(files.classes_in(modules))
    return list(map(sha256, source_files(modules)))
