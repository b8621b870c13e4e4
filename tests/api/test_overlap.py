"""An evaluation says when the model may have learned from its nights."""

from types import SimpleNamespace

import pytest

from sleepnet.features.about import About
from sleepnet.pretrained.catalogue import FALLBACK, PRETRAINED, warn_of_licence
from sleepnet.workflows.evaluation import _warn_of_overlap


@pytest.mark.parametrize(
    ("about", "dataset", "words"),
    [
        (About(learned_from=[*"abcz"]), "lab", "3 of these 5 nights (a, b, c), so"),
        (About(learned_from=[*"abcd"]), "lab", "4 of these 5 nights (a, b, c, …), so"),
        (About(learned_from=[]), "sleep-edf", None),
        (About(), "lab", "does not record which nights"),
        (About(name="robust, fine-tuned"), "sleep-edf", "robust trained on nights of sleep-edf"),
        (About(name="robust"), "ucddb", None),
    ],
)
def test_the_warning_of_overlap(caplog, about, dataset, words):
    nights = [SimpleNamespace(name=name, identity=name) for name in "abcde"]
    _warn_of_overlap(about, SimpleNamespace(name=dataset), nights)
    assert [words in text for text in caplog.messages] == [True] * bool(words)


def test_only_a_licence_that_may_restrict_the_use_is_a_warning(caplog):
    default, restricted = PRETRAINED["robust"].about, PRETRAINED[FALLBACK].about
    for about in (default, About(), restricted, About(licence="Mine")):
        warn_of_licence(about)
    assert caplog.messages == [restricted.licence, "Mine"]
    assert (restricted.adapts, restricted.labels) == (True, {"eeg": "C4-A1"})
    assert set(default.stored()) == {"name", "licence"}
