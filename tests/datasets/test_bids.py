"""BIDS datasets as the specification allows them, and trees with hypnograms."""

import json
import re

import pytest

import sleepnet
from sleepnet import SleepnetError
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.discovery import find_nights
from tests.making import slow_noise, write_raw_edf
from tests.reference import OWN

FILES = OWN / "user-files"
STAGES = "onset\tduration\ttrial_type\n0\t60\tSleep stage W\nn/a\tn/a\tCalibration\n"
STAGES += "60\t60\tSleep stage N2\n"
TRIGGERS = "onset\tduration\ttrial_type\n30\t0\tLights off\n40\t0\ttone\n"


@pytest.fixture
def bids(tmp_path):
    """Adds a recording, or with `text` any other file, by its path in the dataset."""

    def add(path, text=None, labels=("C4-M1", "C3-M2")):
        (file := tmp_path / "set" / path).parent.mkdir(parents=True, exist_ok=True)
        if text is not None:
            file.write_text(text, "utf-8-sig")
        else:
            add.count += 1
            write_raw_edf(
                file,
                [(own, slow_noise(120, seed=add.count + 99 * n)) for n, own in enumerate(labels)],
            )
        return file

    add.count, add.root = 0, tmp_path / "set"
    return add


def test_every_way_to_name_a_night_gives_the_same(bids, lab):
    night = bids("sub-a+b/ses-1/eeg/sub-a+b_ses-1_task-sleep_run-2_eeg.edf")
    bids("task-sleep_channels.tsv", "type\tname\tstatus\nEEG\tC3-M2\tbad\n")
    bids("sub-a+b/sub-a+b_task-sleep_channels.tsv", "type\tname\tstatus\nEEG\tC4-M1\tbad\n")
    bids("sub-a+b/sub-a+b_task-rest_channels.tsv", "type\tname\tstatus\nEEG\tC3-M2\tbad\n")
    bids("sub-a+b/ses-1/eeg/sub-a+b_ses-1_task-sleep_events.tsv", STAGES + "30\t0\tLights off\n")
    table = bids("nights.csv", f"recording\n{night.relative_to(bids.root)}\n")
    for number, given in enumerate([night, *night.parents[:4], table]):
        (line,) = lab.score(given, out=lab.root / str(number)).itertuples()
        assert (line.Index, line.subject, line.session) == (night.stem, "sub-a+b", "ses-1")
        assert (line.eeg, line.compared_epochs, line.lights_off_s) == ("C3-M2", 4, 30)
    assert sleepnet.read_night(night, eeg="C4-M1").labels("eeg") == ["C4-M1"]
    bids("sub-a+b/sub-a+b_task-sleep_channels.tsv", "name\tstatus\nC4-M1\tgood\n")
    assert lab.score(night, out=lab.root / "0").eeg.iloc[0] == "C4-M1"


@pytest.mark.parametrize(
    ("labels", "eeg"),
    [(["HB_1", "HB_2", "HB_PULSE"], ["HB_1", "HB_2"]), (["BELT", "PSG_C4", "ELA"], ["PSG_C4"])],
)
def test_a_type_counts_only_where_no_label_gives_an_eeg(bids, labels, eeg):
    bids(
        "sub-1/eeg/sub-1_task-s_channels.tsv",
        "name\ttype\n" + "".join(f"{n}\tEEG\n" for n in labels),
    )
    assert (
        sleepnet.read_night(bids("sub-1/eeg/sub-1_task-s_eeg.edf", None, labels)).labels("eeg")
        == eeg
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name\tstatus\nC4\tbad\n", "no such channel"),
        ("name\tstatus\nC4-M1\tloose\n", "good, bad or n/a"),
        ("C4-M1\tbad\n", "header"),
    ],
)
def test_a_table_of_channels_that_cannot_be_followed_is_refused(bids, text, words):
    bids("sub-1/eeg/sub-1_task-s_channels.tsv", text)
    with pytest.raises(SleepnetError, match=words):
        sleepnet.read_night(bids("sub-1/eeg/sub-1_task-s_eeg.edf"))


@pytest.mark.parametrize("name", ["acq-scoring_events", "hypnogram"])
def test_stages_in_a_file_of_their_own_are_used_or_named(bids, lab, name):
    stem = "sub-1/eeg/sub-1_task-s"
    bids(f"{stem}_acq-PSG_eeg.edf"), bids(f"{stem}_acq-PSG_events.tsv", TRIGGERS)
    bids(f"{stem}_{name}.tsv", STAGES), bids("sub-1/eeg/sub-1_task-other_hypnogram.tsv", STAGES)
    line = lab.score(bids.root).iloc[0]
    assert (line.compared_epochs, line.lights_off_s) == (4, 30)
    assert lab.report(bids.root, stages=None).N2_min.iloc[0] == 1
    bids(f"{stem}_acq-second_events.tsv", STAGES)
    line = lab.score(bids.root).iloc[0]
    assert "kappa" not in line and f"{name}.tsv" in line.warnings and "acq-second" in line.warnings


