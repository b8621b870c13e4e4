"""A hypnogram that could be misread is questioned, and the advice leads to the right stages."""

import io
import json
import re
from contextlib import nullcontext

import numpy as np
import openpyxl
import pytest

from sleepnet import SleepnetError, compare, read_hypnogram
from sleepnet.text import read_text
from tests.making import NAMES
from tests.reference import OWN

pytestmark = pytest.mark.usefixtures("as_a_command")

FOLDER = OWN / "user-files"
ADVICE = re.compile(r"--(line-seconds|epoch-seconds) ([\d.]*\d)")


@pytest.fixture
def file(tmp_path):
    def write(content, name="h.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def night(seed, bouts=60):
    rng = np.random.default_rng(seed)
    stages = np.cumsum(rng.integers(1, 5, bouts)) % 5
    return [NAMES[stage] for stage in stages.repeat(rng.geometric(0.12, bouts))]


def advice_for(action):
    with pytest.raises(SleepnetError) as refusal:
        action()
    return ADVICE.findall(str(refusal.value)), str(refusal.value)


def test_each_refusal_among_the_users_files_that_names_a_value_leads_to_the_right_stages():
    followed = []
    for case in json.loads((FOLDER / "expected.json").read_text()):
        if "refused" not in case["right"] or case["kind"] != "hypnogram":
            continue
        path, options = FOLDER / case["file"], {"stage_codes": "aasm"}
        advice, message = advice_for(lambda: read_hypnogram(path, **options))  # noqa: B023
        if len(re.findall(r"--[a-z-]+ (?:\d|starts|ends)", message)) == 1:
            ((option, value),) = advice
            found = read_hypnogram(path, **options, **{option.replace("-", "_"): float(value)})
            each_second = np.loadtxt(path, int)
            assert found.stages == [[*NAMES, "unscored"][code] for code in each_second[15::30]]
            followed.append(path.stem)
    assert followed == ["per-second-bare", "per-second-free", "per-second-one-slip"]


@pytest.mark.parametrize(("epoch", "line"), [(30, 1), (20, 1), (30, 2), (30, 5), (20, 5), (30, 10)])
def test_the_seconds_of_a_line_are_found_despite_cut_ends_and_a_slip(file, epoch, line):
    for seed in range(5):
        stages = night(seed)
        lines = np.repeat(stages, epoch // line)
        slip = np.flatnonzero(lines[1:] != lines[:-1])[9] + 1
        lines[slip] = lines[slip - 1]
        path = file("\n".join(lines[:-1]))
        assert advice_for(lambda: read_hypnogram(path))[0] == [("line-seconds", str(line))]  # noqa: B023
        found = read_hypnogram(path, line_seconds=line)
        assert (found.epoch_seconds, found.stages) == (epoch, stages)


def test_where_two_lengths_of_a_line_fit_both_are_listed(file):
    advice, message = advice_for(lambda: read_hypnogram(file("\n".join(np.repeat(night(0), 2)))))
    assert advice == [] and "15 makes" in message and "10 makes" in message
    short = ["W"] * 20 + ["N2"] * 30
    halves, whole = file("\n".join(np.repeat(short, 2)), "a"), file("\n".join(short), "b")
    assert advice_for(lambda: compare(whole, halves))[0] == [("line-seconds", "15")]


def test_days_of_real_epochs_are_not_questioned(file):
    stages = night(0, bouts=1000)
    assert read_hypnogram(file("\n".join(stages))).stages == stages


def test_values_for_each_second_with_times_may_change_off_the_grid_and_have_gaps(file):
    seconds = ["W"] * 44 + ["N1"] * 32 + ["N2"] * 104
    lines = [f"{at},{stage}" for at, stage in enumerate(seconds) if not 100 <= at < 140]
    found = read_hypnogram(file("\n".join(["onset,stage", *lines])))
    assert found.stages == ["W", "N1", "N1", "unscored", "unscored", "N2"]


@pytest.mark.parametrize("first", [9.5, 50, 191])
def test_a_first_and_a_last_bout_may_be_cut_short(file, first):
    times = np.r_[0, first + np.array([0, 60, 150, 180, 253])]
    lines = map("{},{}".format, times, ["W", "N1", "N2", "N3", "N2", "N2"])
    found = read_hypnogram(file("\n".join(["onset,stage", *lines]))).to_dataframe()
    rest = ["N1"] * 2 + ["N2"] * 3 + ["N3"] + ["N2"] * 3
    assert list(found.stage) == ["W"] * round(first / 30) + rest
    assert found.onset_s[found.stage == "N1"].min() == pytest.approx(first)


@pytest.mark.parametrize(
    "events",
    [
        "0,W 60,Core 120,W",
        "0,W 65,Deep_sleep 120,W",
        "0,W 60,Q 120,REM 180,Q 300,W",
        "0,W 30,W 60,Q 90,W 120,W 150,REM",
    ],
)
def test_an_unknown_stage_among_events_is_refused(file, events):
    with pytest.raises(SleepnetError, match=r"line \d: unknown stage '(Core|Deep_sleep|Q)'"):
        read_hypnogram(file("\n".join(["onset,event", *events.split()])))


def test_ordinary_events_pass_and_a_doubtful_one_is_named(file, caplog):
    events = "0,W 30,Arousal 47,Cough 60,N2 90,Arousal 120,Q 180,W"
    found = read_hypnogram(file("\n".join(["onset,event", *events.split()])))
    assert found.stages == ["W", "W", "N2", "N2", "N2", "N2", "W"]
    assert [record.message.split("'")[1] for record in caplog.records] == ["Q"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("stage,side W,R N1,R N2,R", {}),
        ("stage,side 0,R 1,R 2,R", {"stage_codes": "aasm"}),
        ("stage,note W,N3 N1,N3 N2,W", {"stage_column": 1}),
        ("stage,JD N3,W N3,N1 W,N2", {"stage_column": 2}),
        ("1,R,W 2,L,N1 3,R,N2", {}),
        ("MT;JD N3;W N3;N1 N3;N2", {"rater": "jd"}),
        ("AB;CD 3;0 3;1 3;2", {"rater": "CD", "stage_codes": "rk"}),
        ("JD;auto W;N3 N1;N3 N2;N3", {}),
        ("stage W 1(uncertain) N2", {"stage_codes": "rk"}),
    ],
)
def test_the_user_and_the_headings_win_over_a_guess(file, text, options):
    assert read_hypnogram(file(text.replace(" ", "\n")), **options).stages == ["W", "N1", "N2"]


def test_a_long_lead_in_is_no_title_and_gives_the_lights(file):
    labels = ["L"] * 250 + ["W", "N1", "R", "L"]
    found = read_hypnogram(
        file("".join(f"{n},0,{s}\n" for n, s in enumerate(labels, 1)).replace(",0,", ",U,"))
    )
    assert found.stages[249:] == ["unscored", "W", "N1", "REM", "unscored"]
    assert found.statistics()["time_in_bed_min"] == 1.5
    with pytest.raises(SleepnetError, match="line 1: unknown stage 'Calibration'"):
        read_hypnogram(file("Calibration\n" * 9 + "W\nN1\n"))
    noted = read_hypnogram(file("Epoch,Stage,HR\n1,W,60\n2,W,L Out\n3,N1,55\n4,W,L On\n"))
    assert noted.statistics()["time_in_bed_min"] == 1


@pytest.mark.parametrize("order", [1, -1])
def test_a_lead_in_that_explains_a_difference_in_length_is_named(file, order):
    stages = night(0)
    sides = file("\n".join(["?"] * 7 + stages), "long.txt"), file("\n".join(stages), "short.txt")
    with pytest.raises(SleepnetError, match=r"long\.txt begins with 7 more unscored epochs"):
        compare(*sides[::order])
    assert compare(*sides[::order], offset=210)["accuracy"] == 1


def test_codes_are_explained_only_where_they_can_fit_and_an_odd_result_warns(file, caplog):
    path = file("5\n5\n3\n2\n1\n4\n5\n")
    assert "rk" not in advice_for(lambda: read_hypnogram(path))[1].replace(str(path), "")
    for ordinary in ("0\n2\n1\n3\n0\n", "5\n2\n1\n0\n", "5\n2\n5\n", "REM\nN1\nN2\nREM\n"):
        read_hypnogram(file(ordinary, "ordinary.txt"), stage_codes="rk")
    assert "begins and ends" not in caplog.text
    read_hypnogram(path, stage_codes="rk")
    assert "begins and ends in REM" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("epoch,onset_s,review,model_stage,review_id\n0,0,corrected,W,v1-0\n", "lost its column"),
        ("W\n" * 900_001, "limit of 900,000 lines"),
        (f"N1 e:{'1' * 5000} .\n", "line 1: has a number of 200 digits"),
        ("onset,duration,stage\n0,864030,W\n", "more than the limit of 10 days"),
        ('["W", "N1"', "broken JSON"),
        ("note,stage\na,W\nChecked\nb,N1\n", "line 3: unknown stage 'Checked'"),
    ],
    ids=range(6),
)
def test_refusals(file, text, message):
    with pytest.raises(SleepnetError, match=message):
        read_hypnogram(file(text))


