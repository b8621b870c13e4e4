"""Export a dataset, take predictions back, and set the results in one table."""

import json
import re

import h5py
import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import sleepnet
from sleepnet.datasets.simulated import write_cohort
from sleepnet.evaluation.result import Result, holm
from sleepnet.reports.systems_table import systems_table
from sleepnet.stages import STAGES

SHARES = [f"p_{stage}" for stage in STAGES]


@pytest.fixture(scope="module")
def truth(tiny_cohort):
    paths = sorted(tiny_cohort.parent.glob("*.txt"))
    frames = [
        pd.DataFrame({"night": path.stem, "stage": sleepnet.read_hypnogram(path).stages})
        for path in paths
    ]
    return pd.concat([own.assign(epoch=own.index) for own in frames], ignore_index=True)


def answers(truth, right, seed=0):
    rng = np.random.default_rng(seed)
    given = truth.stage.where(rng.random(len(truth)) < right, rng.choice(STAGES, len(truth)))
    shares = 0.1 + 0.5 * (given.to_numpy(str)[:, None] == np.array(STAGES))
    return truth[["night", "epoch"]].join(pd.DataFrame(shares, columns=SHARES)), given


def test_the_export_holds_each_epochs_own_signal_stage_and_fold(cli, tiny_cohort, truth, tmp_path):
    import edfio

    cli("prepare", tiny_cohort, "--export", tmp_path / "all.h5", "--folds", 2)
    with h5py.File(tmp_path / "all.h5") as file:
        assert list(file["night"].asstr()) == list(truth.night)
        assert list(file["epoch"]) == list(truth.epoch)
        assert [STAGES[stage] for stage in file["stage"]] == list(truth.stage)
        assert list(file["folds/2/test"].asstr()) == ["sim001", "sim003"]
        assert file["x"].shape == (280, 3000, 3)
        eog = edfio.read_edf(tiny_cohort.with_name("sim001-1.edf")).signals[1].data
        assert np.std(file["x"][72, :, 1] - eog[6000:9000]) < 1e-3  # only an offset is removed
    assert "--export" in cli("prepare", tiny_cohort, "--folds", 2, code=2).err


def test_shuffled_predictions_give_scikit_learns_metrics(cli, tiny_cohort, truth, tmp_path):
    table, given = answers(truth, 0.7)
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "p.csv", sep=";", decimal=",")
    cli("evaluate", tiny_cohort, "--predictions", tmp_path / "p.csv", "--out", tmp_path / "out")
    found = json.loads((tmp_path / "out/metrics.json").read_text())
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(truth.stage, given))
    expected = metrics.classification_report(truth.stage, given, output_dict=True)["N2"]
    assert found["per_stage"]["N2"] == pytest.approx(
        {
            "f1": expected["f1-score"],
            "sensitivity": expected["recall"],
            "precision": expected["precision"],
        }
    )
    own = truth.night == "sim002-1"
    assert found["per_subject"]["sim002"]["accuracy"] == np.mean(truth.stage[own] == given[own])
    by_stage = sleepnet.evaluate(dataset=tiny_cohort, predictions=truth.assign(stage=given))
    assert by_stage["confusion"] == found["confusion"]
    assert sleepnet.compare(by_stage, tmp_path / "out")["kappa"]["difference"] == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop([1, 2, 3, 4]), "4 epochs missing: 'sim000-1' epoch 1, .*epoch 3, …"),
        (lambda t: pd.concat([t, t[71:72]]), r"1 epoch given twice: 'sim001-1' epoch 1 .line 282"),
        (lambda t: t.assign(epoch=t.epoch + 1), "4 epochs not in the dataset: 'sim000-1' epoch 70"),
        (lambda t: t.assign(p_W=t.p_W.mask(t.index == 5)), "1 epoch with .* not finite"),
        (lambda t: t.assign(p_W=np.inf), "280 epochs with .* not finite"),
        (lambda t: t.assign(p_W=-1.0), "apply a softmax"),
        (lambda t: t.assign(stage="N1"), "not the most probable"),
        (lambda t: t.drop(columns="p_N3"), "has no column p_N3"),
    ],
)
def test_unusable_predictions_are_refused_by_name(tiny_cohort, truth, spoil, message):
    with pytest.raises(sleepnet.SleepnetError, match=message):
        sleepnet.evaluate(dataset=tiny_cohort, predictions=spoil(answers(truth, 1)[0]))


