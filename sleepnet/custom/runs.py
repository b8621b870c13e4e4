"""A run with a researcher's own code: their model, their augmentation or their training."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet import backends
from sleepnet.backends.compute import Compute
from sleepnet.backends.process import left_as_found
from sleepnet.custom.sending import packed, unpacked
from sleepnet.datasets.dataset import Dataset, fold_testing, subjects_of
from sleepnet.errors import SleepnetError
from sleepnet.files import atomic
from sleepnet.runs.run import FIRST_WEIGHTS_FILE, Run

if TYPE_CHECKING:
    from sleepnet.custom.functions import OwnModel


@dataclass(frozen=True)
class OwnCode:
    """`fit` takes a network, its training nights and its validation nights."""

    model: "OwnModel | None" = None
    augment: Callable[..., np.ndarray] | None = None
    fit: Callable[[Any, Dataset, Dataset | None], object] | None = None


@dataclass(frozen=True, eq=False)
class OwnRun(Run):
    """Attributes:
    fingerprints: of each part of the `code`. They name the run.
    graph: the model's checksum on this `backend`, which another `process` must find too.
    classes: the user's layers, by the names under which Keras stores them.
    weights: those of every fold, if the function's do not follow from a seed.
    """

    code: OwnCode = field(default_factory=OwnCode)
    fingerprints: Mapping[str, str] = field(default_factory=dict)
    graph: str | None = None
    classes: Mapping[str, Any] = field(default_factory=dict)
    weights: Sequence[np.ndarray] = ()
    backend: str | None = field(default_factory=backends.running)
    process: int = field(default_factory=os.getpid)
    sent: bytes = b""
    _ending: ExitStack = field(default_factory=ExitStack)

    @property
    def follows_its_recipe(self) -> bool:
        return not self.code.fit

    @cached_property
    def description(self) -> dict[str, Any]:
        return super().description | {"own_code": dict(self.fingerprints)}

    @cached_property
    def _packed(self) -> bytes:
        return packed(self.code, self.classes)

    def __getstate__(self) -> dict[str, Any]:
        """Unpacking the code imports Keras, so that waits until the worker has chosen a backend."""
        left = {"code": OwnCode(), "classes": {}, "weights": (), "_packed": b""}
        return vars(self) | left | {"sent": self.sent or self._packed}

    def get_ready(self, folds: Sequence[int], compute: Compute) -> None:
        """Each fold's first weights are drawn here, wherever it trains."""
        super().get_ready(folds, compute)
        for fold in folds if self.code.model else ():
            values = self.weights or [own.numpy() for own in self.built(fold).variables]
            with atomic(self.fold_folder(fold) / FIRST_WEIGHTS_FILE) as temporary:
                np.savez(temporary, *values)
        if not compute.is_here:
            assert self._packed  # so that code which cannot travel is refused at once

    @contextmanager
    def in_training(self, fold: int) -> Iterator[Run]:
        from sleepnet.custom.fingerprint import graph_of
        from sleepnet.custom.restoring import every_keras_object, restored

        # isort: split
        import keras  # once our models have chosen its backend

        with left_as_found(), ExitStack() as ending:
            run = replace(
                self, code=unpacked(self.sent) if self.sent else self.code, _ending=ending
            )
            is_elsewhere = os.getpid() != self.process and backends.running() == self.backend
            if is_elsewhere and self.graph and graph_of(run.built(None), self.recipe) != self.graph:
                raise SleepnetError(
                    "your model computes something else in a worker. Give the worker the same "
                    "libraries and environment, or train with --jobs 1."
                )
            if run.code.fit:
                ending.enter_context(restored(every_keras_object()))
            keras.utils.set_random_seed(self.fold_seed(fold))
            yield run

    def new_network(self, fold: int, options: Mapping[str, Any]) -> Any:
        from sleepnet.custom.restoring import restored

        if not self.code.model:
            return super().new_network(fold, options)
        model = self.built(fold)
        model.about.inherit(self.starts)  # a worker's copy of a layer has lost its mark
        self._ending.enter_context(
            restored([*model.inner._flatten_layers(), *model.inner.variables])
        )
        with np.load(self.fold_folder(fold) / FIRST_WEIGHTS_FILE, allow_pickle=False) as file:
            values = [file[f"arr_{number}"] for number in range(len(file.files))]
        if [own.shape for own in values] != [tuple(own.shape) for own in model.variables]:
            raise SleepnetError("your function builds another model each time. Make it build one.")
        for variable, value in zip(model.variables, values, strict=True):
            variable.assign(value.astype(variable.dtype))
        return model

    def train(self, fresh: Any, data: Any) -> tuple[Any, Any, Any]:
        """No traced network is kept, as it would hold on to the user's objects."""
        from sleepnet.custom.functions import compiled_metrics
        from sleepnet.inference.predictor import Predictor
        from sleepnet.training.fitting import fit
        from sleepnet.training.trainer import Trainer

        if self.code.fit:
            return Predictor(fresh), self._fit_by_user(fresh, data), False
        trainer, predictor = Trainer(fresh, self.recipe), Predictor(fresh)
        data = replace(data, augment=self.code.augment, metrics=compiled_metrics(fresh))
        return predictor, fit(trainer, predictor, data), trainer.steps.is_plain

    def built(self, fold: int | None) -> Any:
        """Without a fold, as it was planned."""
        assert self.code.model
        options = {**self.recipe.options, "channels": self.channels}
        if fold is None:
            return self.code.model.network(options)
        return self.code.model.network(options, self.fold_seed(fold), self.recipe.mixed)

    def _fit_by_user(self, model: Any, data: Any) -> Any:
        from sleepnet.inference.predictor import projected_store
        from sleepnet.training.trainer import Progress

        assert self.code.fit
        fold, dataset = self.dataset.folds[data.seed[1]], self.dataset
        if set(fold.validation) & set(fold.test):  # `train` reports on those
            fold = fold_testing(fold.test, subjects_of(dataset.nights))
        train, validation = (dataset.of_subjects(part) for part in (fold.train, fold.validation))
        if not data.keeps_statistics:
            model.fit_statistics(projected_store(model, train.nights))
        about, identity = model.about, self.recipe.identity()
        about.training = {key: v for key, v in identity.items() if key not in ("options", "bank")}
        about.note_nights(train.nights + validation.nights)
        tested = {own for night in dataset.nights_of(fold.test) for own in night.identities}
        unseen, began = tested - set(about.learned_from), time.monotonic()
        returned = self.code.fit(model, train, validation if fold.validation else None)
        if getattr(returned, "about", about) is not about:
            raise SleepnetError("fit: returned another model. Train the given one in place.")
        if unseen & set(about.learned_from):
            raise SleepnetError(
                "fit: trained the model on test nights. Use only the nights it is given."
            )
        losses = model.history.history.get("loss", ()) if getattr(model, "history", None) else ()
        curve = [
            {"step": n, "loss": v, "validation": None}
            for n, v in enumerate(losses, 1)
            if np.isfinite(v)
        ]
        return Progress(curve, seconds=time.monotonic() - began)
