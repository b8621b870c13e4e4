"""The file of a fold's predictions."""

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.evaluation.predictions import Predictions


def test_it_states_its_version_and_is_never_unpickled(tmp_path):
    names, path = np.array(["a", "b"]), tmp_path / "predictions.npz"
    numbers = np.arange(2)
    Predictions(names, names, numbers, numbers, np.eye(5)[:2], np.empty((2, 0, 5))).save(path)
    stored = dict(np.load(path))
    assert stored["format_version"] == 1 and list(Predictions.load(path).stages) == [0, 1]
    np.savez(path, **stored | {"subject": names.astype(object)})
    with pytest.raises(SleepnetError, match="damaged"):
        Predictions.load(path)
