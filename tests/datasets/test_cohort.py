import shutil

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.cohort import cohort, read_cohort
from sleepnet.datasets.dataset import subject_folds
from tests.making import noise, write_raw_edf

CLEAN = "recording,hypnogram,subject\nné/a.edf,né/a.txt,007\nné/b.edf,né/b.txt,7\n"


@pytest.fixture
def listing(tmp_path):
    for seed, name in enumerate("ab"):
        write_raw_edf(tmp_path / "né" / f"{name}.edf", [("C4-M1", noise(60, seed=seed))])
        (tmp_path / "né" / f"{name}.txt").write_text("W\nN2\n")

    def write(text, encoding="utf-8"):
        (tmp_path / "cohort.csv").write_bytes(text.encode(encoding))
        return tmp_path / "cohort.csv"

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n").replace("/", "\\"),
        "Our study;;\n\n" + CLEAN.replace(",", ";").replace("rec", "Rec") + ";;\n",
        'Subject , Age,Hypnogram,Recording\n007,"31,5",né/a.txt,né/a.edf\n\n7,40,né/b.txt,né/b.edf',
    ],
)
def test_spreadsheet_forms_equal_the_clean_file(listing, text, encoding):
    expected = cohort(listing(CLEAN))
    assert [night.subject for night in expected.nights] == ["007", "7"]
    assert cohort(listing(text, encoding)) == expected


def test_without_subjects_each_recording_is_one(listing):
    rows = read_cohort(listing("recording,hypnogram\nné/a.edf,né/a.txt\nné/b.edf,né/b.txt\n"))
    assert len({row.subject for row in rows}) == 2


@pytest.mark.parametrize("again", ["né/../né/a.edf", "copy.edf"])
def test_a_recording_listed_twice_is_refused(listing, tmp_path, again):
    shutil.copy(tmp_path / "né" / "a.edf", tmp_path / "copy.edf")
    with pytest.raises(SleepnetError, match="lines 2 and 4 list the same recording twice"):
        cohort(listing(CLEAN + f"{again},né/a.txt,8\n"))


def test_all_bad_files_are_listed_together(listing, tmp_path):
    (tmp_path / "né" / "b.edf").write_text("not an EDF")
    with pytest.raises(SleepnetError, match=r"(?s)b\.edf.*gone\.edf.*gone\.txt"):
        cohort(listing(CLEAN + "gone.edf,gone.txt,8\n"))


def test_too_few_subjects_name_the_largest_number_of_folds():
    with pytest.raises(SleepnetError, match="between 2 and 3"):
        subject_folds(list("abc"), 5, "cohort.csv")


@pytest.mark.parametrize("seed", range(25))
def test_folds_partition_the_subjects(seed):
    rng = np.random.default_rng(seed)
    subjects = [str(number) for number in rng.permutation(500)[: rng.integers(4, 60)]]
    count = int(rng.integers(2, len(subjects) + 1))
    for k, fold in enumerate(subject_folds(subjects, count, "")):
        assert list(fold.test) == sorted(subjects)[k::count]
        assert sorted(fold.train + fold.validation + fold.test) == sorted(subjects)
        assert fold.train
        assert len(fold.validation) == max(1, round((len(subjects) - len(fold.test)) / 6))


def test_mixed_encodings_name_the_lines_that_they_garble(listing):
    path = listing(CLEAN)
    path.write_bytes(path.read_bytes() + "né/c.edf,né/c.txt,8\n".encode("cp1252"))
    with pytest.raises(SleepnetError, match=r"line 2: .*nÃ©/a.edf: no such file"):
        cohort(path)
