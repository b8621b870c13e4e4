import datetime as dt

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.cohort import cohort
from tests.hypnograms.samples import lines
from tests.making import slow_noise, write_annotations, write_raw_edf


@pytest.fixture
def aligned(tmp_path):
    """The night that a hypnogram gives with a recording that starts at 23:00."""

    def load(text, seconds=300):
        write_raw_edf(tmp_path / "a.edf", [("C4-M1", slow_noise(seconds))])
        if text is not None:
            (tmp_path / "h").write_text(text)
        (tmp_path / "cohort.csv").write_text("recording,hypnogram,subject\na.edf,h,1\n")
        return cohort(tmp_path / "cohort.csv").nights[0].load(["eeg"])

    return load


@pytest.mark.parametrize(
    "form", ["{c:%H:%M:%S}", "{c:%d/%m/%Y %H:%M:%S}", "{c:%m/%d/%Y %H:%M:%S}", "{t}"]
)
def test_late_scoring_with_a_gap_is_aligned_across_midnight(aligned, form):
    rows = lines(form + ",{s}", start=3510).splitlines()
    night = aligned("\n".join(["time,stage", *rows[:3], *rows[4:]]), seconds=3900)
    assert night.stages.tolist() == [-1] * 117 + [0, 0, 1, -1, 2, 3, 4, 0] + [-1] * 5


def test_an_edf_hypnogram_is_aligned_by_its_own_start(aligned, tmp_path):
    write_annotations(
        tmp_path / "h", [(0, 60, "Sleep stage 2")], dt.datetime(2020, 1, 2, 23, 1, 10)
    )
    night = aligned(None)
    assert night.onsets[night.stages == 2].tolist() == [70, 100]


def test_another_nights_scoring_is_refused(aligned):
    with pytest.raises(SleepnetError, match="wholly outside"):
        aligned("time,stage\n" + lines("{c:2019-%m-%d %H:%M:%S},{s}"))


def test_20_second_epochs_are_widened(aligned):
    night = aligned("onset,stage\n" + lines("{t},{s}", step=20), seconds=160)
    assert night.onsets.tolist() == [15, 35, 55, 75, 95, 115]
    assert night.stages.tolist() == [0, 1, 2, 2, 3, 4]
    assert np.array_equal(night.lead("eeg").epochs[0, 2000:], night.lead("eeg").epochs[1, :1000])


def test_lengths_without_times(aligned, caplog):
    assert (aligned("N2\n" * 40 + "?\n" * 30, 1200).stages == 2).sum() == 40
    assert not caplog.text
    assert (aligned("N2\n" * 38, 1200).stages == 2).sum() == 38 and not caplog.text
    with pytest.raises(SleepnetError, match=r"43 epochs.*has 40"):
        aligned("N2\n" * 43, 1200)
