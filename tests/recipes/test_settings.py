"""The recipes against the papers' own words, and the names of their runs."""

import re
from dataclasses import asdict
from pathlib import Path

import pytest

from sleepnet.cli.options import parse_settings
from sleepnet.files import fingerprint
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.request import PaperRequest

PLAIN_ADAM = {"cosine": False, "weight_decay": 0, "clip_norm": None, "max_steps": None}
# TBME, section V-B and Tables I and II. EMBC, section III-B and Table I.
CNN = {"passes": 200, "batch_size": 200, "learning_rate": 1e-4, "sampling": "balanced"}
CNN |= {"dropout": 0.2, "l2": 1e-3, "l2_over": "all", "select_by": "accuracy", "loss_scale": 1}
ONE_MAX = CNN | {"network": "OneMaxCNN", "widths": [3, 5, 7], "filters_per_width": 1000}
DEEP = CNN | {"network": "DeepCNN", "maps": 96, "dense_units": 1024, "pool_frequency": False}
DNN = {"passes": 200, "batch_size": 200, "learning_rate": 1e-4, "sampling": "balanced"}
DNN |= {"hidden_units": [512, 256, 512], "dropout": 0.2, "drop_weights": True}
# SeqSleepNet, section V-B and Table I.
RECURRENT = {"passes": 10, "batch_size": 32, "learning_rate": 1e-4, "l2": 1e-3, "l2_over": "all"}
RECURRENT |= {"validate_every": 100, "sampling": "shuffled", "loss_scale": 1, "patience": None}
ENCODER = RECURRENT | {"cell": "normalised-gru", "filters": 32, "units": 64, "dropout": 0.25}
ARNN = ENCODER | {"network": "AttentionRNN", "passes": 20, "validate_every": 500}


def reads(inputs, outputs):
    return {"input_offsets": list(inputs), "output_offsets": list(outputs)}


ONE_TO_MANY, ONE_TO_ONE, MANY_TO_ONE = (
    reads([0], [-1, 0, 1]),
    reads([0], [0]),
    reads([-1, 0, 1], [0]),
)
PRINTED = {
    "multitask-cnn": ONE_MAX | ONE_TO_MANY,
    "one-to-one-cnn": ONE_MAX | ONE_TO_ONE,
    "many-to-one-cnn": ONE_MAX | MANY_TO_ONE,
    "multitask-deep-cnn": DEEP | ONE_TO_MANY,
    "one-to-one-deep-cnn": DEEP | ONE_TO_ONE,
    "many-to-one-deep-cnn": DEEP | MANY_TO_ONE,
    "seqsleepnet": ENCODER | reads(range(20), range(20)) | {"network": "SeqSleepNet", "depth": 1},
    "e2e-arnn": ARNN | ONE_TO_ONE,
    "multitask-e2e-arnn": ARNN | ONE_TO_MANY,
    "e2e-deepsleepnet": RECURRENT | reads(range(20), range(20)) | {"filters": 64, "units": 512},
    # ICASSP, section 4.2.
    "stage-transition": reads(range(25), range(25))
    | {"learning_rate": 1e-3, "l2": 1e-3, "view": "signal-to-49-hz", "shortcut": False}
    | {"confusion": True, "transition": True, "balance": 1, "passes": 150, "batch_size": 32},
    # The papers print no training for these, so the values are those of public code.
    "chambon": MANY_TO_ONE | {"batch_size": 100, "learning_rate": 1e-3, "patience": 5, "l2": 0},
    "deepsleepnet1": ONE_TO_ONE | {"batch_size": 100, "passes": 100, "l2": 1e-3, "filters": 64},
    "tsinalis": reads(range(-2, 3), [0]) | {"filters": 20, "second_filters": 400},
}
# The first digits of each recipe's share in a run's name at release c2775a5: paper, released,
# quick, and released on MASS.
NAMES_THEN = {
    "best": "fd250d53 fd250d53 fd250d53 fd250d53",
    "multitask-cnn": "b539f744 54a31240 743d5239 ed477174",
    "one-to-one-cnn": "35a8b7a7 8b46b10f 27ad2c1e fc470220",
    "many-to-one-cnn": "42fa2fcb 34f15964 5b26701a 7e4f95a9",
    "multitask-deep-cnn": "82170599 18196ffe 01bdbb0d fc56bae4",
    "one-to-one-deep-cnn": "9e5adb1e 48cfdb08 2bc13e1e 553f5d9b",
    "many-to-one-deep-cnn": "dcaf29be 67be81a6 0cbe4c4b 14477f07",
    "chambon": "646b8cef b48655e8 9d530642 b48655e8",
    "deepsleepnet1": "b4b18ccd 287edfb1 a55a742c 287edfb1",
    "tsinalis": "114992cf 3e6f7ad6 efb76525 3e6f7ad6",
    "seqsleepnet": "689714a9 18a86ac0 37a304a8 18a86ac0",
    "e2e-arnn": "f628aa43 c463033b 0cb92bbf c463033b",
    "multitask-e2e-arnn": "b6862186 16e53cac 12462953 16e53cac",
    "e2e-deepsleepnet": "782c4a69 1fda9f54 7df32ecb 1fda9f54",
    "stage-transition": "8630fda5 cbea57ef eaf9d312 cbea57ef",
}
TRAINED_OTHERWISE_SINCE = {
    "best": {"quick"},
    "e2e-arnn": {"released"},
    "multitask-e2e-arnn": {"released"},
    "e2e-deepsleepnet": {"paper", "released", "quick"},
    "stage-transition": {"paper", "released", "quick"},
}


