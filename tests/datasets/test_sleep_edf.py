import csv
import hashlib

import numpy as np
import pytest

import sleepnet
from sleepnet.datasets import cassettes, sleep_edf
from sleepnet.datasets.dataset import identity_of
from sleepnet.datasets.simulated import write_edf
from sleepnet.hypnograms.reading import read_series
from tests.making import RK_NAMES, simulated, write_annotations


@pytest.fixture(scope="module")
def hypnograms(shared):
    return {f.name: read_series(f) for f in sorted(shared.glob("sleep-edf/*Hypnogram.edf"))}


@pytest.mark.parametrize(
    ("protocol", "total", "counts"),
    [
        ("in-bed", 38_150, [4509, 2762, 17577, 5591, 7711]),
        ("in-bed-30", 42_830, [9112, 2779, 17599, 5629, 7711]),
        ("in-bed-30-published", 46_236, [12518, 2779, 17599, 5629, 7711]),
        ("sleep-30", 42_308, [8285, 2804, 17799, 5703, 7717]),
    ],
)
def test_protocols_keep_the_published_epochs(hypnograms, protocol, total, counts):
    kept = np.concatenate(
        [s.stages[sleep_edf.NIGHTS.kept(name, s, protocol)] for name, s in hypnograms.items()]
    )
    assert len(kept) == total
    assert np.bincount(kept).tolist() == counts


def test_in_bed_labels_equal_the_authors(shared, hypnograms):
    theirs = np.load(shared / "authors-outputs/sleep-edf-one-to-many.npz")
    assert len(hypnograms) == 39
    for name, series in hypnograms.items():
        night = (theirs["subject"] == int(name[3:5])) & (theirs["night"] == int(name[5]))
        assert np.array_equal(
            series.stages[sleep_edf.NIGHTS.kept(name, series, "in-bed")], theirs["truth"][night]
        )


def test_the_pinned_digest_is_physionets(shared):
    listed = cassettes.PROJECT.listed(
        shared / "sleep-edf/SHA256SUMS.txt", sleep_edf.NIGHTS.is_wanted
    )
    assert len(listed) == 78
    assert sleep_edf.digest(list(listed.values())) == sleep_edf.PUBLISHED_DIGEST


def test_the_authors_folds():
    folds = sleep_edf.DATASET.listed("in-bed").folds
    assert [fold.test for fold in folds] == [(f"{number:02}",) for number in range(20)]
    assert {(len(fold.train), len(fold.validation)) for fold in folds} == {(15, 4)}
    assert folds[13].validation == ("00", "02", "15", "19")


@pytest.fixture
def physionet(server, monkeypatch):
    """Three nights whose signal ends 60 epochs after lights off."""
    folder, sums = server.root / "sleep-cassette", []
    for seed, (name, lights_off) in enumerate((("SC4011", 710), ("SC4021", 724), ("SC4161", 690))):
        stages, signals = simulated(60, seed)
        channels = {"EEG Fpz-Cz": signals["eeg"], "EOG horizontal": signals["eog"]}
        day = {label: np.r_[np.resize(s, lights_off * 3000), s] for label, s in channels.items()}
        write_edf(folder / f"{name}E0-PSG.edf", day, 100)
        events = [
            (30 * (lights_off + i), 30, f"Sleep stage {RK_NAMES[s]}") for i, s in enumerate(stages)
        ]
        events += [
            (0, 30 * lights_off, "Sleep stage W"),
            (30 * (lights_off + 60), 900, "Sleep stage ?"),
        ]
        write_annotations(folder / f"{name}EC-Hypnogram.edf", events)
    for file in folder.iterdir():
        sums.append(f"{hashlib.sha256(file.read_bytes()).hexdigest()} sleep-cassette/{file.name}\n")
    (server.root / "SHA256SUMS.txt").write_text("".join(sums))
    monkeypatch.setenv("SLEEPNET_SLEEP_EDF_URL", server.url)
    return server


