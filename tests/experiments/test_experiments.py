import base64
import csv
import re
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

from sleepnet.evaluation.bootstrap import Estimate
from sleepnet.evaluation.metrics import all_metrics
from sleepnet.papers import PAPERS, experiment
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.comparison import SystemRow, metric_table
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.request import PaperRequest
from sleepnet.reproduction.verdicts import Measurement
from sleepnet.stages import STAGES

ROOT = Path(__file__).parents[2]
TEXTS = {
    "tbme": ["tbme-multitask-cnn", "tbme-preprint"],
    "filterbank": ["embc-filter-bank"],
    "seqsleepnet": ["seqsleepnet"],
    "stage-transition": ["icassp-stage-transition"],
}


def published(paper):
    return make_reproduction(PaperRequest(paper), "sleep-edf").published


@pytest.mark.parametrize("paper", PAPERS)
def test_from_edf_files_to_the_report(paper, tiny_cohort, cli, brief, tmp_path):
    options = ["--cohort", tiny_cohort, "--folds", 2, "--recipe", "quick", "--out", tmp_path]
    options += ["--set", "batch_size=4"] + ["--only-folds", 1] * (paper in ("tbme", "seqsleepnet"))
    cli("reproduce", paper, *options)
    folder = tmp_path / paper / "tiny"
    report, rows = (folder / "report.html").read_text(), set()
    assert "pending" not in report
    assert f"{paper}/tiny/report.html" in (tmp_path / "README.md").read_text()
    for name in set(experiment(paper).OUTPUTS) - {"preprint_ss3", "transfer"}:
        if name.startswith("fig"):
            assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
            assert base64.b64encode((folder / f"{name}.png").read_bytes()).decode() in report
        else:
            assert "SIMULATED" in (folder / f"{name}.md").read_text()
    for table in folder.glob("*.csv"):
        with table.open() as file:
            for record in csv.DictReader(file):
                assert not record.get("difference")
                rows.add((table.stem, record.get("row")))
    # Every published row found its row of ours, so no name is misspelled on either side.
    expected = {
        (r.table, r.row)
        for r in published(paper).rows.values()
        if r.table not in ("text", "preprint_ss3", "transfer")
    }
    assert {pair for pair in expected - rows if "Setting 2 as" not in pair[1]} == set()


@pytest.mark.parametrize("paper", PAPERS)
def test_every_output_has_a_script_that_plans_every_recipe(paper):
    package = experiment(paper)
    scripts = {file.stem for file in Path(package.__file__).parent.glob("*.py")}
    assert scripts - {"__init__", "systems"} == set(package.OUTPUTS)
    for recipe in ("paper", "released"):
        reproduction = make_reproduction(
            PaperRequest(paper, choice=Choice(recipe)), "sleep-edf", planning=True
        )
        runs = [
            run
            for n in package.OUTPUTS
            for run in import_module(f"{package.__name__}.{n}").runs(reproduction).values()
        ]
        runs = [run for run in runs if not run.recipe.earliest_stop]  # those have one recipe
        assert {(run.recipe.name, len(run.dataset.folds)) for run in runs} == {(recipe, 20)}


def test_a_script_runs_by_itself():
    output = subprocess.check_output(
        [sys.executable, ROOT / "experiments/tbme/table3.py", "--dry-run"], text=True
    )
    assert "12 of 12 runs are left (240 folds)" in output


@pytest.mark.parametrize(
    ("recipe", "verified", "folds", "accuracy", "verdict"),
    [
        ("paper", True, None, 0.814, "reproduced"),
        ("released", True, None, 0.834, "not reproduced"),
        ("released", True, list(range(19)), 0.823, "not comparable"),
        ("quick", True, None, 0.823, "not comparable"),
        ("paper", False, None, 0.823, "not comparable"),
    ],
)
def test_a_verdict_needs_the_papers_data_and_recipe(
    monkeypatch, recipe, verified, folds, accuracy, verdict
):
    reproduction = make_reproduction(
        PaperRequest("tbme", choice=Choice(recipe)), "sleep-edf", planning=True
    )
    run, reproduction.folds = reproduction.run("multitask-cnn"), folds
    run = replace(run, dataset=replace(run.dataset, verified=verified))
    ours = Measurement({"accuracy": Estimate(accuracy, 0.8, 0.85)}, 38_150)
    lines = [SystemRow(f"One-to-many + 1-max CNN, P = {p}", run, lambda _: ours) for p in (2, 3)]
    waiting = metric_table(reproduction, "table3", "", lines, ["accuracy"])
    assert (waiting.rows, waiting.records[0]["verdict"]) == ([], "pending")
    assert waiting.notes[-1] == f"Left out as pending: {lines[0].row}; {lines[1].row}."
    monkeypatch.setattr(reproduction, "result", lambda _: True)
    table = metric_table(reproduction, "table3", "", lines, ["accuracy"])
    on_sleep_edf, on_mass = table.records
    assert on_sleep_edf["verdict"] == table.rows[0]["Verdict"] == verdict
    assert (on_sleep_edf["difference"] is None) == (verdict == "not comparable")
    assert on_mass["verdict"] == "not comparable"


