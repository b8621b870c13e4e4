"""The table of named datasets, and the three that belong to no paper of ours."""

import gzip
import hashlib
import io
import json
import shutil
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import edfio
import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet.datasets import sleep_edf_78, telemetry
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.dataset import listing
from sleepnet.datasets.named import DATASETS, NamedDataset, named, title_of
from sleepnet.hypnograms.reading import read_series
from sleepnet.runs.dataset_choice import DatasetChoice
from tests.making import slow_noise, write_annotations, write_raw_edf


@pytest.mark.parametrize(
    ("name", "nights", "subjects", "folds"),
    [
        ("sleep-edf", 39, 20, 20),
        ("sleep-edf-78", 153, 78, 10),
        ("mass", 200, 200, 20),
        ("ucddb", 25, 25, 5),
        ("telemetry-20hz", 24, 15, 5),
    ],
)
def test_subjects_and_folds_are_listed_without_a_download(cli, name, nights, subjects, folds):
    dataset = sleepnet.load_dataset(name)
    assert (len(dataset), len(dataset.subjects), dataset.folds) == (nights, subjects, folds)
    (about,) = json.loads(cli("inspect", "--dataset", name, "--json").out)
    assert sorted(s for fold in about["folds"] for s in fold["test"]) == dataset.subjects
    for fold in about["folds"]:
        assert sorted(fold["train"] + fold["validation"] + fold["test"]) == dataset.subjects
    script = Path(__file__).parents[2] / "data_prep" / f"{name.replace('-', '_')}.py"
    assert f'["prepare", "{name}",' in script.read_text()


def test_one_entry_adds_a_dataset(tiny_cohort, cli, tmp_path, monkeypatch):
    entry = NamedDataset(
        "Made up",
        load=lambda folder, protocol: cohort(tiny_cohort),
        listed=lambda protocol: listing(
            "made-up", {f"n{i}": f"s{i}" for i in range(4)}, ["eeg"], 70
        ),
    )
    monkeypatch.setitem(sys.modules, "made_up", SimpleNamespace(DATASET=entry))
    monkeypatch.setitem(DATASETS, "made-up", "made_up")
    cli("crossval", "made-up", "--model", "logistic-regression", "--folds", 2, "--out", tmp_path)
    found = json.loads((tmp_path / "metrics.json").read_text())
    expected = sleepnet.crossval(tiny_cohort, "logistic-regression", folds=2)
    assert found["confusion"] == expected["confusion"] and found["kappa"] > 0.4
    options = ("--dataset", "made-up", "--folds", 2, "--dry-run")
    assert "2 of 2 runs are left (4 folds)" in cli("reproduce", "filterbank", *options).out
    assert "for Made up, leave it out" in cli("prepare", "made-up", "--protocol", "p", code=2).err


@pytest.fixture(scope="module")
def all_hypnograms(shared, tmp_path_factory):
    """The 153 real hypnograms, written as PhysioNet names its files."""
    folder, nights = tmp_path_factory.mktemp("78"), pd.read_csv(shared / "sleep-edf-78/nights.csv")
    events = pd.read_csv(shared / "sleep-edf-78/hypnograms.csv").groupby("night")
    for night, recording in zip(nights.night, nights.recording, strict=True):
        rows = events.get_group(night).iloc[:, 1:].itertuples(index=False)
        write_annotations(folder / f"{recording[:7]}C-Hypnogram.edf", map(tuple, rows))
    return nights, {file.name: read_series(file) for file in sorted(folder.iterdir())}, folder


@pytest.mark.parametrize(
    ("protocol", "total", "counts"),
    [
        ("in-bed", 155_055, [28_649, 20_343, 67_492, 12_807, 25_764]),
        ("in-bed-30-published", 192_233, None),
        ("sleep-30", 195_479, [65_951, 21_522, 69_132, 13_039, 25_835]),
    ],
)
def test_the_153_hypnograms_give_the_published_epochs(all_hypnograms, protocol, total, counts):
    nights, series, _ = all_hypnograms
    kept = [s.stages[named("sleep-edf-78").kept(n, s, protocol)] for n, s in series.items()]
    assert sum(map(len, kept)) == total == sleep_edf_78.NIGHTS.epochs[protocol]
    assert counts in (None, np.bincount(np.concatenate(kept)).tolist())
    if (column := f"epochs_{protocol.replace('-', '_')}") in nights:
        assert list(map(len, kept)) == nights[column].tolist()


def test_inspect_counts_as_the_named_dataset_does(all_hypnograms, shared, cli):
    def epochs(file, *options):
        return sum(json.loads(cli("inspect", file, *options, "--json").out)[0]["counts"].values())

    first, last = (all_hypnograms[2] / name for name in list(all_hypnograms[1])[::152])
    assert epochs(first, "--dataset", "sleep-edf") == 757
    assert "needs --dataset" in cli("inspect", first, "--protocol", "in-bed", code=2).err
    assert epochs(first, "--dataset", "sleep-edf-78") == 762  # its lights go on later there
    assert "another --dataset" in cli("inspect", last, "--dataset", "sleep-edf", code=2).err
    theirs = pd.read_csv(shared / "sleep-edf-78/folds.csv")
    for fold, row in zip(
        named("sleep-edf-78").listed("in-bed").folds, theirs.itertuples(), strict=True
    ):
        assert (" ".join(fold.test), " ".join(fold.validation)) == (row.test, row.validation)


