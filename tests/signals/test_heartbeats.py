"""The rule for an ECG in the EEG, near each of its limits."""

import numpy as np
import pytest

from sleepnet.signals.faults import shows_heartbeats

TIME = np.arange(2000) / 200
IRREGULAR = [0.5, 1.3, 0.7, 1.6, 0.95]


def is_found(intervals, height, added=0.0):
    """Peaks of `height` deviations, on a tone with a deviation of 1 that pauses for them."""
    beats = np.cumsum(np.resize(intervals, 40)) - 0.2
    since = TIME - beats[beats < 9.9, None]
    spikes = (np.exp(-((since / 0.06) ** 2)) * np.cos(2 * np.pi * 21 * since)).sum(axis=0)
    pauses = 1 - np.exp(-((since / 0.06) ** 2)).sum(axis=0)
    tone = 0.675 / np.sqrt(0.5) * np.sin(2 * np.pi * 21.3 * TIME) * pauses
    return bool(shows_heartbeats((tone + height * spikes + added)[None], 200)[0])


@pytest.mark.parametrize(
    ("intervals", "height", "found"),
    [
        ([1.0], 2.7, False),
        ([1.0], 3.5, True),
        (IRREGULAR, 7, False),
        (IRREGULAR, 9.2, True),
        ([0.35], 5, True),
        ([0.95, 1.06], 5, True),
        ([0.9, 0.9, 1.04, 1.2, 1.2], 5, False),
        ([0.45, 0.45, 0.55, 0.65, 0.65], 5, False),
        ([1.0, 1.0, 1.0, 1.0, 0.5, 0.6, 1.5, 1.6, 1.3], 5, False),
    ],
)
def test_the_height_and_the_pace(intervals, height, found):
    assert is_found(intervals, height) == found


@pytest.mark.parametrize(
    ("hertz", "size", "hides"),
    [(5.9, 50, False), (7, 8, True), (7, 2, False), (8, 4, True), (36, 8, True), (37.1, 50, False)],
)
def test_only_activity_in_the_band_hides_the_beats(hertz, size, hides):
    assert is_found([1.0], 4, size * np.sin(2 * np.pi * hertz * TIME)) != hides
