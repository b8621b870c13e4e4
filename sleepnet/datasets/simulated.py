"""Simulated nights, written as real EDF files. Good for showing the road, not for judging it."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

import edfio
import numpy as np
from scipy.ndimage import uniform_filter1d

from sleepnet.files import atomic, require_replaceable, write_text
from sleepnet.signals.edf_header import SIMULATOR
from sleepnet.stages import EPOCH_SECONDS, N2, N3, REM, STAGES, W

START = dt.datetime(2020, 1, 1, 23, 0)
LABELS = {"eeg": "EEG C4-M1", "eog": "EOG E1-M2", "emg": "EMG Chin"}

_TRANSITIONS = np.array(
    [
        [0.87, 0.12, 0.01, 0.00, 0.00],
        [0.06, 0.66, 0.24, 0.00, 0.04],
        [0.01, 0.02, 0.90, 0.04, 0.03],
        [0.01, 0.00, 0.08, 0.91, 0.00],
        [0.02, 0.03, 0.02, 0.00, 0.93],
    ]
)
# For W, N1, N2, N3 and REM: rhythms in µV, events in counts for each epoch.
_TRAITS = {
    "slow waves": (5, 8, 14, 32, 7),
    "theta": (5, 8, 8, 8, 8),
    "alpha": (11, 5, 3, 2, 4),
    "beta": (5, 3.5, 2.5, 2, 3.5),
    "spindles": (0, 0.2, 2.0, 1.0, 0.1),
    "k-complexes": (0, 0.1, 1.0, 0.8, 0),
    "rapid eye movements": (3, 0.4, 0.1, 0, 3),
    "slow eye movements": (12, 24, 8, 6, 10),
    "muscle tone": (16, 9, 7, 6, 3.5),
}


def simulate_stages(epochs: int, rng: np.random.Generator) -> np.ndarray:
    """A Markov chain with more deep sleep early and more REM late."""
    stages = np.full(epochs, W, np.int8)
    for epoch in range(1, epochs):
        odds, progress = _TRANSITIONS[stages[epoch - 1]].copy(), epoch / epochs
        if stages[epoch - 1] == N2:
            odds[[N3, REM]] *= (1.8 - 1.6 * progress, 0.2 + 1.6 * progress)
        stages[epoch] = rng.choice(len(STAGES), p=odds / odds.sum())
    return stages


def simulate_signals(
    stages: np.ndarray,
    rng: np.random.Generator,
    *,
    subject: int = 0,
    rate: int = 100,
    epoch_seconds: int = EPOCH_SECONDS,
) -> dict[str, np.ndarray]:
    """EEG, EOG and EMG in µV. Nights of one `subject` share that subject's traits."""
    person = np.random.default_rng([7, subject])
    seconds = len(stages) * epoch_seconds
    frequencies = np.fft.rfftfreq(seconds * rate, 1 / rate)

    def level(trait: str) -> np.ndarray:
        """The trait in each second. Stages blend at their borders, and epochs stray."""
        by_epoch = np.array(_TRAITS[trait], float)[stages] * rng.lognormal(0, 0.35, len(stages))
        by_second = np.repeat(by_epoch * person.lognormal(0, 0.2), epoch_seconds)
        return uniform_filter1d(by_second, 25).clip(0)

    def noise(spectrum: np.ndarray) -> np.ndarray:
        shaped = np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(len(spectrum))))
        return np.resize(shaped / shaped.std(), seconds * rate)

    def rhythm(trait: str, centre: float, width: float) -> np.ndarray:
        band = np.exp(-0.5 * ((frequencies - centre) / width) ** 2)
        return noise(band) * np.repeat(level(trait), rate)

    def events(trait: str, wave: np.ndarray, *, either_sign: bool = False) -> np.ndarray:
        train = np.zeros(seconds * rate + len(wave) + rate)
        for second in np.flatnonzero(rng.random(seconds) < level(trait) / epoch_seconds):
            at = second * rate + rng.integers(rate)
            sign = rng.choice([-1, 1]) if either_sign else 1
            train[at : at + len(wave)] += wave * sign * rng.lognormal(0, 0.3)
        return train[: seconds * rate]

    time = np.arange(int(1.5 * rate)) / rate
    window, background = np.hanning(len(time)), 1 / np.sqrt(0.5 + frequencies**1.5)
    slow = rhythm("slow waves", 1.0, 0.6)
    slow += events("k-complexes", -70 * np.sin(2 * np.pi * time / 1.5) * window)
    spindle = 22 * window * np.sin(2 * np.pi * person.normal(13, 0.5) * time)
    eyes = rhythm("slow eye movements", 0.3, 0.15)
    saccade = 90 * np.exp(-3 * time) * (1 - np.exp(-25 * time))
    eyes += events("rapid eye movements", saccade, either_sign=True)
    eeg = slow + 9 * noise(background) + events("spindles", spindle) + 0.1 * eyes
    eeg += rhythm("theta", 5.5, 1.2) + rhythm("beta", 21, 5)
    eeg += rhythm("alpha", person.normal(10, 0.7), 0.7)
    return {
        "eeg": eeg * person.lognormal(0, 0.15),
        "eog": eyes + 0.4 * slow + 7 * noise(background),
        "emg": rhythm("muscle tone", 35, 14) + rng.normal(0, 2, seconds * rate),
    }


def write_edf(
    path: Path, signals: Mapping[str, np.ndarray], rate: int, start: dt.datetime = START
) -> None:
    """Signals in µV by label, marked as simulated."""
    limits = (-1000, 1000)
    channels = [
        edfio.EdfSignal(
            np.clip(signal, *limits),
            rate,
            label=label,
            physical_dimension="uV",
            physical_range=limits,
        )
        for label, signal in signals.items()
    ]
    recording = edfio.Recording(startdate=start.date(), equipment_code=SIMULATOR)
    with atomic(path) as temporary:
        edfio.Edf(channels, recording=recording, starttime=start.time()).write(temporary)


def write_cohort(
    folder: Path, *, subjects: int = 10, nights: int = 1, epochs: int = 840, seed: int = 0
) -> Path:
    """Write recordings, hypnograms and the cohort CSV, whose path is returned."""
    lines = ["recording,hypnogram,subject"]
    require_replaceable(folder / "cohort.csv", "sim000-1.edf")
    for subject in range(subjects):
        for night in range(nights):
            rng = np.random.default_rng([seed, subject, night])
            name, stages = f"sim{subject:03}-{night + 1}", simulate_stages(epochs, rng)
            signals = simulate_signals(stages, rng, subject=subject)
            write_edf(folder / f"{name}.edf", {LABELS[r]: s for r, s in signals.items()}, 100)
            write_text(folder / f"{name}.txt", "".join(f"{STAGES[stage]}\n" for stage in stages))
            lines.append(f"{name}.edf,{name}.txt,sim{subject:03}")
    write_text(folder / "cohort.csv", "\n".join(lines) + "\n")
    return folder / "cohort.csv"
