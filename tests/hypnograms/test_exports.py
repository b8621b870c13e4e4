"""Each program's export gives the right stages at the right times, or a refusal that helps."""

import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from sleepnet import SleepnetError, read_hypnogram
from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.hypnograms.alignment import offset_in, stages_at
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.signals.clock import Clock
from tests.hypnograms.writers import START, WRITERS, each, workbook
from tests.making import noise, write_raw_edf
from tests.reference import OWN

pytestmark = pytest.mark.usefixtures("as_a_command")

USER_FILES = 74


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "h").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "h"

    return write


def random_night(seed):
    """It ends with a bout of one epoch, which is all that a list of changes can give."""
    rng = np.random.default_rng(seed)
    middle = np.repeat(rng.integers(-1, 5, 14), rng.integers(1, 7, 14))
    return [0] * rng.integers(2, 5) + [1, 2, -1, *middle.tolist(), 4, 0]


@pytest.mark.parametrize(("name", "write", "options"), WRITERS, ids=[row[0] for row in WRITERS])
def test_random_nights_come_back_at_the_same_times(file, name, write, options):
    for stages in map(random_night, range(12)):
        series = read_series(file(write(stages)), HypnogramOptions(**options))
        offset = offset_in(series, Clock.of(START), 30 * len(stages), "the recording")
        assert (series.format, offset, series.epoch_seconds) == (name, 0, 30)
        assert stages_at(series, offset, 30 * np.arange(len(stages) + 1) + 15).tolist() == [
            *stages,
            -1,
        ]


@pytest.mark.parametrize(("name", "write", "options"), [row for row in WRITERS if row[2]])
def test_without_its_option_a_file_is_refused_with_that_option(file, name, write, options):
    missing = list(options)[-1]
    others = {key: value for key, value in options.items() if key != missing}
    with pytest.raises(SleepnetError, match=f"--{missing.replace('_', '-')}"):
        read_series(file(write(random_night(0))), HypnogramOptions(**others))


@pytest.mark.parametrize("number", range(USER_FILES))
def test_a_users_file_gives_its_right_result(cli, number):
    folder = OWN / "user-files"
    case = json.loads((folder / "expected.json").read_text())[number]
    path, right, options = folder / case["file"], case["right"], [*case["with"], "--json"]
    if "refused" in right:
        message = cli("inspect", path, *options, code=2).err.replace(str(path), "").lower()
        assert all(word.lower() in message for word in right["words"])
        return
    assert right.items() <= json.loads(cli("inspect", path, *options).out)[0].items()
    if partner := case.get("also", {}).get("compare_with"):
        found = json.loads(cli("compare", path, folder / partner, *options).out)
        assert (found["accuracy"], found["epochs"]) == (1, case["also"]["epochs"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,stage\n0,W\n30,W\n120,N1\n240,N2\n270,N3\n", "--times starts.*--line-seconds 30"),
        (
            "time,stage\n" + "".join(f"{i // 2}:{30 * (i % 2):02},W\n" for i in range(9)),
            "--time-unit",
        ),
        ("onset,stage\n" + "".join(f"{3000 * i},W\n" for i in range(9)), "--time-unit"),
        ("pos,stage\n0,W\n30,W\n90,N1\n120,N1\n", "'pos' may hold times"),
        ("W,60\nN1,30\nN2,90\nN3,30\n", "durations"),
        ("0,0\n0,0\n1,1\n2,1\n2,2\n2,2\n3,3\n4,4\n", "--stage-column"),
        ("0,0\n0,0\n1,0\n2,1\n2,0\n2,0\n3,0\n4,0\nend\n", "--stage-column"),
        ("[[0, 1], [2, 3]]", "flat list"),
        ("[" * 5000, "JSON"),
        ("<a>" * 200 + "</a>" * 200, "100 levels"),
        ("<a><b/></a>", "no sleep stages in a form"),
    ],
    ids=range(11),
)
def test_what_could_be_misread_is_refused(file, text, message):
    with pytest.raises(SleepnetError, match=message):
        read_hypnogram(file(text), stage_codes="aasm")


