"""The rules by which a hypnogram is understood, each on both sides of its limit."""

import numpy as np
import pytest

from sleepnet import SleepnetError, read_hypnogram
from sleepnet.hypnograms.entry import Entry, stages_of
from sleepnet.hypnograms.headings import header_position, heading_of
from sleepnet.hypnograms.labels import CODINGS
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.sampling import require_span, sampled, seconds_of_a_line
from sleepnet.hypnograms.stage_column import _candidates, counts_lines, holds_codes, sample_of
from sleepnet.text import Row

PLAIN = HypnogramOptions()


def stages(text, codes=None, among_events=False):
    entries = [Entry(label, "line") for label in text.split()]
    return stages_of(entries, "h", CODINGS.get(codes), among_events=among_events)


@pytest.mark.parametrize(
    ("text", "among_events", "expected"),
    [
        ("W 1 2 3 4 R", False, [0, 1, 2, 3, 3, 4]),
        ("W 1 5 R", False, "unknown stage '1'"),
        ("W 2 2", False, "bare numbers"),
        ("W N2 7 7", True, [0, 2, None, None]),
        ("snore snore 7", True, "unknown stage '7'"),
        ("W N2 L", False, [0, 2, -1]),
        ("W N2 L", True, [0, 2, None]),
        ("W R L", False, "unknown stage 'L'"),
        ("? snore", True, "holds no sleep stages"),
    ],
)
def test_digits_and_letters_take_their_meaning_from_the_other_labels(text, among_events, expected):
    if isinstance(expected, list):
        assert stages(text, among_events=among_events) == expected
    else:
        with pytest.raises(SleepnetError, match=expected):
            stages(text, among_events=among_events)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("4 2 0 4", True),
        ("3 2 0 3", True),
        ("4 2 4", False),
        ("0 2 4 0", False),
        ("4 2 0 3", False),
        ("R N2 W R", False),
    ],
)
def test_codes_that_begin_and_end_a_night_in_deep_sleep_or_rem_are_doubted(caplog, text, warns):
    stages(text, "aasm")
    assert ("begins and ends in" in caplog.text) == warns


@pytest.mark.parametrize(
    ("text", "advised"),
    [("0 1 2 3 4 -1 7 8 9", ["aasm", "rk"]), ("0 5", ["rk"]), ("1 2", []), ("0 6 12", [])],
)
def test_only_a_coding_that_fits_is_named(text, advised):
    with pytest.raises(SleepnetError) as refusal:
        stages(text)
    assert [name for name in ("aasm", "rk") if f"{name} stands" in str(refusal.value)] == advised


def rows(text):
    return [Row(n, tuple(line.split(","))) for n, line in enumerate(text.split())]


@pytest.mark.parametrize(
    ("text", "named", "position"),
    [
        ("Stage Title stage W stage", None, 2),
        ("time,x 0,W", None, 0),
        ("time,x 0,y", None, None),
        ("time,x 0,W,1", None, None),
        ("time W", None, None),
        ("a,my_stage 0,2", None, 0),
        ("my_stage 2", None, None),
        ("a,my_stage", None, None),
        ("stage,x 23:52:00,?,stage 0,W", None, 0),
        ("stage,5 0,W", None, 0),
        ("a,b 0,2", "B", 0),
        ("a,b 0,2", "c", None),
        ("a,2 0,2", "2", None),
    ],
)
def test_the_row_of_headings(text, named, position):
    assert header_position(rows(text), named) == position


@pytest.mark.parametrize(
    ("cell", "meaning"),
    [
        ("Onset (ms)", ("onset", "ms")),
        ("duration min", ("duration", "minutes")),
        ("seconds", ("time", "seconds")),
        ("Clock time", ("time", "clock")),
        ("epoch_start_time_sec", ("onset", "seconds")),
        ("start_epoch", ("onset", "epochs")),
        ("start_sample", (None, None)),
        ("start epoch (s)", ("onset", "seconds")),
        ("stage of epoch", ("stage", None)),
    ],
)
def test_a_heading_gives_a_kind_and_a_unit(cell, meaning):
    assert heading_of(cell, by_words=True) == meaning and heading_of("my_stage")[0] is None


