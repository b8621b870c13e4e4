from collections import Counter
from contextlib import suppress

import edfio
import numpy as np
import pytest

from sleepnet import SleepnetError, read_hypnogram
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from tests.hypnograms.samples import STAGES, lines
from tests.making import noise, write_annotations

pytestmark = pytest.mark.usefixtures("as_a_command")


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "h.txt").write_bytes(text.encode(encoding))
        return read_hypnogram(tmp_path / "h.txt", **options).stages

    return from_text


FORMS = [
    lines("{s}"),
    "stage\n" + lines("{s}"),
    "Scoring of the second night\n\n" + lines("{s}\n"),
    "epoch,stage\n" + lines("{n},{s}"),
    "onset\tduration\tstage\n" + lines("{t}\t30\t{s}"),
    "Sleep Stage;Start (s);Duration\n" + lines("{s};{t},0;30,0"),
    "Export, night 2\n,,\nOnset [ms],Stage,Note\n" + lines('{ms},"{s}",a b') + ",,\n",
    "sep=;\nTime;Stage\n" + lines("{c:%d.%m.%Y %H:%M:%S};{s}"),
    "Time,Event\n" + lines("{c:%I:%M:%S %p},{s}\n{c:%I:%M:%S %p},Arousal"),
    "stage,duration\nW,60\nN1,30\nN2,60\nN3,30\nR,30\nW,30\n",
    "onset,stage\n0,W\n60,N1\n90,N2\n150,N3\n180,R\n210,W\n",
    lines("{t},30,{s}"),
    lines("{n} {s}"),
    lines("{c:%H:%M:%S}\t{s}"),
]


@pytest.mark.parametrize("text", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_tables_as_programs_save_them(read, text, encoding):
    assert read(text, encoding) == STAGES
    assert read(text.replace("\n", "\r\n"), encoding) == STAGES


def test_names_of_stages(read):
    names = {
        "W": ["W", " wake ", "WACH", "Éveil", "Sleep stage W"],
        "N1": ["n1", "S1", "Stage 1", "NREM1"],
        "N3": ["N3", "Sleep stage 4", "S4"],
        "REM": ["R", "rem", "Sleep stage R"],
        "unscored": ["?", "MT", "Movement time", "Artefact", "Unscored", '""'],
    }
    text = "\n".join(label for labels in names.values() for label in labels)
    assert read(text, "cp1252") == [stage for stage, labels in names.items() for _ in labels]
    assert read("epoch,stage\n1,W\n2,\n3,N2\n") == ["W", "unscored", "N2"]


def test_bare_numbers_need_a_coding(read):
    text = "0\n0\n4\n-1\n9\n1\n"
    with pytest.raises(SleepnetError, match=r"0 × 2.*4 × 1.*--stage-codes"):
        read(text)
    assert read(text, stage_codes="aasm") == ["W", "W", "REM", "unscored", "unscored", "N1"]
    assert read(text, stage_codes="rk")[2] == "N3"
    assert read(text, stage_codes="0=N3,1=N2,4=W")[:3] == ["N3", "N3", "W"]
    with pytest.raises(SleepnetError, match="line 2: unknown stage '5'"):
        read("0\n5\n", stage_codes="aasm")
    with pytest.raises(SleepnetError, match="--stage-codes"):
        read(text, stage_codes="0=deep")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("W\nN1\nDrowsy\nN2\n", "line 3: unknown stage 'Drowsy'"),
        ("N5\nN1\nN2\n", "line 1: unknown stage 'N5'"),
        ("W\nN1\n4\nN2\n", "line 3: unknown stage '4'"),
        ("onset,duration,event\n0,30,W\n30,30,Light\n60,30,N2\n", "line 3: unknown stage 'Light'"),
        ("onset,duration,stage\n0,60,W\n30,30,N1\n", "line 3: this epoch already"),
        ("onset,stage\n" + lines("{t},{s}", step=7), "neither 30 s nor 20 s"),
        ("onset,duration,stage\n0,99999999999,W\n", "limit"),
        ("stage,stage\nW,N1\n", "two stage columns"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(SleepnetError, match=message):
        read(text)


def test_edf_annotations_alone_or_in_the_recording(tmp_path):
    events = [
        (0, 60, "Sleep stage W"),
        (10, 3, "Arousal"),
        (60, 30, "Sleep stage 4"),
        (70, None, "Lights on"),
        (120, 30, "Sleep stage R"),
    ]
    write_annotations(tmp_path / "own.edf", events)
    signal = edfio.EdfSignal(noise(150), 100, label="C4-M1")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(*e) for e in events]).write(
        tmp_path / "in.edf"
    )
    for name in ("own.edf", "in.edf"):
        assert read_hypnogram(tmp_path / name).stages == ["W", "W", "N3", "unscored", "REM"]


