"""The tables in `results/` come from the runs that the experiments ask for today."""

import json
import os
import re
import shutil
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
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.index import checksums, register
from sleepnet.reproduction.request import PaperRequest
from tools.rewrite_results import rewrite

RESULTS = Path(__file__).parents[2] / "results"
COHORT, ALL_FOLDS = "telemetry-20hz", "1,2,3,4,5"
FOLDERS = [
    *(f"{paper}/{COHORT}" for paper in PAPERS),
    f"seqsleepnet/{COHORT}-released",
    *(f"{paper}/sleep-edf-authors" for paper in ("tbme", "filterbank")),
]
STUDIES = sorted(own for own in RESULTS.glob("*/*/") if own.parent.name not in PAPERS)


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


@pytest.mark.parametrize("name", ["introduction.md", "remarks.toml"])
def test_our_own_words_are_edited_outside_the_results(name):
    source = RESULTS.parent / "tools" / f"results_{name}"
    assert (RESULTS / name).read_text() == source.read_text(), f"edit {source}, run `make results`"


@pytest.mark.parametrize("folder", STUDIES, ids=lambda folder: folder.parent.name)
def test_a_studys_tables_are_as_its_command_left_them(folder):
    about = json.loads((folder / "about.json").read_text())
    if "checksums" in about:
        assert checksums(folder) == about["checksums"], f"run again: {about['command']}"
    else:  # until its command runs again, only the page of all studies holds its table
        (table,) = folder.glob("*.md")
        rows = [line for line in table.read_text().splitlines() if line.startswith("|")]
        assert rows and set(rows) <= set((RESULTS / "studies.md").read_text().splitlines())


def test_a_study_records_its_tables_and_a_paper_does_not(tmp_path):
    def recorded(topic, text):
        (folder := tmp_path / topic / "cohort").mkdir(parents=True, exist_ok=True)
        (folder / "a.csv").write_text(text)
        register(tmp_path, folder, "Title", "stamp", "command", [], Conditions())
        return json.loads((folder / "about.json").read_text()).get("checksums")

    assert recorded("best", "0.71")["a.csv"] != recorded("best", "0.72")["a.csv"]
    assert recorded("tbme", "0.71") is None


def texts_in(folder):
    """A picture's bytes depend on the fonts at hand, so only its presence counts."""
    return {
        file.name: file.suffix in (".png", ".npz") or re.sub('base64,[^"]*', "", file.read_text())
        for file in folder.glob("*.*")
        if file.name[0] != "."
    }


@pytest.mark.parametrize("name", FOLDERS)
def test_a_committed_folder_is_what_its_command_writes(
    name, shared, mirrors, monkeypatch, tmp_path, tmp_path_factory
):
    monkeypatch.setenv("SLEEPNET_TELEMETRY_URL", str(shared / COHORT / "source"))
    # The tests of one run prepare the cohort only once. Each of xdist's workers has a subfolder.
    base = tmp_path_factory.getbasetemp()
    common = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    monkeypatch.setenv("SLEEPNET_CACHE", str(common / "cache-of-results"))
    root = shutil.copytree(RESULTS, tmp_path / "results")
    # `--rewrite` keeps the pictures that need a network. Re-scoring must draw all of its own.
    inputs = (".json",) if name.endswith("-authors") else (".json", ".npz", ".png")
    for file in (root / "README.md", root / "studies.md", *(root / name).iterdir()):
        if file.suffix not in inputs:
            file.unlink()
    assert rewrite(root / name) == 0
    assert texts_in(root / name) == texts_in(RESULTS / name), "run `make results`"
    assert texts_in(root) == texts_in(RESULTS)


def test_a_published_difference_and_a_heading_name_their_own_data(tiny_cohort):
    reproduction = make_reproduction(PaperRequest("tbme", cohort=tiny_cohort, folds=2), "cohort")
    (table,) = claims.build(reproduction)
    (apart,) = table.parts.values()
    found = {row["Claim"]: (row["Published"], row["Data"]) for row in apart}
    assert found["The 1-max CNN beats the deep CNN"] == ("+0.9", "MASS")  # only it has an EMG
    assert found["More channels help: adding EOG"] == ("+0.4", "Sleep-EDF")
    assert table5.build(reproduction)[0].title.endswith("work, with our figures from tiny")
