import numpy as np

from sleepnet.features.store import EpochStore, tiled_anchors
from tests.making import store_of


def test_tiles_count_from_the_end_of_a_night():
    assert tiled_anchors(store_of([11, 3]), 4, cover_start=False).tolist() == [3, 7, 11]
    assert tiled_anchors(store_of([11, 3]), 4, cover_start=True).tolist() == [0, 3, 7, 11]


def test_windows_stop_at_nights_and_gaps():
    segments = [np.array([0, 0, 1]), np.array([0, 0])]
    store = EpochStore([np.arange(3), np.arange(3, 5)], segments, [np.zeros((5, 1), bool)], ())
    assert store.window(np.arange(5), (-1, 0, 1)).tolist() == [
        [0, 0, 1],
        [0, 1, 1],
        [2, 2, 2],
        [3, 3, 4],
        [3, 4, 4],
    ]
    assert store.labels(np.array([1, 3]), (-1, 0, 1)).tolist() == [[0, 1, -1], [-1, 3, 4]]
