"""The `quick` recipes train for long enough, and no experiment cuts them short."""

import csv
import re
import runpy
import sys
from importlib import import_module
from pathlib import Path

import pytest

from ablations import plateau
from sleepnet.datasets.cohort import cohort
from sleepnet.files import fingerprint
from sleepnet.papers import PAPERS, experiment
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.request import PaperRequest
from sleepnet.runs.dataset_choice import with_folds
from tests.reference import OUR_MODELS

MEASURED = Path(__file__).parents[2] / "results/plateau/telemetry-20hz/plateau.csv"
EPOCHS = 15_000  # about as many as a fold of that cohort trains on


def test_the_plateau_is_judged_without_a_folds_test_subjects(tiny_cohort):
    dataset = with_folds(cohort(tiny_cohort), 4, tiny_cohort)
    run, _ = plateau.trials(plateau.tested_on_validation(dataset))["chambon"]
    for number, fold in enumerate(dataset.folds):
        trained = {night.subject for night in run.training_nights(number, with_validation=True)}
        assert trained == set(fold.train)
        assert run.dataset.folds[number].test == fold.validation != ()


@pytest.mark.parametrize("model", plateau.MODELS)
def test_the_longer_training_has_twice_the_steps(model):
    recipe = recipe_for(model, "quick")
    steps = [plateau.lengthened(recipe, 10 * EPOCHS, n).steps(10 * EPOCHS) for n in (1, 2)]
    assert steps == [recipe.steps(10 * EPOCHS), 2 * recipe.steps(10 * EPOCHS)]


def test_the_committed_table_covers_every_quick_recipe_as_it_stands():
    rows = {row["model"]: row for row in csv.DictReader(MEASURED.read_text().splitlines())}
    assert {MODELS[m].network for m in plateau.MODELS} == {MODELS[m].network for m in OUR_MODELS}
    for model in plateau.MODELS:
        recipe = plateau.lengthened(recipe_for(model, "quick"), EPOCHS, 1)
        assert rows[model]["recipe"] == fingerprint(recipe.identity()), f"measure {model} again"


@pytest.mark.parametrize("paper", PAPERS)
def test_no_run_of_a_paper_is_cut_shorter_than_its_recipe(paper, tiny_cohort):
    request = PaperRequest(paper, choice=Choice("quick"), cohort=tiny_cohort, folds=2)
    reproduction = make_reproduction(request, "cohort")
    package = experiment(paper)
    scripts = [import_module(f"{package.__name__}.{name}") for name in package.OUTPUTS]
    for run in (run for script in scripts for run in script.runs(reproduction).values()):
        own, whole = run.recipe, recipe_for(run.model, "quick")
        assert own.max_steps == whole.max_steps
        assert own.batch_size * own.window_epochs >= whole.batch_size * whole.window_epochs


def test_a_study_names_a_missing_cohort_without_a_traceback(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["plateau", str(tmp_path / "none.csv")])
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(plateau.__file__, run_name="__main__")
    assert re.fullmatch(r"error: .*none\.csv.*\n", capsys.readouterr().err)
