"""Read a night from a file, an array or an MNE `Raw`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sleepnet.api.arguments import Labels, PathLike, as_labels
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.nights.leads import LeadReader
from sleepnet.nights.night import Night, ReadingPlan
from sleepnet.signals.arrays import array_recording, raw_recording
from sleepnet.signals.channels import choose_all
from sleepnet.signals.recording import Recording, open_recording
from sleepnet.stages import ROLES

if TYPE_CHECKING:
    from mne.io import BaseRaw


Signals: TypeAlias = "PathLike | np.ndarray | BaseRaw"


def as_recording(source: Signals, rate: float | None, labels: Sequence[str] | None) -> Recording:
    if isinstance(source, str | os.PathLike):
        return open_recording(Path(source))
    if all(hasattr(source, name) for name in ("get_data", "ch_names", "n_times")):
        return raw_recording(source)
    return array_recording(source, rate, labels)


def read_night(
    source: Signals,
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
    plan = ReadingPlan(as_recording(source, rate, labels), requested, unit)
    plan.recording.notes()  # now, since the file may be gone when the night is scored
    derivations, missing = choose_all(plan.recording, ROLES, requested)
    if not derivations:
        raise SleepnetError(str(missing["eeg"]))
    return LeadReader(plan, derivations).night(spares=True, every_lead=True)


def as_reading(
    eeg: Labels = None,
    eog: Labels = None,
    emg: Labels = None,
    unit: str | None = None,
    **options: Any,
) -> ReadingOptions:
    return ReadingOptions(
        as_labels(eeg=eeg, eog=eog, emg=emg), {}, unit, HypnogramOptions.of(options)
    )
