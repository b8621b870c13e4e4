"""Write a night's stages in each program's layout. Stages are 0 to 4, and -1 for unscored.

Each writer returns the file's content. The recording starts at `START`, just before midnight.
"""

import datetime as dt
import io
import json
from itertools import groupby

import edfio
import openpyxl

START = dt.datetime(2020, 3, 14, 23, 50)
PLAIN, RK = "W N1 N2 N3 REM ?", "0 1 2 3 5 9"


def epochs(stages, names):
    """The number from 1, the second, the clock time and the label of each epoch."""
    labels = names.split("|" if "|" in names else " ")
    return [
        (i + 1, 30 * i, START + dt.timedelta(0, 30 * i), labels[s]) for i, s in enumerate(stages)
    ]


def bouts(stages, names):
    """As `epochs`, for the first epoch of each bout, with its length in seconds."""
    runs = [list(run) for _, run in groupby(epochs(stages, names), lambda epoch: epoch[3])]
    return [(*run[0], 30 * len(run)) for run in runs]


def each(head, form, names=PLAIN, rows=epochs, tail=""):
    def write(stages):
        fields = (dict(zip("ntcsd", row, strict=False)) for row in rows(stages, names))
        lines = (
            form.format(**f, end=f["t"] + f.get("d", 30), e=dt.timedelta(0, f["t"])) for f in fields
        )
        return head + "".join(f"{line}\n" for line in lines) + tail

    return write


def repeated(head, lines, names):
    return each(head, "\n".join(["{s}"] * lines), names)


def respironics(stages):
    marks = each(
        "", '<Stage Type="{s}" Start="{t}"/>', "Wake NonREM1 NonREM2 NonREM3 REM NotScored", bouts
    )
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Session><RecordingStart>'
        f"{START.isoformat()}</RecordingStart><Duration>{30 * len(stages) + 7}</Duration></Session>"
        f"<StagingData><MachineStaging><Rules>{marks(stages[::-1])}</Rules></MachineStaging>"
        f"<UserStaging><Rules>{marks(stages)}</Rules></UserStaging></StagingData></PatientStudy>"
    )


def wonambi(stages):
    form = "<epoch><epoch_start>{t}</epoch_start><epoch_end>{end}</epoch_end>"
    form += "<stage>{s}</stage></epoch>"
    rows = each("<stages>", form, "Wake NREM1 NREM2 NREM3 REM Undefined", tail="</stages>")
    raters = (
        f'<rater name="{name}">{rows(own)}</rater>'
        for name, own in (("a", stages[::-1]), ("b", stages))
    )
    return f"<annotations>{''.join(raters)}</annotations>"


def annotations(stages, *, with_durations):
    marks = [
        edfio.EdfAnnotation(t + 4, 1, "REM") for _, t, _, s in epochs(stages, PLAIN) if s == "REM"
    ]
    marks += [
        edfio.EdfAnnotation(t, length if with_durations else None, f"Sleep stage {s}")
        for _, t, _, s, length in bouts(stages, "W 1 2 4 R ?")
    ]
    file, recording = io.BytesIO(), edfio.Recording(startdate=START.date())
    edfio.Edf([], recording=recording, starttime=START.time(), annotations=marks).write(file)
    return file.getvalue()


