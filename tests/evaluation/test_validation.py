"""The figures that a validation adds, on examples that can be checked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.dataset import DatasetNight, Timeline
from sleepnet.evaluation.limits_of_agreement import Limits, period_figures
from sleepnet.evaluation.metrics import agreement_line, agreement_of
from sleepnet.evaluation.result import Result, compare_runs, measured, shared_classes
from sleepnet.evaluation.validation import statistics_in, validated
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.series import StageSeries
from tests.evaluation.test_results import predictions


def limits(differences, subjects=None):
    names = [f"n{n}" for n in range(len(differences))]
    return Limits(
        names, np.zeros(len(names)), np.array(differences, float), list(subjects or names)
    )


def test_repeats_need_two_subjects_and_a_second_night():
    found = [limits([1, 2, 6], subjects) for subjects in ("aaa", "aab", "abc")]
    assert [own.has_repeats for own in found] == [False, True, False]
    plain = pytest.approx((3 - 1.96 * 7**0.5, 3 + 1.96 * 7**0.5))
    assert found[0].ends == plain and found[2].ends == plain and found[1].ends != plain


def test_outliers_and_the_night_that_drives_the_limits():
    assert limits([-3]).outliers == limits([2] * 6).outliers == []
    assert limits([10, 11, 10, 11, 0]).outliers == ["n4"]
    found = limits([0] * 10 + [1, -1])
    assert (found.outliers, found.driver) == (["n10", "n11"], None)


def test_the_statistics_that_joined_stages_leave():
    stages = [[key for key in statistics_in(n) if key[0] in "NRr"] for n in (4, 3, 2)]
    assert stages == [["rem_latency_min", "N3_min", "REM_min"], ["rem_latency_min", "REM_min"], []]


def test_each_nights_own_figures_and_two_scorers():
    found = predictions("aaaabbbb", "00220022", "00220222")
    others = {"y": lambda: np.array([0, 2, -1, 2])}
    nights = [
        DatasetNight("a", "a", {}, None),
        DatasetNight("b", "b", {}, None, scorer="x", other_scorings=others),
    ]
    values = validated(found, nights, 5)
    a, b = values["per_night"].values()
    assert (a["scorer"], b["scorer"]) == (None, "x")
    assert [own["total_sleep_time_min"] for own in b["periods"]] == [{"reference": 1, "model": 1.5}]
    assert values["statistics"]["N2_min"]["driven_by"] is None
    assert [
        (own["reference"], own["subjects"], own["epochs"], own["model_kappa"]["value"])
        for own in values["scorers"]
    ] == [("x", 1, 3, pytest.approx(0.4)), ("y", 1, 3, 1)]


def test_a_night_with_naps_has_a_line_for_each():
    found = predictions("aaaa", "0202")
    periods = [Period(own, ("x", "x"), own) for own in ((0, 60), (60, 120))]
    for count, names in ((2, ["a, period 1", "a, period 2"]), (1, ["a"])):
        line = Timeline(StageSeries("h", found.reference), np.arange(4), periods[:count])
        night = DatasetNight("a", "a", {}, None, timeline=lambda line=line: line)
        assert [own.name for own in period_figures(found, [night])] == names


def test_epochs_that_only_the_reference_scores_are_counted():
    ours, theirs = (StageSeries("h", np.array(own)) for own in ([0, -1, 2, 2], [0, 2, 2, -1]))
    found = agreement_of(ours, theirs)
    assert (found["epochs"], found["left_out"]) == (2, 1)
    assert agreement_line(found).endswith(", 2 epochs")


def test_results_meet_in_the_coarser_classes_and_an_overlap_on_either_side_is_unfair():
    trials = [predictions("aabb", "0122")]
    fine, coarse = Result({}, trials, "fine"), Result({"classes": 3}, trials, "coarse")
    assert [shared_classes([fine, coarse], asked) for asked in (None, 3, 2)] == [3, 3, 2]
    with pytest.raises(SleepnetError, match="coarse was measured in 3 classes"):
        shared_classes([fine, coarse], 4)
    plain = compare_runs(fine, fine)
    assert not {"classes", "overlap"} & {*plain, *measured(trials)}
    seen = compare_runs(fine, replace(fine, metrics={"overlap": ["seen"]}))
    assert seen["overlap"] == {"a": [], "b": ["seen"]}
    assert seen["kappa"]["verdict"] == "NO FAIR TEST" != plain["kappa"]["verdict"]
