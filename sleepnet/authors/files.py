"""Download the test outputs and filter banks that Phan et al. released. Every file is pinned."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sleepnet.datasets.dataset import read_facts
from sleepnet.datasets.download import Downloader, is_downloaded
from sleepnet.errors import log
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
    "MultitaskSleepNet": "SLEEPNET_AUTHORS_URL",
    "SeqSleepNet": "SLEEPNET_SEQSLEEPNET_URL",
}
_SCHEMES = {"multitask": "1to3", "one-to-one": "1to1", "many-to-one": "3to1"}
_NETWORKS = {
    "cnn": ("multitask_1max_cnn", "cnn1d_sleep_357_1000"),
    "deep-cnn": ("deep_cnn_baseline", "deepcnn_sleep_96_96_1024_1024"),
}
_RECURRENT = "tensorflow_net/{}_sleep_nfilter32{}_dropout0.75_nhidden64_att{}_3chan"
# SeqSleepNet's files have no listed size. By the code that saved them, the 60 come to 650 MB.
_BYTES_FOR_EACH_POSITION = 540_000


@dataclass(frozen=True)
class Release:
    """Where the files of one dataset lie, and the protocol and the most channels behind them."""

    root: str
    banks: str
    protocol: str
    channels: int


RELEASES = {
    "sleep-edf": Release("SleepEDF/tensorflow_net", "_(08)", "in-bed", 2),
    "mass": Release("MASS/tensorflow_net", "(1)", "all", 3),
}


@dataclass(frozen=True)
class StoredSystem:
    """One cross-validated network whose test outputs were released. `length` is a sequence's L."""

    dataset: str
    model: str
    channels: int
    folder: str
    file: str = "test_ret.mat"
    repository: str = "SeqSleepNet"
    length: int | None = None

    @property
    def name(self) -> str:
        return f"{self.model}{f'-{self.length}' if self.length else ''}-{self.channels}chan"


@dataclass(frozen=True)
class AuthorsFile:
    """A file under its `name` in one of the authors' repositories, and its place in the cache."""

    repository: str
    path: Path
    name: str
    positions: int = 1

    @property
    def checksum(self) -> str:
        return _pinned()[self.name]["checksum"]

    @property
    def missing_bytes(self) -> int:
        size = int(_pinned()[self.name]["bytes"] or self.positions * _BYTES_FOR_EACH_POSITION)
        return 0 if is_downloaded(self.path, self.checksum) else size


@cache
def stored_systems() -> list[StoredSystem]:
    cnns = [
        StoredSystem(
            dataset,
            f"{scheme}-{base}",
            channels,
            f"{release.root}/{network}_{suffix}/{run}_(08)_eval_{channels}chan",
            "test_ret_model_acc.mat",
            "MultitaskSleepNet",
        )
        for dataset, release in RELEASES.items()
        for base, (network, run) in _NETWORKS.items()
        for scheme, suffix in _SCHEMES.items()
        for channels in range(1, release.channels + 1)
    ]
    chambon = "MASS/tensorflow_net/chambon_net/chambonnet_dropout0.5_eval_3chan"
    arnns = {"e2e-arnn": "E2E-ARNN/arnn", "multitask-e2e-arnn": "Multitask-E2E-ARNN/multitaskarnn"}
    sequences = {
        n: _RECURRENT.format("SeqSleepNet/seqsleepnet", f"_seq{n}", 64) for n in (10, 20, 30)
    }
    return [
        *cnns,
        StoredSystem("mass", "chambon", 3, chambon, repository="MultitaskSleepNet"),
        *(StoredSystem("mass", m, 3, _RECURRENT.format(f, "", 32)) for m, f in arnns.items()),
        *(StoredSystem("mass", "seqsleepnet", 3, f, length=n) for n, f in sequences.items()),
    ]


def output_file(system: StoredSystem, number: int) -> AuthorsFile:
    """The test outputs of the authors' fold `number`, which counts from 1."""
    path, name = _cached(system.dataset, system.name, number), f"n{number}/{system.file}"
    return AuthorsFile(system.repository, path, f"{system.folder}/{name}", system.length or 1)


def bank_file(dataset: str, role: str, number: int) -> AuthorsFile:
    release = RELEASES[dataset]
    folder = f"dnn_filterbank_sleep_20_512_256_512{release.banks}_{role}"
    name = f"{release.root}/dnn-filterbank/{folder}/n{number}/filterbank.mat"
    return AuthorsFile("MultitaskSleepNet", _cached(dataset, f"bank-{role}", number), name)


def fetch(files: list[AuthorsFile]) -> None:
    """Download those that are not in the cache yet."""
    from tqdm import tqdm

    missing = [file for file in files if file.missing_bytes]
    if missing:
        log.info(LICENCE)
    sources = {name: _source(name) for name in _COMMITS}
    for file in tqdm(missing, "Downloading the authors' files", disable=None, delay=1):
        sources[file.repository].fetch([file.name], file.path, file.checksum)


def _source(repository: str) -> Downloader:
    variable = _VARIABLES[repository]
    advice = f"Without a network, set {variable} to a mirror or a clone of pquochuy/{repository}."
    address = f"https://raw.githubusercontent.com/pquochuy/{repository}/{_COMMITS[repository]}"
    return Downloader(variable, [address], advice)


def _cached(dataset: str, name: str, number: int) -> Path:
    return cache_folder() / "downloads" / "authors" / dataset / name / f"fold-{number:02}.mat"


@cache
def _pinned() -> dict[str, dict[str, str]]:
    return {row["path"]: row for row in read_facts(Path(__file__).with_suffix(".csv"))}
