"""Name the recordings that are not EDF, and say how to bring them in."""

import re
from pathlib import Path

from sleepnet.errors import SleepnetError

_THEN = "Then raw.export('night.edf') converts it to EDF, or sleepnet.score(raw) takes it directly."
_BRAINVISION = rb"Brain ?Vision "
# How each begins, how its name ends, what it is, and what to do. The first that fits is taken.
_FORMATS = (
    (
        rb"\0\0\0\x64\0\0\0\x1f",
        ("annot.fif",),
        "a FIF file of annotations",
        "In Python, mne.read_annotations(FILE).save('stages.csv') converts it to CSV.",
    ),
    (
        rb"\0\0\0\x64\0\0\0\x1f",
        ("",),
        "a FIF file of MNE or Neuromag",
        f"If it holds a whole recording, raw = mne.io.read_raw_fif(FILE) opens it. {_THEN}",
    ),
    (
        _BRAINVISION + rb".*Marker File",
        ("",),
        "a BrainVision marker file, which holds no signal",
        f"The .vhdr file opens its recording: raw = mne.io.read_raw_brainvision(VHDR). {_THEN}",
    ),
    (
        _BRAINVISION,
        ("",),
        "a BrainVision file",
        f"In Python, raw = mne.io.read_raw_brainvision(FILE) opens it. {_THEN}",
    ),
    (
        rb"MATLAB ",
        (".set",),
        "an EEGLAB dataset",
        f"In Python, raw = mne.io.read_raw_eeglab(FILE) opens it. {_THEN}",
    ),
    (
        rb"MATLAB ",
        ("",),
        "a MATLAB file",
        "If it holds stages, save them as CSV, one to a line. If it holds signals, save them as "
        "EDF, or pass the array to sleepnet.score with its rate.",
    ),
)


def refuse_other_recording(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(80).removeprefix(b"\xef\xbb\xbf")
    for mark, endings, name, advice in _FORMATS:
        if re.match(mark, start) and path.name.lower().endswith(endings):
            raise SleepnetError(f"{path}: is {name}. sleepnet reads EDF and BDF. {advice}")
