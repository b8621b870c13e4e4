"""The windows that a network learns from, and their order."""

from types import SimpleNamespace

import numpy as np

from sleepnet.training.batches import WindowDataset, scored_anchors
from tests.making import store_of

MODEL = SimpleNamespace(is_sequence=True, input_offsets=range(4), output_offsets=range(4))


def test_tiled_windows_count_no_epoch_twice():
    store = store_of([10, 8])
    rows = store.window(scored_anchors(MODEL, store, tiled=True), range(4))
    assert sorted(rows.flat) == [*range(2, 18)]


def test_only_a_seed_shuffles_and_it_does_so_anew_for_each_pass():
    store = store_of([23], np.arange(23.0)[:, None])

    def passes(seed):
        batches, found = WindowDataset(MODEL, store, np.arange(20), 8, seed), []
        for _ in range(2):
            found.append([x for n in range(len(batches)) for x in batches[n][0][:, 0, 0]])
            batches.on_epoch_end()
        return found

    assert passes(None) == [[*range(20)]] * 2
    first, second = passes(0)
    assert sorted(first) == [*range(20)] != first != second and passes(0) == [first, second]
