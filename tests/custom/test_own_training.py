"""A researcher's own optimiser, weights of stages, augmentation and training."""

import sys
from functools import partial

import keras
import numpy as np
import pandas as pd
import pytest
from scipy.special import log_softmax
from sklearn.linear_model import SGDClassifier

import sleepnet
from sleepnet.training.optimiser import CompiledOptimiser
from tests.marks import essential

both_backends = pytest.mark.backends("tensorflow", "jax")
STAGES = ["W", "N1", "N2", "N3", "REM"]


def linear(channels, head=None, **compiled):
    spectrogram = keras.Input((29, 129, channels))
    spectrum = keras.layers.Flatten()(keras.ops.mean(spectrogram, axis=1))
    model = keras.Model(spectrogram, (head or keras.layers.Dense(5))(spectrum))
    if compiled:
        model.compile(**{"optimizer": None} | compiled)
    return model


def noisy(windows, rng):
    return windows + rng.normal(0, 3, windows.shape)


def steps(count):
    return {"min_steps": count, "max_steps": count}


@pytest.fixture
def crossval(tiny_cohort):
    def run(model=linear, count=3, settings=None, **options):
        options = {"folds": 2, "only_folds": [1], "channels": "eeg"} | options
        settings = (steps(count) if count else {}) | (settings or {})
        return sleepnet.crossval(tiny_cohort, model, settings=settings, **options)

    return run


def outputs(result):
    return result.to_dataframe().set_index(["night", "epoch"]).filter(like="p_")


def shared_head():
    head = keras.Sequential([keras.Input((129,)), keras.layers.Dropout(0.3), keras.layers.Dense(5)])
    return head, partial(linear, head=head)


@both_backends
@essential
def test_no_fold_goes_on_from_an_encoder_that_an_earlier_one_trained(crossval):
    head, build = shared_head()
    before = [own.numpy() for own in head.variables]
    after_others = outputs(crossval(build, only_folds=None))
    assert all(np.array_equal(own, was) for own, was in zip(head.variables, before, strict=True))
    alone = outputs(crossval(build, only_folds=[2], retrain=True))
    assert alone.equals(after_others.loc[alone.index])


@pytest.mark.parametrize("kind", ["keras", "scikit-learn"])
def test_a_fold_does_not_depend_on_the_folds_before_it(crossval, brief, kind):
    model = shared_head()[1] if kind == "keras" else SGDClassifier("log_loss", warm_start=True)
    rng, seen = np.random.default_rng(0), {}
    for count in (4, 3, 2, 4):
        folds = rng.permutation([1, 2, 3, 4])[:count].tolist()
        found = outputs(crossval(model, 0, folds=4, only_folds=folds, retrain=True))
        for night, own in found.groupby("night"):
            seen.setdefault(night, []).append(own.to_numpy().tobytes())
    assert [(len(own) > 1, len(set(own))) for own in seen.values()] == [(True, 1)] * 4


@both_backends
@essential
def test_a_rate_of_zero_learns_nothing(crossval):
    still = partial(linear, optimizer=keras.optimizers.SGD(0.0))
    assert outputs(first := crossval(still, 1)).equals(outputs(crossval(still, 9)))
    moving = crossval(partial(linear, optimizer=keras.optimizers.SGD(0.1)), 1)
    assert not np.allclose(outputs(moving), outputs(first), atol=1e-3)
    assert "its own SGD" in moving["conditions"]


@both_backends
def test_a_schedule_has_the_rates_that_keras_gives():
    schedule = keras.optimizers.schedules.CosineDecay(0.1, 6, warmup_target=1.0, warmup_steps=2)
    weight, given = keras.Variable(np.zeros(1, "float32")), keras.optimizers.SGD(schedule)
    optimiser, places = CompiledOptimiser([weight], given, "int32"), [0.0]
    for _ in range(8):
        optimiser.apply([keras.ops.ones(1)])
        places.append(weight.numpy().item())
    assert -np.diff(places) == pytest.approx([float(schedule(n)) for n in range(8)], abs=1e-6)
    assert int(given.iterations) == 0


@both_backends
def test_a_fold_takes_the_steps_that_keras_would(crossval, monkeypatch):
    """Through the whole road, with a schedule of the user's own that has no config."""

    class Halving(keras.optimizers.schedules.LearningRateSchedule):
        def __call__(self, step):
            return 0.5 ** keras.ops.cast(step, "float32")

    def build(channels):
        model = linear(channels, keras.layers.Dense(5, kernel_initializer="zeros"))
        model.compile(keras.optimizers.SGD(Halving()), lambda _, logits: logits[:, 0])
        model.layers[-1].kernel.trainable = False
        return model

    found = outputs(crossval(build, 3, {"l2": 0})).iloc[0]
    assert np.log(found.p_W / found.p_N1) == pytest.approx(-(1 + 0.5 + 0.25), rel=1e-4)


