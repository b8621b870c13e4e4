import warnings

import numpy as np
import pytest

from sleepnet import read_hypnogram
from sleepnet.evaluation.statistics import sleep_statistics


def test_latencies_are_undefined_without_their_stage():
    awake, dreamless = sleep_statistics(np.zeros(10), 30), sleep_statistics(np.array([0, 2, 2]), 30)
    assert (awake["sleep_latency_min"], awake["N2_pct"], awake["total_sleep_time_min"]) == (
        None,
        None,
        0,
    )
    assert (dreamless["sleep_latency_min"], dreamless["rem_latency_min"]) == (0.5, None)


def test_statistics_equal_yasas_on_the_real_hypnograms(shared):
    import yasa

    same = {"time_in_bed_min": "TIB", "total_sleep_time_min": "TST", "sleep_efficiency_pct": "SE"}
    same |= {"sleep_latency_min": "SOL", "wake_after_sleep_onset_min": "WASO"}
    for stage in ("N1", "N2", "N3", "REM"):
        same |= {f"{stage}_min": stage, f"{stage}_pct": f"%{stage}"}
    files = list(shared.glob("sleep-edf/*Hypnogram.edf"))
    assert len(files) == 39
    for file in files:
        hypnogram = read_hypnogram(file)
        with warnings.catch_warnings(action="ignore"):
            theirs = yasa.Hypnogram(
                [s.replace("unscored", "UNS") for s in hypnogram.stages]
            ).sleep_statistics()
        ours = hypnogram.statistics()
        assert {k: ours[k] for k in same} == pytest.approx(
            {k: theirs[v] for k, v in same.items()}, abs=1e-3
        )
        # YASA counts REM latency from the start of the recording.
        assert ours["rem_latency_min"] == theirs["Lat_REM"] - theirs["SOL"]


def test_the_final_wake_is_a_figure_of_its_own():
    found = sleep_statistics(np.array([0, 0, 2, 0, 2, 0, -1, 0, 0]), 30)
    assert (found["wake_after_sleep_onset_min"], found["final_wake_min"]) == (0.5, 1.5)
    assert sleep_statistics(np.zeros(4, int), 30)["final_wake_min"] is None
