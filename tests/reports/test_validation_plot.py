"""A Bland-Altman plot, read back through its own axes."""

import numpy as np

from sleepnet.evaluation.limits_of_agreement import Limits
from sleepnet.reports.validation import _plot, _row

REFERENCE, MODEL = np.array([300.0, 400, 350]), np.array([320.0, 410, 380])


def test_each_night_lies_at_its_mean_and_its_difference():
    plot = _plot("Sleep", limits := Limits(list("abc"), REFERENCE, MODEL, list("abc")))

    def value(axis, place):
        places, texts = zip(*sorted(plot[axis]), strict=True)
        assert (places[0], places[-1]) == (0, 1)
        return round(np.interp(place, places, [float(text) for text in texts]))

    points = [(value("across", x), value("up", y), name) for x, y, name in plot["points"]]
    assert points == [(310, 20, "a"), (405, 10, "b"), (365, 30, "c")]
    lines = [(value("up", y), text) for y, text in plot["lines"]]
    assert lines == [(20, "+20.0"), (0, "+0.4"), (40, "+39.6")]
    assert value("up", plot["zero"]) == 0 and value("up", 0) > 0 < value("across", 0) < 310
    row = ["Sleep", "3", "350.0", "370.0", "+20.0", "+0.4 to +39.6", ""]
    assert list(_row("Sleep", limits).values()) == row
