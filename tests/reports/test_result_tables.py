"""Tables and folders of results whose figures can be checked by hand."""

from types import SimpleNamespace

import numpy as np

from sleepnet.authors.paired_folds import PairedFolds
from sleepnet.datasets.dataset import Dataset
from sleepnet.evaluation.result import Result, measured
from sleepnet.reports.result_folder import ResultFolder
from sleepnet.reports.systems_table import _p_value, systems_table
from sleepnet.workflows.training import about_data, mean_of_seeds
from tests.evaluation.test_results import predictions


def result(label, *said, source=None, **metrics):
    trials = [predictions("aabb", "0122", own) for own in said]
    return Result(measured(trials) | {"label": label, **metrics}, trials, source or label)


def test_a_p_value_has_three_digits_or_a_bound():
    assert [_p_value(p) for p in (0.0009, 0.001, np.nan)] == ["< 0.001", "0.001", ""]


def test_a_table_of_systems():
    base, seeded = result("A", "0122", dataset="d"), result("B", "0022", "1022")
    table = systems_table([base, seeded], base, "accuracy")
    assert [row["Accuracy"] for row in table.rows] == ["100.0", "62.5 ± 17.7"]
    assert table.records[1]["difference"] == -0.375 and "difference" not in table.records[0]
    assert table.title == "Agreement on d" and table.notes[0].startswith("4 epochs of 2 subjects")
    assert "from A," in table.notes[2] and table.notes[2].endswith("for 1 row.")
    assert table.notes[3].endswith("neither can be trusted.")
    assert len(systems_table([base], base, "kappa").notes) == 1


def test_rows_of_one_label_are_told_apart():
    changed = result("A", "0122", recipe={"changes": ["x"]})
    rows = [result("A", "0122"), changed, result("A", "0122", source="there"), result("B", "0122")]
    names = [row["System"] for row in systems_table(rows, None, "kappa").rows]
    assert names == ["A, row 1", "A, x", "A, there", "B"]


def test_a_result_says_which_folds_and_seeds_it_has():
    dataset = Dataset("d", (), "abc", simulated=True)
    found = [about_data(dataset, folds, ()) for folds in (None, [0, 2], [0, 1, 2])]
    assert [own["folds"] for own in found] == [None, [1, 3], [1, 2, 3]]
    assert [own["conditions"][11:] for own in found] == ["", " · only 2 of 3 folds", ""]
    more = {"run": "r", "training_seconds": 4, "conditions": "c"}
    mean = mean_of_seeds([result("A", "0122", seed=3, **more), result("B", "0022", seed=5, **more)])
    assert [mean.metrics.get(key) for key in ("label", "seeds", "seed")] == ["A", [3, 5], None]
    assert (mean.metrics["accuracy"], mean.metrics["training_seconds"]) == (0.875, 8)


def test_a_new_result_clears_the_earlier_ones_files_and_none_of_the_users(tmp_path):
    def files():
        return {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("[!.]*.*")}

    curve = [{"step": 1, "loss": 2.0, "validation": None}]
    one = result("A", "0122", conditions="c", seed=0)
    both = result("A", "0122", conditions="c", per_seed=[])
    ResultFolder(both, seeds=[ResultFolder(one, {1: curve}, spans={1: (0, 1)})]).write(tmp_path)
    assert "predictions.npz" not in files() and "seed-0/learning-curves.png" in files()
    (tmp_path / "folds.csv").write_text("System,authors")
    (tmp_path / "folds.md").write_text("Mine.")
    ResultFolder(one).write(tmp_path)
    assert files() == {"confusion.png", "metrics.json", "predictions.npz", "folds.md"}


def paired_run(said, references=("0122", "0122")):
    return SimpleNamespace(
        name="run",
        label="System",
        system=True,
        recipe=SimpleNamespace(window_epochs=20, is_sequence=True),
        dataset=SimpleNamespace(folds="abc"),
        finished=lambda: range(len(said)),
        record=lambda fold: {},
        fold_label=str,
        staged=lambda folds: predictions("aabb", references[folds[0]], said[folds[0]]),
    )


def test_folds_beside_the_authors_and_pooled(caplog):
    ours, theirs = paired_run(["0122", "0022"]), paired_run(["0022", "1022"])
    table = PairedFolds([(ours, theirs)]).table()
    assert [list(row.values())[:7] for row in table.rows] == [
        ["System, L = 20", "1", "2", "4", "100.00", "75.00", "+25.00"],
        ["System, L = 20", "2", "2", "4", "75.00", "50.00", "+25.00"],
        ["System, L = 20", "2 of 3 pooled", "4", "8", "87.50", "62.50", "+25.00"],
    ]
    assert [table.records[0][key] for key in ("ours", "authors", "difference")] == [100, 75, 25]
    theirs = paired_run(["0022", "1022"], ("0122", "0123"))
    assert [row["Fold"] for row in PairedFolds([(ours, theirs)]).table().rows] == ["1"]
    assert "not tested on the same epochs" in caplog.text