def test_no_night_vanishes(bids, lab):
    bids("rawbids/sub-1/eeg/sub-1_task-s_eeg.edf"), bids("sourcedata/original.edf")
    bids("rawbids/sub-1/eeg/sub-1_task-s_eeg.vhdr", "Brain Vision Data Exchange Header File")
    bids("rawbids/sub-2/eeg/sub-2_task-s_eeg.vhdr", "Brain Vision Data Exchange Header File")
    (link := bids("rawbids/sub-3/eeg/sub-3_task-s_eeg.edf")).unlink()
    link.symlink_to("../../../.git/annex/objects/Xx/Yy/MD5E-s1--0.edf")
    found = lab.score(bids.root)
    assert list(found.status) == ["scored", "failed", "failed"]
    assert "BrainVision" in found.error.iloc[1] and "git-annex link" in found.error.iloc[2]


def test_another_format_in_a_plain_folder_is_named(bids, caplog):
    bids("a.edf"), bids("b.set", "MATLAB ")
    assert len(find_nights([bids.root])) == 1 and "1 file. Left out: b.set" in caplog.text


def test_what_score_must_read_in_the_users_files(lab):
    cases = [c for c in json.loads((FILES / "expected.json").read_text()) if "also" in c]
    for case in cases:
        also = case["also"]
        if right := also.get("score_reads_as_eeg") or also.get("score_reads_as_eeg_at_least"):
            night = sleepnet.score_study(FILES / case["file"], out=lab.root / case["file"], jobs=1)
            page = (lab.root / case["file"] / f"{night.night[0]}.html").read_text()
            (listed,) = re.findall(r">EEG</span></td><td><span[^>]*>(.*?)<", page)
            assert sorted(listed.split(", ")) == sorted(right)
    (case,) = (own["also"] for own in cases if "score_folder" in own["also"])
    found = lab.score(FILES / case["score_folder"])
    assert found.compared_epochs.iloc[0] == len(
        sleepnet.read_hypnogram(FILES / case["score_uses_or_names"])
    )


def test_a_bids_dataset_is_a_cohort(bids, model, cli, tmp_path):
    for stem in ("sub-1/ses-1/eeg/sub-1_ses-1", "sub-1/ses-2/eeg/sub-1_ses-2", "sub-2/eeg/sub-2"):
        bids(f"{stem}_task-s_eeg.edf"), bids(f"{stem}_task-s_events.tsv", STAGES)
    bids("sub-3/eeg/sub-3_task-s_eeg.edf"), bids("sub-3/eeg/sub-3_task-s_events.tsv", TRIGGERS)
    assert (
        "1 of its recordings have no hypnogram"
        in cli("evaluate", bids.root, "--model", model, "--out", tmp_path / "e").err
    )
    found = sleepnet.crossval(bids.root, "logistic-regression", folds=2).to_dataframe()
    assert found.groupby("subject").night.nunique().to_dict() == {"sub-1": 2, "sub-2": 1}
    assert list(found.reference) == ["W", "W", "N2", "N2"] * 3


@pytest.mark.parametrize(
    ("paths", "subjects"),
    [
        (["S1/n1/psg", "S1/n2/psg", "S2/psg"], ["S1", "S1", "S2"]),
        (["data/S1/a", "data/S1/b", "data/S2/a"], ["S1", "S1", "S2"]),
        (["visit1/S1", "visit2/S1"], None),
        (["S1_1/psg", "S1_2/psg"], None),
        (["a", "b"], None),
    ],
)
def test_a_tree_has_subjects_only_where_its_folders_can_be_people(bids, brief, paths, subjects):
    for path in paths:
        (
            bids(f"{path}.edf"),
            bids(f"{path}.txt".replace("S2/psg.txt", "S2/stages.txt"), "W\nW\nN2\nN2"),
        )
    if subjects:
        assert [own.subject for own in cohort(bids.root).nights] == subjects
        assert sleepnet.train(bids.root, "e2e-arnn").validation["epochs"] in (4, 8)
    else:
        with pytest.raises(SleepnetError, match="no folder for each subject"):
            sleepnet.crossval(bids.root, folds=2)


def test_subjects_that_differ_only_in_case_are_refused_in_a_tree_too(bids):
    for stem in ("sub-a/eeg/sub-a_task-s", "sub-a/eeg/sub-A_task-t"):
        bids(f"{stem}_eeg.edf"), bids(f"{stem}_events.tsv", STAGES)
    with pytest.raises(SleepnetError, match="spelled in two cases"):
        cohort(bids.root)
