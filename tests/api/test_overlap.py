"""No model is tested on the nights or the people that shaped it, unless the result is marked."""

import json
from types import SimpleNamespace

import keras
import pandas as pd
import pytest

import sleepnet
from sleepnet.datasets.dataset import Dataset, DatasetNight
from sleepnet.datasets.simulated import write_cohort
from sleepnet.features.about import About, subject_hash
from sleepnet.inference.overlap import Allowance
from sleepnet.pretrained.catalogue import PRETRAINED, warn_of_licence

MARK, ONE_STEP = "NO FAIR TEST", {"min_steps": 1, "max_steps": 1}


def linear(channels):
    spectrogram = keras.Input((29, 129, channels))
    spectrum = keras.layers.Flatten()(keras.ops.mean(spectrogram, axis=1))
    return keras.Model(spectrogram, keras.layers.Dense(5)(spectrum))


def listed(table, name, rows, subjects=None):
    """Some rows of a cohort, perhaps under other names."""
    part = pd.read_csv(table).iloc[rows]
    (part.assign(subject=subjects) if subjects else part).to_csv(table.with_name(name), index=False)
    return table.with_name(name)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A model of Ann's, Bob's and Cy's first nights, and tables of these and other nights."""
    folder = tmp_path_factory.mktemp("lab")
    table = write_cohort(folder / "nights", subjects=6, epochs=40, seed=4)
    found = SimpleNamespace(
        model=folder / "lab.keras",
        first=listed(table, "first.csv", [0, 1, 2], ["Ann", "Bob", "Cy"]),
        renamed=listed(table, "renamed.csv", [0, 1, 2], ["x", "y", "z"]),
        second=listed(table, "second.csv", [3, 4, 5], ["ann", "Bob", "Cy"]),
        others=listed(table, "others.csv", [3, 4, 5], ["Dee", "Eve", "Fay"]),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLEEPNET_CACHE", str(folder / "cache"))
        sleepnet.train(found.first, linear, channels="eeg", settings=ONE_STEP, out=found.model)
    return found


def test_a_fine_tuning_is_not_tested_on_the_nights_of_its_start(lab, brief, cache):
    for nights in (lab.first, lab.renamed):
        with pytest.raises(sleepnet.SleepnetError, match=r"learned from 2 of the 3 .*include_seen"):
            sleepnet.crossval(nights, start_from=lab.model, folds=3)
    assert not list(cache.glob("runs/*/*/record.json"))
    allowed = sleepnet.crossval(lab.renamed, start_from=lab.model, folds=3, include_seen=True)
    assert MARK in allowed["conditions"]
    assert not sleepnet.crossval(lab.others, start_from=lab.model, folds=3)["overlap"]


def test_second_nights_are_refused_unless_they_are_other_people(lab, cli, tmp_path):
    command = ("evaluate", lab.second, "--model", lab.model, "--out", tmp_path)
    error = cli(*command, code=2).err
    assert "names of 2 of the 3 test subjects" in error and "--other-people" in error
    assert MARK not in cli(*command, "--other-people").out
    assert json.loads((tmp_path / "metrics.json").read_text())["overlap"] == []
    with pytest.raises(sleepnet.SleepnetError, match="learned from 2 of the 3"):
        sleepnet.evaluate(lab.model, lab.first, other_people=True)


def test_an_allowed_overlap_is_marked_wherever_it_goes(lab, cli, tmp_path):
    seen, fair = tmp_path / "seen", tmp_path / "fair"
    said = cli("evaluate", lab.first, "--model", lab.model, "--include-seen", "--out", seen)
    assert MARK in said.out and MARK in (seen / "report.html").read_text()
    cli("crossval", lab.first, "--model", "logistic-regression", "--folds", 3, "--out", fair)
    assert cli("compare", fair, seen).out.count(MARK) >= 3
    assert sleepnet.compare(seen, fair)["kappa"]["verdict"] == MARK
    for name in ("table.md", "table.csv", "table.tex"):
        cli("table", seen, "--baseline", fair, "--out", tmp_path / name)
        lines = (tmp_path / name).read_text().splitlines()
        assert all(MARK in line for line in lines if line.strip("| ").startswith("lab"))
        assert any(MARK in line for line in lines)
    assert MARK not in str(sleepnet.table([fair]))


def test_a_folder_of_an_earlier_release_that_warned_is_marked(lab, tmp_path):
    sleepnet.evaluate(lab.model, lab.others, out=tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    metrics["overlap"] = ["The model has learned from 3 of these 3 nights."]
    (tmp_path / "metrics.json").write_text(json.dumps(metrics))
    assert f"lab ({MARK})" in str(sleepnet.table([tmp_path]))


def test_subjects_are_kept_as_hashes_through_fine_tuning_and_export(lab, tmp_path):
    tuned = sleepnet.train(lab.others, start_from=lab.model, settings=ONE_STEP, keep_worse=True)
    tuned.export(tmp_path / "tuned.onnx")
    assert len(tuned.network.about.subjects) == 4
    assert not any(name in json.dumps(tuned.network.about.stored()) for name in ("Ann", "Bob"))
    for nights in (lab.renamed, lab.others):
        with pytest.raises(sleepnet.SleepnetError, match="learned from 2 of the 3"):
            sleepnet.evaluate(tmp_path / "tuned.onnx", nights)


def test_train_reports_on_a_subject_that_its_start_has_not_seen(lab, brief):
    mixed = listed(lab.first.with_name("cohort.csv"), "mixed.csv", [0, 1, 2, 3], [*"dcba"])
    assert "overlap" not in sleepnet.train(mixed, start_from=lab.model, keep_worse=True).validation


def test_layers_of_a_trained_model_bring_their_nights_along(lab, brief):
    head = sleepnet.load_model(lab.model).network.inner.layers[-1]

    def borrowing(channels):
        spectrogram = keras.Input((29, 129, channels))
        return keras.Model(spectrogram, head(keras.ops.max(spectrogram, axis=(1, 3))))

    with pytest.raises(sleepnet.SleepnetError, match="learned from 2 of the 3"):
        sleepnet.crossval(lab.renamed, borrowing, channels="eeg", folds=3)


def test_a_model_knows_the_nights_of_its_fit(lab, brief):
    nights, model = sleepnet.load_dataset(lab.first), sleepnet.build_model(linear, ["eeg"])
    model.adapt(nights.select(["Ann"]))
    model.compile()
    model.fit(nights.select(["Bob"]).windows(model).take(1), verbose=0)
    with pytest.raises(sleepnet.SleepnetError, match=r"2 of the 3 test subjects \(Ann, Bob\)"):
        sleepnet.evaluate(model, nights)


def test_score_gives_no_agreement_on_a_night_that_was_learned(lab, cli, tmp_path):
    def said(table):
        rows = pd.read_csv(table).iloc[:3]
        options = ("--model", lab.model, "--jobs", 1, "--out", tmp_path / table.stem)
        cli("score", table, *options)
        return pd.read_csv(tmp_path / table.stem / "summary.csv").kappa.notna().sum(), len(rows)

    assert (said(lab.renamed), said(lab.others)) == ((1, 3), (3, 3))


def test_a_cohort_without_subjects_is_not_split(lab, cli, tmp_path):
    table = lab.others.with_name("nameless.csv")
    pd.read_csv(lab.others).drop(columns="subject").to_csv(table, index=False)
    for command in (
        ("crossval", table, "--folds", 2, "--out", tmp_path),
        ("train", table, "--out", tmp_path / "m.keras"),
        ("prepare", table, "--folds", 2, "--export", tmp_path / "x.h5"),
    ):
        assert "no subject column" in cli(*command, code=2).err
    with pytest.raises(sleepnet.SleepnetError, match="no subject column"):
        sleepnet.load_dataset(table).split(0)
    assert MARK in sleepnet.evaluate(lab.model, table).metrics["conditions"]


@pytest.mark.parametrize(
    ("about", "dataset", "words"),
    [
        (About(learned_from=[*"abcz"], subjects=[]), "lab", "3 of the 5 test subjects (A, B, C)."),
        (About(learned_from=[*"abcd"], subjects=[]), "lab", "(A, B, C, …)"),
        (About(learned_from=["z"], subjects=[subject_hash("e")]), "lab", "names of 1 of the 5"),
        (About(learned_from=["z"], subjects=[subject_hash("z")]), "sleep-edf", None),
        (About(learned_from=["z"]), "lab", "does not record"),
        (About(), "lab", "does not record"),
        (About(name="robust"), "sleep-edf", "trained on nights of sleep-edf"),
        (About(name="robust, fine-tuned"), "sleep-edf", None),
        (About(name="robust, fine-tuned"), "mass", "trained on nights of mass"),
        (About(subjects=[], published_parts=["robust"]), "mass", "trained on nights of mass"),
        (About(name="robust"), "ucddb", None),
    ],
)
def test_the_marks_of_overlap(about, dataset, words):
    nights = [DatasetNight(name, name.upper(), {}, None, identity=name) for name in "abcde"]
    tested = Dataset(dataset, nights, ()), [*"ABCDE"]
    marks = Allowance(include_seen=True).marks(about, *tested)
    assert [words in mark for mark in marks] == ([True] if words else [])
    if words and "not record" not in words:
        with pytest.raises(sleepnet.SleepnetError, match="too optimistic"):
            Allowance().marks(about, *tested)


def test_only_a_licence_that_may_restrict_the_use_is_a_warning(caplog):
    default, restricted = PRETRAINED["robust"].about, PRETRAINED["seqsleepnet-mass"].about
    for about in (default, About(), restricted, About(licence="Mine")):
        warn_of_licence(about)
    assert caplog.messages == [restricted.licence, "Mine"]
    assert (restricted.adapts, restricted.labels) == (True, {"eeg": "C4-A1"})
    assert set(default.stored()) == {"name", "licence"}
