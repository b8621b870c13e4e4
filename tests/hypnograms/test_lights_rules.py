"""Which lights count, where several places give them."""

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.hypnograms.lights import parse_light, period_of, settled_periods
from sleepnet.hypnograms.marks import marked_lights, shifted
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import Clock

pytestmark = pytest.mark.usefixtures("as_a_command")

HOUR = 3600
# Eight hours from 23:00, which begin ten minutes into their recording.
NIGHT = StageSeries("n", np.zeros(960, np.int8), 30, 600.0, Clock(23 * HOUR))
END = 600 + 8 * HOUR


def in_bed(series, off, on):
    return period_of(series, [(off, "user"), (on, "user")]).seconds


def settled(marks, off=None, on=None):
    each = {origin: (pair,) for origin, pair in marks.items()}
    (found,) = settled_periods(NIGHT, [(off, "user"), (on, "user")], each)
    return *found.seconds, *found.origins


@pytest.mark.parametrize(
    ("off", "on", "seconds"),
    [
        (None, None, (600, END)),
        ("23:10", "06:00", (1200, 600 + 7 * HOUR)),
        ("15:01", "07:30", (600, END)),
        ("11.30 pm", "6h", (2400, 600 + 7 * HOUR)),
        (900, 930, (900, 930)),
        (-1e30, 1e30, (600, END)),
    ],
)
def test_the_time_in_bed(off, on, seconds):
    assert in_bed(NIGHT, off, on) == seconds


@pytest.mark.parametrize(("off", "on"), [(900, 929), ("14:59", None), ("24:01", None)])
def test_lights_that_leave_no_epoch_or_are_no_time_are_refused(off, on):
    with pytest.raises(SleepnetError, match="--lights-off"):
        in_bed(NIGHT, off, on)


@pytest.mark.parametrize(
    ("text", "advice"), [("23.10", "23:10 or 23s"), ("7", "07:00 or 7s"), (24, "24:00 or 24s")]
)
def test_a_number_that_looks_like_an_hour_is_refused(text, advice):
    with pytest.raises(SleepnetError, match=advice):
        parse_light(text, "--lights-off")
    found = [parse_light(own, "").total_seconds() for own in ("23s", "0", "25", "7.5 s")]
    assert found == [23, 0, 25, 7.5]


def test_an_hour_of_light_ends_a_period():
    def periods(*times):
        return marked_lights((("Lights off", "Lights on")[n % 2], t) for n, t in enumerate(times))

    assert periods(0, 1200, 4799, 6000) == ((0, 6000),)
    assert periods(0, 1200, 4800, 6000, 9600) == ((0, 1200), (4800, 6000), (9600, None))
    assert periods(0, 60, 4800, 9000) == ((4800, 9000),)  # the calibration


@pytest.mark.parametrize(
    ("off", "on", "seconds"),
    [
        (None, None, [(600, 1800), (7200, 8400)]),
        (900, None, [(900, 1800), (7200, 8400)]),
        (3600, None, [(3600, 8400)]),
        (None, 8000, [(600, 1800), (7200, 8000)]),
        (900, 8000, [(900, 8000)]),
    ],
)
def test_a_users_light_among_several_periods(off, on, seconds):
    marks = {"file": ((600, 1800), (7200, 8400), (END + 9, END + 900))}
    found = settled_periods(NIGHT, [(off, "user"), (on, "user")], marks)
    assert [own.seconds for own in found] == seconds


def test_the_user_comes_first_and_then_each_place_in_turn(caplog):
    marks = {"first": (700, None), "second": (800, 9000)}
    assert settled(marks) == (700, 9000, "first", "second")
    assert settled(marks, off=1000) == (1000, 9000, "user", "second")
    assert settled({"early": (None, 599 + 4 * HOUR)}) == (600, END, None, None)
    assert settled({"late": (None, 600 + 4 * HOUR)}) == (600, 600 + 4 * HOUR, None, "late")
    assert not caplog.text
    assert settled({"wrong": (800, 900)}, off=1000) == (1000, END, "user", None)
    assert "the lights in wrong leave no epoch" in caplog.text


def test_marks_span_the_night_and_move_with_their_hypnogram():
    notes = [("Lights on", 5), ("Lights off", 10), ("Lights on", 50), ("Lights off", 60)]
    assert marked_lights([*notes, ("Lights on", 90), ("Lights on", 99)]) == ((10, 90),)
    assert marked_lights(notes) == ((10, None),) and marked_lights([("L on", 0.5)]) == (
        (None, 0.5),
    )
    assert shifted(((10, None),), 600) == ((610, None),)
