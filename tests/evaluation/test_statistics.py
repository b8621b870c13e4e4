import warnings

import numpy as np
import pytest

from sleepnet import Hypnogram, read_hypnogram
from sleepnet.evaluation.statistics import sleep_statistics
from sleepnet.stages import stage_name
from tests.evaluation.hard_statistics import CASES, assert_as_worked, night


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
    same |= {"sleep_period_min": "SPT", "sleep_maintenance_efficiency_pct": "SME"}
    same |= {"fragmentation_index_per_h": "SFI", "five_minute_sleep_latency_min": "SOL_5min"}
    for stage in ("N1", "N2", "N3", "REM"):
        same |= {f"{stage}_min": stage, f"{stage}_pct": f"%{stage}"}
    files = list(shared.glob("sleep-edf/*Hypnogram.edf"))
    assert len(files) == 39
    for file in files:
        hypnogram = read_hypnogram(file)
        with warnings.catch_warnings(action="ignore"):
            named = yasa.Hypnogram([s.replace("unscored", "UNS") for s in hypnogram.stages])
            theirs, moves = named.sleep_statistics(), named.transition_matrix()[0]
        ours = hypnogram.statistics()
        defined = {k: ours[k] for k in same if ours[k] is not None}
        assert defined == pytest.approx({k: theirs[same[k]] for k in defined}, abs=1e-3)
        assert len(defined) >= 12 and "14 hours" in ours["undefined"]["time_in_bed_min"]
        # Between these lights the time in bed is YASA's, and only unscored epochs leave doubt.
        ours = hypnogram.statistics(0, 864_000)
        defined = {k: ours[k] for k in same if ours[k] is not None}
        assert defined == pytest.approx({k: theirs[same[k]] for k in defined}, abs=1e-3)
        assert len(defined) >= len(same) - 2
        # YASA counts REM latency from the start of the recording.
        assert ours["rem_latency_min"] in (theirs["Lat_REM"] - theirs["SOL"], None)
        for (before, after), count in moves.stack().items():
            key = f"transitions_{before}_{after}".replace("WAKE", "W")
            assert "UNS" in key or ours[key] == count


def test_the_final_wake_is_a_figure_of_its_own():
    found = sleep_statistics(np.array([0, 0, 2, 0, 2, 0, -1, 0, 0]), 30)
    assert (found["wake_after_sleep_onset_min"], found["final_wake_min"]) == (0.5, 1.5)
    assert sleep_statistics(np.zeros(4, int), 30)["final_wake_min"] is None


def test_a_night_worked_by_hand():
    found = sleep_statistics(night("W4 L1 W2 L3 N6.5 W1 ?1 W1 N10 D5 ?1 W2 R5 W7"), 30)
    assert {key: found[key] for key in list(found)[17:26]} == {
        "sleep_period_min": 38.5,
        "sleep_maintenance_efficiency_pct": pytest.approx(100 * 30.5 / 38.5),
        "wake_after_sleep_onset_to_lights_on_min": 13,
        "N2_latency_min": 6,
        "N3_latency_min": 25.5,
        "persistent_sleep_latency_min": 19.5,
        "five_minute_sleep_latency_min": 7,
        "awakenings": 3,
        "fragmentation_index_per_h": pytest.approx(3 / (30.5 / 60)),
    }


@pytest.mark.parametrize(
    ("stages", "cycles", "minutes"),
    [
        ("W5 N15 R1 N20 R5 N30", 2, (16 + 25) / 2),
        ("N14.5 R10 N20", 0, None),  # REM at sleep onset closes no cycle
        ("N20 R2 N14.5 R2 W30 R1", 1, 69.5),  # one REM period, however long the wake in it
        ("N20 R5 N20 R4.5 N20 R5", 2, (25 + 49.5) / 2),  # too short to close the second
        ("R3 N20 R3 W10 N20 R6", 2, (23 + 26) / 2),
    ],
)
def test_sleep_cycles_worked_by_hand(stages, cycles, minutes):
    found = sleep_statistics(night(stages), 30)
    assert (found["sleep_cycles"], found["mean_cycle_min"]) == (cycles, minutes)


def test_the_edges_of_a_night():
    assert sleep_statistics(np.array([], int), 30)["sleep_efficiency_pct"] is None
    awake = sleep_statistics(np.array([0, -1, 0]), 20)
    assert (awake["sleep_period_min"], awake["unscored_min"], awake["awakenings"]) == (
        0,
        1 / 3,
        None,
    )
    found = sleep_statistics(night("N9.5 W0.5 N10"), 30)
    assert (found["persistent_sleep_latency_min"], found["five_minute_sleep_latency_min"]) == (
        10,
        0,
    )
    assert sleep_statistics(night("N20 R1 N15 R5"), 30)["sleep_cycles"] == 2


def test_the_totals_and_transitions_of_a_night_worked_by_hand():
    found = sleep_statistics(night("W4 L1 N6 W1 ?2 D2 R1 W3"), 30)
    assert list(found.values())[:17] == [20, 10, 50, 4, 12, 1, 3, 2, 8, 1, 10, 6, 60, 2, 20, 1, 10]
    moves = {k[12:]: count for k, count in found.items() if k.startswith("transitions") and count}
    changes = dict.fromkeys(("W_N1", "N1_N2", "N2_W", "N3_REM", "REM_W"), 1)
    assert moves == changes | {"W_W": 13, "N1_N1": 1, "N2_N2": 11, "N3_N3": 3, "REM_REM": 1}


@pytest.mark.parametrize("case", CASES)
def test_what_cannot_be_known_is_undefined_with_its_reason(case):
    stages, lights, expected = CASES[case]
    found = Hypnogram(map(stage_name, night(stages))).statistics(*lights)
    assert_as_worked(found, found["undefined"], expected)
    assert set(found["undefined"]) == {key for key, value in found.items() if value is None}