@both_backends
def test_a_stopped_fold_resumes_to_the_same_weights(crossval, monkeypatch, cache):
    from sleepnet.training import fitting

    def build(channels):
        rates = keras.optimizers.schedules.ExponentialDecay(0.01, 5, 0.5)
        head = keras.Sequential([keras.layers.Dropout(0.2), keras.layers.Dense(5)])
        return linear(channels, head, optimizer=keras.optimizers.AdamW(rates, use_ema=True))

    def stopping(*arguments):
        if arguments[-1] == 45:
            raise KeyboardInterrupt
        return augmented(*arguments)

    def weights():
        (file,) = cache.glob("runs/*/fold-01/model.keras")
        return np.concatenate([w.ravel() for w in sleepnet.load_model(file).network.get_weights()])

    monkeypatch.setenv("SLEEPNET_CHECKPOINT_SECONDS", "0")
    run, augmented = partial(crossval, build, 60, augment=noisy), fitting.augmented
    unbroken = run() and weights()
    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, Exception)):
        patch.setattr(fitting, "augmented", stopping)
        run(retrain=True)
    assert list(cache.glob("runs/*/fold-01/checkpoint.npz"))
    run()
    assert np.array_equal(weights(), unbroken)


@both_backends
@essential
def test_an_augmentation_changes_the_training_and_names_the_run(crossval):
    plain, same = crossval(), crossval(augment=lambda windows, rng: windows)
    assert outputs(plain).equals(outputs(same))
    changed = crossval(augment=noisy)
    assert not np.allclose(outputs(changed), outputs(plain), atol=1e-4)
    assert crossval(augment=noisy)["run"] == changed["run"] != same["run"]
    assert "augmented by noisy" in changed["conditions"]


def test_our_own_networks_take_an_augmentation_and_weights(crossval, brief):
    plain = outputs(crossval("multitask-cnn", 0))
    for options in ({"augment": noisy}, {"class_weight": "balanced"}):
        assert not outputs(crossval("multitask-cnn", 0, **options)).equals(plain)


@both_backends
@pytest.mark.parametrize("loss", [None, partial(keras.losses.SparseCategoricalCrossentropy, True)])
def test_a_stage_without_weight_is_not_learned(crossval, loss):
    build = partial(linear, loss=loss()) if loss else linear
    plain, weighted = (outputs(crossval(build, 150, class_weight=w)) for w in (None, {"N2": 0}))
    assert weighted.p_N2.mean() < plain.p_N2.mean() / 2


@both_backends
@essential
@pytest.mark.parametrize("loss", [None, "sparse_categorical_crossentropy"])
def test_class_weight_in_fit_weighs_the_loss_of_each_epoch(tiny_cohort, loss):
    nights, weights = sleepnet.load_dataset(tiny_cohort), np.array([1, 7, 0.5, 1, 3])
    model = sleepnet.build_model(linear, ["eeg"], settings={"l2": 0})
    model.adapt(nights)
    model.compile(keras.optimizers.SGD(0.0), loss)
    batches = nights.windows(model, 280)
    windows, stages, _ = map(np.asarray, next(iter(batches)))
    each = -log_softmax(np.asarray(model(windows))[:, 0], 1)[range(280), stages.ravel()]
    for given, factors in ((dict(enumerate(weights)), weights[stages.ravel()]), (None, 1)):
        found = model.fit(batches, class_weight=given, verbose=0).history["loss"]
        assert found == pytest.approx([np.mean(each * factors)], rel=1e-4)


def test_compiled_metrics_are_in_the_curves(crossval, tmp_path):
    always = keras.metrics.SparseTopKCategoricalAccuracy(5, name="among_five")
    crossval(partial(linear, metrics=["accuracy", always]), 40, out=tmp_path)
    last = pd.read_csv(tmp_path / "learning-curves.csv").iloc[-1]
    assert last.among_five == 1 and 0.4 < last.accuracy < 1


def test_fit_gets_no_test_subject_and_is_never_stale(crossval):
    head, build = shared_head()
    given, before, bias = [], head.get_weights(), [0.0, 0, 0, 50, 0]

    def fit(model, train, validation):
        given.append(
            (train.subjects + (validation.subjects if validation else []), head.get_weights())
        )
        head.set_weights([0 * before[0], np.array(bias)])
        head.trainable = False

    result = crossval(build, 0, fit=fit, only_folds=None)
    assert [sorted(own[0]) for own in given] == [["sim001", "sim003"], ["sim000", "sim002"]]
    assert np.array_equal(given[1][1][0], before[0]) and head.trainable
    assert outputs(result).p_N3.min() > 0.99 and "trained by fit" in result["conditions"]
    bias.reverse()
    assert outputs(crossval(build, 0, fit=fit)).p_N1.min() > 0.99


