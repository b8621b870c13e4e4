"""Several datasets as one."""

import json
import shutil

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

import sleepnet
from sleepnet import SleepnetError
from sleepnet.training.trainer import Trainer
from tests.making import NAMES, simulated, write_raw_edf

SUBJECTS = ("s1", "s2", "s3")
LABELS = {"eeg": "C4-M1", "eog": "E1-M2"}


def write_site(folder, first_seed, roles=("eeg", "eog")):
    """Each site has the same names for its files and its subjects."""
    signals = {}
    for seed, subject in enumerate(SUBJECTS, first_seed):
        stages, own = simulated(30, seed)
        write_raw_edf(folder / f"{subject}.edf", [(LABELS[role], own[role]) for role in roles])
        (folder / f"{subject}.txt").write_text("\n".join(NAMES[stage] for stage in stages))
        signals[f"{folder.name}/{subject}"] = own["eeg"].reshape(30, 3000)
    lines = ["recording,hypnogram,subject", *(f"{s}.edf,{s}.txt,{s}" for s in SUBJECTS)]
    (folder / "cohort.csv").write_text("\n".join(lines))
    return signals


@pytest.fixture
def sites(tmp_path):
    signals = write_site(tmp_path / "north", 0) | write_site(tmp_path / "south", 10)
    return [tmp_path / "south/cohort.csv", tmp_path / "north/cohort.csv"], signals


@pytest.mark.parametrize(
    ("folds", "tested"),
    [
        (2, [{"north/s1", "north/s3", "south/s2"}, {"north/s2", "south/s1", "south/s3"}]),
        ("by-dataset", [{f"{site}/{s}" for s in SUBJECTS} for site in ("north", "south")]),
    ],
)
def test_each_folds_batches_come_from_the_files_of_its_training_subjects(
    sites, monkeypatch, brief, folds, tested
):
    (paths, signals), sources, fit = sites, [], Trainer.fit
    owners = np.repeat(list(signals), 30)
    shapes = np.diff(np.concatenate(list(signals.values()))[:, :40])  # whatever the mean

    def traced(trainer, batches, *arguments):
        windows = np.concatenate([batches(step)[0] for step in range(8)])
        gaps = abs(np.diff(windows[:, :, :40, 0, 0]).reshape(-1, 1, 39) - shapes).max(axis=2)
        assert gaps.min(axis=1).max() < 0.1
        by_window = owners[gaps.argmin(axis=1)].reshape(len(windows), -1)
        assert (by_window == by_window[:, :1]).all()
        sources.append(set(by_window.ravel()))
        return fit(trainer, batches, *arguments)

    monkeypatch.setattr(Trainer, "fit", traced)
    result = sleepnet.crossval(paths, "chambon", folds=folds, settings={"batch_size": 10})
    assert sources == [set(signals) - own for own in tested]
    assert ("without training on it" in result["conditions"]) == (folds == "by-dataset")
    frame = result.to_dataframe()
    assert set(frame.subject) == set(signals) and len(frame) == result["epochs"] == 180
    assert (
        sleepnet.crossval(paths[::-1], "chambon", folds=folds, settings={"batch_size": 10})["run"]
        == result["run"]
    )


def test_the_metrics_come_for_each_dataset(sites, tmp_path, cli):
    out = tmp_path / "out"
    said = cli(
        "crossval",
        *sites[0],
        "--model",
        "logistic-regression",
        "--folds",
        "by-dataset",
        "--out",
        out,
    )
    metrics, stored = (
        json.loads((out / "metrics.json").read_text()),
        np.load(out / "predictions.npz"),
    )
    table = sleepnet.table([out]).to_dataframe()
    for site in ("north", "south"):
        own = np.char.startswith(stored["subject"], site)
        kappa = cohen_kappa_score(stored["reference"][own], stored["probabilities"][own].argmax(1))
        assert metrics["per_dataset"][site]["kappa"] == pytest.approx(kappa) != metrics["kappa"]
        assert table[f"kappa_{site}"][0] == pytest.approx(kappa)
        assert f"  {site}: accuracy" in said.out and f"kappa {kappa:.3f}" in said.out
    frame = sleepnet.crossval(sites[0], "logistic-regression", folds="by-dataset").to_dataframe()
    sleepnet.evaluate(None, sites[0], predictions=frame, out=tmp_path / "page")
    assert (
        f"{kappa:.3f} ("
        in (tmp_path / "page/report.html")
        .read_text()
        .split("Each dataset")[1]
        .split("Each stage")[0]
    )


