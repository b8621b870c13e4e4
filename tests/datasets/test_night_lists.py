"""A user's table of nights, and the name that each night gets."""

from pathlib import Path

import openpyxl
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.names import name_nights
from sleepnet.datasets.night_table import NightFiles, read_nights

NEEDED = ["recording", "subject"]


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["/a/b/psg.edf", "/a/c/psg.edf"], ["b_psg", "c_psg"]),
        (["/a/b/n/psg.edf", "/a/c/n/psg.edf"], ["b_n_psg", "c_n_psg"]),
        (["/a/k/l/m/psg.edf", "/b/k/l/m/psg.edf"], ["a_k_l_m_psg", "b_k_l_m_psg"]),
        (["/a/k/l/m/n/psg.edf", "/b/k/l/m/n/psg.bdf"], ["psg_edf", "psg_bdf"]),
        (["/a/Summary.edf", "/a/x.edf", "/b/x-review.edf"], ["Summary-2", "a_x", "b_x-review"]),
    ],
)
def test_nights_of_one_name_get_the_shortest_that_tells_them_apart(paths, expected):
    assert list(name_nights([NightFiles(Path(path)) for path in paths], {})) == expected


def test_a_longer_name_comes_from_above_the_tree_and_an_earlier_name_stays():
    nights = [NightFiles(Path(f"/{site}/s1/psg.edf"), ("s1",)) for site in ("north", "south")]
    assert list(name_nights(nights, {})) == ["north_s1_psg", "south_s1_psg"]
    earlier = {nights[0].source: "s1_psg"}
    assert list(name_nights(nights, earlier)) == ["s1_psg", "south_s1_psg"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "no header with the columns recording, hypnogram and subject"),
        ("recording,subject,Subject ID\na,1,2", "two columns named subject"),
    ],
)
def test_a_bad_header_is_named(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(SleepnetError, match=message):
        read_nights(tmp_path / "t.csv", NEEDED)


def test_the_one_sheet_that_lists_nights_is_read(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["One recording each"])
    for title in ("A", "B"):
        sheet = book.create_sheet(title)
        sheet.append(NEEDED)
        sheet.append(["a.edf", title])
        book.save(path)
        if title == "A":
            (night,) = read_nights(path, NEEDED)
            assert (night.line, night.cells) == (2, {"recording": "a.edf", "subject": "A"})
    with pytest.raises(SleepnetError, match="the sheets A, B each list nights"):
        read_nights(path, NEEDED)