def test_a_column_of_codes_has_small_numbers_and_few_words_and_does_not_count():
    texts = "0 9 ? -9 x", "0 9 2 x", "0 10", ","
    assert [holds_codes(rows(text), 0) for text in texts] == [True, False, False, False]
    texts = "1 2", "1 2 3 5", "1", "1 2 2 3", "0 2 4", "1 2 x"
    assert [counts_lines(rows(text), 0) for text in texts] == [True] * 2 + [False] * 4
    assert [sample_of(range(count)).step for count in (999, 1000, 2000)] == [1, 3, 5]


def bouts(lengths):
    return np.repeat(np.arange(len(lengths)) % 2, lengths)


@pytest.mark.parametrize(
    ("lengths", "advice"),
    [
        ([2, 4] * 11, "15 makes 0.3 hours, 10 makes 0.2 hours"),
        ([2, 4] * 10 + [2], None),
        ([3, 9] * 9, "each 10 seconds"),
        ([6, 18] * 9, "each 5 seconds"),
        ([5, 25] * 9, "each 4 seconds"),
        ([15, 45] * 9, "each 2 seconds"),
        ([20, 100] * 9, "each 1 second, which makes 0.3 hours"),
        ([30, 90] * 9, "each 1 second,"),
        ([60, 180] * 9, "0.5 makes 0.3 hours, 1 makes 0.6 hours"),
        ([30] * 18, None),
        ([1, *[30, 90] * 7, *[7] * 6, 1], "each 1 second"),
        ([1, *[30, 90] * 7, *[7] * 7, 1], None),
        ([1, 29, 31, 30, 1350], "1 makes 0.4 hours, .* 15 makes 6.0 hours"),
        ([1, 29, 31, 30, 1349], None),
        ([1, 28, 31, 29, 1352], None),
        ([1, 31, 37, 1372], None),
        ([1, 7, 10, 11, 2852], "10 makes 8.0 hours\\."),
        ([1, 7, 10, 11, 2851], None),
        ([1, 7, 9, 11, 2853], None),
        ([1, 7, 10, 11, 4291], "10 makes 12.0 hours\\."),
        ([1, 7, 10, 11, 4292], "5 makes 6.0 hours\\."),
        ([28_800], None),
        ([50_000], "each 1 second, which makes 13.9 hours"),
    ],
)
def test_lines_that_do_not_look_like_epochs(lengths, advice):
    if advice:
        with pytest.raises(SleepnetError, match=advice):
            seconds_of_a_line(bouts(lengths), "h", PLAIN)
    else:
        assert seconds_of_a_line(bouts(lengths), "h", PLAIN) == 30


def test_what_the_user_says_of_a_line_holds_up_to_ten_days():
    for given, seconds in (({"line_seconds": 2}, 2), ({"epoch_seconds": 20}, 20)):
        assert seconds_of_a_line(bouts([30, 90] * 9), "h", HypnogramOptions(**given)) == seconds
    require_span(864_000, "h", "")
    with pytest.raises(SleepnetError, match="limit of 10 days"):
        seconds_of_a_line(bouts([14_401]), "h", HypnogramOptions(line_seconds=60))


@pytest.mark.parametrize(
    ("ends", "expected", "length", "warns"),
    [
        ([30, 90, 110], "0110", 30, False),
        ([20, 60, 80], "0110", 20, False),
        ([15, 70, 90], "110", 30, True),
        ([20, 40, 80, 100, 140, 165, 180], "010010010", 20, True),
        ([20, 40, 80, 100, 145, 180], "000001", 30, True),
    ],
)
def test_an_epoch_takes_the_stage_at_its_middle(caplog, ends, expected, length, warns):
    found, seconds = sampled(np.array(ends, float), np.arange(len(ends)) % 2, "h", PLAIN)
    assert ("".join(map(str, found)), seconds, bool(caplog.text)) == (expected, length, warns)


def test_stages_between_the_middles_are_no_hypnogram():
    with pytest.raises(SleepnetError, match="no stage lasts a whole epoch"):
        sampled(np.array([5.0, 60]), np.array([2, -1]), "h", PLAIN)
    assert sampled(np.array([30.0, 60]), np.array([2, -1]), "h", PLAIN)[0].tolist() == [2, -1]


