"""Fit a model on sleepnet's folds without importing sleepnet.

sleepnet prepare cohort.csv --export epochs.h5 --view spectrogram
python outside_model.py epochs.h5 predictions.csv
sleepnet evaluate cohort.csv --predictions predictions.csv --out mine
sleepnet crossval cohort.csv --model multitask-cnn --out theirs
sleepnet compare theirs mine
"""

import sys

import h5py
import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier

with h5py.File(sys.argv[1]) as file:
    night, subject = (file[name].asstr()[:] for name in ("night", "subject"))
    epoch, stage, x = file["epoch"][:], file["stage"][:], file["x"]
    columns = [f"p_{name}" for name in file.attrs["stages"]]
    tested = [fold["test"].asstr()[:] for fold in file["folds"].values()]
    # Each epoch's mean spectrum, read a block at a time.
    spectra = np.concatenate([x[n : n + 1000].mean(axis=1) for n in range(0, len(x), 1000)])

features, probabilities = spectra.reshape(len(spectra), -1), np.zeros((len(stage), 5))
for subjects in tested:
    is_test = np.isin(subject, subjects)
    is_training = ~is_test & (stage >= 0)
    model = ExtraTreesClassifier(random_state=0).fit(features[is_training], stage[is_training])
    probabilities[np.ix_(is_test, model.classes_)] = model.predict_proba(features[is_test])

table = pd.DataFrame(probabilities, columns=columns).assign(night=night, epoch=epoch)
table.to_csv(sys.argv[2], index=False)
