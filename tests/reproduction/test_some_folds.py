"""Train some folds on simulated signals under the real hypnograms, beside the authors' outputs."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from scipy.special import softmax

from sleepnet.evaluation import vote
from sleepnet.models import files


def test_some_folds_are_paired_and_count_toward_the_full_run(
    mirrors, shared, three_subjects, cli, brief, cache, tmp_path
):
    data = ("--data", three_subjects, "--recipe", "quick", "--banks", "authors")
    command = ("reproduce", "tbme", "--only", "table6", *data, "--out", tmp_path)
    folder = tmp_path / "tbme" / "sleep-edf"
    error = cli(*command, "--only-folds", 3).err
    (record,) = cache.glob("runs/*/*/record.json")
    assert record.parent.name == "fold-03"
    assert not list(cache.glob("banks/*"))
    for channel, role in enumerate(("eeg", "eog")):
        (theirs,) = shared.glob(
            f"authors-outputs/MultitaskSleepNet/SleepEDF/*/dnn*/*_{role}/n14/filterbank.mat"
        )
        bank = files.load(record.with_name("model.keras")).banks.numpy()[channel]
        assert np.array_equal(bank, loadmat(theirs)["Wfb"])

    stored = np.load(shared / "authors-outputs/sleep-edf-one-to-many.npz")
    rows = stored["subject"] == 13
    expected = np.mean(
        vote(softmax(stored["logits_p2"][rows], -1)).argmax(1) == stored["truth"][rows]
    )
    ours = np.load(record.with_name("predictions.npz"))
    paired = pd.read_csv(folder / "folds.csv").set_index("metric").loc["accuracy"]
    assert paired.authors == pytest.approx(100 * expected)
    assert paired.ours == pytest.approx(
        100 * np.mean(ours["probabilities"].argmax(1) == ours["reference"])
    )
    assert paired.difference == pytest.approx(paired.ours - paired.authors, abs=1e-4)
    assert f"against {expected:.1%} for the authors' network" in error
    assert f"({paired.ours - paired.authors:+.1f} points)" in error and abs(paired.difference) > 1
    table = (folder / "table6.md").read_text()
    assert "only 1 of 3 folds" in table
    assert "the authors' released banks" in table

    options = ("--model", "multitask-cnn", "--data", three_subjects, "--out")
    cli("crossval", "sleep-edf", *data, "--only-folds", 3, *options, tmp_path / "part")
    assert json.loads((tmp_path / "part" / "metrics.json").read_text())["folds"] == [3]
    assert (tmp_path / "part" / "folds.md").exists()
    cli("crossval", "sleep-edf", "--recipe", "authors", *options[:2], "--out", tmp_path / "theirs")
    compared = json.loads(cli("compare", tmp_path / "theirs", tmp_path / "part", "--json").out)
    assert 100 * compared["accuracy"]["difference"] == pytest.approx(paired.difference, abs=1e-4)

    written = record.stat().st_mtime_ns
    assert "(2 folds)" in cli(*command).err
    assert record.stat().st_mtime_ns == written
    assert "only 1 of 3" not in (folder / "table6.md").read_text()
    assert "only 1 of 3" in (folder / "earlier" / "1" / "table6.md").read_text()
    folds = pd.read_csv(folder / "folds.csv").query("metric == 'accuracy'").set_index("fold")
    each, pooled = folds.loc[["1", "2", "3"]], folds.loc["3 of 3 pooled"]
    assert (pooled.subjects, pooled.epochs) == (3, each.epochs.sum())
    assert pooled.authors == pytest.approx(np.average(each.authors, weights=each.epochs))
    assert pooled.low < pooled.difference < pooled.high


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reproduce tbme --folds 5", "would leak"),
        ("reproduce tbme --folds 20", "would leak"),
        ("reproduce tbme --folds 2 --cohort {cohort}", "would leak"),
        ("crossval {cohort} --folds 2 --model multitask-cnn", "would leak"),
        ("reproduce stage-transition", "reads a fixed bank"),
    ],
)
def test_the_authors_banks_need_the_authors_folds(cli, tiny_cohort, tmp_path, arguments, message):
    words = arguments.format(cohort=tiny_cohort).split()
    assert message in cli(*words, "--banks", "authors", "--out", tmp_path, code=2).err


def test_the_plan_gives_three_times_and_the_cheaper_ways(cli):
    def seconds(plan):
        units = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
        return [int(n) * units[unit] for n, unit in re.findall(r"roughly (\d+) (\w+)", plan)]

    plan = cli("reproduce", "tbme", "--dry-run").out
    first, headline, end = seconds(plan)
    assert 10 * first < headline < end / 3
    for words in ("Device: ", "Download: about 2.0 GB", "--recipe authors", "--only-folds 1"):
        assert words in plan
    suggested = plan.splitlines()[-1].split()[1:]
    assert max(seconds(cli(*suggested, "--dry-run").out)) < first
