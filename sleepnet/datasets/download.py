"""Downloads that are checked, survive a bad connection, and never fetch a finished file again."""

import logging
import os
import re
import shutil
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, unquote, urlsplit

import pooch
import requests
from urllib3.exceptions import MaxRetryError

from sleepnet.errors import SleepnetError, log
from sleepnet.files import locked, remembered_sha256

TIMEOUT_SECONDS = (8, 30)  # to connect, and between two chunks
PAUSE_SECONDS = (1, 2, 4, 8, 16)  # before each new attempt
_LONGEST_PAUSE = 120
_TRY_AGAIN = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 2**16


class _TransferError(Exception):
    """One address could not deliver one file."""


class _AbsentError(_TransferError):
    """The address answers, and has no file of that name."""


def is_downloaded(path: Path, checksum: str | None) -> bool:
    return path.is_file() and checksum in (None, remembered_sha256(path))


class Source:
    """The addresses that serve one set of files.

    If one of the environment `variables` names a mirror, which may be a folder on disk, only that
    is used. `advice` ends every error message.
    """

    def __init__(self, variables: Sequence[str], addresses: Sequence[str], advice: str) -> None:
        self.mirror = next(filter(None, map(os.environ.get, variables)), None)
        self.addresses = [self.mirror.rstrip("/")] if self.mirror else list(addresses)
        self.advice = advice
        self._session = requests.Session()
        self._session.headers["Accept-Encoding"] = "identity"  # so that a range counts file bytes
        self._hosts_that_answered: set[str] = set()

    def fetch(self, names: Iterable[str], path: Path, checksum: str | None) -> Path:
        """Put a file at `path`, whole and with the given SHA-256, or leave nothing there.

        `names` are the places where it may lie under an address. The first that exists is used.
        """
        with locked(path):
            if is_downloaded(path, checksum):
                return path
            causes, tried = [], list[str]()
            for address in list(self.addresses):
                try:
                    self._fetch_from(address, names, tried, path, checksum)
                except _TransferError as error:
                    causes.append(str(error))
                    continue
                self.addresses.sort(key=lambda other: other != address)  # stay with what works
                return path
        raise SleepnetError(
            f"Cannot download {tried[0]}. {' '.join(causes)} Finished files are kept, and the same "
            f"command continues from there. {self.advice}"
        )

    def subfolders(self, folder: str, listing_url: str) -> list[str]:
        """The folders in `folder`, from a mirror's index page or else GitHub's `listing_url`."""
        if self.mirror and (local := _local(self.mirror)):
            return sorted(path.parent.name for path in (local / folder).glob("*/*"))
        url = f"{self.addresses[0]}/{quote(folder)}/" if self.mirror else listing_url
        try:
            response = self._session.get(url, timeout=TIMEOUT_SECONDS)
            response.raise_for_status()
            if self.mirror:
                return sorted(map(unquote, re.findall(r'href="([^"/.][^"/]*)/"', response.text)))
            return sorted(entry["name"] for entry in response.json() if entry["type"] == "dir")
        except (requests.RequestException, KeyError, TypeError) as error:
            raise SleepnetError(f"Cannot list the folders of {url}. {self.advice}") from error

    def _fetch_from(
        self, address: str, names: Iterable[str], tried: list[str], path: Path, checksum: str | None
    ) -> None:
        absent = None
        for name in _remembered(names, tried):
            try:
                return self._fetch_checked(address, name, path, checksum)
            except _AbsentError as error:
                absent = absent or error
        assert absent is not None
        raise absent

    def _fetch_checked(self, address: str, name: str, path: Path, checksum: str | None) -> None:
        def downloader(url: str, target: str, _: object) -> None:
            if (local := _local(address)) is None:
                with open(target, "wb") as file:
                    self._transfer(url, file)
            elif (local / name).is_file():
                shutil.copyfile(local / name, target)
            else:
                raise _AbsentError(f"{local} has no such file.")

        pooch.get_logger().setLevel(logging.ERROR)
        known = f"sha256:{checksum}" if checksum else None
        for _ in range(2):  # damage on the way is unlikely to happen twice
            try:
                pooch.retrieve(
                    f"{address}/{quote(name, '/()')}",
                    known,
                    path.name,
                    path.parent,
                    None,
                    downloader,
                )
                return
            except ValueError:
                continue
        raise _TransferError(f"The copy at {address} has the wrong SHA-256 checksum.")

    def _transfer(self, url: str, file: BinaryIO) -> None:
        """Try again after each fault. An attempt that gets further starts the count anew."""
        host, faults, furthest = urlsplit(url).netloc, 0, 0
        while True:
            try:
                return self._attempt(url, file)
            except requests.RequestException as error:
                cause, asked_pause = self._diagnose(error, host)
            if file.tell() > furthest:
                faults, furthest = 0, file.tell()
            if faults == len(PAUSE_SECONDS):
                raise _TransferError(cause)
            pause = min(max(PAUSE_SECONDS[faults], asked_pause), _LONGEST_PAUSE)
            log.info(f"{unquote(url.rpartition('/')[2])}: {cause} Trying again in {pause:g} s.")
            time.sleep(pause)
            faults += 1

    def _attempt(self, url: str, file: BinaryIO) -> None:
        rest = {"Range": f"bytes={file.tell()}-"} if file.tell() else {}
        with self._session.get(url, headers=rest, stream=True, timeout=TIMEOUT_SECONDS) as response:
            self._hosts_that_answered.add(urlsplit(url).netloc)
            response.raise_for_status()
            if response.status_code != requests.codes.partial_content:
                file.seek(0)
                file.truncate()
            file.writelines(response.iter_content(_CHUNK_BYTES))

    def _diagnose(self, error: requests.RequestException, host: str) -> tuple[str, int]:
        """The cause and the pause that the server asks for. Raises if trying again is useless."""
        if isinstance(error, requests.HTTPError) and error.response is not None:
            status, asked = (
                error.response.status_code,
                error.response.headers.get("Retry-After", ""),
            )
            cause = f"{host} answered {status}."
            if status in _TRY_AGAIN:
                return cause, int(asked) if asked.isdecimal() else 0
            raise (_AbsentError if status == requests.codes.not_found else _TransferError)(cause)
        never_connected = bool(error.args) and isinstance(error.args[0], MaxRetryError)
        if isinstance(error, ValueError) or (
            never_connected and host not in self._hosts_that_answered
        ):
            raise _TransferError(f"Cannot reach {host}.")  # offline, so say so at once
        return f"The transfer from {host} was interrupted.", 0


def _local(address: str) -> Path | None:
    if address.startswith("file://"):
        return Path(unquote(urlsplit(address).path))
    return None if "://" in address else Path(address).expanduser()


def _remembered(names: Iterable[str], seen: list[str]) -> Iterable[str]:
    """`names` may be a generator that is costly to finish, and each address needs all of them."""
    yield from list(seen)
    for name in names:
        if name not in seen:
            seen.append(name)
            yield name
