"""Nights with their stages, for Keras's `fit` and for cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.api.arguments import (
    Labels,
    OptionValue,
    PathLike,
    as_channels,
    as_folds,
    as_list,
    as_path,
    one_of,
    optional_path,
    whole_number,
)
from sleepnet.api.nights import as_reading
from sleepnet.backends.process import native_stderr_held
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.dataset import Dataset, Fold, subjects_of
from sleepnet.datasets.named import DATASETS, named
from sleepnet.errors import SleepnetError, tell
from sleepnet.features.cache import prepare
from sleepnet.features.export import EXPORTED_VIEWS, export_dataset
from sleepnet.features.store import EpochStore
from sleepnet.files import cache_folder, make_folder
from sleepnet.runs.dataset_choice import DatasetChoice, split_by, with_folds
from sleepnet.stages import STAGES, UNSCORED

if TYPE_CHECKING:
    import keras
    import tensorflow as tf
    from sklearn.model_selection import BaseCrossValidator

    from sleepnet.models import Stager


class SleepDataset:
    """Nights with their stages. Signals are read when a model needs them, and are then cached."""

    def __init__(self, source: DatasetChoice, dataset: Dataset) -> None:
        self._source, self._dataset = replace(source, loaded=dataset), dataset

    def __len__(self) -> int:
        return len(self._dataset.nights)

    def __repr__(self) -> str:
        size = f"{len(self)} nights of {len(self.subjects)} subjects"
        return f"SleepDataset({self._dataset.name!r}, {size}, channels={self.channels})"

    @property
    def subjects(self) -> list[str]:
        return subjects_of(self._dataset.nights)

    @property
    def channels(self) -> tuple[str, ...]:
        """The roles that every night has."""
        return self._dataset.roles

    @property
    def folds(self) -> int:
        return len(self._folds())

    def split(self, fold: int = 0, *, validation: bool = False) -> tuple["SleepDataset", ...]:
        """(train, test) of one fold, counted from 0; or (train, validation, test)."""
        folds = self._folds()
        if whole_number("fold", fold, 0) >= len(folds):
            raise SleepnetError(f"fold={fold}: the folds are numbered from 0 to {len(folds) - 1}.")
        own = folds[fold]
        parts = [own.train, own.validation] if validation else [own.train + own.validation]
        return tuple(map(self.select, [*parts, own.test]))

    def select(self, subjects: Sequence[str]) -> "SleepDataset":
        """The nights of these subjects."""
        subjects = list(map(str, as_list(subjects)))
        if not subjects or not set(subjects) <= set(self.subjects):
            raise SleepnetError(f"subjects={subjects}: give some of {', '.join(self.subjects)}.")
        return SleepDataset(self._source, self._dataset.of_subjects(subjects))

    def windows(
        self,
        model: "Stager",
        batch_size: int = 32,
        *,
        shuffle: bool = False,
        seed: int = 0,
        overlap: bool = True,
    ) -> "tf.data.Dataset | keras.utils.PyDataset":
        """One pass of (inputs, stages, weights) for a model from `build_model`.

        It is a `tf.data.Dataset`, or a `keras.utils.PyDataset` where TensorFlow is not installed.
        An unscored epoch has the weight 0. Without `overlap`, sequences lie end to end.
        """
        from sleepnet.training.batches import scored_anchors

        nights = self._prepared(model).nights
        store = EpochStore.of_cache(nights, model.channels, model.view).loaded()
        anchors = scored_anchors(model, store, tiled=not overlap)
        if not len(anchors):
            raise SleepnetError(f"{self._source.name}: these nights have no scored epoch.")
        size = whole_number("batch_size", batch_size, 1)
        windows = _window_source()(model, store, anchors, size, seed if shuffle else None)
        windows.nights = nights  # `fit` notes them in the model
        return windows

    def export(self, path: PathLike, view: str = "signal") -> None:
        """Write the HDF5 file of `sleepnet prepare --export`. `view` may also be "spectrogram"."""
        target, view = _export_file("path", path), one_of("view", view, EXPORTED_VIEWS)
        channels = self._dataset.usual_channels()
        export_dataset(self._source.load(channels), channels, view, target)

    def _adapt(self, model: Any) -> None:
        from sleepnet.training.fitting import adapt

        dataset = self._prepared(model)
        adapt(model, dataset.nights)
        model.about.simulated = dataset.simulated

    def _prepared(self, model: Any) -> Dataset:
        if not hasattr(model, "input_offsets"):
            raise SleepnetError(
                "This model does not say what it reads. Pass it through sleepnet.build_model first."
            )
        dataset = self._source.load(model.channels)
        prepare(dataset.nights, model.channels, model.view)
        return dataset

    def _folds(self) -> tuple[Fold, ...]:
        return with_folds(self._dataset, None, self._source.name).folds


class FitOnDatasets:
    """A user's `fit`, which takes the nights as `SleepDataset`s."""

    def __init__(self, fit: Callable[..., object]) -> None:
        self.fit, self.__name__ = fit, getattr(getattr(fit, "func", fit), "__name__", "fit")

    def __call__(self, model: "Stager", *parts: Dataset | None) -> object:
        return self.fit(
            model, *(own and SleepDataset(DatasetChoice(own.name), own) for own in parts)
        )


