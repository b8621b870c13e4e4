"""The 39 cassette nights of Sleep-EDF Expanded that the papers use."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets.cassettes import PROJECT, Cassettes, holds_cassettes
from sleepnet.datasets.dataset import Dataset, read_facts
from sleepnet.datasets.named import NamedDataset
from sleepnet.errors import SleepnetError, log
from sleepnet.files import remembered_sha256

NIGHTS = Cassettes(
    "sleep-edf",
    "sleep_edf",
    {"in-bed": 38_150, "in-bed-30": 42_830, "in-bed-30-published": 46_236, "sleep-30": 42_308},
)
# SHA-256 of the 78 files' own checksums, sorted and joined, as PhysioNet lists them.
PUBLISHED_DIGEST = "09615877fe62b0ba77da98e0d6f60ffc6c71c5dc656f4fab87d9ce9a02f46a36"


def digest(checksums: Sequence[str]) -> str:
    return hashlib.sha256("".join(sorted(checksums)).encode()).hexdigest()


def _as_the_authors(dataset: Dataset, verified: bool) -> Dataset:
    numbers = tuple(int(fold.test[0]) + 1 for fold in dataset.folds)
    return replace(dataset, verified=verified, authors_folds=numbers)


def _load(folder: Path | None, protocol: str | None) -> Dataset:
    dataset, checksums = NIGHTS.load(folder, protocol)
    if not (verified := digest(checksums) == PUBLISHED_DIGEST):
        log.warning(
            f"{folder or PROJECT.downloads}: these {len(dataset.nights)} nights are not "
            "PhysioNet's 39, byte for byte, so results are marked not comparable."
        )
    return _as_the_authors(dataset, verified)


def _labels(folder: Path | None, protocol: str | None) -> Dataset:
    """The 39 nights without their signals, which is all that the authors' outputs need."""
    pinned = {row["file"]: row["sha256"] for row in read_facts("sleep_edf_hypnograms.csv")}
    if folder is None:
        source = PROJECT.source()
        paths = {name: PROJECT.fetch(source, name, checksum) for name, checksum in pinned.items()}
    else:
        paths = {path.name: path for path in sorted(folder.rglob("SC4*-Hypnogram.edf"))}
    nights = []
    for name, checksum in pinned.items():
        if name not in paths or remembered_sha256(paths[name]) != checksum:
            cause = f"{paths[name]}: is not PhysioNet's file" if name in paths else None
            raise SleepnetError(
                f"{cause or f'{folder}: lacks {name}'}. Stored outputs are scored against all 39 "
                "hypnograms as PhysioNet serves them. Leave out --data to download them."
            )
        nights.append(NIGHTS.night(name[:6], (None, paths[name]), [checksum], protocol))
    return _as_the_authors(NIGHTS.dataset(nights, protocol), verified=True)


DATASET = NamedDataset(
    "Sleep-EDF",
    _load,
    lambda protocol: _as_the_authors(NIGHTS.listed(protocol), verified=True),
    tuple(NIGHTS.epochs),
    holds_cassettes,
    NIGHTS.missing_bytes,
    labels=_labels,
    kept=NIGHTS.kept,
    description="the 39 cassette nights of 20 subjects in Sleep-EDF Expanded (Kemp et al. 2000, "
    "PhysioNet, ODC-By 1.0)",
)
