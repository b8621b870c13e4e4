import errno
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf

from sleepnet import SleepnetError
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.simulated import write_cohort
from sleepnet.evaluation.voting import aggregate
from sleepnet.features.shapes import unit_area_triangles
from sleepnet.features.store import EpochStore
from sleepnet.models import files
from sleepnet.reproduction.sources import with_folds
from sleepnet.training import banks, execution, fold, networks, processes
from sleepnet.training.catalogue import recipe_for
from sleepnet.training.ensemble import MemberSampler, best_temperature, left_out
from sleepnet.training.fold import train_fold
from sleepnet.training.optimiser import Adam
from sleepnet.training.predictor import Predictor
from sleepnet.training.recipe import Recipe, sequence
from sleepnet.training.run import Run
from sleepnet.training.sampling import Sampler, tiled_anchors
from sleepnet.training.trainer import Trainer

STAGES = np.repeat(range(5), [100, 50, 1500, 200, 150])


def short_run(path, model="multitask-cnn", recipe="quick", **settings):
    chosen = replace(recipe_for(model, recipe), **{"max_steps": 12, "xla": False, **settings})
    if chosen.bank:
        chosen = replace(chosen, bank=replace(chosen.bank, max_steps=12)).with_options(
            filters_per_width=8
        )
    return Run(with_folds(cohort(path), 4, path), model, ("eeg",), chosen)


def weights(run, fold=0):
    train_fold(run, fold)
    return np.concatenate(
        [w.ravel() for w in files.load(run.fold_folder(fold) / "model.keras").get_weights()]
    )


def store_of(lengths, values=None):
    segments = np.repeat(range(len(lengths)), lengths)
    values = np.zeros((len(segments), 1)) if values is None else values
    return EpochStore.of_array(values, segments % 5, segments, np.zeros((len(segments), 1), bool))


@pytest.mark.parametrize("sampling", ["balanced", "balanced-fixed", "balanced-reshuffled"])
def test_balanced_batches(sampling):
    sampler = Sampler(STAGES, Recipe("paper", "", batch_size=200, sampling=sampling), [0])
    batches = [sampler.batch(step) for step in range(3 * sampler.steps_per_pass)]
    assert sampler.steps_per_pass == 9
    assert all(np.bincount(STAGES[batch]).tolist() == [40] * 5 for batch in batches)
    seen_of_n2 = (STAGES[np.unique(batches)] == 2).sum()
    assert (seen_of_n2 == 9 * 40) == (sampling == "balanced-fixed")
    assert np.array_equal(sampler.batch(4), batches[4])


def test_a_balanced_batch_without_a_stage_is_still_full():
    batch = Sampler(
        STAGES[100:], Recipe("paper", "", batch_size=200, sampling="balanced"), [0]
    ).batch(0)
    assert np.bincount(STAGES[100:][batch]).tolist() == [0, 50, 50, 50, 50]


@pytest.mark.parametrize("sampling", ["shuffled", "shuffled-once"])
def test_a_pass_repeats_no_window(sampling):
    sampler = Sampler(STAGES, Recipe("paper", "", sampling=sampling), [0])
    first, second = np.array([sampler.batch(step) for step in range(122)]).reshape(2, -1)
    assert len(set(first)) == len(first)
    assert np.array_equal(first, second) == (sampling == "shuffled-once")


def test_tiles_count_from_the_end_of_a_night():
    assert tiled_anchors(store_of([11, 3]), 4, cover_start=False).tolist() == [3, 7, 11]
    assert tiled_anchors(store_of([11, 3]), 4, cover_start=True).tolist() == [0, 3, 7, 11]


def test_adam_follows_its_equations():
    import keras

    weight, rng = keras.Variable(np.ones((2, 2), np.float32)), np.random.default_rng(0)
    adam, expected, m, v = Adam([weight], Recipe("paper", "", learning_rate=0.1)), 1.0, 0, 0
    for t in range(1, 6):
        g = rng.normal(0, 1e-7, (2, 2)).astype(np.float32)  # so small that ε matters
        adam.apply([tf.constant(g)])
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g**2
        expected -= 0.1 * np.sqrt(1 - 0.999**t) / (1 - 0.9**t) * m / (np.sqrt(v) + 1e-8)
    assert np.allclose(weight.numpy(), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "best", "checks"),
    [({}, 2, 5), ({"later_wins_ties": True}, 4, 5), ({"patience": 1}, 2, 3)],
)
def test_the_best_checkpoint_is_kept(tmp_path, settings, best, checks):
    recipe = replace(recipe_for("multitask-cnn", "quick").bank, **settings)
    model, seen = files.create(recipe.network, recipe.options), []
    batch = np.ones((5, 1, 129), np.float32), np.arange(5, dtype=np.int32)

    def validate():
        seen.append(model.get_weights()[-1])
        return [0.1, 0.5, 0.3, 0.5, 0.2][len(seen) - 1]

    progress = Trainer(model, recipe).fit(lambda _: batch, 5, tmp_path / "c.npz", "", validate, 1)
    assert (progress.best_step, len(progress.curve)) == (best, checks)
    assert [np.array_equal(model.get_weights()[-1], w) for w in seen] == [
        n == best for n in range(1, checks + 1)
    ]