def test_no_dataset_loses_a_role_unasked(sites, tmp_path, cli):
    write_site(tmp_path / "east", 20, ["eeg"])
    command = (
        "crossval",
        *sites[0],
        tmp_path / "east/cohort.csv",
        "--model",
        "logistic-regression",
        "--out",
        tmp_path / "o",
    )
    error = cli(*command, code=2).err
    assert "east has eeg; north has eeg,eog" in error and "--channels eeg," in error
    assert "east" in cli(*command, "--channels", "eeg,eog", code=2).err
    assert "[eeg] on east + north + south" in cli(*command, "--channels", "eeg").out
    loaded = sleepnet.load_dataset(command[1:4])
    with pytest.raises(SleepnetError, match="east has no usable EOG"):
        sleepnet.crossval(loaded, "logistic-regression", channels=["eeg", "eog"])


def test_a_night_in_two_datasets_is_refused(sites, tmp_path):
    shutil.copy(tmp_path / "north/s2.edf", tmp_path / "south/s3.edf")
    with pytest.raises(SleepnetError, match="north/s2 and south/s3 are the same recording"):
        sleepnet.load_dataset(sites[0])
    with pytest.raises(SleepnetError, match="have the same name"):
        sleepnet.load_dataset([sites[0][0]] * 2)
    with pytest.raises(SleepnetError, match="is one dataset"):
        sleepnet.load_dataset(sites[0][0], folds="by-dataset")


def test_a_model_of_a_pool_knows_its_subjects_in_their_own_dataset(sites, tmp_path):
    model = sleepnet.build_model("chambon")
    model.adapt(sleepnet.load_dataset(sites[0]).select(["north/s1"]))
    write_site(tmp_path / "later", 30)
    with pytest.raises(SleepnetError, match=r"names of 1 of the 3 test subjects \(s1\)"):
        sleepnet.evaluate(model, tmp_path / "later/cohort.csv")
    with pytest.raises(
        SleepnetError, match=r"has learned from 1 of the 6 test subjects \(north/s1"
    ):
        sleepnet.evaluate(model, sites[0], other_people=True)


def test_each_dataset_takes_the_options_that_are_its_own(sites, three_subjects):
    pool = sleepnet.load_dataset(
        ["sleep-edf", sites[0][0], "mass"],
        data=three_subjects,
        protocol="sleep-30",
        eeg="E1-M2",
        channels=["eeg"],
    )._dataset
    assert pool.parts == {
        "mass": sleepnet.load_dataset("mass")._dataset.protocol,
        "sleep-edf": "sleep-30",
        "south": None,
    }
    assert pool.nights[-1].load(["eeg"]).channels == {"eeg": "E1-M2"}
    assert sum(night.dataset == "sleep-edf" for night in pool.nights) == 5
    for option in ({"protocol": "in-bed"}, {"data": three_subjects}):
        with pytest.raises(SleepnetError, match="applies to none"):
            sleepnet.load_dataset(sites[0], **option)
    with pytest.raises(SleepnetError, match="applies to none"):
        sleepnet.load_dataset(["sleep-edf", "mass"], eeg="C3")


def test_a_pool_that_was_only_listed_keeps_its_folds_once_it_is_read(sites, shared, monkeypatch):
    monkeypatch.setenv("SLEEPNET_TELEMETRY_URL", str(shared / "telemetry-20hz/source"))
    listed = sleepnet.load_dataset(
        ["telemetry-20hz", sites[0][0]], channels=["eog"], folds="by-dataset"
    )
    real = listed._source.load(None)
    assert listed._dataset.only_listed and not real.only_listed
    assert (real.folds, real.roles) == (listed._dataset.folds, ("eog",))
    assert len(real.nights[-1].load(["eog"])) > 700


def test_a_cohort_says_which_night_costs_it_a_role(sites, tmp_path, caplog):
    write_raw_edf(tmp_path / "north/s2.edf", [("C4-M1", simulated(30, 1)[1]["eeg"])])
    assert sleepnet.crossval(sites[0][1], "logistic-regression", folds=3)["channels"] == ("eeg",)
    assert "the EOG is left out, because 1 of its 3 nights lack it (s2)" in caplog.text