NSRR = "<PSGAnnotation><ScoredEvents>{}</ScoredEvents></PSGAnnotation>".format(
    "".join(
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concept}</EventConcept>"
        f"<Start>{start}</Start><Duration>{length}</Duration></ScoredEvent>"
        for kind, concept, start, length in [
            ("Stages|Stages", "Wake|0", 0, 60),
            ("Arousals|Arousals", "Arousal|Arousal ()", 65, 4),
            ("Stages|Stages", "Stage 4 sleep|4", 60, 30),
            ("Stages|Stages", "Movement|6", 90, 30),
            ("Stages|Stages", "REM sleep|5", 120, 30),
        ]
    )
)


def test_xml(read):
    stages = "".join(f"<SleepStage>{code}</SleepStage>" for code in (0, 0, 4, 9, 5))
    profusion = (
        f"<?xml version='1.0'?><CMPStudyConfig><SleepStages>{stages}</SleepStages></CMPStudyConfig>"
    )
    assert read(NSRR) == read(profusion, "utf-16") == ["W", "W", "N3", "unscored", "REM"]
    with pytest.raises(SleepnetError, match="XML"):
        read('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')


def test_a_row_of_units_may_have_a_remark(read):
    rows = ["Onset,Stage,Duration,Note", "[min],[],[min],checked", "0,W,1,", "1,N2,0.5,"]
    assert read("\n".join(rows)) == ["W", "W", "N2"]


def test_noxturnal(shared):
    counts = Counter(read_hypnogram(shared / "vendor-files/noxturnal-events.csv").stages)
    del counts["unscored"]
    assert counts == {"W": 213, "N1": 66, "N2": 466, "N3": 364, "REM": 249}


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_hypnogram_gives_stages_or_our_error(tmp_path, seed):
    rng, path, read = np.random.default_rng(seed), tmp_path / "h", 0
    edf = write_annotations(
        path, [(0, 60, "Sleep stage W"), (60, 30, "Sleep stage 2")]
    ).read_bytes()
    originals = [text.encode() for text in (*FORMS, NSRR)] + [edf] * 3
    options = HypnogramOptions("rk" if seed == 2 else None)
    junk = [
        b",",
        b"\n",
        b'"',
        b"-",
        b"9" * 12,
        b"1e99",
        b":",
        b"\0",
        b"\xff",
        b"nan",
        b";",
        b"",
        b"0",
    ]
    for _ in range(1000):
        content = bytearray(originals[rng.integers(len(originals))])
        for at in rng.integers(len(content), size=rng.integers(1, 4)):
            content[at : at + rng.integers(4)] = junk[rng.integers(len(junk))]
        path.write_bytes(
            content[: rng.integers(len(content) + 1)] if rng.random() < 0.2 else content
        )
        with suppress(SleepnetError):
            assert set(read_series(path, options).stages) <= set(range(-1, 5))
            read += 1
    assert 50 < read < 1000


def test_an_unknown_event_that_adjoins_the_scoring_warns(read, caplog):
    assert read("onset,duration,event\n0,30,Awaik\n30,30,N1\n60,30,N2\n") == ["N1", "N2"]
    assert "'Awaik' is not a known stage" in caplog.text