def test_a_title_in_brackets_and_a_formatted_empty_cell_do_no_harm(file):
    assert read_hypnogram(file("[2nd night]\nW\nN1\n")).stages == ["W", "N1"]
    book, content = openpyxl.Workbook(), io.BytesIO()
    for cell in ("Stage", "W", "N1"):
        book.active.append([cell])
    book.active["XFD2"].number_format = "0.00"
    book.save(content)
    assert read_hypnogram(file(content.getvalue())).stages == ["W", "N1"]


def test_short_tables_with_accents_come_back_in_each_encoding(file):
    rng = np.random.default_rng(0)
    words = ["Éveil", "Müller", "µV", "a – b", "±5", "É1", "37°", "W", "0", "23:00:00"]
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252") * 60:
        lines = (";".join(rng.choice(words, 2)) for _ in range(rng.choice([3, 9, 200])))
        text = "\n".join(lines) + "\n"
        assert read_text(file(text.encode(encoding))) == text
    for encoding in ("utf-16-le", "utf-16-be"):
        assert read_text(file("Éveil;µV\nW;1\n".encode(encoding))) == "Éveil;µV\nW;1\n"


@pytest.mark.parametrize("padding", ["", " "])
@pytest.mark.parametrize(("encoding", "word"), [("cp1250", "Čuwanie źle"), ("cp932", "覚醒、睡眠")])
def test_another_encoding_is_read_right_or_gets_the_advice(file, encoding, word, padding):
    noted = f"stage,note\nW,{word}{padding}\nN1,\nN2,\n".encode(encoding)
    try:
        assert read_hypnogram(file(noted)).stages == ["W", "N1", "N2"]
    except SleepnetError as error:
        assert "UTF-8" in str(error)
    with pytest.raises(SleepnetError, match="UTF-8"):
        read_hypnogram(file(f"W\n{word}{padding}\nN1\nN2\n".encode(encoding)))


