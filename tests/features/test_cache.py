import shutil

import h5py
import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.cohort import cohort
from sleepnet.features import store as store_module
from sleepnet.features.cache import cached_night
from sleepnet.features.spectrogram import spectrogram
from sleepnet.features.store import EpochStore


def test_disk_and_memory_give_the_same_epochs(tiny_cohort, monkeypatch):
    nights = cohort(tiny_cohort).nights[:2]
    on_disk = EpochStore.of_cache(nights, ["eeg", "emg"], "spectrogram")
    rows, frames = np.array([[68, 69, 70], [3, 3, 139]]), np.array([0, 28, 5])
    assert np.array_equal(on_disk.take(rows), on_disk.loaded().take(rows))
    assert np.array_equal(
        on_disk.take(rows)[0, 2, :, 1], spectrogram(nights[1].load(["emg"]).lead("emg").epochs)[0]
    )
    assert np.array_equal(
        on_disk.take_frames(rows[0], frames), on_disk.take(rows[0])[range(3), frames]
    )
    monkeypatch.setattr(store_module, "MEMORY_BYTES", 1000)
    assert on_disk.loaded() is on_disk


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