TWO_RATERS = "onset,stage,rater 0,W,ann 0,N1,{0} 30,N2,ann 30,N3,{0}"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (TWO_RATERS.format("auto"), {}, "W N2"),
        (TWO_RATERS.format("auto"), {"rater": "Auto"}, "N1 N3"),
        (TWO_RATERS.format("bob"), {}, r"several raters \('ann', 'bob'\)"),
        (TWO_RATERS.format("auto"), {"rater": "eve"}, "no single 'eve'"),
        ("onset,stage,rater 0,W,ann 30,N2,bob 60,N3,bob", {}, "W N2 N3"),
        ("onset,stage,rater 0,W,ann 30,N2,ann 60,N3,bob", {"rater": "ann"}, "W N2"),
        ("onset,stage,night 0,W,a 30,N2,b", {}, "several sessions"),
        ("onset,stage,rater 0,W,ann 30,N2,ann", {"rater": "ann"}, "W N2"),
        ("ann,bob W,W N2,N3", {}, r"two stage columns \(1 ann, 2 bob\)\. Choose"),
        ("ann,bob W,W N2,N3", {"stage_column": "Bob"}, "W N3"),
        ("ann,bob W,W N2,N3", {"stage_column": 1}, "W N2"),
        ("ann,bob W,W N2,N3", {"rater": 2}, "W N3"),
        ("ann,bob W,W N2,N3", {"stage_column": 3}, "and no column '3'"),
        ("ann,bob W,W N2,N3", {"stage_column": 0}, "and no column '0'"),
        ("stage,score W,Wake N2,S2", {}, "W N2"),
        ("stage,score W,Wake N2,S2", {"stage_column": "x"}, "and no column 'x'"),
        ("auto_stage,stage W,W N2,N3", {}, "W N3"),
        ("stage,position W,R N2,R N2,", {}, "W N2 N2"),
        ("stage,score W,0 N2,2 N2,2", {}, "W N2 N2"),
        ("stage,score W,0 N2,2 N2,3 N3,3", {}, "two stage columns"),
    ],
)
def test_whose_stages_are_read(tmp_path, caplog, text, options, expected):
    (path := tmp_path / "h.csv").write_text(text.replace(" ", "\n"))
    if expected[0] in "WN":
        assert " ".join(read_hypnogram(path, **options).stages) == expected and not caplog.text
    else:
        with pytest.raises(SleepnetError, match=expected):
            read_hypnogram(path, **options)


@pytest.mark.parametrize(
    ("heading", "options", "words"),
    [
        ("auto_stage", {}, "seem to be a program's"),
        ("stage", {"stage_column": "x"}, "no column 'x'"),
    ],
)
def test_an_only_column_that_is_in_doubt_is_read_with_a_warning(
    tmp_path, caplog, heading, options, words
):
    (path := tmp_path / "h.csv").write_text(f"onset,{heading}\n0,W\n30,N2")
    assert list(read_hypnogram(path, **options).stages) == ["W", "N2"]
    assert [words in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(("name", "offset"), [("h.vis", "0"), ("h.txt", "12")])
def test_a_vis_file_lists_changes_and_the_later_of_two_counts(tmp_path, name, offset):
    (path := tmp_path / name).write_text(f"{offset}\n1 0\n3 1\n3 2\n4 r\n5 e\n9 0")
    found = read_hypnogram(path, offset=int(offset) or None)
    assert (" ".join(found.stages), found.epoch_seconds) == ("W W N2 REM REM", 20)
    for text in ("0\n1 0\n3 1\n2 2\n5 e", "0\n1 0"):
        (path := tmp_path / "cut.vis").write_text(text)
        with pytest.raises(SleepnetError, match="lists rising epochs"):
            read_hypnogram(path)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (",, 1,0,x 2,2,x 3,2,x", [1]),
        ("time,x 0,0 30,2 60,2", []),
        ("time,my_stage,x 0,0,1 30,2,1 60,2,0", [1]),
        ("stage,x 0,W 2,N2 2,N3 3,N3", [0]),
        ("stage,x 0,W 2,N2 2,N2", [1]),
        ("auto_stage,x 0,W 2,N2 2,N3 3,N3", [0, 1]),
        (", W,R N2,R", [0]),
        (", W,N1 W,x W,x W,x W,x", [0]),
        (", W,N1 W,x W,x W,x W,?", [0, 1]),
    ],
)
def test_the_columns_that_could_be_the_stages(text, columns):
    names, *body = rows(text)
    assert _candidates(names.cells, body, body, any(names.cells)) == columns
