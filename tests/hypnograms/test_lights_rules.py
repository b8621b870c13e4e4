"""Which lights count, where several places give them."""

import datetime as dt

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.hypnograms.lights import in_bed, parse_light, settled_lights
from sleepnet.hypnograms.marks import marked_lights, shifted
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import Clock

pytestmark = pytest.mark.usefixtures("as_a_command")

HOUR = 3600
# Eight hours from 23:00, which begin ten minutes into their recording.
NIGHT = StageSeries("n", np.zeros(960, np.int8), 30, 600.0, Clock(23 * HOUR))
END = 600 + 8 * HOUR


def settled(marks, off=None, on=None):
    found = settled_lights(NIGHT, [(off, "user"), (on, "user")], marks)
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


@pytest.mark.parametrize(("text", "advice"), [("23.3", "23:30."), ("7", "07:00."), ("0", "")])
def test_a_number_that_looks_like_an_hour_is_seconds_with_a_warning(caplog, text, advice):
    assert parse_light(text, "--lights-off") == dt.timedelta(seconds=float(text))
    assert caplog.text.strip().rpartition(" ")[2] == advice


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
    assert marked_lights([*notes, ("Lights on", 90), ("Lights on", 99)]) == (10, 90)
    assert marked_lights(notes) == (10, None) and marked_lights([("L on", 0.5)]) == (None, 0.5)
    assert shifted((10, None), 600) == (610, None)
