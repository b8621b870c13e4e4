"""From a request to its datasets, runs, conditions and plan. Nothing is trained or downloaded."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.authors.runs import bank_files
from sleepnet.backends.compute import Compute
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction import driver, earlier, plan
from sleepnet.reproduction.comparison import left_out
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.reproduction import NotTrainedError
from sleepnet.reproduction.request import PaperRequest
from sleepnet.reproduction.settings_table import describe, notes_on
from sleepnet.runs.run import Run

AUTHORS, QUICK = Choice("authors"), Choice("quick")


@pytest.mark.parametrize(
    ("paper", "options", "expected"),
    [
        ("tbme", {}, ["sleep-edf"]),
        ("tbme", {"choice": AUTHORS}, ["sleep-edf"]),
        ("seqsleepnet", {}, ["sleep-edf"]),
        ("tbme", {"dataset": "ucddb"}, ["ucddb"]),
        ("tbme", {"cohort": "c"}, ["cohort"]),
        ("seqsleepnet", {"data": "notes.txt"}, ["mass"]),
        ("seqsleepnet", {"data": "SC4001E0-PSG.edf"}, ["sleep-edf"]),
        ("tbme", {"data": "ucddb002.rec"}, ["ucddb"]),
        ("tbme", {"cohort": "c", "dataset": "mass"}, "Give one or the other"),
        ("tbme", {"reading": ReadingOptions(unit="mV")}, "fixed channels and units"),
        ("stage-transition", {"choice": AUTHORS}, "released no outputs"),
        ("seqsleepnet", {"choice": AUTHORS}, "the labels of MASS are needed"),
    ],
)
def test_the_datasets_of_a_request(tmp_path, caplog, paper, options, expected):
    if "data" in options:
        (tmp_path / options["data"]).touch()
        options = {"data": tmp_path}
    if isinstance(expected, str):
        with pytest.raises(SleepnetError, match=expected):
            driver.dataset_kinds(PaperRequest(paper, **options))
    else:
        assert driver.dataset_kinds(PaperRequest(paper, **options)) == expected
    is_second_best = paper == "seqsleepnet" and not options
    assert ("results are on MASS" in caplog.text) == is_second_best


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("sleep-edf", {}, "--dataset sleep-edf --recipe released"),
        (
            "mass",
            {"compute": Compute(jobs=2)},
            "--dataset mass --data DIR --recipe released --jobs 2",
        ),
        ("mass", {"data": "d", "seed": 1}, "--dataset mass --data d --recipe released --seed 1"),
        (
            "cohort",
            {"cohort": "c", "only_folds": [1, 3], "mixed": True, "compute": Compute(backend="jax")},
            "--cohort c --recipe released --only-folds 1,3 --precision mixed --backend jax",
        ),
    ],
)
def test_the_printed_command(kind, options, words):
    assert PaperRequest("tbme", **options).command(kind) == f"sleepnet reproduce tbme {words}"


def study_of(paper="tbme", kind="sleep-edf", **options):
    return driver.make_reproduction(PaperRequest(paper, **options), kind, planning=True)


@pytest.mark.parametrize(
    ("options", "words", "conditions"),
    [
        ({}, "recipe released", {}),
        ({"choice": AUTHORS}, "re-scored from the authors' outputs", {"rescored": True}),
        (
            {"choice": QUICK},
            "recipe quick · not comparable with the paper",
            {"quick": True, "not_comparable": True},
        ),
        (
            {"mixed": True, "compute": Compute(backend="jax"), "banks": "authors"},
            "recipe released, mixed precision · on JAX · the authors' filter banks",
            {},
        ),
    ],
)
def test_the_conditions_of_a_study(options, words, conditions):
    reproduction = study_of(**options)
    assert reproduction.stamp.partition(" · ")[2] == words
    assert reproduction.conditions == Conditions(**conditions)
    reproduction.folds = [0, 4]
    assert reproduction.stamp.endswith(" · only 2 of 20 folds · not comparable with the paper")


def test_a_table_with_a_source_of_its_own_is_comparable_alone():
    assert study_of("seqsleepnet").stamp.endswith("with the paper, except the table transfer")
    assert "except" not in study_of("seqsleepnet", choice=QUICK).stamp
    assert study_of(kind="ucddb").conditions.not_comparable


def test_a_run_takes_the_channels_the_protocol_and_the_banks_that_were_asked_for():
    reproduction, banked = study_of(only=["fig6"]), study_of(banks="authors")
    run = reproduction.run("multitask-cnn")
    assert (reproduction.channel_counts, run.channels) == (range(1, 3), ("eeg", "eog"))
    assert study_of(kind="ucddb").channel_counts == range(1, 4)
    assert study_of("stage-transition").dataset(None).protocol == "sleep-30"
    assert reproduction.was_asked_for("fig6") and not reproduction.was_asked_for("table3")
    assert "learned here" in notes_on([run])[0] and not run.recipe.authors_banks
    assert "authors' released banks" in notes_on([banked.run("multitask-cnn")])[0]
    assert not banked.run("seqsleepnet").recipe.authors_banks
    assert reproduction.run("multitask-cnn", 1, settings={"passes": 3}).recipe.passes == 3
    assert describe(run)["Made with"] == "pending" and "0 of 20 folds" in describe(run)["Run"]


def test_what_is_missing_is_pending_or_was_never_released():
    ours, theirs = study_of(), study_of(choice=AUTHORS)
    for reproduction, model, status, words in (
        (ours, "seqsleepnet", "pending", "not trained yet"),
        (theirs, "multitask-cnn", "pending", "not trained yet"),
        (theirs, "seqsleepnet", "not released", "did not release"),
    ):
        run = reproduction.run(model)
        assert reproduction.status_without_result(run) == status
        with pytest.raises(NotTrainedError, match=words):
            reproduction.finished(run)
    assert (
        "votes stay within" in notes_on([theirs.run("multitask-cnn"), ours.run("seqsleepnet")])[0]
    )
    assert notes_on([theirs.run("one-to-one-cnn")]) == []
    assert left_out("abcdef", "pending") == "Left out as pending: a; b; c; d; e; f."
    assert left_out("abcdefg", "pending").endswith("f; and 1 more.")


def test_the_example_night_is_the_papers_or_the_first(monkeypatch):
    reproduction = study_of()
    for last, expected in (("01-01-0022", [False, True]), ("b", [True, False])):
        result = SimpleNamespace(night=np.array(["a", last]))
        monkeypatch.setattr(reproduction, "result", lambda run, result=result: result)
        assert reproduction.example_night(None).tolist() == expected


@pytest.mark.parametrize(
    ("asked", "done", "folds"), [([3], [], [2]), ([3], [0], [0, 2]), ([20], range(19), None)]
)
def test_the_tables_cover_the_folds_that_were_asked_for_or_finished(
    monkeypatch, asked, done, folds
):
    monkeypatch.setattr(Run, "finished", lambda self: list(done))
    request = PaperRequest("filterbank", only=["table2"], only_folds=asked)
    driver._runs(
        request, reproduction := driver.make_reproduction(request, "sleep-edf", planning=True)
    )
    assert reproduction.folds == folds


def planned(monkeypatch, seconds, paper="filterbank", **options):
    monkeypatch.setattr(plan, "task_seconds", lambda tasks: [seconds] * len(tasks))
    monkeypatch.setattr(plan, "duration", lambda seconds: f"{seconds} s")
    return driver.plan(PaperRequest(paper, **options), "sleep-edf").splitlines()


def test_the_plan_adds_up_the_folds_and_offers_ways_out_beyond_a_day(monkeypatch):
    options = {"only": ["table1"], "only_folds": [1, 2, 3], "compute": Compute(jobs=2)}
    lines = planned(monkeypatch, 10, "stage-transition", **options)
    folds = int(lines[0].rpartition("(")[2].split()[0])
    assert [line.rpartition(": ")[2] for line in lines[3:6]] == ["20 s", "30 s", f"{10 * folds} s"]
    assert "comparable" not in lines[4] and "long wait" not in "".join(lines)
    lines = planned(monkeypatch, 86_400, out=Path("mine"))
    assert "the first comparable figure" in lines[4]
    start = "    sleepnet reproduce filterbank --dataset sleep-edf --recipe "
    assert [line.removeprefix(start) for line in lines if line.startswith(start)] == [
        "authors --out mine",
        "released --only table2 --out mine",
        "released --banks authors --only table2 --only-folds 1 --out mine",
    ]
    lines = planned(monkeypatch, 0, choice=AUTHORS)
    assert lines[0].endswith("nothing is trained.") and lines[2].endswith(" MB")
    sizes = [plan._size(size) for size in (0, 9, 999_000_000, 10**9)]
    assert sizes == ["nothing", "about 1 MB", "about 999 MB", "about 1.0 GB"]


@pytest.mark.parametrize(
    ("gpus", "timed", "device", "words"),
    [
        ([], None, "cpu", "cores)"),
        ([], None, "auto", "cores); no GPU was found"),
        (["0"], None, "auto", "once to get them for the GPU."),
        (["0"], "an A100", "auto", "1 GPU. The times are for an A100."),
        (["0", "1"], "an A100", "auto", "2 GPUs. The times are for an A100."),
    ],
)
def test_the_plan_says_whose_times_it_gives(monkeypatch, gpus, timed, device, words):
    monkeypatch.setattr(plan, "visible_gpus", lambda: gpus)
    monkeypatch.setattr(plan, "current_costs", lambda backend: ({}, timed))
    assert plan._device(PaperRequest("tbme", compute=Compute(device))).endswith(words)


def test_a_report_keeps_the_earlier_outputs_whose_runs_still_stand(tmp_path, monkeypatch):
    request = PaperRequest("filterbank", tmp_path, only=["table2"])
    reproduction, folder = study_of("filterbank", out=tmp_path), tmp_path / "filterbank/sleep-edf"
    folder.mkdir(parents=True)
    (folder / "table3.md").touch()
    assert list(driver._shown(request, reproduction)) == ["table2"]
    monkeypatch.setattr(Run, "finished", lambda self: [0])
    assert list(driver._shown(request, reproduction)) == ["table2", "table3"]
    assert driver._pairs(request, reproduction).pairs
    assert not driver._pairs(request, study_of("filterbank", "ucddb")).pairs
    with pytest.raises(SleepnetError, match="only='table9': choose from"):
        driver._shown(replace(request, only=["table2", "table9"]), reproduction)


def test_outputs_are_set_aside_only_for_ones_from_fewer_folds(tmp_path):
    names, sources = ["table2", "about"], {"table2": {"run": [0, 2]}}
    assert earlier.as_json(sources) == {"table2": {"run": "1,3"}}
    assert not earlier.set_aside_if_fuller(tmp_path, names, sources)
    for number in "12":
        about = {"stamp": "s", "sources": earlier.as_json(sources)}
        for name in ("about.json", "table2-a.csv", "table2.txt", "mine.csv"):
            (tmp_path / name).write_text(json.dumps(about))
        for folds, is_moved in (([0, 2], False), ([0, 1, 2], False), ([0, 1], True)):
            later = {"table2": {"run": folds}}
            assert earlier.set_aside_if_fuller(tmp_path, names, later) is is_moved
        moved = sorted(path.name for path in (tmp_path / "earlier" / number).iterdir())
        assert moved == ["about.json", "table2-a.csv"]


def test_the_banks_are_those_of_the_first_fold_which_counts_from_one(monkeypatch):
    monkeypatch.setattr("sleepnet.authors.files.fetch", lambda files: None)
    monkeypatch.setattr("sleepnet.authors.runs.read_bank", lambda file: str(file.path))
    stored = lambda run, fold: SimpleNamespace(banks=SimpleNamespace(numpy=lambda: fold))  # noqa: E731
    monkeypatch.setattr(Run, "stored_model", stored)
    ours, theirs, banked = study_of(), study_of(choice=AUTHORS), study_of(banks="authors")
    for reproduction in (ours, theirs):
        reproduction.folds, reproduction.result = [4, 7], lambda run: True
    assert ours.banks(ours.run("multitask-cnn")) == (4, 5)
    files, number = theirs.banks(theirs.run("multitask-cnn"))
    expected = bank_files(banked.run("multitask-cnn"), 4)
    assert (list(files), number) == ([str(file.path) for file in expected], 5)


def test_a_setting_that_a_table_varies_is_no_change_of_the_users():
    reproduction = study_of(
        choice=Choice("released", settings={"filters_per_width": 10, "passes": 3})
    )
    recipe = reproduction.run("multitask-cnn", filters_per_width=100).recipe
    assert recipe.options["filters_per_width"] == 100
    assert recipe.changes == ("passes = 3 (instead of 200)",)
    with pytest.raises(SleepnetError, match="cannot change it"):
        study_of(choice=Choice("released", settings={"input_context": 1})).run("one-to-one-cnn")


def test_without_tensorflow_only_the_fine_tuned_row_stays_pending(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    plain, tuned, done = (
        SimpleNamespace(initial=initial, unfinished=lambda left=left: left)
        for initial, left in ((None, [0]), ("weights", [0]), ("weights", []))
    )
    assert driver._trainable([plain, done]) == [plain, done] and not caplog.messages
    assert driver._trainable([plain, tuned]) == [plain] and "stays pending" in caplog.text


def test_the_authors_banks_serve_a_table_in_which_only_some_networks_read_one():
    request = PaperRequest("seqsleepnet", only=["table2"], banks="authors")
    runs = driver._runs(request, driver.make_reproduction(request, "sleep-edf", planning=True))
    banked = {run.model for run in runs if run.recipe.authors_banks}
    assert banked == {"multitask-cnn", "one-to-one-cnn"} < {run.model for run in runs}