@pytest.mark.parametrize(
    "text",
    [
        "23:00:00.00\tSTAGE – W\n23:01:00.00\tSTAGE - N2\tchecked\n",
        "time,stage\ns,-\n0,W\n30,W\n60,N2\n",
        "group,name,start_sec,duration_sec\nstage.,0,0,60\nStage,2,60,30\n",
    ],
    ids=range(3),
)
def test_retyped_exports_lose_no_line(file, text):
    assert read_hypnogram(file(text)).stages == ["W", "W", "N2"]


def test_bouts_off_the_grid_take_the_stage_at_each_middle(file, caplog):
    text = "*Duration_sec\t120\nWake\t40\nN1\t50\nN2\t119.99\n"
    assert read_hypnogram(file(text)).stages == ["W", "N1", "N2", "N2"]
    assert "stage at its middle" in caplog.text


def test_a_workbook_with_two_nights_a_formula_or_a_bomb(file, tmp_path):
    nights = {name: [["Stage"], *[[stage]] * 9] for name, stage in (("One", "W"), ("Two", "N2"))}
    with pytest.raises(SleepnetError, match=r"'One', 'Two'.*--sheet"):
        read_hypnogram(file(workbook(nights)))
    assert read_hypnogram(file(workbook(nights)), sheet="two").stages == ["N2"] * 9
    with pytest.raises(SleepnetError, match="formula in cell B3"):
        read_hypnogram(file(workbook({"a": [["Epoch", "Stage"], [1, "W"], [2, "=B2"]]})))
    for content, message in ((b" " * 2**26, "limit of 32 MB"), (b"<a>" * 200, "100 levels")):
        with zipfile.ZipFile(file(workbook(nights)), "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/more.xml", content)
        with pytest.raises(SleepnetError, match=message):
            read_hypnogram(tmp_path / "h")
    with pytest.raises(SleepnetError, match="not a whole"):
        read_hypnogram(file(workbook(nights)[:900]))


def test_a_cohort_workbook_gives_each_night_its_options(tmp_path):
    stages = [0, 0, 1, 2, 3, 4]
    (tmp_path / "a.txt").write_text(each("", "{s}", "0 1 2 3 4")(stages))
    (tmp_path / "b.txt").write_text(each("time,stage\n", "{end},{s}", "0 1 2 4 5")(stages))
    for seed, name in enumerate("ab"):
        write_raw_edf(tmp_path / f"{name}.edf", [("C4-M1", noise(180, seed=seed))])
    rows = [["Recording", "Hypnogram", "Subject", "Stage codes", "times", "session"]]
    rows += [["a.edf", "a.txt", 7, None, None, "baseline"], ["b.edf", "b.txt", "007", "rk", "ends"]]
    (tmp_path / "cohort.xlsx").write_bytes(workbook({"Read me": [["Hello"]], "Nights": rows}))
    with pytest.raises(SleepnetError, match=r"line 2: .*--stage-codes"):
        cohort(tmp_path / "cohort.xlsx")
    usual = ReadingOptions(hypnogram=HypnogramOptions("aasm"))
    nights = cohort(tmp_path / "cohort.xlsx", None, usual).nights
    assert [(n.subject, n.load(["eeg"]).stages.tolist()) for n in nights] == [
        ("7", stages),
        ("007", stages),
    ]


def test_damaged_exports_give_stages_or_our_error(file):
    rng, junk = (
        np.random.default_rng(0),
        [b",", b"\n", b'"', b"-", b"9" * 12, b":", b"\t", b"", b"0", b"."],
    )
    read = 0
    for _, write, options in WRITERS:
        original = write([0, 0, 1, 2, -1, 2, 2, 3, 4, 0])
        for _ in range(40):
            content = bytearray(original if isinstance(original, bytes) else original.encode())
            for at in rng.integers(len(content), size=rng.integers(1, 4)):
                content[at : at + rng.integers(4)] = junk[rng.integers(len(junk))]
            end = rng.integers(len(content) + 1) if rng.random() < 0.3 else None
            with suppress(SleepnetError):
                stages = read_series(file(bytes(content[:end])), HypnogramOptions(**options)).stages
                assert set(stages) <= set(range(-1, 5))
                read += 1
    assert read > 100