def workbook(sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def sheet_with(time):
    def write(stages):
        rows = [(time(t, c), s) for _, t, c, s in epochs(stages, PLAIN)]
        heading = "Elapsed" if isinstance(rows[0][0], dt.timedelta) else "Time"
        return workbook({"Notes": [["A quiet night"]], "Night": [[], [heading, "Stage"], *rows]})

    return write


def two_sessions(stages):
    def rows(name):
        return each("", f"7\t{name}\t" + "{t}\t{s}")

    head = "subject\tsession\tepoch_start_time_sec\t30-sec_epoch_sleep_stage\n"
    return head + rows("rest")(stages[::-1]) + rows("sleep")(stages)


def per_second(stages):
    rows = (f"{t + k},{s}\n" for _, t, _, s in epochs(stages, PLAIN) for k in range(30))
    return "time (s),stage\n" + "".join(rows)


def mne_csv(stages):
    rows = bouts(stages, PLAIN)
    lines = (
        f"{dt.datetime(1970, 1, 1) + dt.timedelta(0, t)},{d}.0,{s}\n" for _, t, _, s, d in rows
    )
    return "onset,duration,description\n" + "".join(lines)


def json_list(stages):
    return json.dumps([int(stage) for stage in stages], indent=1)


def one_row(stages):
    return " ".join(map(str, stages))


DOMINO = (
    "Signal ID: SchlafProfil\\profil\nStart Time: 3/14/2020 11:50:00 PM\nUnit: \nRate: 30 s\n\n"
)
REMLOGIC = "RemLogic Event Export\n\nEvents Included:\nSLEEP-S0\nSLEEP-REM\n\n"
REMLOGIC += "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n"
NSRR = "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>x|{s}</EventConcept>"
NSRR += "<Start>{t}</Start><Duration>{d}</Duration></ScoredEvent>"
AASM, ENDS = {"stage_codes": "aasm"}, {"times": "ends"}
# The format that `inspect` must name, the writer, and the options that the file needs.
WRITERS = [
    (
        "Visbrain stage-duration",
        each("*Duration_sec\t9\n*Datafile\ta.edf\n", "{s}\t{end}", "Wake N1 N2 N3 REM Art", bouts),
        {},
    ),
    ("Elan .hyp", repeated("time_base 1.000000\nepoch_nb 9\nepoch_list\n", 30, "0 1 2 3 5 -1"), {}),
    ("DREAMS", repeated("[HypnogramAASM]\n", 6, "5 3 2 1 4 -2"), {}),
    ("U-Sleep", each("EPOCH=30.0s\nSTART=2020/03/14-23:50:00 (x)\n", "{s}"), {}),
    (
        "Somnomedics Domino",
        each(DOMINO, "{c:%d.%m.%Y %H:%M:%S},000; {s}", "Wake N1 N2 N4 Rem A"),
        {},
    ),
    ("Somnomedics Domino", each(DOMINO, "{c:%H:%M:%S},000; {s}", "Wake N1 N2 N3 REM Movement"), {}),
    ("JSON list", json_list, AASM),
    ("One row", one_row, AASM),
    (
        "RemLogic event export",
        each(
            REMLOGIC,
            "W\t{c:%I:%M:%S %p}\tSLEEP-{s}\t30\nW\t{c:%I:%M:%S %p}\tMCAP-A1\t30",
            "S0 S1 S2 S4 REM MT",
        ),
        {},
    ),
    (
        "Grass Twin log",
        each(
            "23:50:00.00\tSTART RECORDING\n",
            "{c:%H:%M:%S}.00\tSTAGE - {s}\n{c:%H:%M:%S}.50\tAROUSAL - DUR: 6.0 SEC.",
            "W|N1|N2|N3|R|NO STAGE",
            bouts,
        ),
        {},
    ),
    (
        "BIDS events of BOAS",
        each("onset\tduration\tstage_hum\tstage_ai\n", "{t}\t30\t{s}\t2", "0 1 2 3 4 8"),
        {},
    ),
    (
        "Snooz TSV",
        each(
            "group\tname\tstart_sec\tduration_sec\tchannels\n",
            "stage\t{s}\t{t}\t30\t[]\nspindle\t2\t{t}\t1\t[]",
            RK,
        ),
        {},
    ),
    (
        "Luna .annot",
        each(
            "# W | wake\nclass\tinstance\tchannel\tstart\tstop\tmeta\n",
            "{s}\t.\t.\t{t}\t{end}\t.\narousal\t.\tC3\t{t}\t+4\t.",
        ),
        {},
    ),
    ("Luna .annot", each("", "{s} . {c:%H:%M:%S} ...", rows=bouts), {}),
    ("Luna .annot", each("", "{s}\te:{n}\te:{n}"), {}),
    ("Luna .annot", each("", "{s}\t.\t0+{e}\t+{d}", rows=bouts), {}),
    ("Luna .eannot", each("", "{s}", "wake NREM1 NREM2 NREM3 REM L"), {}),
    (
        "Wisconsin .stg",
        each("Epoch\tUser-Defined Stage\tCAST-Defined Stage\n", "{n}\t{s}\t2", "0 1 2 4 5 7"),
        {},
    ),
    ("Wisconsin .stg", each("", "{n}\t{s}\t2", "0 1 2 4 5 7"), {"stage_codes": "rk"}),
    ("SpiSOP stage and flag", each("", "{s}\t0", "0 1 2 3 5 8"), {"stage_codes": "rk"}),
    (
        "Philips Alice epoch CSV",
        each(
            " Epoch Number ,Start Time ,Sleep Stage\n",
            "{n},{c:%I:%M:%S %p},{s}",
            "WK N1 N2 N3 REM NS",
        ),
        {},
    ),
    (
        "NSRR STAGES CSV",
        each(
            "Start Time,Duration (seconds),Event\n",
            "{c:%H:%M:%S}, 30.000, {s}\n{c:%H:%M:%S}, 14.5, Hypopnea",
            "Wake Stage1 Stage2 Stage3 REM UnknownStage",
        ),
        {},
    ),
    ("MNE annotations CSV", mne_csv, {}),
    ("Philips Respironics RML", respironics, {}),
    ("Wonambi XML", wonambi, {"rater": "b"}),
    ("NSRR XML", each("<PSGAnnotation>", NSRR, RK, bouts, "</PSGAnnotation>"), {}),
    ("Profusion XML", each("<Study>", "<SleepStage>{s}</SleepStage>", RK, tail="</Study>"), {}),
    ("EDF+ annotations", lambda stages: annotations(stages, with_durations=True), {}),
    ("EDF+ annotations", lambda stages: annotations(stages, with_durations=False), {}),
    ("Excel workbook: Plain table", sheet_with(lambda t, c: c), {}),
    ("Excel workbook: Plain table", sheet_with(lambda t, c: c.time()), {}),
    ("Excel workbook: Plain table", sheet_with(lambda t, c: dt.timedelta(0, t)), {}),
    ("One stage to a line", each("", "{s}"), {}),
    ("One stage to a line", repeated("", 30, "0 1 2 3 4 -1"), AASM | {"line_seconds": 1}),
    ("Plain table", per_second, {}),
    ("Plain table", two_sessions, {"session": "sleep"}),
    ("Plain table", each("Elapsed time,Stage\n", "{e},{s}"), {}),
    ("Plain table", each("Time;Stage\n", "{c:%H:%M:%S};{s}", rows=bouts), {}),
    ("Plain table", each("Epoch,Stage\n", "{n},{s}", rows=bouts), {}),
    ("Plain table", each("Start,Stage\n", "{n},{s}", rows=bouts), {"time_unit": "epochs"}),
    ("Plain table", each("", "{s}\t{end}", rows=bouts), ENDS),
    ("Plain table", each("time,stage\n", "{end},{s}"), ENDS),
    ("Plain table", each("Stage,End\n", "{s},{end}", rows=bouts), {}),
    ("Plain table", each("Epoch,Auto stage,Manual stage\n", "{n},N2,{s}"), {}),
    ("Plain table", each("Epoch,Ann,Bob\n", "{n},N2,{s}"), {"stage_column": "bob"}),
    ("Plain table", each("onset,scorer,stage\n", "{t},a,N2\n{t},b,{s}"), {"rater": "b"}),
]
