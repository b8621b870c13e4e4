"""A study's nights and its record, made without a model."""

from dataclasses import replace

from sleepnet.datasets.night_table import NightFiles
from sleepnet.study.folder import state_of
from sleepnet.study.matching import identified
from sleepnet.study.record import NightRecord, StudyRecord
from tests.making import noise, write_raw_edf
from tests.study.lab import EPOCHS

REPORT = "<title>Sleep stages of "


def listed(path, seed=0, start=b"23.00.00", **files):
    write_raw_edf(path, [("C4-M1", noise(30 * EPOCHS, 20, seed))], 20, time=start)
    return identified([NightFiles(path, **files)])[0]


def as_listed(night, **files):
    return replace(night, files=replace(night.files, **files))


def table(stage="W", said="W"):
    """The model has `said` one stage throughout. Any other `stage` is a person's."""
    shares = ",".join(str(int(own == said)) for own in ("W", "N1", "N2", "N3", "REM"))
    rows = [f"{n},{30 * n},{stage},1,{shares}\n" for n in range(EPOCHS)]
    return "".join(["epoch,onset_s,stage,confidence,p_W,p_N1,p_N2,p_N3,p_REM\n", *rows])


def record_in(folder):
    folder.mkdir(parents=True, exist_ok=True)
    return StudyRecord(folder)


def enter(record, name, night, text=None, **changes):
    """As if `score` had written the night's table and its report."""
    files = {}
    for ending, content in ((".csv", text or table()), (".html", REPORT)):
        (file := record.folder / f"{name}{ending}").write_text(content)
        files[ending] = state_of(file)
    own = night.identity
    entry = NightRecord(own.night, own.content, own.start, files=files, line={"status": "scored"})
    entry = replace(entry, places=[record.place_of(path) for path in night.files.paths])
    record.nights[name] = replace(entry, **changes)
    record.rewrite()
    (record.folder / "summary.csv").write_text("night,status\n")
    return record.nights[name]
