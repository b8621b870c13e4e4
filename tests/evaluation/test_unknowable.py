"""Each rule for a statistic that cannot be known, on both sides of its limit."""

import pytest

from sleepnet.evaluation.statistics import nap_statistics, rows_in_bed, statistics_of
from sleepnet.evaluation.undefined import unknowable
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import Clock
from tests.evaluation.hard_statistics import night

LATENCY, FIVE, TEN = (f"{own}sleep_latency_min" for own in ("", "five_minute_", "persistent_"))
IN_PERIOD = "sleep_maintenance_efficiency_pct"


def reasons(text, missed=0, origins=("x", "x")):
    return unknowable(night(text), 30, Period((1000, 99_000), origins, (1000 - missed, 99_000)))


@pytest.mark.parametrize(
    ("key", "known", "unknown"),
    [
        (LATENCY, "W5 ?5 N200", "W5 ?5.5 N200"),
        (LATENCY, "W5 ?1 W9 N200", "W5 ?1.5 W9 N200"),
        (LATENCY, "W5 N0.5 ?9 N200", "W5 ?9 N0.5 W200"),
        (FIVE, "W5 ?4.5 W9 N200", "W5 ?5 W9 N200"),
        (TEN, "W5 ?9.5 W9 N200", "W5 ?10 W9 N200"),
        ("rem_latency_min", "W5 ?2 N9 R200", "W5 N0.5 ?2 N9 R200"),
        (IN_PERIOD, "W1 ?9 N9 ?0.5 N0.5 ?9 W1", "W9 N9 ?0.5 W0 N0.5 ?0.5 N0.5 W9"),
        (IN_PERIOD, "?30 N0.5 W9 N0.5", "N0.5 ?1 N9"),
    ],
)
def test_unscored_epochs(key, known, unknown):
    assert key not in reasons(known) and "unscored epochs" in reasons(unknown)[key]


def test_stages_that_begin_late_or_in_sleep():
    assert reasons("N30", missed=300) == reasons("W0.5 N30", origins=(None, None)) == {}
    assert "begin in sleep" in reasons("N0.5 W30", missed=301)["sleep_onset_time"]
    late = reasons("W0.5 N30", missed=301)
    assert list(late) == [LATENCY, FIVE, TEN] and "after lights off" in late[LATENCY]


def test_over_14_hours_need_both_lights():
    assert reasons("W840", origins=("x", None)) == {}
    assert "14 hours" in reasons("W840.5", origins=("x", None))["time_in_bed_min"]


def test_the_times_of_sleep_and_why_a_value_is_absent():
    series = StageSeries("h", night("N1 W2 N3 W2"), clock=Clock(3600))
    found = statistics_of(series, Period((60, 480), ("x", "x"), (60, 480)))
    assert (found["sleep_onset_time"], found["final_waking_time"]) == ("01:03:00", "01:06:00")
    assert found["undefined"][FIVE] == "no unbroken sleep of that length"
    assert found["undefined"]["mean_cycle_min"] == "no complete cycle"


def test_an_epoch_is_in_bed_by_its_middle_and_an_unscored_end_only_with_its_light():
    series = StageSeries("h", night("?1 W2 ?1"))
    assert rows_in_bed(series, Period((14, 226), ("x", None), (0, 0))) == slice(0, 6)
    assert rows_in_bed(series, Period((14, 226), (None, "x"), (0, 0))) == slice(2, 8)


def nap(latency, rem, unscored=0):
    slept = latency is not None
    return {
        "total_sleep_time_min": 9 * slept,
        "sleep_latency_min": latency,
        "time_in_bed_min": 20,
        "unscored_min": unscored,
        "rem_latency_min": rem,
        "REM_min": int(rem is not None),
    }


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (nap(None, None, 5), [10, 1]),
        (nap(None, None, 5.5), [None, None]),
        (nap(2, 0, 9), [4, 2]),
        (nap(2, 0) | {"sleep_latency_min": None}, [None, 2]),
        (nap(2, 0) | {"rem_latency_min": None}, [4, None]),
    ],
)
def test_a_latency_test(last, expected):
    assert list(nap_statistics([nap(4, 15), nap(6, 15.5), last]).values()) == expected