def test_compare_refuses_probabilities_that_are_not_finite(cli, tiny_cohort, truth, tmp_path):
    sleepnet.evaluate(dataset=tiny_cohort, predictions=truth, out=tmp_path)
    stored = dict(np.load(tmp_path / "predictions.npz"))
    stored["probabilities"][3] = np.nan
    np.savez(tmp_path / "predictions.npz", **stored)
    assert "finite" in cli("compare", tmp_path, tmp_path, code=2).err


def test_the_table_in_its_three_forms(cli, tiny_cohort, truth, tmp_path):
    found = {}
    for seed, (name, right) in enumerate({"base": 0.5, "a_50%": 0.9, "=b": 0.45}.items()):
        given = answers(truth, right, seed)[0]
        found[tmp_path / str(seed)] = result = sleepnet.evaluate(
            dataset=tiny_cohort, predictions=given, name=name
        )
        result.save(tmp_path / str(seed))
    (base, *others), kappas = found, [result["kappa"] for result in found.values()]
    for suffix in ("csv", "tex", "md"):
        printed = cli("table", *others, "--baseline", base, "--out", tmp_path / f"t.{suffix}").out
    table = pd.read_csv(tmp_path / "t.csv")
    assert list(table.system) == ["base", "a_50%", "'=b"]
    np.testing.assert_allclose(table.difference[1:], np.subtract(kappas[1:], kappas[0]), atol=1e-5)
    assert table.p[1] == pytest.approx(2 * table.p_uncorrected[1], rel=0.01)
    assert table.p[1] < 0.05 < table.p[2] and table.low[1] > 0 > table.low[2]
    f1 = found[others[0]].metrics["per_stage"]["N2"]["f1"]
    assert table.f1_N2[1] == pytest.approx(f1, abs=1e-5)
    assert f"| {kappas[1] - kappas[0]:+.3f} |" in printed
    assert (tmp_path / "t.md").read_text().strip() == printed.strip()
    assert rf"a\_50\% & {100 * found[others[0]]['accuracy']:.1f}" in (
        (tmp_path / "t.tex").read_text()
    )
    fewer = sleepnet.evaluate(dataset=tiny_cohort, predictions=truth, folds=2, only_folds=[1])
    with pytest.raises(sleepnet.SleepnetError, match=r"same epochs .280 and 140"):
        sleepnet.table([base, fewer])


def test_holms_correction_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.6]) == [1, 1]
    assert holm([0.04, 0.01, 0.03, 0.7, 0.6]) == pytest.approx([0.12, 0.05, 0.12, 1, 1])


def test_evaluate_agrees_with_score_on_the_nights_that_it_was_allowed(
    cli, tiny_cohort, brief, tmp_path
):
    options = ("--model", "e2e-arnn", "--channels", "eeg", "--out", tmp_path / "m.keras")
    cli("train", tiny_cohort, *options)
    options = ("--model", tmp_path / "m.keras", "--include-seen", "--out", tmp_path / "o")
    output = cli("evaluate", tiny_cohort, *options)
    assert "has learned from 3 of the 4 test subjects (sim001, sim002, sim003)" in output.err
    found = json.loads((tmp_path / "o/metrics.json").read_text())
    night = tiny_cohort.with_name("sim001-1.edf")
    scored = sleepnet.score(night, tmp_path / "m.keras").agreement(night.with_suffix(".txt"))
    assert found["per_subject"]["sim001"]["accuracy"] == pytest.approx(scored["accuracy"])


def test_the_authors_outputs_as_a_csv_give_their_accuracy(cli, mirrors, tmp_path):
    theirs = sleepnet.crossval("sleep-edf", "multitask-cnn", recipe="authors")
    theirs.to_dataframe()[["night", "epoch", *SHARES]].to_csv(tmp_path / "p.csv", index=False)
    cli("evaluate", "sleep-edf", "--predictions", tmp_path / "p.csv", "--out", tmp_path / "o")
    found = json.loads((tmp_path / "o/metrics.json").read_text())
    assert round(100 * found["accuracy"], 2) == 82.25


