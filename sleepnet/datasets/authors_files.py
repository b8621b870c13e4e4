"""Find and download the test outputs and filter banks that Phan et al. released.

The Sleep-EDF outputs and all the banks are pinned by checksum. The MASS outputs are not, and even
their folders' names are known only in part, so those are looked up in the repository's listing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sleepnet.datasets.download import Source, is_downloaded
from sleepnet.datasets.tables import read_facts
from sleepnet.errors import SleepnetError, log
from sleepnet.files import cache_folder

LICENCE = (
    "The stored outputs and filter banks are by Huy Phan et al., under CC-BY-NC-4.0: "
    "non-commercial use only."
)
_COMMITS = {
    "MultitaskSleepNet": "7d84bb997fa5214ad0017357ef73e4e27de1c6b2",
    "SeqSleepNet": "f8a5fd039e9511bfd5573e6cc684d8e9bfd2fab9",
}
_VARIABLES = {
    "MultitaskSleepNet": ("SLEEPNET_AUTHORS_URL",),
    "SeqSleepNet": ("SLEEPNET_SEQSLEEPNET_URL", "SLEEPNET_AUTHORS_URL"),
}
_ROOTS = {"sleep-edf": "SleepEDF/tensorflow_net", "mass": "MASS/tensorflow_net"}
_SCHEMES = {"multitask": "1to3", "one-to-one": "1to1", "many-to-one": "3to1"}
_NETWORKS = {
    "cnn": ("multitask_1max_cnn", "cnn1d_sleep_357_1000"),
    "deep-cnn": ("deep_cnn_baseline", "deepcnn_sleep_96_96_1024_1024"),
}
_BANK_FOLDERS = {"sleep-edf": "_(08)", "mass": "(1)"}
_TYPICAL_BYTES = 1_500_000  # of a fold's outputs on MASS


@dataclass(frozen=True)
class StoredSystem:
    """One cross-validated network whose test outputs were released.

    Attributes:
        length: a sequence model's L.
        folder: where its folds lie under `root`, if that is known or likely.
        pattern: finds the folder in a listing, where `folder` is absent.
    """

    dataset: str
    model: str
    channels: int
    root: str
    folder: str | None
    pattern: str
    length: int | None = None
    repository: str = "MultitaskSleepNet"

    @property
    def name(self) -> str:
        return f"{self.model}{f'-{self.length}' * bool(self.length)}-{self.channels}chan"


@dataclass(frozen=True)
class AuthorsFile:
    """A file in one of the authors' repositories, and its place in the cache."""

    repository: str
    path: Path
    name: str | None
    system: StoredSystem | None = None

    @property
    def checksum(self) -> str | None:
        return _pinned().get(self.name, {}).get("sha256")

    @property
    def missing_bytes(self) -> int:
        size = _pinned().get(self.name, {}).get("bytes", _TYPICAL_BYTES)
        return 0 if is_downloaded(self.path, self.checksum) else int(size)


@cache
def stored_systems() -> list[StoredSystem]:
    systems = [
        StoredSystem(
            dataset,
            f"{scheme}-{base}",
            channels,
            root,
            f"{network}_{suffix}/{run}_(08)_eval_{channels}chan",
            rf"^{network}_{suffix}/.*_{channels}chan$",
        )
        for dataset, root in _ROOTS.items()
        for base, (network, run) in _NETWORKS.items()
        for scheme, suffix in _SCHEMES.items()
        for channels in ((1, 2, 3) if dataset == "mass" else (1, 2))
    ]
    three = r"^(?!.*[12]chan)"
    systems.append(StoredSystem("mass", "chambon", 3, _ROOTS["mass"], None, f"{three}.*chambon"))
    recurrent = [
        ("e2e-arnn", None, r"(?!.*multi).*arnn"),
        ("multitask-e2e-arnn", None, r".*multi.*arnn"),
        *(("seqsleepnet", n, rf".*seqsleepnet.*(?<![\d.]){n}(?!\d)") for n in (10, 20, 30)),
    ]
    return systems + [
        StoredSystem("mass", model, 3, "tensorflow_net", None, three + words, length, "SeqSleepNet")
        for model, length, words in recurrent
    ]


def output_file(system: StoredSystem, number: int) -> AuthorsFile:
    """The test outputs of the authors' fold `number`, which counts from 1."""
    path = _cached(system.dataset, system.name, number)
    name = _output_name(system, system.folder, number) if system.folder else None
    return AuthorsFile(system.repository, path, name, system)


def bank_file(dataset: str, role: str, number: int) -> AuthorsFile:
    folder = f"dnn_filterbank_sleep_20_512_256_512{_BANK_FOLDERS[dataset]}_{role}"
    name = f"{_ROOTS[dataset]}/dnn-filterbank/{folder}/n{number}/filterbank.mat"
    return AuthorsFile("MultitaskSleepNet", _cached(dataset, f"bank-{role}", number), name)


def fetch(files: list[AuthorsFile]) -> None:
    """Download those that are not in the cache yet."""
    from tqdm import tqdm

    missing = [file for file in files if file.missing_bytes]
    if missing:
        log.info(LICENCE)
    repositories = {name: _Repository(name) for name in _COMMITS}
    for file in tqdm(missing, "Downloading the authors' files", disable=None, delay=1):
        repository = repositories[file.repository]
        repository.source.fetch(repository.names_of(file), file.path, file.checksum)


class _Repository:
    def __init__(self, name: str) -> None:
        self.name, self._listed = name, dict[str, list[str]]()
        advice = (
            f"Without a network, set {_VARIABLES[name][0]} to a mirror or a clone of "
            f"pquochuy/{name}."
        )
        address = f"https://raw.githubusercontent.com/pquochuy/{name}/{_COMMITS[name]}"
        self.source = Source(_VARIABLES[name], [address], advice)

    def names_of(self, file: AuthorsFile) -> Iterator[str]:
        if file.name:
            yield file.name
        if file.system and not file.checksum:
            number = int(file.path.stem.rpartition("-")[2])
            yield _output_name(file.system, self._find(file.system), number)

    def _find(self, system: StoredSystem) -> str:
        folders = [
            f"{network}/{run}"
            for network in self._subfolders(system.root)
            for run in self._subfolders(f"{system.root}/{network}")
        ]
        found = [folder for folder in folders if re.search(system.pattern, folder, re.IGNORECASE)]
        if len(found) != 1:
            raise SleepnetError(
                f"{self.source.addresses[0]}/{system.root}: {len(found)} folders look like the "
                f"outputs of {system.name}, and exactly one must ({', '.join(found) or 'none'}). "
                f"{self.source.advice}"
            )
        return found[0]

    def _subfolders(self, folder: str) -> list[str]:
        if folder not in self._listed:
            listing = (
                f"https://api.github.com/repos/pquochuy/{self.name}/contents/{folder}"
                f"?ref={_COMMITS[self.name]}"
            )
            self._listed[folder] = list(dict.fromkeys(self.source.subfolders(folder, listing)))
        return self._listed[folder]


def _output_name(system: StoredSystem, folder: str, number: int) -> str:
    file = "test_ret.mat" if system.repository == "SeqSleepNet" else "test_ret_model_acc.mat"
    return f"{system.root}/{folder}/n{number}/{file}"


def _cached(dataset: str, name: str, number: int) -> Path:
    return cache_folder() / "downloads" / "authors" / dataset / name / f"fold-{number:02}.mat"


@cache
def _pinned() -> dict[str | None, dict[str, str]]:
    return {row["path"]: row for row in read_facts("authors_files.csv")}
