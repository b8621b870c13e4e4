"""Runs that train for a few steps."""

from dataclasses import replace

import numpy as np

from sleepnet.datasets.cohort import cohort
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.runs.dataset_choice import with_folds
from sleepnet.runs.fold import train_fold
from sleepnet.runs.run import Run


def short_run(path, model="multitask-cnn", recipe="quick", **settings):
    chosen = replace(recipe_for(model, recipe), **{"max_steps": 12, "xla": False, **settings})
    if chosen.bank:
        chosen = replace(chosen, bank=replace(chosen.bank, max_steps=12)).with_options(
            filters_per_width=8
        )
    if model == "best":
        chosen = chosen.with_options(members=2)
    return Run(with_folds(cohort(path), 4, path), model, ("eeg",), chosen)


def weights(run, fold=0):
    train_fold(run, fold)
    return np.concatenate(
        [w.ravel() for w in files.load(run.fold_folder(fold) / "model.keras").get_weights()]
    )
