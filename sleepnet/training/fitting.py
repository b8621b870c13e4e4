"""Fit one network to one fold's nights, as its recipe says."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import backends
from sleepnet.backends.process import freed_memory_reused
from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.metrics import all_metrics, confusion
from sleepnet.features.cache import cached_night
from sleepnet.features.store import EpochStore
from sleepnet.inference.predictor import Predictor, projected_store
from sleepnet.models.stager import Stager
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import STAGES, UNSCORED
from sleepnet.training.banks import learned_bank
from sleepnet.training.batches import Batch, Batches, RowBatches, scored_anchors
from sleepnet.training.ensemble import MemberSampler, calibrate, left_out
from sleepnet.training.sampling import Sampler, StageSampler
from sleepnet.training.trainer import Progress, Trainer

Augment = Callable[[np.ndarray, np.random.Generator], np.ndarray]

_WINDOWS_MEASURED = 512


@dataclass(frozen=True)
class FoldData:
    """What one fold trains on.

    Attributes:
        held_out: the nights that choose the checkpoint, if the recipe validates on subjects.
        window_parts: a recipe that validates on windows holds out one of so many parts of them.
        keeps_statistics: whether the scaler stays as it is, as in fine-tuning.
        augment: changes a batch of windows, with a generator.
        metrics: from log-probabilities and their stages to more values for the curve.
    """

    title: str
    nights: Sequence[DatasetNight]
    held_out: Sequence[DatasetNight]
    window_parts: int
    keeps_statistics: bool
    seed: Sequence[int]
    checkpoint: Path
    augment: Augment | None = None
    metrics: Callable[[np.ndarray, np.ndarray], dict[str, float]] | None = None


def window_batches(
    model: Stager,
    store: EpochStore,
    anchors: np.ndarray,
    sampler: Sampler | MemberSampler | StageSampler,
) -> RowBatches:
    def choose(step: int) -> Batch:
        chosen = anchors[sampler.batch(step)]
        return store.window(chosen, model.input_offsets), store.labels(chosen, model.label_offsets)

    return RowBatches(choose, store.take, store.table)


def fit(trainer: Trainer, predictor: Predictor, data: FoldData) -> Progress:
    recipe, model = trainer.recipe, trainer.model
    store = projected_store(model, data.nights).loaded()
    anchors = scored_anchors(model, store, tiled=recipe.sampling == "tiled")
    if not len(anchors):
        raise SleepnetError(f"{data.title}: there is no scored epoch to train on.")

    held_out: tuple[EpochStore, np.ndarray] | None = None
    if data.held_out:
        checked = projected_store(model, data.held_out).loaded()
        held_out = checked, predictor.anchors(checked)
    elif recipe.validate_every is not None and recipe.validate_on == "windows" and len(anchors) > 1:
        shuffled = np.random.default_rng(data.seed).permutation(anchors)
        count = max(1, len(anchors) // data.window_parts)
        held_out, anchors = (store, np.sort(shuffled[:count])), np.sort(shuffled[count:])

    def measure() -> dict[str, float]:
        found: dict[str, float] = {}
        for prefix, part in (("", (store, anchors)), ("val_", held_out)):
            if part and data.metrics:
                some = part[1][:: len(part[1]) // _WINDOWS_MEASURED + 1]
                labels = part[0].labels(some, model.scoring_offsets[1])
                logs, scored = predictor.log_probabilities(part[0], some), labels != UNSCORED
                found |= {
                    prefix + k: v for k, v in data.metrics(logs[scored], labels[scored]).items()
                }
        return found

    if recipe.class_weight:
        model.class_weights = _class_weights(recipe.class_weight, store.stages)

    if not data.keeps_statistics:
        # Tiles leave some epochs out of training, and those stay out of the statistics too.
        tiled = np.unique(store.window(anchors, model.input_offsets))
        model.fit_statistics(store, tiled if recipe.sampling == "tiled" else None)

    sampler: Sampler | MemberSampler | StageSampler
    if members := getattr(model, "members", 0):
        hidden = left_out(store, [night.subject for night in data.nights], members)
        sampler = MemberSampler(hidden[:, anchors], recipe, data.seed)
    elif recipe.sampling == "by-stage":
        datasets = [night.dataset for night in data.nights]
        sampler = StageSampler(store, anchors, datasets, recipe, data.seed)
    else:
        middle = [model.output_offsets[len(model.output_offsets) // 2]]
        sampler = Sampler(store.labels(anchors, middle)[:, 0], recipe, data.seed)
    batches = window_batches(model, store, anchors, sampler)
    progress = trainer.fit(
        partial(augmented, batches, data.augment, data.seed) if data.augment else batches,
        sampler.steps,
        data.checkpoint,
        data.title,
        partial(validation_metric, predictor, *held_out, recipe.select_by) if held_out else None,
        recipe.validate_every or sampler.steps_per_pass,
        measure,
    )
    if members:
        calibrate(predictor, store, hidden)
    return progress


def augmented(batches: Batches, augment: Augment, seed: Sequence[int], step: int) -> Batch:
    """Its generator depends on the step alone, so a resumed training sees the same batches."""
    windows, labels = batches(step)
    changed = augment(windows, np.random.default_rng([*seed, 2, step]))
    if np.shape(changed) != windows.shape:
        raise SleepnetError(
            f"augment: must return the batch in its shape, {windows.shape}, and not "
            f"{np.shape(changed) or changed!r}."
        )
    return np.asarray(changed, np.float32), labels


def _class_weights(given: Any, stages: np.ndarray) -> tuple[float, ...]:
    if given != "balanced":
        return tuple(given)
    counts = np.bincount(stages[stages != UNSCORED], minlength=len(STAGES))
    return tuple((counts.sum() / (np.count_nonzero(counts) * np.maximum(counts, 1))).tolist())


@freed_memory_reused()
def adapt(model: Stager, nights: Sequence[DatasetNight]) -> None:
    """What a fold does before its first step, for a model that Keras's `fit` will train."""
    if bank := (model.about.training or {}).get("bank"):
        recipe = Recipe(**json.loads(json.dumps(bank)), backend=str(backends.running()))
        seed = model.about.seed or 0
        banks = [learned_bank(nights, role, recipe, seed) for role in model.channels]
        model.banks.assign(np.stack(banks))
    model.fit_statistics(projected_store(model, nights))
    note_signals(model, nights)