def test_the_validation_report_has_the_bias_and_the_limits(tiny_cohort, truth, tmp_path):
    given = answers(truth, 0.6)[1]
    sleepnet.evaluate(dataset=tiny_cohort, predictions=truth.assign(stage=given), out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    rows = [re.findall(r'<span class="line[^>]*>(.*?)<', row) for row in page.split("<tr")]
    rows = {row[0]: row[1:] for row in rows if row}
    gaps = ((given != "W") * 0.5 - (truth.stage != "W") * 0.5).groupby(truth.night).sum()
    low, high = gaps.mean() + np.array([-1.96, 1.96]) * gaps.std()
    assert rows["Total sleep time, min"][3:] == [
        f"{gaps.mean():+.1f}",
        f"{low:+.1f} to {high:+.1f}",
    ]
    is_n2, said_n2 = truth.stage == "N2", given == "N2"
    expected = [said_n2[is_n2].mean(), 1 - said_n2[~is_n2].mean(), is_n2[said_n2].mean()]
    assert [cell.split()[0] for cell in rows["N2"]] == [f"{100 * own:.1f}" for own in expected]
    own = truth.night == "sim003-1"
    assert rows["sim003-1"][3] == f"{metrics.cohen_kappa_score(truth.stage[own], given[own]):.3f}"
    heights = re.findall(r'cy="([^"]*)"', page)[:4]
    assert np.corrcoef(np.array(heights, float), gaps)[0, 1] < -0.999
    (tmp_path / "report.html").write_text("The lab's own.")
    with pytest.raises(sleepnet.SleepnetError, match="is not this command's"):
        sleepnet.evaluate(dataset=tiny_cohort, predictions=truth, out=tmp_path)


def test_predictions_are_scaled_and_unscored_epochs_and_other_folds_may_be_absent(tmp_path, caplog):
    cohort = write_cohort(tmp_path, subjects=2, epochs=3)
    (tmp_path / "sim000-1.txt").write_text("?\nN2\nW")
    table = pd.DataFrame([[1, 0, 0, 2, 0, 0], [2, 0.49, 0.49, 0, 0, 0]], columns=["epoch", *SHARES])
    table = table.assign(night="sim000-1", p_REM=[2, 0])
    found = sleepnet.evaluate(dataset=cohort, predictions=table, folds=2, only_folds=[1])
    assert caplog.messages == [
        "predictions: in 1 of its rows the probabilities do not add up to 1. They are scaled."
    ]
    rows = found.to_dataframe()
    assert list(rows.p_W) == pytest.approx([0.2, 0, 0.5]) and found["accuracy"] == 1
    assert (found.metrics["folds"], found.metrics["calibration_error"]) == ([1], 0.5)
    assert found.metrics["conditions"].endswith("only 1 of 2 folds")
    with pytest.raises(sleepnet.SleepnetError, match="Give both, or neither"):
        sleepnet.evaluate(dataset=cohort, predictions=table, folds=2)


def test_rows_of_one_label_are_told_apart_and_seeds_show_their_deviation(tiny_cohort, truth):
    each = [
        sleepnet.evaluate(dataset=tiny_cohort, predictions=answers(truth, right)[0], name="A")
        for right in (0.5, 0.9)
    ]
    plain = sleepnet.table(each)
    assert list(plain.to_dataframe().system) == ["A, row 1", "A, row 2"] and "Δ" not in repr(plain)
    assert "280 epochs of 4 subjects" in repr(plain) and "seeds" not in repr(plain)
    seeds = Result({"label": "B"}, [own._result.trials[0] for own in each], "B")
    table = systems_table([each[0]._result, seeds], each[0]._result, "accuracy")
    kappas = [own["kappa"] for own in each]
    assert table.rows[1]["κ"] == f"{np.mean(kappas):.3f} ± {np.std(kappas, ddof=1):.3f}"
    assert table.rows[1]["p"] == f"{table.records[1]['p']:.3f}" and "for 1 row." in table.notes[2]


def test_a_long_file_with_a_tie_is_read_and_few_faults_are_all_named(tiny_cohort, truth, tmp_path):
    table = truth.assign(**dict.fromkeys(SHARES, 0.2))
    table.to_csv(tmp_path / "p.csv")
    assert sleepnet.evaluate(dataset=tiny_cohort, predictions=tmp_path / "p.csv")["epochs"] == 280
    for spoiled, message in (
        (table.drop([1, 2, 3]), "epoch 3\n"),
        (table.assign(STAGE="W"), "two columns named stage"),
        (table.drop(columns="stage").assign(**{"p_w": 0}), "two columns named p_W"),
    ):
        with pytest.raises(sleepnet.SleepnetError, match=message):
            sleepnet.evaluate(dataset=tiny_cohort, predictions=spoiled)
