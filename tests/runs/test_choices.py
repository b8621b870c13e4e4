"""From a request to its folds, its run and its recipe. Nothing is trained."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold

from sleepnet import SleepnetError
from sleepnet.authors.runs import counterpart
from sleepnet.custom.runs import OwnCode
from sleepnet.datasets.dataset import Fold, listing
from sleepnet.datasets.pool import pooled
from sleepnet.features.about import About
from sleepnet.recipes import rules
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.choice import Choice
from sleepnet.runs import fold
from sleepnet.runs.dataset_choice import DatasetChoice, chosen_folds, split_by, with_folds
from sleepnet.runs.run import Run
from sleepnet.training import fitting
from sleepnet.training.sampling import StageSampler
from sleepnet.workflows import planning, training
from sleepnet.workflows.planning import ModelRequest, crossval_run, fine_tuning_recipe
from tests.evaluation.test_results import predictions
from tests.making import store_of

NAMES = listing("names", {f"n{n}": f"s{n}" for n in range(6)}, ("eeg", "eog"), 9)
OFFICIAL = replace(NAMES, only_listed=False, verified=True, authors_folds=(1, 2, 3, 4, 5))
SOURCE = DatasetChoice("names", loaded=OFFICIAL)


def test_only_the_datasets_own_folds_keep_it_verified():
    two = replace(OFFICIAL, folds=OFFICIAL.folds[:2])
    assert with_folds(two, None, "") is two
    one = replace(OFFICIAL, folds=OFFICIAL.folds[:1])
    others = [with_folds(one, None, ""), with_folds(two, 3, ""), split_by(GroupKFold(2), two)]
    assert [(len(own.folds), own.verified) for own in others] == [
        (5, False),
        (3, False),
        (2, False),
    ]
    with pytest.raises(SleepnetError, match="names has 5 folds"):
        chosen_folds([1, 6], OFFICIAL)


def test_a_splitter_that_holds_some_nights_back_is_refused():
    splits = [([3, 4, 5], [0, 1, 2]), ([0, 1], [3, 4, 5])]
    with pytest.raises(SleepnetError, match="against all the others"):
        split_by(SimpleNamespace(split=lambda *_, **__: splits), NAMES)


def test_a_dataset_that_is_loaded_stays_and_may_name_one_of_its_leads():
    assert SOURCE.load(None) is OFFICIAL
    assert DatasetChoice("names", loaded=NAMES).load(None, listing=True) is NAMES
    assert SOURCE.load(["eeg:Pz-Oz", "eog"]).roles == ("eeg:Pz-Oz", "eog")
    pool = DatasetChoice.pool([SOURCE, DatasetChoice("other")])
    assert len(DatasetChoice.pool([pool, DatasetChoice("third")]).parts) == 3
    with pytest.raises(SleepnetError, match="is a pool already"):
        DatasetChoice.pool([replace(pool, loaded=NAMES), SOURCE])


def test_the_real_nights_in_the_folds_that_were_chosen_from_their_names():
    first, *others = NAMES.nights
    listed = replace(NAMES, nights=(replace(first, keys={"eeg": ""}), *others[:3]))
    found = DatasetChoice("x", parts=[SOURCE])._as_listed(OFFICIAL, listed)
    assert (found.nights, found.verified) == (OFFICIAL.nights[:4], False)


def test_a_plain_request_is_a_plain_run():
    found = crossval_run(ModelRequest(SOURCE, "seqsleepnet"))
    assert (type(found), found.seed, found.recipe.mixed) == (Run, 0, False)
    assert counterpart(replace(found, dataset=NAMES)) is None
    assert counterpart(replace(found, model="my_model")) is None
    assert found.fold_seed(1) == np.random.SeedSequence([0, 1]).generate_state(1)[0]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"model": "features", "code": OwnCode(fit=print)}, "fit and augment are for"),
        ({"choice": Choice("authors"), "code": OwnCode(fit=print)}, "fit and augment are for"),
        ({"banks": "authors", "channels": ("eeg:Pz-Oz", "eog")}, "the papers' own leads"),
        ({"banks": "authors", "model": "seqsleepnet"}, "reads no fixed bank"),
    ],
)
def test_a_request_that_cannot_be_met(monkeypatch, asked, words):
    monkeypatch.setattr(planning.authors, "require_folds_for_banks", lambda _: None)
    monkeypatch.setattr(planning, "is_classifier", lambda model: model == "features")
    with pytest.raises(SleepnetError, match=words):
        crossval_run(ModelRequest(SOURCE, **{"model": "multitask-cnn"} | asked))


def test_only_published_weights_are_tuned_briefly_and_only_under_quick(monkeypatch):
    def tuned(name, recipe, origin=None):
        monkeypatch.setattr(planning, "origin_of", lambda _: origin)
        start = SimpleNamespace(
            about=About(name=name), view="", input_offsets=[0], output_offsets=[0]
        )
        return fine_tuning_recipe(start, recipe)

    published = SimpleNamespace(tuning={"max_steps": 3, "learning_rate": 0.5})
    found = tuned("seqsleepnet", "quick", published)
    assert (found.max_steps, found.learning_rate) == (3, 2e-3)
    assert tuned("seqsleepnet", "paper", published).learning_rate == 1e-4
    assert tuned("chambon", "quick").max_steps == recipe_for("chambon", "quick").max_steps


def test_a_fine_tuning_that_ends_where_it_began_is_kept():
    training._require_no_worse(0.5, 0.5, ["s"], keep=False)
    with pytest.raises(SleepnetError, match=r"fell from 0\.500 to 0\.499"):
        training._require_no_worse(0.5, 0.499, ["s"], keep=False)


def test_the_conditions_of_a_result(monkeypatch):
    def said(dataset, backend="tensorflow", name=None):
        run = Run(dataset, "chambon", ("eeg",), recipe_for("chambon", "quick").on_backend(backend))
        found = training.result_of_run(run, range(len(dataset.folds)), name).metrics
        return found["label"], found["conditions"].split(" · ")[1:]

    monkeypatch.setattr(Run, "predictions", lambda *_: predictions("aabb", "0122"))
    monkeypatch.setattr(
        Run, "record", lambda *_: {"trainable_parameters": 9, "training_seconds": 1}
    )
    assert said(NAMES) == ("chambon [eeg]", ["recipe quick"])
    assert said(NAMES, "jax", "mine") == ("mine", ["recipe quick", "on JAX"])
    pool = with_folds(pooled({"a": NAMES, "b": NAMES}), "by-dataset", "")
    assert said(pool)[1][-1] == "each dataset tested without training on it"
    assert said(replace(pool, folds=(*pool.folds, Fold(("a/s0",), (), ("a/s1",)))))[1] == [
        "recipe quick"
    ]


def test_balanced_weights_are_scikit_learns():
    from sklearn.utils.class_weight import compute_class_weight

    stages = np.array([0, 2, 2, 2, 4, 4])
    expected = compute_class_weight("balanced", classes=np.unique(stages), y=stages)
    assert fitting._class_weights("balanced", np.r_[stages, -1])[::2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("value", "is_allowed"),
    [("balanced", 1), ([0, 1, 1, 1, 1], 1), ([0] * 5, 0), ([1] * 4, 0), ([-1] * 5, 0), ("x", 0)],
)
def test_the_weights_of_stages_that_can_be_set(value, is_allowed):
    assert bool(rules.SETTINGS["class_weight"].allows(value)) == is_allowed


def test_u_sleeps_windows_stay_inside_their_night():
    recipe = replace(recipe_for("u-sleep", "quick"), batch_size=400)
    recipe = recipe.with_options(input_offsets=[0, 1, 2], output_offsets=[0, 1, 2])
    store = store_of([5, 5])
    store.nights = [slice(0, 5), slice(5, 10)]
    for anchors, drawn in ((range(10), [0, 1, 2, 5, 6, 7]), ([0, 1, 2, 5], [0, 1, 2, 3])):
        found = StageSampler(store, np.array(anchors), ["a", "a"], recipe, [0]).batch(0)
        assert np.unique(found).tolist() == drawn


@pytest.mark.parametrize(("model", "learns"), [("one-to-one-cnn", True), ("chambon", False)])
@pytest.mark.parametrize("is_triangular", [False, True])
def test_a_bank_is_learned_only_if_the_recipe_says_so(monkeypatch, model, learns, is_triangular):
    assigned, recipe = [], recipe_for(model, "quick")
    network = SimpleNamespace(banks=SimpleNamespace(assign=assigned.append))
    monkeypatch.setattr(type(recipe), "learns_banks", not is_triangular)
    monkeypatch.setattr(
        Run, "new_network", lambda _, fold, options: options["trainable"] and network
    )
    monkeypatch.setattr(fold, "learned_bank", lambda *_: 0)
    assert fold._fresh_model(Run(NAMES, model, ("eeg",), recipe), 0) is network
    assert len(assigned) == (learns and not is_triangular)


def test_a_model_notes_the_range_of_its_signals(monkeypatch):
    def cached(night, *_):
        number = int(night.name[1])
        return [
            SimpleNamespace(
                label="C4", rate=100 + number, stages=[0] * (9 + number), unknown_unit=False
            )
        ]

    monkeypatch.setattr(fitting, "cached_night", cached)
    fitting.note_signals(
        SimpleNamespace(channels=("eeg",), view="", about=(about := About())), NAMES.nights
    )
    assert (about.rates, about.top_rates, about.fewest_epochs) == ({"eeg": 100}, {"eeg": 105}, 9)


def test_a_model_that_reads_every_lead_is_tuned_on_roles_alone(monkeypatch):
    request = ModelRequest(SOURCE, None, initial="robust", channels=("eeg:Pz-Oz",))
    start = SimpleNamespace(about=About(name="robust"))
    monkeypatch.setattr(planning, "locate_model", Path)
    monkeypatch.setattr("sleepnet.pretrained.loading.load_network", lambda _: start)
    monkeypatch.setattr(planning, "scorer_of", lambda _: SimpleNamespace(fixed_roles=None))
    with pytest.raises(SleepnetError, match="roles alone"):
        crossval_run(request)
