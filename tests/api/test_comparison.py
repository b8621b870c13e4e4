"""What `compare` makes of its two sides."""

import json

import numpy as np
import pytest

import sleepnet
from sleepnet import Hypnogram, SleepnetError
from sleepnet.api.comparison import _of_results
from sleepnet.evaluation.result import Result
from sleepnet.hypnograms.reviews import UNREVIEWED_TRUTH
from tests.evaluation.test_results import predictions

NIGHT = ["W", "N1", "N2", "N3", "REM", "N2", "W", "N1"]


@pytest.fixture
def write(tmp_path):
    def run(name, stages, timed=False):
        rows = [f"{30 * n},30,{own}" for n, own in enumerate(stages)]
        lines = ["onset,duration,stage", *rows] if timed else stages
        (path := tmp_path / name).write_text("\n".join(lines))
        return path

    return run


def test_a_folder_goes_only_with_a_folder_of_its_kind(write, tmp_path):
    with pytest.raises(SleepnetError, match="two hypnograms or two folders"):
        sleepnet.compare(write("a.txt", NIGHT), tmp_path)
    (result := tmp_path / "result").mkdir()
    (result / "metrics.json").write_text(json.dumps({}))
    with pytest.raises(SleepnetError, match=r"predictions\.npz|metrics\.json"):
        sleepnet.compare(result, tmp_path)


@pytest.mark.parametrize(
    ("timed", "offset"), [("", 90), ("", -90), ("whole", 90), ("part", -90), ("both", 90)]
)
def test_an_offset_moves_the_side_without_times_or_else_the_shorter(write, timed, offset):
    whole = write("whole.txt", NIGHT, timed in ("whole", "both"))
    part = write("part.txt", NIGHT[3:], timed in ("part", "both"))
    for pair, unscored in (((whole, part), 3), ((part, whole), 0)):
        found = sleepnet.compare(*pair, offset=offset)
        assert (found["accuracy"], found["epochs"], found["unscored"]) == (1, 5, unscored)
        assert "classes" not in found


def test_the_options_for_reviews_apply_to_the_review_alone(write, tmp_path, caplog):
    (review := tmp_path / "r.csv").write_text(
        "epoch,onset_s,stage,review,model_stage\n0,0,W,confirmed,W\n1,30,N2,model,N2"
    )
    (scored := tmp_path / "s.csv").write_text(
        "epoch,onset_s,stage,confidence,p_W,p_N1,p_N2,p_N3,p_REM\n0,0,W,1,1,0,0,0,0\n"
        "1,30,W,1,1,0,0,0,0"
    )
    own = write("own.txt", ["W", "W"])
    for other in (scored, own):
        assert sleepnet.compare(review, other, reviewed_only=True)["epochs"] == 1
    assert repr(sleepnet.compare(review, own, whole_review=True)).startswith("Note that")
    assert sleepnet.compare(own, own)["epochs"] == 2 and "Neither" not in caplog.text
    sleepnet.compare(own, own, reviewed_only=True)
    assert "Neither file is a review" in caplog.text


def test_what_is_said_of_seeds_of_intervals_and_of_unreviewed_truth():
    def said(seeds, subjects="aabb", **metrics):
        trials = [predictions(subjects, "0122")]
        return repr(
            _of_results(Result({}, trials * 2, "a"), Result(metrics, trials * seeds, "b"), 5)
        )

    assert "single seed" in said(1) and "single seed" not in said(2)
    assert "0.0000 to" in said(1) and " none " in said(1, "aaaa")
    assert "Note that" in said(1, conditions=UNREVIEWED_TRUTH) and "Note that" not in said(1)


def test_a_hypnogram_from_names_and_its_plot(tmp_path):
    for stages, words in (([], "it is empty"), (["W", "x"], "'x' is no stage")):
        with pytest.raises(SleepnetError, match=words):
            Hypnogram(stages)
    assert Hypnogram(NIGHT).statistics()["time_in_bed_min"] == 4
    (file := tmp_path / "a.txt").write_text("onset,duration,stage\n7200,3600,W")
    axis = sleepnet.read_hypnogram(file).plot()
    assert np.allclose(axis.dataLim.intervalx, [2, 3], rtol=0, atol=1e-9)