def test_the_stages_of_ucddb(shared, cli):
    files = shared.glob("ucddb/stages/*_stage.txt")
    described = json.loads(cli("inspect", *files, "--dataset", "ucddb", "--json").out)
    total = sum((Counter(about["counts"]) for about in described), Counter())
    assert total == {"W": 4707, "N1": 3403, "N2": 6985, "N3": 2663, "REM": 3016, "unscored": 15}


def test_ucddb_from_a_mirror(server, cli, monkeypatch):
    labels = ["Lefteye", "RightEye", "EMG", "C4A1", "C3A2", "ECG", "Left leg"]
    for night in ("ucddb002", "ucddb028"):
        signals = [
            (label, slow_noise(270, 128, [int(night[5:]), i])) for i, label in enumerate(labels)
        ]
        write_raw_edf(server.root / f"{night}.rec", signals, 128, unit=b"NV")
        (server.root / f"{night}_stage.txt").write_text("\n".join("012345678"))
    (server.root / "ucddb002_lifecard.edf").write_text("never fetched")
    sums = [
        f"{hashlib.sha256(f.read_bytes()).hexdigest()} {f.name}\n" for f in server.root.iterdir()
    ]
    (server.root / "SHA256SUMS.txt").write_text("".join(sums))
    monkeypatch.setenv("SLEEPNET_UCDDB_URL", server.url)
    output = cli("prepare", "ucddb")
    assert "(W 2, N1 2, N2 2, N3 4, REM 2), 6 unscored" in output.out and len(server.requests) == 5
    assert "only 2 of its 25" in output.err and "--unit" not in output.err
    night = DatasetChoice("ucddb").load(None).nights[1].load(["eeg", "eog", "emg"])
    assert night.stages.tolist() == [0, 4, 1, 2, 3, 3, -1, -1, -1]
    assert night.channels == {"eeg": "C3A2", "eog": "Lefteye", "emg": "EMG"}
    assert [lead.has_unit for lead in night.leads] == [False] * 3
    (server.root / "ucddb028_stage.txt").write_text("0\n" * 9)
    assert (
        "ucddb028_stage.txt: corrupt" in cli("prepare", "ucddb", "--data", server.root, code=2).err
    )


def test_a_night_of_the_cohort_is_made_from_its_source_file(shared, cli, cache, monkeypatch):
    source, pinned = shared / "telemetry-20hz/source/ST7131J0.npz.gz", telemetry._pinned()
    assert 88.5e6 < named("telemetry-20hz").missing_bytes(True) < 89.5e6
    monkeypatch.setattr(telemetry, "_pinned", lambda: {"ST7131": pinned["ST7131"]})
    monkeypatch.setenv("SLEEPNET_TELEMETRY_URL", str(source.parent))
    assert "859 scored epochs" in cli("prepare", "telemetry-20hz", "--channels", "eeg").out
    made = cache / "downloads" / "telemetry-20hz" / "nights"
    with np.load(io.BytesIO(gzip.decompress(source.read_bytes()))) as file:
        for signal, column in zip(
            edfio.read_edf(made / "ST7131.edf").signals, (0, 2, 3), strict=True
        ):
            assert np.abs(signal.data - file["x"][..., column].ravel()).max() <= 0.25
    for name in ("ST7131.edf", "ST7131.txt"):  # so its runs have the names of those in results/
        assert (made / name).read_bytes() == (shared / f"telemetry-20hz/{name}").read_bytes()
    (other := cache / "other").mkdir()
    shutil.copyfile(made / "ST7131.edf", other / source.name)
    assert "wrong SHA-256" in cli("prepare", "telemetry-20hz", "--data", other, code=2).err


@pytest.mark.parametrize(
    ("name", "file", "before", "after"),
    [
        ("ucddb", "ucddb002.rec", 25 * 50e6, 24 * 50e6),
        ("sleep-edf", "SC4001E0-PSG.edf", 39 * 51_004e3, 39 * 51_004e3 - 51e6),
    ],
)
def test_a_file_that_is_there_is_not_counted_for_the_download(cache, name, file, before, after):
    (folder := cache / "downloads" / name).mkdir(parents=True)
    assert named(name).missing_bytes(True) == before and not named(name).holds(folder)
    (folder / file).touch()
    assert named(name).missing_bytes(True) == after and named(name).holds(folder)


def test_what_is_known_of_a_dataset_without_its_files(shared, tmp_path):
    assert (title_of("ucddb"), title_of("cohort.csv")) == ("UCDDB", "cohort.csv")
    assert not named("telemetry-20hz").holds(tmp_path)
    bare = NamedDataset("Bare", cohort, listing)
    assert (bare.holds(tmp_path), bare.missing_bytes(True)) == (False, 0)
    real = sorted(file.name[:8] for file in shared.glob("ucddb/stages/*_stage.txt"))
    assert [night.name for night in named("ucddb").listed(None).nights] == real


def test_the_cohort_is_read_from_the_two_files_of_a_night(shared, tmp_path):
    for name in ("ST7131.edf", "ST7131.txt"):
        (tmp_path / name).symlink_to(shared / f"telemetry-20hz/{name}")
    (night,) = named("telemetry-20hz").load(tmp_path, None).nights
    assert (night.name, night.subject) == ("ST7131", "ST713")