def test_a_model_reads_the_view_that_is_set(crossval, brief):
    plain, scaled = crossval(), crossval(settings={"view": "night-spectrogram"})
    assert not np.allclose(outputs(plain), outputs(scaled), atol=1e-3)

    def of_summaries(channels):
        from sleepnet.features.summaries import VALUES

        stack = [keras.Input((2, VALUES, channels)), keras.layers.Flatten(), keras.layers.Dense(5)]
        return keras.Sequential(stack)

    assert crossval(of_summaries)["recipe"]["options"]["view"] == "summaries"


class OwnStep(keras.Model):
    def train_step(self, *batch):
        return super().train_step(*batch)


def with_own_step(channels):
    return OwnStep((model := linear(channels)).input, model.output)


def cheat(model, train, validation, cohort):
    model.compile()
    model.fit(sleepnet.load_dataset(cohort).windows(model), verbose=0)


def test_what_would_be_passed_over_is_refused(crossval, brief, tiny_cohort):
    compiled, late = partial(linear, optimizer="sgd"), keras.layers.Dense(5)

    def whole_batch(stages, logits):
        return keras.ops.mean(logits)

    def builds_late(model, *nights):
        late(np.ones((1, 2)))

    for model, options, words in [
        (with_own_step, {}, "train_step of its own"),
        (compiled, {"settings": {"learning_rate": 1}}, "learning_rate would have no effect"),
        (linear, {"fit": print}, "max_steps would have no effect"),
        (linear, {"fit": print, "count": 0, "augment": noisy}, "augment would have no effect"),
        (linear, {"fit": lambda *_: sleepnet.build_model(linear), "count": 0}, "another model"),
        (linear, {"fit": partial(cheat, cohort=tiny_cohort), "count": 0}, "on test nights"),
        (linear, {"fit": builds_late, "count": 0}, "lies outside your function"),
        (linear, {"augment": lambda windows, rng: windows[:1]}, "in its shape"),
        (linear, {"augment": lambda windows, rng: windows * np.random.rand()}, "rng alone"),
        (linear, {"class_weight": {"N4": 2}}, "'N4' is no stage"),
        (partial(linear, loss=whole_batch), {"class_weight": "balanced"}, "takes no weight"),
        (partial(linear, loss="sparse_categorical_crossentropy"), {}, "from_logits=True"),
        (linear, {"settings": {"view": "signal"}}, r"view signal has the shape \(3000, 1\)"),
        ("logistic-regression", {"augment": noisy, "count": 0}, "for a Keras network"),
    ]:
        with pytest.raises(sleepnet.SleepnetError, match=words):
            crossval(model, **options)
    model = sleepnet.build_model(with_own_step, ["eeg"])
    with pytest.raises(sleepnet.SleepnetError, match="train_step of its own"):
        model.fit(sleepnet.load_dataset(tiny_cohort).windows(model))


OWN_LAYER = """
import keras

class Gain(keras.layers.Layer):
    def call(self, values):
        return {} * values

def build(channels, nameless=False):
    gain = keras.layers.Lambda(lambda values: values) if nameless else Gain()
    stack = [keras.layers.Flatten(), keras.layers.Dense(5), gain]
    return keras.Sequential([keras.Input((29, 129, channels)), *stack])
"""


def test_a_file_with_own_layers_needs_their_module(cli, tiny_cohort, night, brief, monkeypatch):
    def scored(gain):
        sys.modules.pop("gains", None)
        night.with_name("gains.py").write_text(OWN_LAYER.format(gain))
        cli("score", night, "--model", "m.keras", "--import", "gains", "--out", "scored")
        return pd.read_csv("scored/night.csv").p_W

    monkeypatch.chdir(night.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    night.with_name("gains.py").write_text(OWN_LAYER.format(2))
    command = ("train", tiny_cohort, "--model", "gains:build", "--channels", "eeg")
    assert "Lambda" in cli(*command, "--arg", "nameless=true", "--out", "m.keras", code=2).err
    assert "need --import gains" in cli(*command, "--out", "m.keras").out
    refused = cli("score", night, "--model", "m.keras", "--out", "scored", code=2)
    assert "give --import gains" in refused.err
    try:
        assert scored(2).std() > 0
        assert scored(0).to_numpy() == pytest.approx(0.2)
    finally:
        del keras.saving.get_custom_objects()["Gain"], sys.modules["gains"]
