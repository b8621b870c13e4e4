"""The tables in `results/` come from the runs that the experiments ask for today."""

import json
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

from ablations import full_size
from sleepnet.backends.compute import Compute
from sleepnet.experiments.tbme import claims, table5
from sleepnet.papers import PAPERS, experiment
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.request import PaperRequest

RESULTS = Path(__file__).parents[2] / "results"
COHORT, ALL_FOLDS = "telemetry-20hz", "1,2,3,4,5"


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_tables_come_from_all_folds_of_todays_recipes(paper, shared):
    request = PaperRequest(
        paper, choice=Choice("quick"), data=shared / COHORT, compute=Compute(jobs=2)
    )
    reproduction, package = make_reproduction(request, COHORT), experiment(paper)
    about = json.loads((RESULTS / paper / COHORT / "about.json").read_text())
    assert (about["command"], about["stamp"]) == (
        replace(request, data=None).command(COHORT),
        reproduction.stamp,
    )
    for name in package.OUTPUTS:
        runs = import_module(f"{package.__name__}.{name}").runs(reproduction).values()
        expected = {run.name: ALL_FOLDS for run in runs}
        assert about.get("sources", {}).get(name, {}) == expected, f"run again: {about['command']}"


def test_the_full_size_comparison_comes_from_all_folds_of_todays_recipes(shared):
    reproduction = make_reproduction(PaperRequest("seqsleepnet", data=shared / COHORT), COHORT)
    about = json.loads((RESULTS / "seqsleepnet" / f"{COHORT}-released" / "about.json").read_text())
    expected = {run.name: ALL_FOLDS for run in full_size.runs(reproduction).values()}
    assert about["sources"]["claims"] == expected, f"run again: {about['command']}"


def test_every_printed_command_names_its_data():
    for file in (RESULTS / "README.md", *RESULTS.glob("*/*/about.json")):
        assert not re.search(r"COHORT|DIR", file.read_text()), file


@pytest.mark.parametrize("paper", ["tbme", "filterbank"])
def test_the_committed_rescored_tables_are_what_the_command_gives(paper, mirrors, cli, tmp_path):
    cli("reproduce", paper, "--dataset", "sleep-edf", "--recipe", "authors", "--out", tmp_path)
    written, kept = (root / paper / "sleep-edf-authors" for root in (tmp_path, RESULTS))
    assert sorted(f.name for f in written.iterdir()) == sorted(f.name for f in kept.iterdir())
    for file in (f for f in kept.iterdir() if f.suffix in (".md", ".tex", ".json", ".html")):
        texts = [re.sub('base64,[^"]*', "", f.read_text()) for f in (file, written / file.name)]
        assert texts[0] == texts[1], file


def test_a_published_difference_and_a_heading_name_their_own_data(tiny_cohort):
    reproduction = make_reproduction(PaperRequest("tbme", cohort=tiny_cohort, folds=2), "cohort")
    (table,) = claims.build(reproduction)
    (apart,) = table.parts.values()
    found = {row["Claim"]: (row["Published"], row["Data"]) for row in apart}
    assert found["The 1-max CNN beats the deep CNN"] == ("+0.9", "MASS")  # only it has an EMG
    assert found["More channels help: adding EOG"] == ("+0.4", "Sleep-EDF")
    assert table5.build(reproduction)[0].title.endswith("work, with our figures from tiny")