@pytest.mark.parametrize(
    ("lines", "bout", "is_refused"),
    [(1440, 31, False), (1441, 31, True), (2880, 11, False), (2881, 11, True), (2881, 7, False)],
)
def test_long_bouts_are_questioned_beyond_half_a_day(file, lines, bout, is_refused):
    path = file("\n".join(np.resize(np.repeat(NAMES, bout), lines)))
    with (
        pytest.raises(SleepnetError, match=r"1 makes 0\.\d hours") if is_refused else nullcontext()
    ):
        assert len(read_hypnogram(path)) == lines


def test_a_zurich_file_that_is_cut_or_offset(file):
    with pytest.raises(SleepnetError, match="offset of 4"):
        read_hypnogram(path := file("4\n2 0\n3 r\n3 2 D\n5 e\n0\n"))
    found = read_hypnogram(path, offset=20).to_dataframe()
    assert list(zip(found.onset_s, found.stage, strict=True)) == [
        (20, "W"),
        *((t, "N2") for t in (40, 60, 80)),
    ]
    for text, line in (("0\n1 0\n3 r\n", 2), ("0\n4 0\n3 r\n5 e\n", 3)):
        with pytest.raises(SleepnetError, match=f"line {line}: a .vis file"):
            read_hypnogram(file(text, "h.vis"))
