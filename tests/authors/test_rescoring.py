"""The authors' stored outputs, through our protocols, voting and metrics."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

# Accuracy, κ and macro F1 for P = 1 and P = 2, from an independent scoring of the same files.
TABLE_III = {
    "One-to-many + 1-max CNN": [(81.87, 0.743, 73.84), (82.25, 0.748, 74.72)],
    "One-to-one + 1-max CNN": [(79.75, 0.715, 71.97), (79.71, 0.715, 72.21)],
    "Many-to-one + 1-max CNN": [(80.88, 0.731, 73.56), (82.09, 0.747, 75.35)],
    "One-to-many + deep CNN": [(79.29, 0.705, 69.74), (79.66, 0.710, 71.15)],
    "One-to-one + deep CNN": [(76.70, 0.672, 67.57), (77.12, 0.679, 69.27)],
    "Many-to-one + deep CNN": [(78.25, 0.694, 70.67), (78.71, 0.701, 71.87)],
}


def test_all_twelve_rows_from_an_empty_cache_without_tensorflow(mirrors, tmp_path):
    options = ["reproduce", "tbme", "--recipe", "authors", "--out", tmp_path]
    command = [sys.executable, "-X", "importtime", "-m", "sleepnet", *options]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2000:]
    assert "CC-BY-NC-4.0" in run.stderr
    assert not {"tensorflow", "keras"} & set(re.findall(r"(?m)\| +(\w+)", run.stderr))
    assert not [name for name in mirrors.requests if "PSG" in name]
    folder = tmp_path / "tbme" / "sleep-edf-authors"
    table = pd.read_csv(folder / "table3.csv").set_index(["row", "metric"])
    for system, rows in TABLE_III.items():
        for channels, (accuracy, kappa, f1) in enumerate(rows, 1):
            found = table.ours[f"{system}, P = {channels}"]
            assert (found.accuracy, found.macro_f1) == pytest.approx((accuracy, f1), abs=0.02)
            assert found.kappa == pytest.approx(kappa, abs=0.0006)
    assert set(table.verdict) == {"re-scored"}
    for file in folder.iterdir():
        assert file.suffix == ".png" or not re.search("reproduced|pending", file.read_text())
    text, page = (folder / "table3.md").read_text(), (folder / "report.html").read_text()
    headline = text.partition("1-max CNN, P = 2 | Ours")[2].splitlines()[:3]
    assert headline[0].startswith(" | 82.25 |") and headline[0].endswith("re-scored, matches |")
    assert "Published | 82.3 |" in headline[1] and "Difference | -0.05 |" in headline[2]
    assert set(table.matches) == {"yes"} and not re.search(r"-0\.0+\b", page)
    titles = re.findall(r'<a href="#part-\d+">(Table \w+|Figure \d)', page)
    assert titles[:4] == ["Table I", "Table II", "Table III", "Table IV"]
    assert titles[-3:] == ["Figure 6", "Figure 7", "Figure 8"]
    assert page.count("P is the number") == 1 and page.index("P is the") < page.index("P = 1")
    assert "P is the number" in text and "not released |" not in (folder / "fig5.md").read_text()
    claims = pd.read_csv(folder / "claims.csv").set_index("claim")
    for claim, difference, verdict in (
        ("One-to-many beats one-to-one", 2.5, "holds"),
        ("One-to-many beats many-to-one", 0.2, "undecided"),
        ("The 1-max CNN beats the deep CNN", 2.6, "holds"),
        ("More channels help: adding EOG", 0.4, "undecided"),
        ("Multiplicative voting beats additive", 0.2, "holds"),
        ("Voting beats the own head alone", 2.0, "holds"),
    ):
        assert (round(claims.ours[claim], 1), claims.verdict[claim]) == (difference, verdict)
    assert claims.verdict["τ = 1 beats τ = 2"] == "not released"
    assert claims.published[["Voting beats the own head alone"]].isna().all()
    absent = pd.read_csv(folder / "absent.csv").set_index("output").why
    assert set(absent.index) == {"table5", "fig9", "preprint_table3", "preprint_ss3"}
    assert "did not release" in absent["fig9"]


def test_the_filter_bank_paper_cell_for_cell(mirrors, cli, tmp_path):
    cli("reproduce", "filterbank", "--recipe", "authors", "--out", tmp_path)
    folder = tmp_path / "filterbank" / "sleep-edf-authors"
    cells = pd.read_csv(folder / "table3.csv").query("metric.str.startswith('predicted')")
    assert len(cells) == 25
    assert (cells.ours == cells.published).all()
    assert (folder / "fig4.png").exists()
    rows = pd.read_csv(folder / "table2.csv").groupby("row").verdict.first()
    assert rows["Setting 1, triangular bank"] == "not released"


def test_compare_tests_two_of_the_authors_networks(mirrors, cli, tmp_path):
    for model in ("one-to-one-cnn", "multitask-cnn"):
        options = ("--model", model, "--channels", "eeg,eog", "--out", tmp_path / model)
        assert "re-scored" in cli("crossval", "sleep-edf", "--recipe", "authors", *options).out
    output = cli("compare", tmp_path / "one-to-one-cnn", tmp_path / "multitask-cnn", "--json").out
    accuracy = json.loads(output)["accuracy"]
    assert round(100 * accuracy["difference"], 2) == 2.54
    assert (accuracy["low"] > 0, accuracy["verdict"]) == (True, "B is better")


@pytest.mark.parametrize("name", ["test_ret_model_acc.mat", "SC4021EH-Hypnogram.edf"])
def test_a_damaged_download_is_named(mirrors, cli, tmp_path, name):
    mirrors.faults = {name: "corrupt"}
    error = cli("reproduce", "tbme", "--recipe", "authors", "--out", tmp_path, code=2).err
    assert error.count("error:") == 1
    assert re.search(rf"error: .*{name}.*checksum", error)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reproduce seqsleepnet", "labels of MASS are needed"),
        ("reproduce tbme --dataset mass", "labels of MASS are needed"),
        ("reproduce stage-transition", "released no outputs"),
        ("reproduce tbme --folds 5", "authors' own folds"),
        ("crossval sleep-edf --model seqsleepnet", "They released multitask-cnn"),
        ("crossval sleep-edf --model multitask-cnn --channels eog", "eeg or eeg,eog"),
        ("crossval sleep-edf --model multitask-cnn --protocol sleep-30", "protocol in-bed"),
        ("crossval sleep-edf --model multitask-cnn --only-folds 21", "has 20 folds"),
    ],
)
def test_what_cannot_be_rescored_says_why(mirrors, cli, tmp_path, arguments, message):
    assert message in cli(*arguments.split(), "--recipe", "authors", "--out", tmp_path, code=2).err


def test_a_poorer_command_keeps_the_fuller_tables(mirrors, cli, tmp_path):
    command = ("reproduce", "tbme", "--recipe", "authors", "--out", tmp_path, "--only")
    folder = tmp_path / "tbme" / "sleep-edf-authors"
    cli(*command, "table4", "--only-folds", 1)
    assert "warning" not in cli(*command, "table4").err  # fuller, so nothing is set aside
    whole = (folder / "table4.csv").read_text()
    assert "warning" not in cli(*command, "table2").err
    assert "Table IV" in (folder / "report.html").read_text()
    assert "They are now in" in cli(*command, "table4", "--only-folds", "1,2").err
    assert (folder / "earlier" / "1" / "table4.csv").read_text() == whole
    assert "only 2 of 20 folds" in (folder / "table4.md").read_text()
