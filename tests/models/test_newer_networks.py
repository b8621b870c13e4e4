"""What the authors' steps cannot show of SleepTransformer and U-Sleep."""

from dataclasses import replace

import keras
import numpy as np
import pytest
from scipy import signal, stats
from scipy.special import softmax

import sleepnet
from sleepnet import SleepnetError
from sleepnet.features.reader import LongWindows
from sleepnet.features.store import EpochStore
from sleepnet.inference.predictor import Predictor
from sleepnet.layers.disturbance import Disturbance
from sleepnet.layers.transformer import TransformerBlock
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.training.steps import steps_for
from tests.layers.arrays import as_array, random
from tests.making import simulated, store_of, write_raw_edf
from tests.marks import essential, every_backend
from tests.models.networks import network

on_both = pytest.mark.backends("tensorflow", "jax")
TWO_EEGS = ("eeg:C4-M1", "eeg:O2-M1", "eog")


def small_u_sleep(channels=("eeg", "eog"), **options):
    return files.create("USleep", {"channels": channels, "depth": 2, "stride": 960} | options)


@pytest.mark.parametrize(
    ("name", "channels", "count"),
    [
        ("sleeptransformer", 1, 3_701_893),
        ("sleeptransformer", 3, 11_336_837),
        ("u-sleep", 2, 3_114_337),
        ("u-sleep", 1, 3_114_283),
    ],
)
def test_the_number_of_parameters_is_the_authors(name, channels, count):
    assert network(name, "released", channels)[0].trainable_parameters == count
    assert recipe_for(name, "paper") == recipe_for(name, "released")


@every_backend
@essential
def test_the_layer_norms_epsilon_is_1e_8():
    """With every weight at zero, a block is its two layer norms. The input's variance is 1e-8."""
    block, values = TransformerBlock(2, 4, 0.0), np.tile(np.float32([1e-4, -1e-4]), (1, 3, 2))
    block.build(values.shape)
    for kernel in block.kernels.values():
        kernel.assign(0 * kernel)
    block.norms[0].gamma.assign(np.full(4, 1e-4))
    first = 1e-4 * 0.5**0.5
    assert np.allclose(abs(as_array(block(values))), first / np.sqrt(first**2 + 1e-8), rtol=1e-4)


@on_both
@essential
def test_u_sleep_divides_by_the_largest_second_moment_so_far():
    model = keras.Sequential([keras.Input((1,)), keras.layers.Dense(1, use_bias=False)])
    recipe = replace(recipe_for("u-sleep", "released"), learning_rate=1.0)
    optimiser, (weight,) = steps_for(model, recipe).optimiser, model.trainable_weights
    gradients = [30.0] + [0.0] * 59
    mean = square = peak = 0.0
    for step, gradient in enumerate(gradients, 1):
        weight.assign([[0.0]])
        optimiser.apply([keras.ops.full((1, 1), gradient)])
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        peak = max(peak, square)
        rate = np.sqrt(1 - 0.999**step) / (1 - 0.9**step)
        assert weight.numpy()[0, 0] == pytest.approx(-rate * mean / np.sqrt(peak), rel=1e-3)
    assert np.sqrt(peak / square) > 1.02  # which is how far plain Adam would be off
    assert any(
        variable.numpy().max() == pytest.approx(peak, 1e-3) for variable in optimiser.variables
    )


@on_both
@essential
def test_the_two_augmentations_follow_the_authors_laws():
    time, layer = 1000, Disturbance(0.1)
    signals = np.float32(np.resize([3, -1], (time, 1)) + np.array([0, 10])) + np.zeros(
        (4000, 1, 1), "f"
    )
    assert np.array_equal(as_array(layer(signals)), signals)
    found = as_array(layer(signals, training=True))
    changed = found != signals
    is_lost = changed.all(axis=1)
    assert is_lost.sum(axis=1).max() == 1
    assert is_lost.mean(axis=0) == pytest.approx([0.05, 0.05], abs=0.012)
    stretches = changed.all(axis=2)
    lengths = stretches.sum(axis=1)[stretches.any(axis=1)]
    assert len(lengths) / 4000 == pytest.approx(0.1, abs=0.015)
    assert stats.kstest(np.log(lengths + 0.5), stats.uniform(0, np.log(330)).cdf).statistic < 0.1
    assert (stretches != np.roll(stretches, 1, axis=1)).sum(axis=1).max() == 2  # one piece each
    assert (stretches[:, 0] & stretches[:, -1]).any()  # which may wrap round
    alone = stretches & ~is_lost.any(axis=1)[:, None]
    assert (found[alone].mean(), found[alone].std()) == pytest.approx((6, 0.01), abs=1e-3)
    second = found[is_lost[:, 1] & ~stretches.any(axis=1), :, 1]
    assert (second.mean(), second.std()) == pytest.approx((11, 0.01), abs=1e-3)
    assert not (as_array(layer(signals[..., :1], training=True)) != signals[..., :1]).all(1).any()


@on_both
def test_each_window_draws_one_lead_of_each_role():
    model = small_u_sleep(("eeg:a", "eeg:b", "eeg:c", "eog"))
    drawn = as_array(model.drawn_leads(np.zeros((3000, 2, 4), "f") + np.float32([0, 1, 2, 3])))
    assert (drawn[..., 1] == 3).all() and (drawn[:, 0] == drawn[:, 1]).all()
    assert np.bincount(drawn[:, 0, 0].astype(int)) / 3000 == pytest.approx([1 / 3] * 3, abs=0.03)