def test_from_download_to_table(physionet, cli, brief, cache, tmp_path):
    command = (
        "reproduce",
        "tbme",
        "--only",
        "table4,table6",
        "--recipe",
        "quick",
        "--out",
        tmp_path,
    )
    assert "runs are left" in cli(*command, "--dry-run").out
    assert not physionet.requests

    for fault, cause in (("cut", "interrupted"), ("corrupt", "checksum")):
        physionet.faults = {"SC4021E0-PSG.edf": fault}
        error = cli(*command, code=2).err
        assert error.count("error:") == 1
        assert cause in error
        kept = {file.name[:7] for file in (cache / "downloads" / "sleep-edf").glob("[!.]*")}
        assert kept == {"SC4011E", "SHA256S"}

    physionet.faults = {}
    cli(*command)
    assert physionet.requests["SC4011E0-PSG.edf"] == 1
    with (tmp_path / "tbme" / "sleep-edf" / "table4.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["epochs"], row["published"], row["verdict"]) == ("180", "82.3", "not comparable")
    assert "SIMULATED" in row["conditions"]

    physionet.requests.clear()
    assert "0 of 2 runs are left" in cli(*command, "--data", physionet.root).err
    cli(*command)
    assert not physionet.requests

    protocols = ("--only", "table3", "--recipe", "quick", "--out", tmp_path)
    cli("reproduce", "filterbank", *protocols)
    table = (tmp_path / "filterbank" / "sleep-edf" / "table3.md").read_text()
    assert "Setting 2 as published" in table
    assert "Setting 2 as described" in table

    with (physionet.root / "sleep-cassette" / "SC4161E0-PSG.edf").open("r+b") as file:
        file.seek(9000)
        file.write(b"oops")
    assert "SC4161E0-PSG.edf: corrupt" in cli(*command, "--data", physionet.root, code=2).err


def test_the_larger_dataset_shares_the_downloads(physionet, cli):
    assert "3 nights of 3 subjects" in cli("prepare", "sleep-edf").out
    physionet.requests.clear()
    output = cli("prepare", "sleep-edf-78", "--channels", "eeg")
    assert "180 scored epochs" in output.out and "only 3 of its 153 nights" in output.err
    assert not physionet.requests


def test_python_downloads_only_when_a_model_needs_the_signals(physionet):
    nights = sleepnet.load_dataset("sleep-edf", channels=["eog"])
    assert (len(nights), nights.folds, nights.split(1)[1].subjects) == (39, 20, ["01"])
    assert not physionet.requests
    chosen = nights.select(["01", "02", "16"])
    with pytest.raises(sleepnet.SleepnetError, match="lacks SC4012, SC4022, SC4162"):
        sleepnet.crossval(chosen, "logistic-regression", folds=3)
    result = sleepnet.crossval(nights, "logistic-regression")
    assert (result["epochs"], result["channels"], result["folds"]) == (180, ("eog",), [1, 2, 3])


def test_without_a_network_the_ways_out_are_named(cli, tmp_path):
    error = cli("reproduce", "tbme", "--out", tmp_path, code=2).err
    assert all(words in error for words in ("Cannot reach", "--data", "DATA=", "make demo"))


def test_each_kept_epoch_has_its_own_signal_and_a_lacking_file_is_named(physionet):
    folder = physionet.root / "sleep-cassette"
    dataset, _ = sleep_edf.NIGHTS.load(folder, "in-bed")
    night, (stages, signals) = dataset.nights[0].load(["eeg"]), simulated(60)
    assert night.stages.tolist() == stages.tolist()
    assert night.onsets.tolist() == list(range(30 * 710, 30 * 770, 30))
    assert np.std(night.lead("eeg").epochs.ravel() - signals["eeg"]) < 0.1
    checksum = hashlib.sha256((folder / "SC4011E0-PSG.edf").read_bytes()).hexdigest()
    assert dataset.nights[0].identity == identity_of(checksum)
    assert sleep_edf.NIGHTS.listed("in-bed").only_listed and not dataset.only_listed
    assert all(fold.train and fold.validation for fold in dataset.folds)
    (folder / "SC4021E0-PSG.edf").unlink()
    with pytest.raises(sleepnet.SleepnetError, match=r"missing for SC4021 \(PSG\)\."):
        sleep_edf.NIGHTS.load(folder, "in-bed")


def test_a_download_that_lacks_one_file_is_completed(physionet):
    folder = cassettes.PROJECT.download(sleep_edf.NIGHTS.is_wanted)
    (folder / "SC4021EC-Hypnogram.edf").unlink()
    physionet.requests.clear()
    cassettes.PROJECT.download(sleep_edf.NIGHTS.is_wanted)
    assert set(physionet.requests) == {"SHA256SUMS.txt", "SC4021EC-Hypnogram.edf"}
