"""Small parts of a paper's report, on runs that are stand-ins."""

from types import SimpleNamespace

import numpy as np
import pytest

from sleepnet.features.about import About
from sleepnet.reproduction import introspection
from sleepnet.reproduction.outputs import place_in_the_paper
from sleepnet.reproduction.reproduction import Reproduction


def test_tables_come_first_and_the_claims_last():
    names = ["table2", "table10", "fig1", "fig9", "banks", "claims"]
    assert (
        sorted(["claims", "banks", "fig9", "fig1", "table10", "table2"], key=place_in_the_paper)
        == names
    )


@pytest.mark.parametrize(("rates", "highest"), [({"eeg": 200, "eog": 20}, 10), ({"eeg": 200}, 50)])
def test_what_a_network_shows_of_itself(monkeypatch, rates, highest):
    model = SimpleNamespace(about=About(rates=rates), attention=abs, encode=abs)
    model.estimator = lambda encoded: (None, encoded)
    monkeypatch.setattr(introspection, "_tested_on", lambda *_: (model, np.eye(5)[[3, 1]]))
    assert introspection.attention(None, "", None)[2] == highest
    assert introspection.epoch_level_stages(None, "", None).tolist() == [3, 1]


def test_one_head_is_asked_by_its_offset():
    result = SimpleNamespace(heads=np.eye(5)[[[4, 2, 3], [0, 1, 0]]])
    kept = SimpleNamespace(array=lambda _, make: make())
    reproduction = SimpleNamespace(_predictions=lambda _: result, kept=kept)
    runs = [SimpleNamespace(name="a")]
    found = [Reproduction.read_heads(reproduction, runs, at).tolist() for at in (-1, 0, 1)]
    assert found == [[4, 0], [2, 1], [3, 0]]