def test_scoring_adds_up_the_probabilities_of_the_pairs():
    both, one = small_u_sleep(TWO_EEGS), small_u_sleep()
    one.set_weights(both.get_weights())
    windows = 5 * random(1, 4, 3840, 3, 1)
    pairs = [softmax(as_array(one(windows[:, :, :, [eeg, 2]])), axis=-1) for eeg in (0, 1)]
    assert np.allclose(np.exp(as_array(both(windows))), np.mean(pairs, axis=0), atol=1e-6)
    assert np.abs(pairs[0] - pairs[1]).max() > 0.01


@pytest.mark.parametrize("epochs", [192, 512])
def test_stretches_give_what_one_pass_over_the_night_gives(epochs):
    """Its coarsest level has the full network's rate, and so reaches as far."""
    model = small_u_sleep(stride=256, depth=4, filters=2)
    values = 3 * random(epochs, 3840, 2, 1)
    whole = softmax(as_array(model(values[None]))[0], axis=-1)
    predictor, store = Predictor(model), store_of([epochs], values)
    assert len(predictor.anchors(store)) == 1 + (epochs - 192) // 160
    assert np.abs(predictor.probabilities(store) - whole).max() < 1e-5 < 1e-3 < np.ptp(whole[:, 0])


@pytest.mark.parametrize("seed", range(5))
def test_exactly_one_stretch_speaks_for_each_epoch(seed):
    model, rng = small_u_sleep(), np.random.default_rng(seed)
    model.stretch = LongWindows(10, 2)
    predictor, store = Predictor(model), store_of(rng.integers(1, 40, 30))
    anchors = predictor.anchors(store)
    targets = predictor.targets(store, anchors)
    assert targets[targets >= 0].tolist() == list(range(len(store)))
    assert (targets >= 0).any(axis=1).all()
    place = np.argwhere(targets >= 0)[:, 1]
    rows = np.arange(len(store))
    assert (
        np.minimum(place, 9 - place)
        >= np.min([rows - store.first, store.last - rows, 0 * rows + 2], 0)
    ).all()


def test_the_loss_of_one_epoch_is_clipped_as_the_authors_probabilities_are():
    model = small_u_sleep(noise_chance=0.0)
    model.head.kernel.assign(0 * model.head.kernel)
    model.head.bias.assign([50.0, 0, 0, 0, 0])
    windows, labels = random(1, 4, 3840, 2, 1), np.int32([[0, 1, -1, 2]])
    assert float(model.objective(windows, labels)) == pytest.approx(-2 * np.log(1e-7) / 4)
    model.class_weights = (1, 3, 1, 1, 1)
    assert float(model.objective(windows, labels)) == pytest.approx(-4 * np.log(1e-7) / 4)


def test_the_views_are_the_authors_inputs(tmp_path):
    _, signals = simulated(12)
    signals["eeg"][9000:9003] = 990
    path = write_raw_edf(tmp_path / "n.edf", [("C4-M1", signals["eeg"]), ("Chin", signals["emg"])])
    night = sleepnet.read_night(path)
    night = replace(night, leads=[replace(own, flagged=0 * own.flagged > 0) for own in night.leads])
    eeg, emg = (night.lead(role).epochs.ravel().astype(float) for role in ("eeg", "emg"))

    faster = signal.resample_poly(eeg, 128, 100)
    clipped = np.clip(faster, -20 * stats.iqr(faster), 20 * stats.iqr(faster))
    assert clipped.max() < faster.max()
    found = EpochStore.of_night(night, ["eeg"], recipe_for("u-sleep", "released").options["view"])
    expected = (clipped - np.median(clipped)) / stats.iqr(clipped)
    assert np.allclose(found.table.ravel(), expected, atol=1e-4)

    view = recipe_for("sleeptransformer", "released").options["view"]
    found = EpochStore.of_night(night, ["eeg", "emg"], view).table
    for place, (samples, edges) in enumerate([(eeg, [0.3, 40]), (emg, 10)]):
        filtered = signal.filtfilt(signal.firwin(101, edges, pass_zero=False, fs=100), 1, samples)
        frame = filtered[5 * 3000 + 700 :][:200] * np.hamming(200)
        expected = 20 * np.log10(abs(np.fft.rfft(frame, 256)))
        assert np.allclose(found[5, 7, place], expected, atol=0.01)


def test_attention_gives_the_weights_by_which_the_transformer_joins_its_frames(night):
    model, _ = network("sleeptransformer", channels=1, view="spectrogram")
    weights = sleepnet.attention(model, night, [3]).weights
    epochs = EpochStore.of_night(sleepnet.read_night(night), ["eeg"], "spectrogram").table
    joined = (weights[..., None] * as_array(model._frames(epochs, False))).sum(axis=1)
    assert np.allclose(joined, as_array(model.encode(epochs)), atol=1e-4)
    assert np.ptp(weights) > 1e-3


def test_the_narrow_transformer_reads_standardised_bins():
    model, _ = network("sleeptransformer")
    epochs, centre, spread = random(3, 29, 2, 129), 10 * random(2, 129), 1 + random(2, 129) ** 2
    expected = as_array(model.encode(epochs))
    model.scaler.set_scale(centre, spread)
    assert np.allclose(as_array(model.encode(epochs * spread + centre)), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("u-sleep", {"stride": 7}, "do not divide an epoch"),
        ("sleeptransformer", {"heads": 7}, "7 heads"),
    ],
)
def test_sizes_that_do_not_fit_are_refused(name, settings, words):
    with pytest.raises(SleepnetError, match=words):
        sleepnet.build_model(name, settings=settings)
