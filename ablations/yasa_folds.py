"""YASA's features and LightGBM, retrained on each of our folds."""

import argparse
import json
import time
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from ablations.options import folded
from sleepnet.cli.main import as_command
from sleepnet.datasets.dataset import Dataset, DatasetNight
from sleepnet.evaluation.metrics import summary
from sleepnet.evaluation.predictions import PREDICTIONS_FILE, Predictions
from sleepnet.files import cache_folder, fingerprint, write_json
from sleepnet.stages import RATE, STAGES, UNSCORED

# The sizes of YASA's shipped classifiers. Their class weights are left out.
_TREES: dict[str, Any] = {
    "n_estimators": 400,
    "max_depth": 5,
    "num_leaves": 90,
    "colsample_bytree": 0.5,
}


def _features(source: DatasetNight, roles: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    import mne
    import yasa

    night = source.load(roles)
    volts = np.stack([night.lead(role).epochs.ravel() for role in roles]) * 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(list(roles), RATE, list(roles)), verbose=False)
    with warnings.catch_warnings(action="ignore"):
        staging = yasa.SleepStaging(raw, **{f"{role}_name": role for role in roles})
        return staging.get_features().to_numpy(), night.stages


def yasa_crossval(dataset: Dataset, roles: Sequence[str]) -> tuple[Predictions, float]:
    """The pooled test predictions, and the seconds spent fitting trees. Both are cached."""
    nights = [[n.subject, [n.keys[role] for role in roles]] for n in dataset.nights]
    key = fingerprint([nights, len(dataset.folds), _TREES, version("yasa")])
    folder = cache_folder() / "yasa" / key
    if not (folder / "seconds.json").exists():
        predictions, seconds = _crossval(dataset, roles)
        predictions.save(folder / PREDICTIONS_FILE)
        write_json(folder / "seconds.json", seconds)
    return Predictions.load(folder / PREDICTIONS_FILE), json.loads(
        (folder / "seconds.json").read_text()
    )


def _crossval(dataset: Dataset, roles: Sequence[str]) -> tuple[Predictions, float]:
    from lightgbm import LGBMClassifier

    data = {night.name: _features(night, roles) for night in dataset.nights}
    parts, seconds = [], 0.0
    for fold in dataset.folds:
        known = [data[night.name] for night in dataset.nights_of(fold.train + fold.validation)]
        features, stages = map(np.concatenate, zip(*known, strict=True))
        began = time.perf_counter()
        trees = LGBMClassifier(**_TREES, random_state=0, n_jobs=1, verbose=-1)
        trees.fit(features[stages != UNSCORED], stages[stages != UNSCORED])
        seconds += time.perf_counter() - began
        for night in dataset.nights_of(fold.test):
            features, stages = data[night.name]
            probabilities = np.zeros((len(stages), len(STAGES)))
            probabilities[:, trees.classes_] = trees.booster_.predict(features)
            parts.append(Predictions.of_night(night, np.arange(len(stages)), stages, probabilities))
    return Predictions.pooled(parts), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort")
    parser.add_argument("--channels", default="eeg,eog,emg")
    options = parser.parse_args()
    roles = options.channels.split(",")
    predictions, _ = yasa_crossval(folded(options.cohort, roles), roles)
    print(json.dumps(summary(predictions.matrices().sum(axis=0))))


if __name__ == "__main__":
    raise SystemExit(as_command(main))
