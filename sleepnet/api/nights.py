"""Read a night from a file, an array or an MNE `Raw`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleepnet.api.arguments import Labels, as_labels
from sleepnet.datasets.leads import LeadReader
from sleepnet.datasets.night import Night
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import SleepnetError
from sleepnet.signals.arrays import array_recording, raw_recording
from sleepnet.signals.channels import choose_all
from sleepnet.signals.recording import Recording, open_recording
from sleepnet.stages import ROLES


def as_recording(source: Any, rate: float | None, labels: Sequence[str] | None) -> Recording:
    if isinstance(source, Recording):
        return source
    if isinstance(source, str | os.PathLike):
        return open_recording(Path(source))
    if all(hasattr(source, name) for name in ("get_data", "ch_names", "n_times")):
        return raw_recording(source)
    return array_recording(source, rate, labels)


def read_night(
    source: Any,
    *,
    rate: float | None = None,
    labels: Sequence[str] | None = None,
    eeg: Labels = None,
    eog: Labels = None,
    emg: Labels = None,
    unit: str | None = None,
) -> Night:
    """Read the EEG, EOG and chin EMG that `source` has, as 30 s epochs at 100 Hz.

    Args:
        source: the path of an EDF or BDF file, an MNE `Raw`, or an array (channels, samples) in µV.
        rate: an array's sampling rate in Hz.
        labels: an array's channel labels. Without them its rows are EEG, EOG and EMG.
        eeg, eog, emg: the channel, or the difference of two, to use instead of our choice. The
            default model also takes a list of several.
        unit: the signals' unit where the source has it wrong: uV, mV, V or a size such as 125uV.
    """
    requested = as_labels(eeg=eeg, eog=eog, emg=emg)
    recorded = Recorded(as_recording(source, rate, labels), requested, unit)
    recorded.recording.notes()  # now, since the file may be gone when the night is scored
    derivations, missing = choose_all(recorded.recording, ROLES, requested)
    if not derivations:
        raise SleepnetError(str(missing["eeg"]))
    return LeadReader(recorded, derivations).night(spares=True, every_lead=True)
