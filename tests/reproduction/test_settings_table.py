"""The notes that say how far a run is from the paper."""

from dataclasses import replace
from types import SimpleNamespace

from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reproduction.settings_table import _settings, _training, notes_on


def run(model, recipe, initial=None, **changes):
    own = replace(recipe_for(model, recipe), **changes)
    return SimpleNamespace(model=model, recipe=own, initial=initial)


def test_the_note_on_the_quick_recipe_lists_just_what_differs():
    quick, paper = (recipe_for("seqsleepnet", name) for name in ("quick", "paper"))
    (note,) = notes_on([run("seqsleepnet", "quick")])
    for name, value in quick.options.items():
        differs = value != paper.options.get(name) and "offsets" not in name
        assert (f" {name} {value} (paper {paper.options.get(name, False)})" in note) == differs
    assert f"at most {quick.max_steps} steps" in note
    assert ("sequences of" in note) == (quick.window_epochs != paper.window_epochs)
    assert not notes_on([run("seqsleepnet", "paper"), run("seqsleepnet", "quick", "tuned")])
    changed = run("seqsleepnet", "paper", changes=("a=1", "b=2"))
    assert notes_on([changed, changed]) == ["The recipe was changed: a=1; b=2."]


def test_settings_in_words():
    assert _settings({"a": [1, 2, 3, 4, 5], "b": [*range(6)]}) == "a [1, 2, 3, 4, 5], b 0…5"
    words = _training(replace(recipe_for("seqsleepnet", "paper"), learning_rate=0))
    assert "learning_rate 0" in words and "False" not in words and "None" not in words