OneDataset = SleepDataset | PathLike | DatasetChoice
DatasetLike = OneDataset | Sequence[OneDataset]


def choose_dataset(
    source: DatasetLike, data: PathLike | None, protocol: str | None, **reading: Any
) -> DatasetChoice:
    """No file is opened yet, since the model has a say in the choice of leads."""
    listed = list(source) if isinstance(source, list | tuple) else [source]
    if not listed:
        raise SleepnetError("source=[]: give at least one dataset.")
    folder, options = optional_path("data", data), as_reading(**reading)
    if len(listed) == 1 and not isinstance(listed[0], SleepDataset | DatasetChoice):
        return DatasetChoice(str(as_path("source", listed[0])), folder, protocol, options)
    protocols = [name.strip() for name in protocol.split(",")] if protocol else []
    parts = [_part(own, folder, protocols, options) for own in listed]
    unused = [f"--protocol {own}" for own in protocols if own not in [p.protocol for p in parts]]
    unused += [f"--data {folder}"] if folder not in (None, *(p.data for p in parts)) else []
    unused += options.words[:1] if options not in [part.reading for part in parts] else []
    if unused:
        raise SleepnetError(f"{unused[0]}: applies to none of these datasets. Leave it out.")
    return DatasetChoice.pool(parts) if len(parts) > 1 else parts[0]


def _part(
    source: Any, folder: Path | None, protocols: Sequence[str], options: ReadingOptions
) -> DatasetChoice:
    """One of a pool, with those of the options that apply to it."""
    if isinstance(source, SleepDataset | DatasetChoice):
        return source._source if isinstance(source, SleepDataset) else source
    if (name := str(as_path("source", source))) not in DATASETS:
        return DatasetChoice(name, reading=options)
    entry = named(name)
    protocol = next((own for own in protocols if own in entry.protocols), None)
    return DatasetChoice(name, folder if folder and entry.holds(folder) else None, protocol)


def prepare_dataset(
    source: DatasetChoice,
    channels: Sequence[str] | None,
    view: str | None,
    export: Path | None,
    folds: int | str | None,
) -> None:
    if folds and not export:
        raise SleepnetError("--folds sets the folds in the file of --export. Give that too.")
    target, dataset = export and _export_file("export", export), source.load(channels)
    roles, view = (
        channels or dataset.usual_channels(),
        view or ("signal" if export else "spectrogram"),
    )
    if target:
        export_dataset(
            with_folds(dataset, folds, dataset.name) if folds else dataset, roles, view, target
        )
    stages = np.concatenate([night[0].stages for night in prepare(dataset.nights, roles, view)])
    counts = ", ".join(f"{name} {(stages == stage).sum():,}" for stage, name in enumerate(STAGES))
    tell(
        f"{dataset.title}: {len(dataset.nights)} nights of {len(subjects_of(dataset.nights))} "
        f"subjects, channels {','.join(roles)}\n{(stages != UNSCORED).sum():,} scored epochs "
        f"({counts}), {(stages == UNSCORED).sum():,} unscored"
    )
    tell(f"Wrote {target}" if target else f"Cache: {cache_folder()}")


def _export_file(name: str, path: PathLike) -> Path:
    if (file := as_path(name, path)).suffix.lower() not in (".h5", ".hdf5") or file.is_dir():
        raise SleepnetError(f"--{name} {path}: give a file name that ends in .h5.")
    make_folder(file.parent)
    return file


def _window_source() -> Callable[..., Any]:
    try:
        with native_stderr_held():
            from sleepnet.training.pipeline import window_pipeline
    except ImportError:
        from sleepnet.training.batches import WindowDataset

        return WindowDataset
    return window_pipeline


def load_dataset(
    source: "PathLike | Sequence[PathLike | SleepDataset]",
    *,
    channels: Sequence[str] | None = None,
    folds: "int | str | BaseCrossValidator | None" = None,
    data: PathLike | None = None,
    protocol: str | None = None,
    eeg: Labels = None,
    eog: Labels = None,
    emg: Labels = None,
    unit: str | None = None,
    **hypnogram_options: OptionValue,
) -> SleepDataset:
    """Open a cohort's CSV or a named dataset, or pool a list of them.

    The options are those of `sleepnet crossval`. `folds` is a number, "by-dataset", or a
    scikit-learn splitter such as `GroupKFold`, which gets the nights with their subjects as groups.
    By default, Sleep-EDF and MASS have the authors' folds, and a cohort or a pool has five. Signals
    are downloaded only when a model needs them.
    """
    origin = choose_dataset(
        source, data, protocol, eeg=eeg, eog=eog, emg=emg, unit=unit, **hypnogram_options
    )
    asked = None if channels is None else as_channels(channels)
    dataset = origin.load(asked, listing=True)
    dataset = dataset.with_channels(asked) if asked else dataset
    if hasattr(folds, "get_n_splits"):
        dataset = split_by(folds, dataset)
    elif folds is not None:
        dataset = with_folds(dataset, as_folds(folds), origin.name)
    return SleepDataset(origin, dataset)


def as_source(dataset: DatasetLike) -> DatasetChoice:
    if not isinstance(dataset, SleepDataset | DatasetChoice | list | tuple):
        dataset = as_path("dataset", dataset)
    return choose_dataset(dataset, None, None)
