"""Score a night that MNE has read, and put the stages back as MNE annotations.

Run it as: python score_from_mne.py NIGHT.edf [MODEL]
"""

import sys

import mne

import sleepnet

raw = mne.io.read_raw(sys.argv[1], verbose="error")  # any format that MNE reads
hypnogram = sleepnet.score(raw, sleepnet.load_model(*sys.argv[2:3]))
epochs = hypnogram.to_dataframe()
raw.set_annotations(mne.Annotations(epochs.onset_s, hypnogram.epoch_seconds, list(epochs.stage)))
print(raw.annotations)
print(f"{hypnogram.statistics()['total_sleep_time_min']:g} minutes of sleep")
