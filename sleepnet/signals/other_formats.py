"""Name the recordings that are not EDF, and say how to bring them in."""

from pathlib import Path

from sleepnet.errors import SleepnetError

# How each begins, its name, and the function of MNE that reads it.
_FORMATS = (
    (b"\0\0\0\x64\0\0\0\x1f", "a FIF file of MNE or Neuromag", "read_raw_fif"),
    (b"Brain Vision", "a BrainVision file", "read_raw_brainvision"),
    (b"BrainVision", "a BrainVision file", "read_raw_brainvision"),
    (b"MATLAB ", "a MATLAB file, perhaps an EEGLAB dataset", "read_raw_eeglab"),
)


def refuse_other_recording(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(32).removeprefix(b"\xef\xbb\xbf")
    for mark, name, reader in _FORMATS:
        if start.startswith(mark):
            raise SleepnetError(
                f"{path}: is {name}, and sleepnet reads EDF and BDF. In Python, raw = "
                f"mne.io.{reader}(FILE) opens it. Then raw.export('night.edf') converts it to EDF, "
                "or sleepnet.score(raw) takes it directly."
            )
