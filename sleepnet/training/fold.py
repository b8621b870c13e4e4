"""Train and test one fold."""

import gc
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from sleepnet.datasets import authors_files
from sleepnet.datasets.authors_outputs import read_bank
from sleepnet.datasets.dataset import NightSource
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.predictions import PREDICTIONS_FILE, Predictions
from sleepnet.features.cache import cached_night
from sleepnet.features.store import EpochStore
from sleepnet.files import locked, sha256, write_json
from sleepnet.models import files
from sleepnet.models.stager import Stager
from sleepnet.stages import STAGES, UNSCORED
from sleepnet.training.banks import learned_bank
from sleepnet.training.ensemble import MemberSampler, calibrate, left_out
from sleepnet.training.networks import traced_for
from sleepnet.training.predictor import Predictor
from sleepnet.training.provenance import provenance
from sleepnet.training.run import FORMAT_VERSION, MODEL_FILE, RECORD_FILE, Run
from sleepnet.training.sampling import Sampler, all_anchors, tiled_anchors
from sleepnet.training.staging import load_network
from sleepnet.training.trainer import Batches, Progress, Trainer
from sleepnet.training.validation import validation_score

_one_at_a_time = threading.Lock()  # seeds and traced networks belong to the whole process


def train_fold(run: Run, fold: int) -> None:
    """Do nothing if the fold is finished, and continue it if it was interrupted."""
    folder = run.fold_folder(fold)
    with _one_at_a_time, locked(folder):
        if run.record(fold):
            return
        write_json(run.folder / "run.json", {"model": run.model, **run.description})
        identity = [run.channels, run.description["initial"]]
        trainer, predictor = traced_for(_fresh_model(run, fold), run.recipe, identity)
        progress = _fit(run, fold, trainer, predictor)
        if not all(np.isfinite(weight).all() for weight in trainer.model.get_weights()):
            raise SleepnetError("the weights are no longer finite. Try another --seed.")
        files.save(trainer.model, folder / MODEL_FILE)
        nights = run.dataset.nights_of(run.dataset.folds[fold].test)
        _test(predictor, nights).save(folder / PREDICTIONS_FILE)
        # The record comes last and vouches for the other files.
        record = {
            "format_version": FORMAT_VERSION,
            "predictions_sha256": sha256(folder / PREDICTIONS_FILE),
            "model_bytes": (folder / MODEL_FILE).stat().st_size,
            "training_seconds": progress.seconds,
            **provenance(),
            **{
                k: v
                for k, v in asdict(progress).items()
                if k in ("best_step", "resumed_at", "curve")
            },
        }
        write_json(folder / RECORD_FILE, record)
        (folder / "checkpoint.npz").unlink(missing_ok=True)
        gc.collect()  # the input pipeline holds the fold's data in a reference cycle


def _fresh_model(run: Run, fold: int) -> Stager:
    recipe, seed = run.recipe, int(np.random.SeedSequence([run.seed, fold]).generate_state(1)[0])
    start = load_network(run.initial) if run.initial else None
    options = {**(start.get_config() if start else {}), **recipe.options, "channels": run.channels}
    model = files.create(recipe.network, options, seed=seed, mixed=recipe.mixed)
    if start:
        model.set_weights(start.get_weights())
    elif recipe.authors_banks:
        model.banks.assign(np.stack([read_bank(file) for file in run.authors_bank_files(fold)]))
    elif recipe.bank:
        model.banks.assign(np.stack([learned_bank(run, fold, role) for role in run.channels]))
    return model


def _store(model: Stager, nights: Sequence[NightSource]) -> EpochStore:
    return EpochStore.of_cache(nights, model.channels, model.view).projected(model.project)


def window_batches(
    model: Stager, store: EpochStore, anchors: np.ndarray, sampler: Sampler | MemberSampler
) -> Batches:
    def batches(step: int) -> tuple[np.ndarray, np.ndarray]:
        chosen = anchors[sampler.batch(step)]
        windows = store.take(store.window(chosen, model.input_offsets))
        return windows, store.labels(chosen, model.label_offsets)

    return batches


