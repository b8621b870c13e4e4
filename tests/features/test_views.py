import mne
import numpy as np
import pytest
from scipy import signal

from sleepnet import read_night
from sleepnet.features.scaling import mean_and_deviation
from sleepnet.features.spectrogram import spectrogram, unit_area_triangles, whole_bin_triangles
from sleepnet.features.views import VIEWS
from tests.making import noise


def test_spectrogram_equals_scipys():
    epochs = noise(90).reshape(3, 3000)
    window = 0.54 - 0.46 * np.cos(2 * np.pi * np.arange(200) / 199)
    stft = signal.stft(epochs, 100, window, 200, 100, 256, boundary=None, padded=False)[2]
    expected = 20 * np.log10(np.abs(stft) * window.sum()).transpose(0, 2, 1)
    assert spectrogram(epochs).shape == (3, 29, 129)
    assert np.allclose(spectrogram(epochs), expected, atol=1e-4)
    assert (spectrogram(np.zeros((1, 3000))) == -200).all()


def test_shape_matrix_equals_the_authors(shared):
    theirs = np.load(shared / "authors-outputs/filterbank-eog-fold1.npz")["shape"]
    assert np.abs(unit_area_triangles(20) - theirs).max() < 1e-6


def test_seqsleepnets_triangles():
    shape = whole_bin_triangles(32)
    assert shape.sum() == pytest.approx(124.5)
    assert shape.argmax(axis=0)[[0, 1, 8, 9, 10, -1]].tolist() == [3, 7, 35, 38, 42, 124]


@pytest.mark.parametrize("edge", [49, 49.9])
def test_band_pass_equals_mnes(edge):
    night = read_night(noise(300), rate=100)
    expected = mne.filter.filter_data(
        night.lead("eeg").epochs.ravel().astype(float), 100, 0.5, edge, verbose=False
    )
    assert np.allclose(
        VIEWS[f"signal-to-{edge}-hz"].compute(night, night.lead("eeg")).ravel(), expected, atol=1e-3
    )


def test_moments_over_chunks_equal_numpys():
    values = np.random.default_rng(0).normal(40, 3, (500, 29, 2, 5)).astype(np.float32)
    mean, deviation = mean_and_deviation(np.array_split(values, 7))
    assert np.allclose(mean, values.mean(axis=(0, 1), dtype=float), atol=1e-4)
    assert np.allclose(deviation, values.std(axis=(0, 1), dtype=float), atol=1e-4)
