"""A night's line and its report, from a scorer that calls every epoch N2."""

import numpy as np
import pytest

from sleepnet.datasets.night_inputs import NightInputs
from sleepnet.datasets.night_table import NightFiles
from sleepnet.features.about import About, subject_hash
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.inference.fixed_channels import FixedChannelScorer
from sleepnet.signals.recording import open_recording
from sleepnet.study.final_files import final_files
from sleepnet.study.jobs import Job, StudyOptions, lines_of_periods
from sleepnet.study.scored_files import scored_files
from sleepnet.study.settings import NightSettings
from tests.inference.test_scorers import network
from tests.making import slow_noise, write_raw_edf

EPOCHS = 14


@pytest.fixture
def path(tmp_path):
    """Its last six epochs are flat."""
    return write_raw_edf(tmp_path / "a.edf", [("C4-M1", np.r_[slow_noise(240), np.zeros(18_000)])])


def scored(path, reference=None, subject="", settings=None, **about):
    scorer = FixedChannelScorer(network(about=About(**about)), "unused")
    scorer._probabilities = lambda night, _: np.eye(5)[[2] * len(night)]
    job = Job("a", NightFiles(path, subject=subject), StudyOptions(), NightSettings(settings or {}))
    line, writers = scored_files(
        scorer, job, NightInputs(open_recording(path), reference, None), []
    )
    return lines_of_periods(line)[0], writers


def test_the_lights_may_lie_anywhere_in_the_recording(path):
    line, writers = scored(path, settings={"lights_off": "0s", "lights_on": "999s", "review": True})
    assert (line["lights_off_s"], line["lights_on_s"], line["epochs"]) == (0, 30 * EPOCHS, EPOCHS)
    assert writers[".html"].__self__.left_out == 0
    assert writers["-review.html"].__self__.file == "a.edf"


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (45, 1), (45.5, 2)])
def test_the_reference_is_shown_at_the_middle_of_each_epoch(path, offset, first):
    line, writers = scored(path, StageSeries("r.txt", np.array([1, 3]), offset=offset))
    expected = [-1] * first + [1, 3] + [-1] * (EPOCHS - first - 2)
    assert writers[".html"].__self__.reference.tolist() == expected and line["compared_epochs"] == 2


def test_no_agreement_is_given_on_a_subject_that_the_model_knows(path):
    reference, known = StageSeries("r.txt", np.array([1, 3]), offset=0), [subject_hash("Ann")]
    lines = [scored(path, reference, name, subjects=known)[0] for name in ("Ann", "Bo")]
    assert ["kappa" in line for line in lines] == [False, True]


@pytest.mark.parametrize(
    ("status", "confidence", "author", "doubtful"),
    [("model", (0, 0.9), "The model m.", 50), ("confirmed", (0.0, 0.0), "The file", None)],
)
def test_whose_stages_a_final_report_has(path, status, confidence, author, doubtful):
    review = Review(np.array([status, "model"]), np.array(confidence), False)
    stages = StageSeries("s.csv", np.array([0, 2]), offset=0, review=review)
    job = Job("a", NightFiles(path), StudyOptions(is_final=True), NightSettings(), model_name="m")
    line, writers = final_files(job, NightInputs(open_recording(path), stages, None), [])
    assert writers[".html"].__self__.author.startswith(author) and line["doubtful_pct"] == doubtful
