"""Stages that are joined into four, three or two classes, against scikit-learn."""

import json
import re

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score, confusion_matrix, f1_score

import sleepnet
from sleepnet import SleepnetError
from tests.making import NAMES

JOINED = {
    4: ["W", "light", "light", "deep", "REM"],
    3: ["W", "NREM", "NREM", "NREM", "REM"],
    2: ["W", "sleep", "sleep", "sleep", "sleep"],
}
each_number = pytest.mark.parametrize("classes", JOINED)


def joined(stages, classes):
    return [JOINED[classes][NAMES.index(stage)] for stage in stages]


@each_number
def test_compare_joins_the_stages_and_reads_a_wearables_names(tmp_path, cli, classes):
    sides = np.random.default_rng(0).choice(NAMES, (2, 200))
    truth, found = (joined(side, classes) for side in sides)
    for name, lines in {"a": sides[0], "b": sides[1], "watch": found}.items():
        (tmp_path / f"{name}.txt").write_text("\n".join(lines))
    order = list(dict.fromkeys(JOINED[classes]))
    for other in ("b.txt", "watch.txt"):
        command = "compare", tmp_path / "a.txt", tmp_path / other, "--classes", classes
        values = json.loads(cli(*command, "--json").out)
        assert values["confusion"] == confusion_matrix(truth, found, labels=order).tolist()
        assert values["kappa"] == pytest.approx(cohen_kappa_score(truth, found))
        assert values["macro_f1"] == pytest.approx(f1_score(truth, found, average="macro"))
    assert sleepnet.Hypnogram(list(sides[0])).agreement(command[2], classes)["confusion"] == (
        confusion_matrix(found, truth, labels=order).tolist()
    )
    assert cli(*command).out.splitlines()[2].split() == ["reference", *order]
    assert order[1] in cli(*command[:-1], classes + 1, code=2).err


@each_number
def test_evaluate_table_and_compare_join_the_same_stages(tiny_cohort, tmp_path, cli, classes):
    five = sleepnet.crossval(tiny_cohort, "logistic-regression", folds=2, out=tmp_path / "five")
    frame, out = five.to_dataframe(), tmp_path / "joined"
    truth, found = joined(frame.reference, classes), joined(frame.stage, classes)
    kappa, name = cohen_kappa_score(truth, found), JOINED[classes][1]
    frame.assign(stage=found)[["night", "epoch", "stage"]].to_csv(path := tmp_path / "watch.csv")
    cli("evaluate", tiny_cohort, "--predictions", path, "--classes", classes, "--out", out)
    metrics, page = (
        json.loads((out / "metrics.json").read_text()),
        (out / "report.html").read_text(),
    )
    assert metrics["kappa"] == pytest.approx(kappa) != five["kappa"]
    f1 = f1_score(truth, found, labels=[name], average="macro")
    assert metrics["per_stage"][name]["f1"] == pytest.approx(f1)
    assert f"{kappa:.3f} (" in page and "N2, min" not in page
    assert (("N3, min" in page), ("REM latency" in page)) == (classes > 3, classes > 2)

    cli("table", tmp_path / "five", "--classes", classes, "--out", tmp_path / "t.csv")
    row = np.genfromtxt(tmp_path / "t.csv", delimiter=",", max_rows=1, dtype=str).tolist()
    assert f"f1_{name}" in row and "f1_N2" not in row
    for table in (sleepnet.table([five], classes=classes), sleepnet.table([five, out])):
        assert table.to_dataframe().kappa.to_numpy() == pytest.approx(kappa)
        assert f"{classes} classes" in repr(table)
    for pair in (sleepnet.compare(five, five, classes=classes), sleepnet.compare(five, out)):
        assert (pair["kappa"]["a"], pair["kappa"]["b"]) == pytest.approx((kappa, kappa))
    with pytest.raises(SleepnetError, match=f"was measured in {classes} classes"):
        sleepnet.compare(five, out, classes=classes + 1)


def test_the_p_values_stay_in_the_first_latex_table(tiny_cohort, tmp_path):
    first, second = (
        sleepnet.crossval(
            tiny_cohort, "logistic-regression", folds=2, channels=[role], name=role * 12
        )
        for role in ("eeg", "eog")
    )
    first.metrics["trainable_parameters"] = 3_701_893  # with which the row is too wide
    sleepnet.table([second], baseline=first, out=tmp_path / "t.tex")
    top, below = re.findall(r"toprule\n(.*) \\\\", (tmp_path / "t.tex").read_text())
    assert "p" in top.split(" & ") and below.endswith("F1 REM")
