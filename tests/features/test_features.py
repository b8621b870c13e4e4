import shutil

import h5py
import mne
import numpy as np
import pytest
from scipy import signal

from sleepnet import SleepnetError, read_night
from sleepnet.datasets.cohort import cohort
from sleepnet.features import store as store_module
from sleepnet.features.cache import cached_night
from sleepnet.features.scaling import mean_and_deviation
from sleepnet.features.shapes import unit_area_triangles, whole_bin_triangles
from sleepnet.features.spectrogram import spectrogram
from sleepnet.features.store import EpochStore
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
    theirs = np.load(shared / "authors-outputs" / "filterbank-eog-fold1.npz")["shape"]
    assert np.abs(unit_area_triangles(20) - theirs).max() < 1e-6


def test_seqsleepnets_triangles():
    shape = whole_bin_triangles(32)
    assert shape.sum() == pytest.approx(124.5)
    assert shape.argmax(axis=0)[[0, 1, 8, 9, 10, -1]].tolist() == [3, 7, 35, 38, 42, 124]


@pytest.mark.parametrize("edge", [49, 49.9])
def test_band_pass_equals_mnes(edge):
    night = read_night(noise(300), rate=100)
    expected = mne.filter.filter_data(
        night.signals["eeg"].ravel().astype(float), 100, 0.5, edge, verbose=False
    )
    assert np.allclose(
        VIEWS[f"signal-to-{edge}-hz"].compute(night, "eeg").ravel(), expected, atol=1e-3
    )


def test_moments_over_chunks_equal_numpys():
    values = np.random.default_rng(0).normal(40, 3, (500, 29, 2, 5)).astype(np.float32)
    mean, deviation = mean_and_deviation(np.array_split(values, 7))
    assert np.allclose(mean, values.mean(axis=(0, 1), dtype=float), atol=1e-4)
    assert np.allclose(deviation, values.std(axis=(0, 1), dtype=float), atol=1e-4)


def test_disk_and_memory_give_the_same_epochs(tiny_cohort, monkeypatch):
    nights = cohort(tiny_cohort).nights[:2]
    on_disk = EpochStore.of_cache(nights, ["eeg", "emg"], "spectrogram")
    rows, frames = np.array([[68, 69, 70], [3, 3, 139]]), np.array([0, 28, 5])
    assert np.array_equal(on_disk.take(rows), on_disk.loaded().take(rows))
    assert np.array_equal(
        on_disk.take(rows)[0, 2, :, 1], spectrogram(nights[1].load(["emg"]).signals["emg"])[0]
    )
    assert np.array_equal(
        on_disk.take_frames(rows[0], frames), on_disk.take(rows[0])[range(3), frames]
    )
    monkeypatch.setattr(store_module, "MEMORY_BYTES", 1000)
    assert on_disk.loaded() is on_disk


def test_windows_stop_at_nights_and_gaps():
    segments = [np.array([0, 0, 1]), np.array([0, 0])]
    store = EpochStore([np.arange(3), np.arange(3, 5)], segments, [np.zeros((5, 1), bool)], ())
    assert store.window(np.arange(5), (-1, 0, 1)).tolist() == [
        [0, 0, 1],
        [0, 1, 1],
        [2, 2, 2],
        [3, 3, 4],
        [3, 4, 4],
    ]
    assert store.labels(np.array([1, 3]), (-1, 0, 1)).tolist() == [[0, 1, -1], [-1, 3, 4]]


def test_a_truncated_cache_is_prepared_again(tiny_cohort):
    source = cohort(tiny_cohort).nights[0]
    path = cached_night(source, ["eeg"], "spectrogram")[0].path
    whole = path.read_bytes()
    for size in (0, 100, len(whole) - 1):
        path.write_bytes(whole[:size])
        cached_night(source, ["eeg"], "spectrogram")
        assert path.stat().st_size == len(whole)


def test_a_cache_from_a_later_release_is_refused_and_kept(tiny_cohort):
    source = cohort(tiny_cohort).nights[0]
    with h5py.File(cached_night(source, ["eeg"], "signal")[0].path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(SleepnetError, match="Upgrade"):
        cached_night(source, ["eeg"], "signal")


def test_only_a_changed_night_is_prepared_again(tiny_cohort, tmp_path):
    copy = shutil.copytree(tiny_cohort.parent, tmp_path / "copy")
    (copy / "sim001-1.txt").write_text("N3\n" * 70)
    with (copy / "sim002-1.edf").open("r+b") as file:
        file.seek(5000)
        file.write(b"oops")
    before, after = cohort(tiny_cohort).nights, cohort(copy / "cohort.csv").nights
    assert [a.keys == b.keys for a, b in zip(before, after, strict=True)] == [
        True,
        False,
        False,
        True,
    ]
    assert set(cached_night(after[1], ["eeg"], "signal")[0].stages) == {3}
