"""The cassette nights of Sleep-EDF Expanded, of which two named datasets each take a selection."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sleepnet.datasets.dataset import (
    Dataset,
    DatasetNight,
    Fold,
    fold_testing,
    identity_of,
    read_facts,
    subjects_of,
)
from sleepnet.datasets.physionet import Project
from sleepnet.errors import SleepnetError
from sleepnet.files import fingerprint, remembered_sha256
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.series import StageSeries
from sleepnet.nights.cutting import Conditioning, cut_night
from sleepnet.nights.night import Night
from sleepnet.signals.channels import choose
from sleepnet.signals.clock import DAY, parse_clock
from sleepnet.signals.electrodes import sites
from sleepnet.signals.recording import open_recording, recording_header
from sleepnet.stages import EPOCH_SECONDS, UNSCORED, W, lead_of, role_of

_MARGIN = 60  # epochs in 30 minutes
PROJECT = Project(
    "Sleep-EDF", "sleep-edfx/1.0.0", "sleep-cassette/", "SLEEPNET_SLEEP_EDF_URL", "sleep-edf"
)
_RECORDING_BYTES, _HYPNOGRAM_BYTES = 51_000_000, 4_000  # on average
_LEADS = {"eeg": ("EEG Fpz-Cz", "EEG Pz-Oz"), "eog": ("EOG horizontal",)}  # the papers' first
_FILE = re.compile(r"(SC4\d{3})\w\w-(PSG|Hypnogram)\.edf")


class Lights(NamedTuple):
    """Seconds of the day. `stop` is given where the signal ends within a margin of lights on."""

    start: float
    off: float
    on: float
    stop: float | None = None


def read_lights(table: str) -> dict[str, Lights]:
    return {
        row["night"]: Lights(
            *(clock.seconds for text in list(row.values())[1:] if (clock := parse_clock(text)))
        )
        for row in read_facts(table)
    }


def kept_epochs(stages: np.ndarray, protocol: str | None, lights: Lights | None) -> np.ndarray:
    """Indices of the epochs that the protocol keeps. Unscored epochs are never among them."""
    valid = np.flatnonzero(stages != UNSCORED)
    if protocol == "sleep-30":
        # The margin is counted after unscored epochs have gone.
        asleep = np.flatnonzero(stages[valid] != W)
        if not len(asleep):
            return valid[:0]
        return valid[max(0, asleep[0] - _MARGIN) : asleep[-1] + _MARGIN + 1]
    assert lights is not None
    first, last = ((time - lights.start) % DAY // EPOCH_SECONDS for time in lights[1:3])
    if protocol != "in-bed":
        first, last = first - _MARGIN, last + _MARGIN
    if protocol == "in-bed-30-published" and lights.off < _MARGIN * EPOCH_SECONDS:
        first = 0  # the authors' margin crosses midnight here, and falls back to the start
    if lights.stop is not None:
        last = min(last, (lights.stop - lights.start) % DAY // EPOCH_SECONDS)
    return valid[(valid >= first) & (valid < last)]


@dataclass(frozen=True, eq=False)
class Cassettes:
    """`tables` begins the names of its tables of lights and folds. `epochs` has each protocol."""

    name: str
    tables: str
    epochs: Mapping[str, int]

    @cached_property
    def lights(self) -> dict[str, Lights]:
        return read_lights(f"{self.tables}_lights.csv")

    def is_wanted(self, file_name: str) -> bool:
        return bool(_FILE.fullmatch(file_name)) and file_name[:6] in self.lights

    def kept(self, file_name: str, series: StageSeries, protocol: str | None) -> np.ndarray:
        lights = self.lights.get(file_name[:6].upper())
        if lights is None and protocol != "sleep-30":
            raise SleepnetError(
                f"{file_name}: the protocol {protocol} needs the lights times of one of the "
                f"{len(self.lights)} nights of {self.name}, found by PhysioNet's file name. Give "
                "another --dataset, or use --protocol sleep-30."
            )
        return kept_epochs(series.stages, protocol, lights)

    def listed(self, protocol: str | None) -> Dataset:
        nights = [self.night(name, (), [], protocol) for name in self.lights]
        return self.dataset(nights, protocol, only_listed=True)

    def load(self, folder: Path | None, protocol: str | None) -> tuple[Dataset, list[str]]:
        """The nights in `folder`, or else downloaded ones, and the checksums of their files."""
        folder = folder or PROJECT.download(self.is_wanted)
        pairs = self._find(folder)
        headers = [recording_header(signals) for signals, _ in pairs.values()]
        files = [path for pair in pairs.values() for path in pair]
        PROJECT.refuse_corrupt(folder, files, (h.path for h in headers if h.ends_early))
        nights = [
            self.night(name, pair, list(map(remembered_sha256, pair)), protocol)
            for name, pair in pairs.items()
        ]
        simulated = any(header.simulated for header in headers)
        return self.dataset(nights, protocol, simulated=simulated), list(
            map(remembered_sha256, files)
        )

    def missing_bytes(self, signals: bool) -> int:
        there = [path.name for path in PROJECT.downloads.glob("SC4*") if self.is_wanted(path.name)]
        kinds = {"Hypnogram": _HYPNOGRAM_BYTES} | ({"PSG": _RECORDING_BYTES} if signals else {})
        return sum(
            size * (len(self.lights) - sum(kind in name for name in there))
            for kind, size in kinds.items()
        )

    def night(
        self,
        name: str,
        pair: Sequence[Any],
        checksums: list[str],
        protocol: str | None,
        channels: Sequence[str] = tuple(_LEADS),
    ) -> DatasetNight:
        """`pair` holds the paths of the recording and of the hypnogram."""
        keys = {}
        for channel in (own for own in channels if lead_of(own) or own in _LEADS):
            role, label = role_of(channel), self._label(channel)
            lead = role if label == _LEADS[role][0] else label
            keys[channel] = fingerprint([self.name, name, checksums, protocol, lead])
        if len(set(keys.values())) < len(keys):
            raise SleepnetError(f"--channels {','.join(channels)}: names one lead twice.")
        load, stages = partial(self._read, pair, protocol), partial(self._stages, pair, protocol)
        epochs = self.epochs[str(protocol)] // len(self.lights)
        identity = identity_of(checksums[0]) if any(pair[:1]) else ""
        other = partial(self.night, name, pair, checksums, protocol)
        return DatasetNight(
            name, name[3:5], keys, load, epochs, stages, identity=identity, with_leads=other
        )

    def _label(self, channel: str) -> str:
        for label in _LEADS.get(role_of(channel), ()):
            if not lead_of(channel) or sites(label) == sites(lead_of(channel)):
                return label
        raise SleepnetError(
            f"{self.name} has no {channel}. Its leads are eeg:Fpz-Cz, eeg:Pz-Oz and eog."
        )

    def dataset(self, nights: Sequence[DatasetNight], protocol: str | None, **more: Any) -> Dataset:
        """With the authors' folds, less the subjects that are absent."""
        subjects, folds = subjects_of(nights), []
        for row in read_facts(f"{self.tables}_folds.csv"):
            test, validation = (
                tuple(s for s in row[part].split() if s in subjects)
                for part in ("test", "validation")
            )
            train = tuple(s for s in subjects if s not in test + validation)
            if test:
                is_usable = train and validation
                folds.append(
                    Fold(train, validation, test) if is_usable else fold_testing(test, subjects)
                )
        return Dataset(self.name, tuple(nights), tuple(folds), protocol, **more)

    def _stages(self, pair: Sequence[Path], protocol: str | None) -> np.ndarray:
        series = read_series(pair[1])
        return series.stages[self.kept(pair[1].name, series, protocol)]

    def _read(self, pair: Sequence[Path], protocol: str | None, roles: Sequence[str]) -> Night:
        recording, series = open_recording(pair[0]), read_series(pair[1])
        kept = self.kept(pair[1].name, series, protocol)
        derivations = {
            own: choose(recording.channels, role_of(own), pair[0], requested=self._label(own))
            for own in roles
        }
        onsets = (series.offset or 0.0) + kept * EPOCH_SECONDS
        conditioning = Conditioning(remove_mean="whole recording")
        return cut_night(recording, derivations, conditioning, onsets, series.stages[kept])

    def _find(self, folder: Path) -> dict[str, tuple[Path, Path]]:
        found = {
            (path.name[:6], path.name.endswith("PSG.edf")): path
            for path in sorted(folder.rglob("SC4*.edf"))
            if self.is_wanted(path.name)
        }
        if not found:
            raise SleepnetError(
                f"{folder}: holds no Sleep-EDF files such as SC4001E0-PSG.edf. Give --data the "
                "folder with sleep-cassette/, or leave it out to download them."
            )
        lacking = [
            f"{name} ({'hypnogram' if is_signal else 'PSG'})"
            for name, is_signal in found
            if (name, not is_signal) not in found
        ]
        if lacking:
            raise SleepnetError(f"{folder}: files are missing for {', '.join(lacking)}. Add them.")
        return {name: (found[name, True], found[name, False]) for name, _ in found}


def holds_cassettes(folder: Path) -> bool:
    return any(folder.rglob("SC4*.edf"))
