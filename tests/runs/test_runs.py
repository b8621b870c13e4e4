import errno
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.backends.compute import Compute
from sleepnet.datasets.simulated import write_cohort
from sleepnet.runs import execution, fold
from sleepnet.runs.dataset_choice import with_folds
from sleepnet.runs.fold import train_fold
from sleepnet.training import trainer as networks
from sleepnet.workers import worker_environments
from tests.runs.short_runs import short_run, weights


@pytest.mark.parametrize(("model", "recipe"), [("multitask-cnn", "paper"), ("best", "quick")])
def test_a_test_subject_shapes_no_weight(tiny_cohort, tmp_path, monkeypatch, model, recipe):
    other = write_cohort(tmp_path / "other", subjects=4, epochs=50, seed=9).parent
    settings = {"validate_every": 4} if recipe == "paper" else {}
    found = {}
    for changed in ("nobody", "sim000", "sim002"):  # fold 1 tests sim000
        monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path / f"cache-{changed}"))
        copy = shutil.copytree(tiny_cohort.parent, tmp_path / changed)
        for file in other.glob(f"{changed}*"):
            shutil.copy(file, copy)
        found[changed] = weights(short_run(copy / "cohort.csv", model, recipe, **settings))
    assert np.array_equal(found["nobody"], found["sim000"])
    assert not np.array_equal(found["nobody"], found["sim002"])


def test_a_seed_fixes_the_result_whatever_ran_before(tiny_cohort, cache):
    run = short_run(tiny_cohort, "seqsleepnet", max_steps=3)
    train_fold(run, 1)
    after_another_fold = weights(run)
    assert (
        networks._traced[next(reversed(networks._traced))][
            0
        ].steps.run_steps.experimental_get_tracing_count()
        == 1
    )
    shutil.rmtree(cache)
    networks._traced.clear()
    assert np.array_equal(weights(run), after_another_fold)
    assert not np.array_equal(weights(replace(run, seed=1)), after_another_fold)


def test_every_setting_names_the_run(tiny_cohort):
    run = short_run(tiny_cohort)
    changes = [{"seed": 1}, {"channels": ("eog",)}, {"dataset": with_folds(run.dataset, 2, "")}]
    changes += [
        {"recipe": r}
        for r in (
            replace(run.recipe, l2=1e-9),
            replace(run.recipe, bank=None),
            run.recipe.with_options(dropout=0.3),
            run.recipe.on_backend("jax"),
        )
    ]
    assert len({run.name, *(replace(run, **change).name for change in changes)}) == 8
    assert replace(run, **changes[-1]).bank_path(0, "eeg") != run.bank_path(0, "eeg")
    assert replace(run, model="by another name").name == run.name


def test_a_finished_fold_stays_and_a_damaged_one_is_redone(tiny_cohort, brief):
    run = short_run(tiny_cohort)
    execution.execute([run], Compute())
    expected, untouched = (
        run.predictions().probabilities,
        (run.fold_folder(3) / "model.keras").stat(),
    )
    assert {"tensorflow", "commit", "device", "training_seconds", "curve"} <= run.record(0).keys()
    for number, name in enumerate(("predictions.npz", "model.keras", "record.json")):
        os.truncate(run.fold_folder(number) / name, 50)
    (run.fold_folder(0) / "checkpoint.npz").write_bytes(b"PK half")
    assert run.unfinished() == [0, 1, 2]
    execution.execute([run], Compute())
    assert np.array_equal(run.predictions().probabilities, expected)
    assert (run.fold_folder(3) / "model.keras").stat().st_mtime_ns == untouched.st_mtime_ns


def test_failed_folds_are_named_and_the_others_finish(
    cli, tiny_cohort, brief, tmp_path, cache, monkeypatch
):
    fresh_model = fold._fresh_model

    def faulty(run, number):
        if number == 2:
            raise KeyError("a bug")
        model = fresh_model(run, number)
        if number == 0:
            model.trainable_weights[-1].assign(model.trainable_weights[-1] * np.nan)
        return model

    out = tmp_path / "out"
    options = ["--model", "one-to-one-cnn", "--channels", "eeg", "--folds", 4, "--out", out]
    with monkeypatch.context() as patch:
        patch.setattr(fold, "_fresh_model", faulty)
        error = cli("crossval", tiny_cohort, *options, code=2).err
    summary, diverged, crashed = error.splitlines()[-3:]
    assert summary.startswith("error: 2 of 4 folds failed")
    assert diverged.startswith("  one-to-one-cnn [eeg], fold 1: the loss is no longer finite")
    assert crashed.startswith("  one-to-one-cnn [eeg], fold 3: KeyError")
    finished = sorted(file.parent.name for file in cache.glob("runs/*/*/record.json"))
    assert finished == ["fold-02", "fold-04"]
    assert not list(out.iterdir())
    assert "(2 folds)" in cli("crossval", tiny_cohort, *options).err


@pytest.mark.parametrize("writes", [0, 3, 4, 5, 6, 7, 8])
def test_a_full_disk_leaves_no_result(tiny_cohort, cache, brief, monkeypatch, writes):
    run, left = short_run(tiny_cohort), iter(range(writes))

    def fsync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(SleepnetError, match="No space left"):
            train_fold(run, 0)
        with pytest.raises(SleepnetError, match=r"^\S+: cannot write \(No space left"):
            execution.execute([run], Compute())
    assert run.record(0) is None
    assert not list(cache.rglob("*partial*"))
    train_fold(run, 0)
    assert run.record(0)


def test_each_worker_gets_a_gpu_in_turn(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5")
    assert [e["CUDA_VISIBLE_DEVICES"] for e in worker_environments(3)] == ["2", "5", "2"]
