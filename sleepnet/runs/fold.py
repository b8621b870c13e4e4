"""Train and test one fold of a run, and store the result in the run's folder."""

import threading

import numpy as np
from threadpoolctl import threadpool_limits

from sleepnet import backends
from sleepnet.backends.compute import provenance
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.predictions import PREDICTIONS_FILE
from sleepnet.files import locked, sha256, write_json
from sleepnet.inference.predictor import Predictor
from sleepnet.inference.scorers import scorer_of
from sleepnet.layers import runtime
from sleepnet.models import files
from sleepnet.models.stager import Stager
from sleepnet.pretrained.catalogue import locate_model
from sleepnet.pretrained.loading import load_network
from sleepnet.runs.run import (
    CHECKPOINT_FILE,
    FIRST_WEIGHTS_FILE,
    FORMAT_VERSION,
    MODEL_FILE,
    RECORD_FILE,
    Run,
)
from sleepnet.training.banks import learned_bank
from sleepnet.training.batches import release_data
from sleepnet.training.fitting import FoldData, note_signals
from sleepnet.training.trainer import Progress

_one_at_a_time = threading.Lock()  # seeds and traced networks belong to the whole process


def train_fold(run: Run, fold: int) -> None:
    """Do nothing if the fold is finished, and continue it if it was interrupted."""
    folder = run.fold_folder(fold)
    # NumPy's products round differently with more threads, and a Dask worker allows it only one.
    with _one_at_a_time, locked(folder), threadpool_limits(1, "blas"):
        if run.record(fold):
            return
        write_json(run.folder / "run.json", {"model": run.model, **run.description})
        with run.in_training(fold) as here, backends.training(run.recipe.allows_tf32):
            fresh = _fresh_model(here, fold)
            _store(here, fold, *here.train(fresh, _fold_data(here, fold, fresh)))
        for name in (CHECKPOINT_FILE, FIRST_WEIGHTS_FILE):
            (folder / name).unlink(missing_ok=True)
        release_data(run.dataset.nights)


def _fresh_model(run: Run, fold: int) -> Stager:
    recipe = run.recipe
    start = load_network(locate_model(run.initial)) if run.initial else None
    options = {**(start.get_config() if start else {}), **recipe.options, "channels": run.channels}
    model = run.new_network(fold, options | {"trainable": True})
    if start:
        model.set_weights(start.get_weights())
    elif recipe.bank and recipe.learns_banks:
        nights = run.training_nights(fold, with_validation=True)
        banks = [learned_bank(nights, role, recipe.bank, run.seed) for role in run.channels]
        model.banks.assign(np.stack(banks))
    return model


def _fold_data(run: Run, fold: int, model: Stager) -> FoldData:
    """This also tells the model what it learns from."""
    recipe, dataset, about = run.recipe, run.dataset, model.about
    on_subjects = recipe.validate_every is not None and recipe.validate_on == "subjects"
    held_out = dataset.nights_of(dataset.folds[fold].validation if on_subjects else ())
    nights = run.training_nights(fold, with_validation=not held_out)
    about.name, about.recipe, about.simulated = run.model, recipe.name, dataset.simulated
    about.own_loss = bool(getattr(model, "own_loss", None)) or None
    note_signals(model, nights)
    about.note_nights(held_out)
    return FoldData(
        title=run.fold_label(fold),
        nights=nights,
        held_out=held_out,
        window_parts=max(5, len(dataset.folds)),
        keeps_statistics=bool(run.initial) and not recipe.new_scaler,
        seed=[run.seed, fold],
        checkpoint=run.fold_folder(fold) / CHECKPOINT_FILE,
    )


def _store(run: Run, fold: int, predictor: Predictor, progress: Progress, is_plain: bool) -> None:
    model, folder = predictor.model, run.fold_folder(fold)
    if not all(np.isfinite(weight).all() for weight in model.get_weights()):
        raise SleepnetError("the weights are no longer finite. Try another --seed.")
    files.save(model, folder / MODEL_FILE)
    nights = run.dataset.nights_of(run.dataset.folds[fold].test)
    found = scorer_of(model, predictor).fold_predictions(nights, run.tested_roles)
    found.save(folder / PREDICTIONS_FILE)
    # The record is written last, so a fold that has one also has its other files.
    record = {
        "format_version": FORMAT_VERSION,
        "predictions_sha256": sha256(folder / PREDICTIONS_FILE),
        "model_bytes": (folder / MODEL_FILE).stat().st_size,
        "training_seconds": progress.seconds,
        "trainable_parameters": model.trainable_parameters,
        **provenance(),
        "tf32": run.recipe.allows_tf32,
        "code_path": "plain" if is_plain else runtime.path(),
        **{key: getattr(progress, key) for key in ("best_step", "resumed_at", "curve")},
    }
    write_json(folder / RECORD_FILE, record)
