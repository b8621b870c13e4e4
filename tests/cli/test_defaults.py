"""A function and its command share their defaults, and the demo asks for what it says."""

import inspect
from pathlib import Path
from types import SimpleNamespace

import pytest

import sleepnet
from sleepnet.api import papers
from sleepnet.cli.main import _parser
from sleepnet.cli.options import parse_arguments
from sleepnet.reports.tables import Table


def parsed(*words):
    words += ("--model", "m") if words[0] == "evaluate" else ()
    return vars(_parser().parse_args(map(str, words)))


@pytest.mark.parametrize(
    ("command", "function"),
    [
        ("score", sleepnet.score_study),
        ("report", sleepnet.report_study),
        ("crossval", sleepnet.crossval),
        ("train", sleepnet.train),
        ("evaluate", sleepnet.evaluate),
    ],
)
def test_each_switch_has_one_default(command, function):
    options = parsed(command, "a", "--out", "b")
    options["adapt"] = options.get("adapt", not options.get("no_adapt"))
    parameters = inspect.signature(function).parameters.items()
    switches = {name: own.default for name, own in parameters if isinstance(own.default, bool)}
    assert switches and switches == {name: options[name] for name in switches}


def test_the_smallest_values_of_options():
    assert parsed("score", "a", "--out", "b", "--jobs", 1)["jobs"] == 1
    assert parsed("check-device", "--time-limit", 1)["time_limit"] == 1
    for option, values in (("classes", (2, 3, 4, 5)), ("folds", (2, "by-dataset"))):
        found = [parsed("evaluate", "a", "--out", "b", f"--{option}", v)[option] for v in values]
        assert found == list(values)
    assert parse_arguments(["a=none", "b=1"]) == {"a": None, "b": 1}
    with pytest.raises(sleepnet.SleepnetError, match="required"):
        parsed("score", "a")


@pytest.mark.parametrize(("cores", "jobs"), [(1, 1), (8, 2)])
def test_the_demo_prints_the_headline_table_of_eight_nights(
    cli, monkeypatch, tmp_path, cores, jobs
):
    def simulate(folder, **size):
        asked.update(size, folder=folder)
        return folder

    def reproduce(request, kind):
        asked.update(folds=request.folds, jobs=request.compute.jobs)
        row = {"System": "One-to-many", "Accuracy": "91.2", "κ": "0.88", "Macro F1": "90.1"}
        return SimpleNamespace(
            built={"table3": [Table("t", "T", [row], [], ["SIMULATED"])]}, folder=Path("x")
        )

    asked = {}
    monkeypatch.setattr(papers, "cores", lambda: cores)
    monkeypatch.setattr(papers, "write_cohort", simulate)
    monkeypatch.setattr(papers, "driver", SimpleNamespace(plan=lambda *_: "", reproduce=reproduce))
    said = cli("demo", "--out", tmp_path).out
    assert "One-to-many 91.2 0.88 90.1" in " ".join(said.split()) and "x/report.html" in said
    assert (asked["subjects"], asked["folds"], asked["jobs"]) == (8, 2, jobs)
    assert asked["folder"] == tmp_path / "simulated"
