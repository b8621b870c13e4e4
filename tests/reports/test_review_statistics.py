"""The review page leaves the same statistics undefined as Python does, for the same reasons."""

import numpy as np
import pandas as pd

from benchmarks.browser import open_review
from sleepnet.evaluation.statistics import statistics_of
from sleepnet.evaluation.undefined import missed_minutes
from sleepnet.hypnograms.lights import period_of
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import Clock
from tests.evaluation.hard_statistics import CASES, assert_as_worked, night
from tests.reports.reviewing import press, saved, shown_statistics
from tests.study.test_commands import write_night

NAPS = [(60, "Lights off"), (660, "Lights on"), (4500, "Lights off"), (5100, "Lights on")]


def on_the_page(page, stages, lights):
    series = StageSeries("n", stages, 30, 0.0, Clock(80_000))
    period = period_of(series, [(None if own is None else f"{own}s", "me") for own in lights])
    given = {
        "lights": lights,
        "inBed": np.searchsorted(series.onsets + 15, period.stated).tolist(),
        "missedMinutes": missed_minutes(period),
    }
    script = "([stages, period]) => periodStatistics({start: 80000}, stages, period)"
    found = page.evaluate(script, [stages.tolist(), given])
    assert found["values"] | {"undefined": found["reasons"]} == statistics_of(series, period)
    return found["values"], found["reasons"]


def test_each_period_and_each_hard_night(cli, model, page, tmp_path):
    path = write_night(tmp_path / "a.edf", notes=NAPS, epochs=180)
    cli("score", path, "--model", model, "--review", "--out", tmp_path)
    open_review(page, tmp_path / "a-review.html")
    for stages, lights, expected in CASES.values():
        assert_as_worked(*on_the_page(page, night(stages), lights), expected)
    rng = np.random.default_rng(0)
    for _ in range(200):
        bouts = rng.integers(-1, 5, rng.integers(3, 14))
        stages = bouts.repeat(rng.choice([1, 2, 3, 10, 11, 20, 500], len(bouts)))
        on_the_page(page, stages, [[None, 0, -400][rng.integers(3)], [None, 1e5][rng.integers(2)]])

    press(page, "m", "End", "w", "g", *"156", "Enter", "m", *["ArrowRight"] * 5, "2")
    assert page.inner_text("#period") == "Period 2 of 2"
    assert [shown_statistics(page)[k] for k in ("sleep_latency_min", "time_in_bed_min")] == [3, 10]
    press(page, "Home")
    assert shown_statistics(page)["sleep_latency_min"] is None
    assert "no sleep" in page.inner_text("#reasons")
    saved(page, review := tmp_path / "a-reviewed.csv")
    bare = write_night(tmp_path / "bare/a.edf", epochs=180)  # so the lights come from the review
    pd.read_csv(review).drop(columns="review_id").to_csv(review, index=False)
    cli("report", bare, "--stages", review, "--out", tmp_path / "final")
    found = pd.read_csv(tmp_path / "final/summary.csv")
    assert found.lights_off_s.tolist() == [60, 4500] and found.sleep_latency_min[1] == 3
