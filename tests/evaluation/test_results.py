"""What follows from a set of predictions, on examples that can be checked by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.dataset import DatasetNight
from sleepnet.evaluation.limits_of_agreement import limits_of_agreement, period_figures
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.result import Result, compare_runs, measured, read_result


def predictions(nights, reference, said=None, position=None):
    """One letter for each epoch's night and subject, and one digit or ? for each stage."""
    names = np.array(list(nights))
    truth = np.array(["?01234".index(letter) - 1 for letter in reference])
    shares = np.eye(5)[list(map(int, said or reference.replace("?", "0")))]
    position = position or [i - nights.index(night) for i, night in enumerate(nights)]
    return Predictions(names, names, np.array(position), truth, shares, shares[:, None])


def test_neighbours_stay_within_a_stretch():
    found = predictions("aaaaabb", "0122344", position=[0, 1, 2, 0, 1, 0, 1])
    assert found.epoch.tolist() == [0, 1, 2, 3, 4, 0, 1]
    assert found.stretches == [slice(0, 3), slice(3, 5), slice(5, 7)]
    assert found.neighbour(1).tolist() == [1, 2, -1, 3, -1, 4, -1]
    assert found.neighbour(-2).tolist() == [-1, -1, 0, -1, -1, -1, -1]
    assert found.transitions().tolist() == [True] * 5 + [False] * 2
    assert found.voted("additive").tolist() == found.reference.tolist()


def test_the_first_three_epochs_that_are_not_finite_are_named():
    found = predictions("aabbb", "01234")
    found.probabilities[1:, 2] = np.inf
    with pytest.raises(SleepnetError, match=r"4 epochs .* a epoch 1, b epoch 0, b epoch 1\. "):
        found.require_finite("p")


def test_the_mean_of_seeds_keeps_the_epochs_and_what_is_undefined():
    trials = [predictions("aabb", "0122", said) for said in ("0122", "0022")]
    found = measured(trials)
    assert found["accuracy"] == 0.875 and found["format_version"] == 1
    assert found["deviation"]["accuracy"] == pytest.approx(np.std([1, 0.75], ddof=1))
    assert found["per_subject"]["a"]["accuracy"] == 0.75 and found["epochs"] == 4
    assert found["per_stage"]["N1"] == {"f1": 0.5, "sensitivity": 0.5, "precision": None}
    assert found["calibration_error"] is None
    trials[0].probabilities[0] = [0.6, 0.4, 0, 0, 0]
    assert measured(trials[:1])["calibration_error"] == pytest.approx(0.4 / 4)


@pytest.mark.parametrize("other", [("aabb", "0123"), ("abbb", "0122")])
def test_seeds_must_share_their_subjects_and_their_reference(tmp_path, other):
    (tmp_path / "metrics.json").write_text(json.dumps({"seeds": [0, 7]}))
    predictions("aabb", "0122").save(tmp_path / "seed-0/predictions.npz")
    predictions(*other).save(tmp_path / "seed-7/predictions.npz")
    with pytest.raises(SleepnetError, match="its seeds were tested on different epochs"):
        read_result(tmp_path)


def test_a_comparison_takes_the_subjects_of_both_and_the_mean_of_the_seeds(caplog):
    whole = predictions("aabbcc", "012234", "012230")
    a, b = (
        Result({}, [whole], "A"),
        Result({}, [predictions("aabb", "0122", said) for said in ("0022", "1022")], "B"),
    )
    assert "seeds" not in compare_runs(a, a) and not caplog.messages
    found = compare_runs(a, b)
    assert (found["subjects"], found["epochs"], found["seeds"]) == (2, 4, [1, 2])
    assert [found["accuracy"][key] for key in ("a", "b", "difference")] == [1, 0.625, -0.375]
    assert compare_runs(b, a)["accuracy"]["difference"] == 0.375
    assert caplog.messages == ["Only the 2 subjects that both tested are compared."] * 2


def test_limits_of_agreement_need_two_nights_and_end_at_the_last_scored_epoch():
    found = predictions("aaaaabbb", "?022?022", "22222000")
    nights = [DatasetNight(n, n, {}, None, epoch_seconds=s) for n, s in (("a", 30), ("b", 20))]
    limits = limits_of_agreement(
        period_figures(found, nights), ["total_sleep_time_min", "time_in_bed_min"]
    )
    assert limits["total_sleep_time_min"].differences == pytest.approx([0.5, -2 / 3], abs=0.01)
    assert limits["time_in_bed_min"].reference.tolist() == [1.5, 1]
    reach = 1.96 * np.std(limits["total_sleep_time_min"].differences, ddof=1)
    assert np.diff(limits["total_sleep_time_min"].ends) == pytest.approx(2 * reach)
    assert replace(limits["total_sleep_time_min"], nights=["a"]).ends is None
