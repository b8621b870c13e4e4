"""Load a trained model and score nights with it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.arguments import Labels, PathLike, as_labels, as_path
from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.nights import as_recording
from sleepnet.datasets.night import Night
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import SleepnetError, log
from sleepnet.files import atomic, fingerprint, make_folder, remembered_sha256
from sleepnet.hypnograms.marks import lights_of
from sleepnet.hypnograms.series import StageSeries
from sleepnet.inference.fixed_channels import CANNOT_ADAPT
from sleepnet.inference.scorer import BadSignal, Scored, Scorer
from sleepnet.inference.scorers import DefaultScorer, open_network, scorer_of
from sleepnet.pretrained.catalogue import (
    DEFAULT,
    FALLBACK,
    PRETRAINED,
    locate_model,
    warn_of_licence,
)
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED

_CHECKPOINT_FILES = ("*.index", "*.data-*", "checkpoint/*.index", "checkpoint/*.data-*")


class Model:
    """A trained network with all that scoring needs. `load_model` and `train` make these.

    Attributes:
        validation: for a model that `train` returned, its metrics on the held-out subjects.
    """

    def __init__(self, source: Any) -> None:
        """`source` is a network, a path or a pretrained model's name. None is the default."""
        is_default, source = source is None, DEFAULT if source is None else source
        self._entry = PRETRAINED.get(source) if isinstance(source, str) else None
        self._network = open_network(source) if isinstance(source, Path | str) else source
        self._scorer: Scorer = (DefaultScorer if is_default else scorer_of)(self._network)
        self.validation: dict[str, Any] | None = None
        warn_of_licence(self._network.about)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, channels={self.channels})"

    @property
    def name(self) -> str:
        return str(self._network.about.name)

    @property
    def channels(self) -> tuple[str, ...]:
        """The roles it reads, from "eeg", "eog" and "emg"."""
        return self._network.channels

    @cached_property
    def network(self) -> Any:
        """The Keras model. An ONNX file has none."""
        if not self._is_exported:
            return self._network
        if self._entry is None:
            raise SleepnetError(f"{self._network.path}: an exported model has no Keras form.")
        from sleepnet.pretrained.loading import load_ensemble

        return load_ensemble(self._entry, self._entry.fetch())

    def save(self, path: PathLike) -> None:
        """Write a .keras file that `load_model` and `sleepnet score` read."""
        from sleepnet.models import files

        files.save(self.network, model_file(path))

    def export(self, path: PathLike) -> None:
        """Write an .onnx file, with which `load_model` and `sleepnet score` need no TensorFlow."""
        target = model_file(path, ".onnx")
        make_folder(target.parent)
        if self._is_exported:
            with atomic(target) as temporary:
                temporary.write_bytes(self._network.content)
        else:
            from sleepnet.inference.export import export_network

            export_network(self._network, target)
        if self._network.about.adapts:
            log.warning(CANNOT_ADAPT)

    @property
    def _is_exported(self) -> bool:
        return hasattr(self._network, "run_windows")


def model_file(path: PathLike, suffix: str = ".keras") -> Path:
    if (file := as_path("path", path)).suffix != suffix or file.is_dir():
        raise SleepnetError(f"--out {path}: give a file name that ends in {suffix}.")
    return file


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


def load_model(model: PathLike | None = None) -> Model:
    """A .keras or .onnx file, a checkpoint's folder, or pretrained weights by name.

    The default is robust, and seqsleepnet-mass for a night that robust cannot read.
    """
    return Model(model if model is None or isinstance(model, str) else as_path("model", model))


def fetch_model(model: str | None) -> None:
    """Download the weights if need be, without loading them."""
    if entry := PRETRAINED.get(model or DEFAULT):
        entry.fetch()
    else:
        locate_model(str(model))


def model_identity(model: str | None) -> str:
    """It changes with the weights, and not with the place of their file."""
    if entry := PRETRAINED.get(model or DEFAULT):
        return fingerprint([model is None, dict(entry.files)])
    path = locate_model(str(model))
    files = [path] if path.is_file() else sorted(chain(*map(path.glob, _CHECKPOINT_FILES)))
    return fingerprint(list(map(remembered_sha256, files)))


def score(
    source: Any,
    model: Any = None,
    *,
    adapt: bool = True,
    keep_bad_signal: bool = False,
    rate: float | None = None,
    labels: Sequence[str] | None = None,
    eeg: Labels = None,
    eog: Labels = None,
    emg: Labels = None,
    unit: str | None = None,
) -> Hypnogram:
    """Score a night from `read_night`, or anything that `read_night` takes, with its options.

    With `keep_bad_signal`, a lead is read even where it has failed, and every epoch gets a stage.
    """
    requested = as_labels(eeg=eeg, eog=eog, emg=emg)
    if not isinstance(source, Night):
        source = Recorded(as_recording(source, rate, labels), requested, unit)
    elif (origin := source.origin) and (requested or unit or keep_bad_signal):
        source = replace(origin, labels={**origin.labels, **requested}, unit=unit or origin.unit)
    elif requested or unit:
        raise SleepnetError(
            f"{source.name}: this night has been read already. Give eeg=, eog=, emg= and unit= to "
            "read_night."
        )
    scorer = as_model(FALLBACK if model is None and not adapt else model)._scorer
    bad = BadSignal.KEPT if keep_bad_signal else BadSignal.UNSCORED
    return hypnogram_of(scorer.score(source, adapt=adapt, bad=bad))


def hypnogram_of(scored: Scored) -> Hypnogram:
    """With the recording's gaps unscored."""
    night = scored.night
    rows = np.round(night.onsets / EPOCH_SECONDS).astype(int)
    probabilities = np.full((rows[-1] + 1, len(STAGES)), np.nan)
    stages, flagged = np.full(rows[-1] + 1, UNSCORED, np.int8), np.zeros(rows[-1] + 1, bool)
    probabilities[rows], stages[rows] = scored.probabilities, scored.stages
    flagged[rows] = scored.flagged
    lights = lights_of(night.origin.recording) if night.origin else (None, None)
    series = StageSeries(night.name, stages, EPOCH_SECONDS, 0.0, night.start, lights=lights)
    return Hypnogram(series, probabilities, flagged)
