"""The limits of text and XML, the wording of errors, and which modules are a user's own."""

import json
from types import ModuleType

import numpy as np
import pytest

from sleepnet import SleepnetError, devices, text
from sleepnet.files import require_replaceable
from sleepnet.stages import weights_by_stage
from sleepnet.user_modules import is_own


@pytest.mark.parametrize(("most", "more"), [("\n" * 6, "\n"), (",;" * 46 + "\n\n", ";")])
def test_the_limits_of_lines_and_cells(monkeypatch, most, more):
    monkeypatch.setattr(text, "MAX_LINES", 3)
    text.require_few_values(most, "a", 2)
    with pytest.raises(SleepnetError, match=r"limit of (6 lines|48 cells)"):
        text.require_few_values(most + more, "a", 2)


def test_xml_may_be_nested_a_hundred_levels_deep():
    def nested(depth):
        return "<r>" + ("<a>" * (depth - 1) + "</a>" * (depth - 1)) * 2 + "</r>"

    assert len(text.parse_xml(nested(100), "a")) == 2
    with pytest.raises(SleepnetError, match="100 levels"):
        text.parse_xml("<r><a/><a/>" + nested(100) + "</r>", "a")


def test_a_file_with_any_of_our_marks_may_be_replaced(tmp_path):
    (file := tmp_path / "a").write_text("second")
    require_replaceable(file, "first", "second")
    with pytest.raises(SleepnetError, match="is not sleepnet's"):
        require_replaceable(file, "first")


def test_only_python_source_outside_the_libraries_is_a_users_own():
    def at(file):
        module = ModuleType("m")
        module.__file__ = file
        return module

    others = [json, np, text, at("/x/m.so"), at("/x/site-packages/m.py"), at(None), "m"]
    assert is_own(at("/x/m.py")) and not any(map(is_own, others))


def test_a_stage_without_a_weight_has_one():
    assert weights_by_stage({"N1": 3, 4: 0.5}) == [1, 3, 1, 1, 0.5]


def test_the_newest_and_the_oldest_card_each_count(monkeypatch):
    for levels, is_old, is_new in (([7.5, 9.0], False, False), ([7.0, 9.5], True, True)):
        monkeypatch.setattr(devices, "_capabilities", levels.copy)
        assert devices._has_old_card() == is_old
        assert ("no compiled kernels" in (devices.card_problem("tensorflow") or "")) == is_new


@pytest.mark.parametrize(
    ("written", "read"),
    [("--folds 1: too few.", "folds=1: too few."), ("--from a: none.", "start_from='a': none.")],
)
def test_an_error_spells_a_value_as_python_does(written, read):
    assert str(SleepnetError(written)) == read
