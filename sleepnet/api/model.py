"""Load a trained model and score nights with it."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.nights import as_recording
from sleepnet.datasets.authors_weights import OLD_DEFAULT, locate_model, warn_of_licence
from sleepnet.datasets.cutting import Conditioning, cut_night
from sleepnet.datasets.leads import read_leads
from sleepnet.datasets.night import Night
from sleepnet.datasets.robust_weights import ROBUST, fetch_networks
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.plausibility import implausibility
from sleepnet.files import atomic, make_folder
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.channels import choose_all
from sleepnet.signals.filters import LEAD_RATE
from sleepnet.signals.recording import Recording
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED


class Model:
    """A trained network with all that scoring needs. `load_model` and `train` make these.

    Attributes:
        validation: for a model that `train` returned, its metrics on the held-out subjects.
    """

    def __init__(self, source: Any) -> None:
        from sleepnet.inference.predictor import Predictor

        self._network = _open(source) if isinstance(source, Path | str) else source
        self._predictor = Predictor(self._network)
        self._is_robust, self._is_default = source == ROBUST, False
        self.validation: dict[str, Any] | None = None
        warn_of_licence(self._network.about)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, channels={self.channels})"

    @property
    def name(self) -> str:
        return str(self._network.about.get("name"))

    @property
    def channels(self) -> tuple[str, ...]:
        """The roles it reads, from "eeg", "eog" and "emg"."""
        return self._network.channels

    @cached_property
    def network(self) -> Any:
        """The Keras model. An ONNX file has none."""
        if self._is_robust:
            from sleepnet.models.robust import load_robust

            return load_robust(fetch_networks())
        if self._file:
            raise SleepnetError(f"{self._file}: an exported model has no Keras form.")
        return self._network

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .keras file that `load_model` and `sleepnet score` read."""
        from sleepnet.models import files

        files.save(self.network, model_file(path))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write an .onnx file, with which `load_model` and `sleepnet score` need no TensorFlow."""
        from sleepnet.inference.scoring import CANNOT_ADAPT

        target = model_file(path, ".onnx")
        make_folder(target.parent)
        if self._file:
            with atomic(target) as temporary:
                shutil.copyfile(self._file, temporary)
        else:
            from sleepnet.inference.export import export_network

            export_network(self._network, target)
        if self._network.about.get("adapts"):
            log.warning(CANNOT_ADAPT)

    @property
    def _file(self) -> Path | None:
        """The ONNX file, if the model runs from one."""
        return self._network.path if hasattr(self._network, "run_windows") else None

    @cached_property
    def _fallback(self) -> "Model":
        return load_model(OLD_DEFAULT)


def _open(source: Path | str) -> Any:
    if source == ROBUST or Path(source).suffix.lower() == ".onnx":
        from sleepnet.inference.exported import ExportedModel, load_exported_robust

        return load_exported_robust() if source == ROBUST else ExportedModel(Path(source))
    from sleepnet.pretrained.loading import load_network

    return load_network(Path(source))


def model_file(path: str | os.PathLike[str], suffix: str = ".keras") -> Path:
    if Path(path).suffix != suffix or Path(path).is_dir():
        raise SleepnetError(f"--out {path}: give a file name that ends in {suffix}.")
    return Path(path)


def as_model(model: Any) -> Model:
    if isinstance(model, Model):
        return model
    if model is None or isinstance(model, str | os.PathLike):
        return load_model(model)
    if not hasattr(model, "input_offsets"):
        raise SleepnetError(
            "This model does not say what it reads. Pass it through sleepnet.build_model, and "
            "train what that returns."
        )
    return Model(model)


def load_model(model: str | os.PathLike[str] | None = None) -> Model:
    """A .keras or .onnx file, a checkpoint's folder, or pretrained weights by name.

    The default is robust, and seqsleepnet-mass for a night that robust cannot read.
    """
    loaded = Model(ROBUST if model in (None, ROBUST) else locate_model(os.fspath(model or "")))
    loaded._is_default = model is None
    return loaded


def fetch_model(model: str | None) -> None:
    """Download the weights if need be, without loading them."""
    if model in (None, ROBUST):
        fetch_networks()
    else:
        locate_model(str(model))


def score(
    source: Any,
    model: Any = None,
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
    model = as_model(OLD_DEFAULT if model is None and not adapt else model)
    if model._is_default and not adapt:
        model = model._fallback
    if not isinstance(source, Night):
        model, source = model_and_night(model, source, {"eeg": eeg, "eog": eog, "emg": emg}, unit)
    elif model._network.staggered_members and "eeg" in source.signals:
        model = model if source.leads else _for_slow_eeg(model, source.name, source.rates["eeg"])
    else:
        lacking = [role for role in model.channels if role not in source.signals]
        _check_roles(model, {role: f"{source.name}: has no {role.upper()}." for role in lacking})
    return score_night(model, source, adapt=adapt)[0]


def model_and_night(
    model: Model, recording: Recording, requested: Mapping[str, str | None], unit: str | None
) -> tuple[Model, Night]:
    """Read only the model's channels, in its own derivations where the file has them.

    The default gives way to its fallback if the EEG is too slow for it.
    """
    if model._network.staggered_members:
        eeg, missing = choose_all(recording, ["eeg"], requested)
        if missing:
            raise SleepnetError(missing["eeg"])
        leads, best = read_leads(recording, requested, unit)
        if leads or eeg["eeg"].plus.rate >= LEAD_RATE:  # without leads, cutting names the fault
            return model, replace(
                cut_night(recording, best or eeg, Conditioning(unit)), leads=leads
            )
        model = _for_slow_eeg(model, recording.source, float(eeg["eeg"].plus.rate))
    preferred = model._network.about.get("labels", {})
    derivations, missing = choose_all(recording, model.channels, requested, preferred)
    _check_roles(model, missing)
    return model, cut_night(recording, derivations, Conditioning(unit))


def _for_slow_eeg(model: Model, source: str, rate: float) -> Model:
    if rate >= LEAD_RATE:
        return model
    cause = f"{source}: its EEG is sampled at {rate:g} Hz, and robust needs {LEAD_RATE} Hz or more."
    if not model._is_default:
        raise SleepnetError(f"{cause} Use --model {OLD_DEFAULT}, or a model of your own.")
    log.warning(f"{cause} It is scored with {OLD_DEFAULT} instead.")
    return model._fallback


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
                f"{cause} This model needs {role.upper()}; --model {ROBUST} needs only EEG."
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
