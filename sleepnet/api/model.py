"""Load a trained model and score nights with it."""

import mmap
import os
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sleepnet.api.arguments import Labels, PathLike, as_labels, as_list, as_path
from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.nights import Signals, as_recording
from sleepnet.errors import SleepnetError, tell
from sleepnet.files import make_folder, not_ours
from sleepnet.inference.scorer import BadSignal
from sleepnet.inference.scorers import open_scorer, with_imports
from sleepnet.nights.night import Night, ReadingPlan
from sleepnet.pretrained.catalogue import DEFAULT

if TYPE_CHECKING:
    from sleepnet.models import Stager


class Model:
    """A trained network with all that scoring needs. `load_model` and `train` make these.

    Attributes:
        validation: for a model that `train` returned, its metrics on the held-out subjects.
    """

    def __init__(self, source: "str | Path | Stager | None") -> None:
        """`source` is a network, a path or a pretrained model's name. None is the default."""
        self._source, self._scorer = source or DEFAULT, open_scorer(source)
        self.validation: dict[str, Any] | None = None

    def __repr__(self) -> str:
        return f"Model({self.name!r}, channels={self.channels})"

    @property
    def name(self) -> str:
        return str(self._scorer.network.about.name)

    @property
    def channels(self) -> tuple[str, ...]:
        """The roles it reads, from "eeg", "eog" and "emg"."""
        return self._scorer.network.channels

    @cached_property
    def network(self) -> "Stager":
        """The Keras model. An ONNX file has none."""
        from sleepnet.pretrained.loading import keras_form

        network = keras_form(self._scorer.network, self._source)
        network.mark_weights()
        return network

    def save(self, path: PathLike) -> None:
        """Write a .keras file that `load_model` and `sleepnet score` read."""
        from sleepnet.models import files

        files.save(self.network, model_file("path", path))

    def export(self, path: PathLike, *, adapt: bool = True) -> None:
        """Write an .onnx file, with which `load_model` and `sleepnet score` need no TensorFlow.

        Such a file cannot adapt to a night, so a model that does needs `adapt=False`.
        """
        target = model_file("path", path, ".onnx")
        if adapt and self._scorer.network.about.adapts:
            raise SleepnetError(
                f"{self.name} adapts to each night, and an exported model cannot, so it would be "
                "much less accurate. Score with the model itself, or give --no-adapt to export it "
                "all the same."
            )
        make_folder(target.parent)
        self._scorer.export(target)


ModelLike: TypeAlias = "Model | Stager | PathLike | None"


def model_file(name: str, path: PathLike, suffix: str = ".keras") -> Path:
    if (file := as_path(name, path)).suffix != suffix or file.is_dir():
        raise SleepnetError(f"--{name} {path}: give a file name that ends in {suffix}.")
    if file.is_file() and file.stat().st_size and not _is_our_model(file):
        raise not_ours(file)
    return file


def _is_our_model(file: Path) -> bool:
    if not zipfile.is_zipfile(file):
        with (
            file.open("rb") as opened,
            mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            return content.rfind(b"sleepnet_sha256") >= 0
    with (
        suppress(KeyError, zipfile.BadZipFile),
        zipfile.ZipFile(file) as archive,
        archive.open("config.json") as config,
    ):
        return b'"module": "sleepnet.' in config.read(200)
    return False


def trained_model(path: Path, classes: Mapping[str, Any], out: PathLike | None) -> Model:
    """What `train` has just written. Its code is the user's own, and is imported already."""
    from sleepnet.models import files

    if out and (modules := files.own_modules(path)):
        words = " ".join(f"--import {name}" for name in modules).replace("__main__", "MODULE")
        moving = " First move them from the script to that module." if "__main__" in modules else ""
        tell(f"{out} holds layers of your own, so `score` and `evaluate` need {words}.{moving}")
    with files.own_classes_allowed(path, classes):
        return Model(path)


def unopened(model: ModelLike) -> Any:
    """A `Model`'s scorer, or else what `open_scorer` takes."""
    if isinstance(model, Model):
        return model._scorer
    if not (
        model is None or isinstance(model, str | os.PathLike) or hasattr(model, "input_offsets")
    ):
        raise SleepnetError(
            "This model does not say what it reads. Pass it through sleepnet.build_model, and "
            "train what that returns."
        )
    return Path(model) if isinstance(model, os.PathLike) else model


def load_model(model: PathLike | None = None, *, imports: Sequence[str] = ()) -> Model:
    """A .keras or .onnx file, a checkpoint's folder, or pretrained weights by name.

    The default is robust. `imports` names the modules that define its own layers, if it has any.
    """
    with_imports(as_list(imports))
    return Model(model if model is None or isinstance(model, str) else as_path("model", model))


def score(
    source: "Signals | Night",
    model: ModelLike = None,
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
        source = ReadingPlan(as_recording(source, rate, labels), requested, unit)
    elif (origin := source.origin) and (requested or unit or keep_bad_signal):
        source = replace(origin, labels={**origin.labels, **requested}, unit=unit or origin.unit)
    elif requested or unit:
        raise SleepnetError(
            f"{source.name}: this night has been read already. Give eeg=, eog=, emg= and unit= to "
            "read_night."
        )
    bad = BadSignal.KEPT if keep_bad_signal else BadSignal.UNSCORED
    series, *scored = open_scorer(unopened(model)).score(source, adapt=adapt, bad=bad).on_grid()
    hypnogram = Hypnogram(series)
    hypnogram.probabilities, hypnogram.flagged = scored
    return hypnogram