def _fit(run: Run, fold: int, trainer: Trainer, predictor: Predictor) -> Progress:
    recipe, model, seed = run.recipe, trainer.model, [run.seed, fold]
    validates = recipe.validate_every is not None
    held_out = (
        run.dataset.folds[fold].validation if validates and recipe.validate_on == "subjects" else ()
    )
    nights = run.dataset.nights_of(run.training_subjects(fold, with_validation=not held_out))
    store = _store(model, nights).loaded()
    model.about.update(_about(run, nights, model.view))

    length = len(model.output_offsets) if model.is_sequence else 1
    if recipe.sampling == "tiled":
        anchors = tiled_anchors(store, length, cover_start=False)
    else:
        anchors = all_anchors(store, length)
    anchors = anchors[(store.labels(anchors, model.output_offsets) != UNSCORED).any(axis=1)]
    if not len(anchors):
        raise SleepnetError(f"{run.dataset.name}: fold {fold + 1} has no scored epoch to train on.")

    validate = None
    if held_out:
        checked = _store(model, run.dataset.nights_of(held_out)).loaded()
        validate = partial(validation_score, predictor, checked, predictor.anchors(checked))
    elif validates and recipe.validate_on == "windows" and len(anchors) > 1:
        shuffled = np.random.default_rng(seed).permutation(anchors)
        count = max(1, len(anchors) // max(5, len(run.dataset.folds)))
        validate = partial(validation_score, predictor, store, np.sort(shuffled[:count]))
        anchors = np.sort(shuffled[count:])

    if not run.initial:
        # Tiles leave some epochs out of training, and those stay out of the statistics too.
        tiled = np.unique(store.window(anchors, model.input_offsets))
        model.fit_statistics(store, tiled if recipe.sampling == "tiled" else None)

    sampler: Sampler | MemberSampler
    if members := getattr(model, "members", 0):
        hidden = left_out(store, [night.subject for night in nights], members)
        sampler = MemberSampler(hidden[:, anchors], recipe, seed)
    else:
        middle = [model.output_offsets[len(model.output_offsets) // 2]]
        sampler = Sampler(store.labels(anchors, middle)[:, 0], recipe, seed)
    progress = trainer.fit(
        window_batches(model, store, anchors, sampler),
        sampler.steps,
        run.fold_folder(fold) / "checkpoint.npz",
        run.fold_label(fold),
        partial(validate, recipe.select_by) if validate else None,
        recipe.validate_every or sampler.steps_per_pass,
    )
    if members:
        calibrate(predictor, store, hidden)
    return progress


def _about(run: Run, nights: Sequence[NightSource], view: str) -> dict[str, Any]:
    by_role = list(zip(*(cached_night(night, run.channels, view) for night in nights), strict=True))
    return {
        "name": run.model,
        "recipe": run.recipe.name,
        "labels": {
            role: Counter(channel.label for channel in channels).most_common(1)[0][0]
            for role, channels in zip(run.channels, by_role, strict=True)
        },
        "true_amplitudes": not all(c.unknown_unit for channels in by_role for c in channels),
        "rates": {
            role: min(channel.rate for channel in channels)
            for role, channels in zip(run.channels, by_role, strict=True)
        },
        "adapts": False,
        "simulated": run.dataset.simulated,
    } | ({"licence": authors_files.LICENCE} if run.recipe.authors_banks else {})


def _test(predictor: Predictor, nights: Sequence[NightSource]) -> Predictions:
    stages, none = len(STAGES), np.empty(0, np.int8)
    if not nights:  # `train` on one subject
        return Predictions(none, none, none, none, np.empty((0, stages)), np.empty((0, 0, stages)))
    parts = []
    for night in nights:
        store = _store(predictor.model, [night])
        anchors = predictor.anchors(store)
        logs = predictor.log_probabilities(store, anchors)
        position, voted = (
            np.arange(len(store)) - store.first,
            predictor.conclude(store, anchors, logs),
        )
        heads = None if predictor.model.is_sequence else np.exp(logs)
        parts.append(Predictions.of_night(night, position, store.stages, voted, heads))
    return Predictions.pooled(parts)
