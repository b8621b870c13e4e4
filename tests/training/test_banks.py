from dataclasses import replace

import numpy as np

from sleepnet.features.spectrogram import unit_area_triangles
from sleepnet.models import files
from sleepnet.training import banks
from tests.runs.short_runs import short_run


def test_a_learned_bank_keeps_its_form_and_is_trained_once(tiny_cohort, monkeypatch):
    run, shape = short_run(tiny_cohort), unit_area_triangles(20)
    nights = run.training_nights(0, with_validation=True)
    bank = banks.learned_bank(nights, "eeg", run.recipe.bank, 0)
    start = files.create("FilterbankDNN", run.recipe.bank.options).filterbank.banks().numpy()[0]
    assert not np.allclose(bank, start, atol=1e-4)
    assert (bank >= 0).all()
    assert np.array_equal(bank > 0, shape > 0)
    assert (np.diff(np.arange(129) @ bank / bank.sum(axis=0)) > 0).all()
    monkeypatch.setattr(banks, "_train", None)
    another = replace(short_run(tiny_cohort, "many-to-one-cnn"), channels=("eeg", "eog"))
    assert another.bank_path(0, "eeg") == run.bank_path(0, "eeg")
    assert np.array_equal(banks.learned_bank(nights, "eeg", another.recipe.bank, 0), bank)
