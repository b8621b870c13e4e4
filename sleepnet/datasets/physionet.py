"""A dataset on PhysioNet, whose files are checked against its own list of checksums."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from sleepnet.datasets.download import Downloader, is_downloaded
from sleepnet.errors import SleepnetError
from sleepnet.files import cache_folder, remembered_sha256

SUMS = "SHA256SUMS.txt"
HOSTS = ("https://physionet.org/files", "https://physionet-open.s3.amazonaws.com")

Wanted = Callable[[str], bool]  # chooses files by their names


@dataclass(frozen=True)
class Project:
    """`path` is its place on PhysioNet, `subfolder` that of our files in it, `variable` names a
    mirror, and `folder` is its name among the downloads."""

    title: str
    path: str
    subfolder: str
    variable: str
    folder: str

    @property
    def downloads(self) -> Path:
        return cache_folder() / "downloads" / self.folder

    def source(self) -> Downloader:
        advice = (
            f"If the {self.title} files are on disk, give their folder with --data DIR (DATA=DIR "
            "in Make). `make demo` needs no download."
        )
        return Downloader(self.variable, [f"{host}/{self.path}" for host in HOSTS], advice)

    def fetch(self, source: Downloader, name: str, checksum: str) -> Path:
        """A mirror may hold the files in PhysioNet's subfolder, or at its top."""
        return source.fetch([self.subfolder + name, name], self.downloads / name, checksum)

    def listed(self, sums: Path, wanted: Wanted) -> dict[str, str]:
        text = sums.read_text(errors="replace") if sums.is_file() else ""
        entries = re.findall(rf"(?m)^([0-9a-f]{{64}}) +\*?{self.subfolder}(\S+)", text)
        return {name: checksum for checksum, name in entries if wanted(name)}

    def is_downloaded(self, wanted: Wanted) -> bool:
        listed = self.listed(self.downloads / SUMS, wanted)
        return bool(listed) and all(is_downloaded(self.downloads / n, listed[n]) for n in listed)

    def download(self, wanted: Wanted) -> Path:
        if not self.is_downloaded(wanted):
            source = self.source()
            # The list has no checksum of its own, so an unfinished download trusts no old copy.
            listed = self.listed(source.fetch([SUMS], self.downloads / SUMS, None), wanted)
            if not listed:
                cause = f"{source.addresses[0]}/{SUMS}: lists no files of {self.title}."
                raise SleepnetError(f"{cause} {source.advice}")
            for name in tqdm(
                sorted(listed), f"Downloading {self.title}", unit="file", disable=None
            ):
                self.fetch(source, name, listed[name])
        return self.downloads

    def refuse_corrupt(self, folder: Path, paths: Iterable[Path], cut: Iterable[Path]) -> None:
        """The list of checksums may lie in `folder` or beside it. `cut` files end too early."""
        listed = self.listed(next(iter([*folder.rglob(SUMS), folder.parent / SUMS])), bool)
        changed = {p for p in paths if p.name in listed and listed[p.name] != remembered_sha256(p)}
        if corrupt := changed.union(cut):
            raise SleepnetError(
                f"{', '.join(map(str, sorted(corrupt)))}: corrupt (cut short, or the SHA-256 "
                f"differs from {SUMS}). Download again."
            )