def note_signals(model: Stager, nights: Sequence[DatasetNight]) -> None:
    """Record what scoring must know about the signals that a model learns from."""
    cached = [cached_night(night, model.channels, model.view) for night in nights]
    by_role, about = dict(zip(model.channels, zip(*cached, strict=True), strict=True)), model.about
    about.labels = {
        role: Counter(channel.label for channel in channels).most_common(1)[0][0]
        for role, channels in by_role.items()
    }
    about.rates = {role: min(c.rate for c in channels) for role, channels in by_role.items()}
    about.top_rates = {role: max(c.rate for c in channels) for role, channels in by_role.items()}
    about.fewest_epochs = min(len(night[0].stages) for night in cached)
    about.true_amplitudes = not all(channel.unknown_unit for night in cached for channel in night)
    about.adapts = False
    about.note_nights(nights)


def validation_metric(
    predictor: Predictor, store: EpochStore, anchors: np.ndarray, measure: str
) -> float:
    """The metric by which a checkpoint is chosen. Higher is better."""
    logs = predictor.log_probabilities(store, anchors)
    targets = predictor.targets(store, anchors)
    labels = store.stages[targets]
    scored = (targets >= 0) & (labels != UNSCORED)
    if measure == "loss":
        return float(logs[scored, labels[scored]].mean())
    if measure == "output-accuracy":  # before any voting
        return float((logs.argmax(axis=-1) == labels)[scored].mean())
    covered = np.unique(targets[scored])
    stages = predictor.aggregate(store, anchors, logs).argmax(axis=1)
    values = all_metrics(confusion(store.stages[covered], stages[covered]))
    return float(values[measure.replace("-", "_")])
