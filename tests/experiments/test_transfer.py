"""SeqSleepNet's table on Sleep-EDF, on simulated signals under the real hypnograms."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet.evaluation.bootstrap import Estimate
from sleepnet.experiments.seqsleepnet import transfer
from sleepnet.features.store import EpochStore
from sleepnet.models import files
from sleepnet.reproduction import Measurement, SystemRow, metric_table
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.request import PaperRequest

TUNED = "Fine-tuned from MASS, EEG and EOG"


def test_one_fold_of_the_three_rows(
    three_subjects, shared, cli, brief, tmp_path, cache, monkeypatch
):
    checkpoint = shared / "authors-checkpoints/2chan_eegeog"
    shutil.copytree(checkpoint, tmp_path / "mirror" / "2chan_eegeog" / "checkpoint")
    monkeypatch.setenv("SLEEPNET_WEIGHTS_URL", str(tmp_path / "mirror"))
    (data := tmp_path / "nights").mkdir()
    for file in three_subjects.glob("SC4??1*"):
        (data / file.name).symlink_to(file)
    options = ("--data", data, "--only", "transfer", "--only-folds", 3, "--set", "batch_size=2")
    said = cli("reproduce", "seqsleepnet", *options, "--out", tmp_path).err
    assert "[1/3] seqsleepnet, fine-tuned [eeg,eog], fold 3" in said and "CC-BY-NC" in said
    folder = tmp_path / "seqsleepnet" / "sleep-edf"
    table = pd.read_csv(folder / "transfer.csv").query("metric == 'accuracy'")
    assert table.published.tolist() == [84.9, 82.2, 82.2] and table.row.iloc[0] == TUNED
    assert (set(table.epochs), set(table.verdict)) == ({950}, {"not comparable"})
    assert "Deep Transfer Learning" in (folder / "transfer.md").read_text()

    (run,) = (f.parent for f in cache.glob("runs/*/run.json") if "fine-tuned" in f.read_text())
    tuned, start = (
        files.load(run / "fold-03" / "model.keras"),
        sleepnet.load_model(checkpoint).network,
    )
    for before, after in zip(start.trainable_weights, tuned.trainable_weights, strict=True):
        assert 0 < np.abs(after.numpy() - before.numpy()).max() < 1.1e-4  # one step of Adam
    assert np.abs(tuned.filterbank.gain.numpy() - start.filterbank.gain.numpy())[1].max() > 0
    train, _, _ = sleepnet.load_dataset("sleep-edf", data=data).split(2, validation=True)
    store = EpochStore.of_cache(train._dataset.nights, tuned.channels, "spectrogram")
    assert (tuned.view, tuned.about.adapts) == ("spectrogram", False)
    assert np.allclose(tuned.scaler.centre, store.take(store.sound()).mean((0, 1)), atol=1e-2)


@pytest.mark.parametrize(
    ("dataset", "accuracy", "verdict"),
    [
        ("sleep-edf", 0.84, "reproduced"),
        ("sleep-edf", 0.838, "not reproduced"),
        ("sleep-edf-78", 0.849, "not comparable"),
    ],
)
def test_its_verdict_follows_the_usual_rules(monkeypatch, dataset, accuracy, verdict):
    reproduction = make_reproduction(
        PaperRequest("seqsleepnet", only=["transfer"]), dataset, planning=True
    )
    run = transfer.runs(reproduction)[TUNED]
    run = replace(run, dataset=replace(run.dataset, verified=True))
    ours = Measurement({"accuracy": Estimate(accuracy, 0.8, 0.9)}, 38_150)
    monkeypatch.setattr(reproduction, "result", lambda _: True)
    table = metric_table(
        reproduction, "transfer", "", [SystemRow(TUNED, run, lambda _: ours)], ["accuracy"]
    )
    assert table.records[0]["verdict"] == verdict
    assert ("not comparable" in reproduction.stamp_of("transfer")) == (verdict == "not comparable")
    assert "not comparable" in reproduction.stamp_of("table2")


def test_it_trains_first_and_the_plan_says_when_it_is_there(cli, tmp_path):
    plan = cli("reproduce", "seqsleepnet", "--dry-run").out
    assert re.search(r"fine-tuned \[eeg,eog\], the first comparable figure: roughly \d+", plan)
    assert (
        "first comparable"
        not in cli("reproduce", "seqsleepnet", "--dry-run", "--seed", 0, "--only-folds", 1).out
    )
    error = cli("reproduce", "seqsleepnet", "--recipe", "authors", "--out", tmp_path, code=2).err
    assert "`sleepnet reproduce seqsleepnet` trains the same network on Sleep-EDF" in error


@pytest.mark.parametrize(
    ("words", "runs", "left_out"),
    [
        ((), 3, "fig4, table2, table3"),
        (("--all",), 19, None),
        (("--only", "fig4"), 2, None),
        (("--recipe", "quick"), 18, None),
        (("--dataset", "ucddb"), 16, None),
    ],
)
def test_by_default_only_what_compares_is_trained(cli, words, runs, left_out):
    plan = cli("reproduce", "seqsleepnet", "--dry-run", *words).out
    assert f"{runs} of {runs} runs are left" in plan
    assert (f"so not trained: {left_out}" in plan) == ("--all trains" in plan) == bool(left_out)