@pytest.mark.parametrize("paper", PAPERS)
def test_each_published_row_stands_in_one_line_of_its_paper(shared, paper):
    text = "".join((shared / f"../papers/{name}.txt").read_text() for name in TEXTS[paper])
    lines = [set(re.findall(r"\d+(?:\.\d+)?", line)) for line in text.splitlines()]
    for row in published(paper).rows.values():
        values = {value for name, value in row.values.items() if name != "epochs"}
        assert row.table == "transfer" or any(values <= line for line in lines), row


def test_the_figures_on_sleep_edf_are_those_of_the_later_paper(shared):
    lines = re.findall(
        r"(?m)^\| (?:From scratch|All layers).*", (shared / "../methods.md").read_text()
    )
    rows = [row for row in published("seqsleepnet").rows.values() if row.table == "transfer"]
    assert len(rows) == len(lines) == 3
    for row, line in zip([*rows[1:], rows[0]], lines, strict=True):
        assert list(row.values.values()) == re.findall(r"\d+\.\d+", line)
        assert ("EOG" in row.row, "MASS" in row.row) == ("EOG" in line, "MASS" in line)


# Each printed confusion matrix, and the row that prints its scores.
MATRICES = [
    (
        "tbme",
        "sleep-edf",
        "table6",
        "One-to-many + 1-max CNN",
        "table3",
        "One-to-many + 1-max CNN, P = 2",
    ),
    (
        "tbme",
        "mass",
        "table6",
        "One-to-many + 1-max CNN",
        "table3",
        "One-to-many + 1-max CNN, P = 3",
    ),
    ("filterbank", "sleep-edf", "table3", "Setting 1, learned bank", "table2", None),
    ("filterbank", "sleep-edf", "table3", "Setting 2 as published, learned bank", "table2", None),
    ("seqsleepnet", "mass", "fig4", "SeqSleepNet-20", "table2", None),
    ("seqsleepnet", "mass", "fig4", "E2E-ARNN", "table2", None),
]


def disagreements():
    for paper, dataset, table, system, summary, row in MATRICES:
        figures = published(paper)
        found = all_metrics(figures.matrix(table, system, dataset))
        printed = list(figures.find(summary, row or system, dataset).values.items())
        for stage in STAGES:
            own = figures.find(table, f"{system}: {stage}", dataset).values
            printed += [(f"{name}_{stage}", value) for name, value in own.items()]
        for name, value in printed:
            digits = len(value.partition(".")[2])
            if (
                name in found
                and (ours := f"{found[name] * (1 if name == 'kappa' else 100):.{digits}f}") != value
            ):
                yield f"| {paper} | {dataset} | {system} | {name} | {value} | {ours} |"


def test_the_manual_lists_the_printed_scores_that_their_matrix_does_not_give():
    listed = re.findall(
        rf"(?m)^\| (?:{'|'.join(PAPERS)}) \| (?:mass|sleep-edf) \|.*",
        (ROOT / "docs/fidelity.md").read_text(),
    )
    assert listed == list(disagreements())


def test_the_figures_of_seqsleepnet_from_edf_files(tiny_cohort, cli, brief, tmp_path):
    options = ["--cohort", tiny_cohort, "--folds", 2, "--only-folds", 1, "--recipe", "quick"]
    options += ["--only", "fig4,fig5,fig6,transitions", "--set", "batch_size=4"]
    cli("reproduce", "seqsleepnet", *options, "--out", tmp_path)
    folder = tmp_path / "seqsleepnet" / "tiny"
    assert (folder / "report.html").read_text().count("data:image/png") == 3
    records = list(csv.DictReader((folder / "fig4.csv").read_text().splitlines()))
    counts = [float(r["ours"]) for r in records if r["metric"].startswith("predicted_")]
    assert sum(counts) == 2 * 140  # both networks, on the two nights of the fold
