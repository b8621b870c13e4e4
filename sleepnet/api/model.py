"""Load a trained model and score nights with it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.nights import as_recording
from sleepnet.datasets.authors_weights import DEFAULT_MODEL, locate_model
from sleepnet.datasets.cutting import Conditioning, cut_night
from sleepnet.datasets.night import Night
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.plausibility import implausibility
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.channels import choose_all
from sleepnet.signals.recording import Recording
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED


class Model:
    """A trained network with all that scoring needs. `load_model` and `train` make these.

    Attributes:
        validation: for a model that `train` returned, its metrics on the held-out subjects.
    """

    def __init__(self, source: Any) -> None:
        from sleepnet.inference.predictor import Predictor
        from sleepnet.models.loading import load_network

        self._network = load_network(source) if isinstance(source, Path) else source
        self._predictor = Predictor(self._network)
        self.validation: dict[str, Any] | None = None
        if licence := self._network.about.get("licence"):
            log.warning(licence)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, channels={self.channels})"

    @property
    def name(self) -> str:
        return str(self._network.about.get("name"))

    @property
    def channels(self) -> tuple[str, ...]:
        """The roles it reads, from "eeg", "eog" and "emg"."""
        return self._network.channels

    @property
    def network(self) -> Any:
        """The Keras model."""
        return self._network

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .keras file that `load_model` and `sleepnet score` read."""
        from sleepnet.models import files

        files.save(self._network, model_file(path))


def model_file(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix != ".keras" or Path(path).is_dir():
        raise SleepnetError(f"--out {path}: give a file name that ends in .keras.")
    return Path(path)


def as_model(model: Any) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        return load_model(model)
    if not hasattr(model, "input_offsets"):
        raise SleepnetError(
            "This model does not say what it reads. Pass it through sleepnet.build_model, and "
            "train what that returns."
        )
    return Model(model)


def load_model(model: str | os.PathLike[str] = DEFAULT_MODEL) -> Model:
    """A .keras file from `sleepnet train`, or the authors' weights by folder or by name."""
    return Model(locate_model(os.fspath(model)))


def score(
    source: Any,
    model: Any = DEFAULT_MODEL,
    *,
    adapt: bool = True,
    rate: float | None = None,
    labels: Sequence[str] | None = None,
    eeg: str | None = None,
    eog: str | None = None,
    emg: str | None = None,
    unit: str | None = None,
) -> Hypnogram:
    """Score a night from `read_night`, or anything that `read_night` takes, with its options."""
    source = source if isinstance(source, Night) else as_recording(source, rate, labels)
    model = as_model(model)
    if not isinstance(source, Night):
        source = night_for(model, source, {"eeg": eeg, "eog": eog, "emg": emg}, unit)
    else:
        lacking = [role for role in model.channels if role not in source.signals]
        _check_roles(model, {role: f"{source.name}: has no {role.upper()}." for role in lacking})
    return score_night(model, source, adapt=adapt)[0]


def night_for(
    model: Model, recording: Recording, requested: Mapping[str, str | None], unit: str | None
) -> Night:
    """Read only the model's channels, in its own derivations where the file has them."""
    preferred = model._network.about.get("labels", {})
    derivations, missing = choose_all(recording, model.channels, requested, preferred)
    _check_roles(model, missing)
    return cut_night(recording, derivations, Conditioning(unit))


def _check_roles(model: Model, missing: Mapping[str, str]) -> None:
    for role, cause in missing.items():
        if model._network.fills_in_channels and role != model._network.essential_role:
            log.warning(
                f"{cause.split(' Choose')[0]} It is scored without, which is less accurate."
            )
        elif role == "eeg":
            raise SleepnetError(cause)
        else:
            raise SleepnetError(
                f"{cause} This model needs {role.upper()}; --model {DEFAULT_MODEL} needs only EEG."
            )


def score_night(model: Model, night: Night, *, adapt: bool) -> tuple[Hypnogram, bool]:
    """The hypnogram, with the recording's gaps unscored, and whether the model adapted."""
    from sleepnet.inference.scoring import night_probabilities

    found, adapted = night_probabilities(model._predictor, night, adapt=adapt)
    rows = np.round(night.onsets / EPOCH_SECONDS).astype(int)
    probabilities = np.full((rows[-1] + 1, len(STAGES)), np.nan)
    stages, flagged = (
        np.full(len(probabilities), UNSCORED, np.int8),
        np.zeros(len(probabilities), bool),
    )
    probabilities[rows], stages[rows] = found, found.argmax(axis=1)
    flagged[rows] = np.any([night.flagged[r] for r in model.channels if r in night.flagged], axis=0)
    if flagged.any():
        log.warning(f"{night.name}: {flagged.sum()} epochs are flagged for flat or clipped signal.")
    if odd := implausibility(np.where(flagged, UNSCORED, stages)):
        log.warning(
            f"{night.name}: its stages are implausible: {odd}. Check the channels and their unit, "
            "and look at the signal."
        )
    series = StageSeries(night.name, stages, EPOCH_SECONDS, 0.0, night.start)
    return Hypnogram(series, probabilities, flagged), adapted
