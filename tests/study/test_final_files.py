"""Given stages on a recording's own time."""

import numpy as np
import pandas as pd
import pytest

from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.night_inputs import NightInputs
from sleepnet.datasets.night_table import NightFiles
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.signals.clock import Clock
from sleepnet.signals.recording import open_recording
from sleepnet.study.final_files import _over, final_files
from sleepnet.study.jobs import Job, StudyOptions, lines_of_periods
from sleepnet.study.settings import NightSettings
from tests.making import slow_noise, write_raw_edf

STATUSES = np.array(["confirmed", "model", "corrected", "model"])


def given(offset, is_saved=True):
    review = Review(STATUSES, np.array([0.1, 0.2, 0.3, 0.4]), is_saved)
    return StageSeries("h", np.array([0, 1, 2, -1]), 30, offset, Clock(1000), review=review)


@pytest.mark.parametrize(
    ("offset", "duration", "stages", "start", "lost"),
    [
        (None, 149.5, [0, 1, 2, -1], 0, 0),
        (0, 149.9999, [0, 1, 2, -1, -1], 0, 0),
        (59.5, 120, [-1, 0, 1], 29.5, 0),
        (29.9999, 120, [-1, 0, 1, 2], 0, 0),
        (-50, 100, [2, -1, -1], 10, 2),
    ],
)
def test_the_stages_keep_their_grid_over_the_whole_recording(
    caplog, offset, duration, stages, start, lost
):
    found = _over(given(offset), duration)
    assert (found.stages.tolist(), found.offset) == (stages, start)
    assert found.clock.seconds == pytest.approx(1000 + start - (offset or 0))
    assert (f"{lost} scored epochs lie outside" in caplog.text) == bool(lost) == bool(caplog.text)


@pytest.mark.parametrize(
    ("lights", "is_saved", "seconds"),
    [((None, None), True, (40, 130)), ((25, 190), False, (25, 190))],
)
def test_the_line_and_the_table_of_a_review(tmp_path, lights, is_saved, seconds):
    path = write_raw_edf(tmp_path / "a.edf", [("C4-M1", slow_noise(210))])
    job = Job(
        "a",
        NightFiles(path),
        StudyOptions(is_final=True),
        NightSettings.of(ReadingOptions(), lights),
    )
    line, writers = final_files(
        job, NightInputs(open_recording(path), given(40, is_saved), None), []
    )
    (line,) = lines_of_periods(line)
    assert (line["lights_off_s"], line["lights_on_s"], line["epochs"]) == (*seconds, 6)
    counts = [line.get(f"{status}_epochs") for status in ("confirmed", "corrected", "model")]
    assert counts == ([1, 1, 4] if is_saved else [None] * 3) and line["start"] == "23:00:00"
    writers[".csv"](tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").confidence.dropna().to_dict() == {2: 0.2}
    report = writers[".html"].__self__
    assert report.stages.tolist() == [-1, 0, 1, 2, -1, -1, -1] and report.is_final