def settings(recipe):
    return asdict(recipe) | dict(recipe.options)


@pytest.mark.parametrize("model", PRINTED)
def test_the_paper_recipe_is_the_papers_table(model):
    recipe = recipe_for(model, "paper")
    assert (PRINTED[model] | PLAIN_ADAM).items() <= settings(recipe).items()
    assert (recipe.bank is not None) == model.endswith("cnn")
    assert not recipe.bank or (DNN | PLAIN_ADAM).items() <= settings(recipe.bank).items()


def test_the_filter_bank_paper_has_its_own_penalty():
    from sleepnet.experiments.filterbank.systems import all_systems

    for recipe, penalty in (("paper", 1e-4), ("released", 1e-3)):
        reproduction = make_reproduction(
            PaperRequest("filterbank", choice=Choice(recipe)), "sleep-edf", planning=True
        )
        assert {run.recipe.l2 for run in all_systems(reproduction).values()} == {penalty}


@pytest.mark.parametrize("recipe", ["released", "paper"])
def test_the_table_on_sleep_edf_has_the_schedule_of_its_script(recipe):
    from sleepnet.experiments.seqsleepnet import transfer

    reproduction = make_reproduction(
        PaperRequest("seqsleepnet", choice=Choice(recipe)), "sleep-edf", planning=True
    )
    runs = list(transfer.runs(reproduction).values())
    expected = PLAIN_ADAM | {"batch_size": 32, "learning_rate": 1e-4, "passes": 10}
    expected |= {"l2": 1e-3, "l2_over": "released", "loss_scale": 32, "sampling": "shuffled"}
    expected |= {"validate_every": 10, "select_by": "output-accuracy", "later_wins_ties": True}
    expected |= {"ties_are_gains": True, "patience": 50, "earliest_stop": 1000, "max_steps": None}
    expected |= {"cell": "normalised-lstm", "units": 64, "filters": 32, "attention_units": 64}
    expected |= {"head_per_position": False, "dropout": 0.25, "input_offsets": list(range(20))}
    for run in runs:
        assert expected.items() <= settings(run.recipe).items()
        assert run.recipe.options.get("view", "spectrogram") == "spectrogram"
        assert (run.dataset.protocol, len(run.dataset.folds)) == ("in-bed", 20)
    assert [(run.initial, run.recipe.new_scaler, len(run.channels)) for run in runs] == [
        ("seqsleepnet-mass-eeg-eog", True, 2),
        (None, False, 1),
        (None, False, 2),
    ]


def test_a_pass_has_as_many_steps_as_in_the_authors_code():
    assert recipe_for("multitask-cnn", "released").steps(28_650) == 200 * (143 - 1)
    assert recipe_for("seqsleepnet", "released").steps(1000) == 10 * (31 - 1)
    assert recipe_for("stage-transition", "released").steps(1000) == 150 * 32


def as_the_manual_restores_it(model):
    """`quick` with the earlier settings that CHANGELOG.md lists for the model's network."""
    text = (Path(__file__).parents[2] / "CHANGELOG.md").read_text()
    rows = re.findall(r"(?m)^\| `([\w-]+)` \| `(max_steps=.*)` \|$", text)
    pairs = [pair for name, row in rows if MODELS[name] is MODELS[model] for pair in row.split()]
    return Choice("quick", settings=parse_settings(pairs)).applied(
        recipe_for(model, "quick"), model
    )


@pytest.mark.parametrize("model", NAMES_THEN)
def test_runs_get_a_new_name_only_if_their_training_changed(model):
    recipes = [recipe_for(model, name) for name in ("paper", "released")]
    recipes.append(as_the_manual_restores_it(model))
    recipes.append(recipe_for(model, "released", "on_mass"))
    for recipe, then in zip(recipes, NAMES_THEN[model].split(), strict=True):
        renamed = not fingerprint(recipe.identity()).startswith(then)
        assert renamed == (recipe.name in TRAINED_OTHERWISE_SINCE.get(model, ())), recipe.name