def test_encoding_once_equals_running_each_window_whole():
    options = {**recipe_for("seqsleepnet", "quick").options, **sequence(4), "channels": ["eeg"]}
    model = files.create("SeqSleepNet", options)
    model.set_weights(
        [
            w + 0.4 * (v.name.endswith("scale"))
            for v, w in zip(model.weights, model.get_weights(), strict=True)
        ]
    )
    values = np.random.default_rng(0).normal(size=(12, 29, 1, 129)).astype(np.float32)
    found = Predictor(model).probabilities(store_of([9, 3], values))
    windows = np.arange(6)[:, None] + np.arange(4)
    logs = tf.nn.log_softmax(model(values[windows])).numpy()
    assert np.allclose(found[:9], aggregate(logs, windows, 9, "geometric"), atol=1e-5)
    assert np.allclose(
        found[9:], tf.nn.softmax(model(values[None, [9, 10, 11, 11]]))[0, :3], atol=1e-5
    )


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
        ].run_steps.experimental_get_tracing_count()
        == 1
    )
    shutil.rmtree(cache)
    networks._traced.clear()
    assert np.array_equal(weights(run), after_another_fold)
    assert not np.array_equal(weights(replace(run, seed=1)), after_another_fold)


def test_a_learned_bank_keeps_its_form_and_is_trained_once(tiny_cohort, monkeypatch):
    run, shape = short_run(tiny_cohort), unit_area_triangles(20)
    bank = banks.learned_bank(run, 0, "eeg")
    start = files.create("FilterbankDNN", run.recipe.bank.options).filterbank.banks().numpy()[0]
    assert not np.allclose(bank, start, atol=1e-4)
    assert (bank >= 0).all()
    assert np.array_equal(bank > 0, shape > 0)
    assert (np.diff(np.arange(129) @ bank / bank.sum(axis=0)) > 0).all()
    monkeypatch.setattr(banks, "_train", None)
    another = short_run(tiny_cohort, "many-to-one-cnn")
    assert np.array_equal(
        banks.learned_bank(replace(another, channels=("eeg", "eog")), 0, "eeg"), bank
    )


def test_every_setting_names_the_run(tiny_cohort):
    run = short_run(tiny_cohort)
    changes = [{"seed": 1}, {"channels": ("eog",)}, {"dataset": with_folds(run.dataset, 2, "")}]
    changes += [
        {"recipe": r}
        for r in (
            replace(run.recipe, l2=1e-9),
            replace(run.recipe, bank=None),
            run.recipe.with_options(dropout=0.3),
        )
    ]
    assert len({run.name, *(replace(run, **change).name for change in changes)}) == 7
    assert replace(run, model="by another name").name == run.name


def test_a_finished_fold_stays_and_a_damaged_one_is_redone(tiny_cohort, brief):
    run = short_run(tiny_cohort)
    execution.execute([run])
    expected, untouched = (
        run.predictions().probabilities,
        (run.fold_folder(3) / "model.keras").stat(),
    )
    assert {"tensorflow", "commit", "device", "training_seconds", "curve"} <= run.record(0).keys()
    for number, name in enumerate(("predictions.npz", "model.keras", "record.json")):
        os.truncate(run.fold_folder(number) / name, 50)
    (run.fold_folder(0) / "checkpoint.npz").write_bytes(b"PK half")
    assert run.unfinished() == [0, 1, 2]
    execution.execute([run])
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
            execution.execute([run])
    assert run.record(0) is None
    assert not list(cache.rglob("*partial*"))
    train_fold(run, 0)
    assert run.record(0)


def test_each_worker_gets_a_gpu_in_turn(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5")
    assert [e["CUDA_VISIBLE_DEVICES"] for e in processes.worker_environments(3)] == ["2", "5", "2"]


def test_a_member_never_sees_the_subjects_that_calibrate_it():
    store = EpochStore([np.zeros(10)] * 8, [np.zeros(10)] * 8, [np.zeros((80, 1))], ())
    hidden = left_out(store, list("aabcdefg"), 6)
    assert (hidden.sum(axis=0) == 1).all()
    assert hidden[0, :20].all()
    sampler = MemberSampler(hidden, Recipe("quick", "", batch_size=600, sampling="random"), [0])
    assert not np.take_along_axis(hidden, sampler.batch(0).reshape(6, -1), 1).any()


def test_the_temperature_undoes_overconfidence():
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, (20_000, 5))
    stages = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    assert best_temperature(1.7 * logits, stages) == pytest.approx(1.7, abs=0.05)
