"""Downloads that are checked, survive a bad connection, and never fetch a finished file again."""

import errno
import math
import os
import shutil
import ssl
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, unquote, urlsplit

import pooch
import requests
from urllib3.exceptions import MaxRetryError

from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.files import git_blob_sha1, locked, remembered, remembered_sha256

TIMEOUT_SECONDS = (8, 30)  # to connect, and between two chunks
PAUSE_SECONDS = (1, 2, 4, 8, 16)  # before each new attempt
_LONGEST_PAUSE = 120
_TRY_AGAIN = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 2**16
_GIT = "git:"  # begins a checksum that is the name which git gives the content, and no SHA-256


class _TransferError(Exception):
    """One address could not deliver one file."""


class _AbsentError(_TransferError):
    """The address answers, and has no file of that name."""


def is_downloaded(path: Path, checksum: str) -> bool:
    if checksum.startswith(_GIT):
        return path.is_file() and checksum == _GIT + remembered(git_blob_sha1, path)
    return path.is_file() and checksum == remembered_sha256(path)


class Downloader:
    """The addresses that serve one set of files.

    If the environment `variable` names a mirror, which may be a folder on disk, only that
    is used. `advice` ends every error message.
    """

    def __init__(self, variable: str, addresses: Sequence[str], advice: str) -> None:
        mirror = os.environ.get(variable)
        self.addresses = [mirror.rstrip("/")] if mirror else list(addresses)
        self.advice = advice
        self._session = requests.Session()
        self._session.headers["Accept-Encoding"] = "identity"  # so that a range counts file bytes
        self._hosts_that_answered: set[str] = set()

    def fetch(self, names: Sequence[str], path: Path, checksum: str | None) -> Path:
        """Put a file at `path`, whole and with the given checksum, or leave nothing there.

        `names` are the places where it may lie under an address. The first that exists is used.
        A file without a checksum is fetched anew each time.
        """
        if checksum and is_downloaded(path, checksum):  # so a read-only cache needs no lock
            return path
        with locked(path):
            if checksum and is_downloaded(path, checksum):
                return path
            causes = []
            for address in list(self.addresses):
                try:
                    self._fetch_from(address, names, path, checksum)
                except _TransferError as error:
                    causes.append(str(error))
                    continue
                except OSError as error:
                    if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                        raise
                    raise SleepnetError(
                        f"{path.parent}: the cache's disk has no room for {path.name}. Free some "
                        "space, or set SLEEPNET_CACHE to another folder. Finished files are kept."
                    ) from error
                self.addresses.sort(key=lambda other: other != address)  # stay with what works
                return path
        raise SleepnetError(
            f"Cannot download {names[0]}. {' '.join(causes)} Finished files are kept, and the same "
            f"command continues from there. {self.advice}"
        )

    def _fetch_from(
        self, address: str, names: Sequence[str], path: Path, checksum: str | None
    ) -> None:
        absences = []
        for name in dict.fromkeys(names):
            try:
                return self._fetch_checked(address, name, path, checksum)
            except _AbsentError as error:
                absences.append(error)
        raise absences[0]

    def _fetch_checked(self, address: str, name: str, path: Path, checksum: str | None) -> None:
        is_git = bool(checksum and checksum.startswith(_GIT))

        def downloader(url: str, target: str, _: object) -> None:
            os.unlink(target)  # a temporary file is for its owner alone, and a new one is not
            if (local := _local(address)) is None:
                with open(target, "wb") as file:
                    self._transfer(url, file)
            elif (local / name).is_file():
                shutil.copyfile(local / name, target)
            else:
                raise _AbsentError(f"{local} has no such file.")
            if is_git and checksum != _GIT + git_blob_sha1(Path(target)):
                raise ValueError

        url = f"{address}/{quote(name, '/()')}"
        known = f"sha256:{checksum}" if checksum and not is_git else None
        if known is None:  # pooch would keep whatever is there
            path.unlink(missing_ok=True)
        for _ in range(2):  # damage on the way is unlikely to happen twice
            with suppress(ValueError), silenced(pooch.get_logger()):
                pooch.retrieve(url, known, path.name, path.parent, None, downloader)
                return
        kind = "git" if is_git else "SHA-256"
        raise _TransferError(f"The copy at {address} has the wrong {kind} checksum.")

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
            if faults == len(PAUSE_SECONDS) or asked_pause > _LONGEST_PAUSE:
                raise _TransferError(cause)
            pause = max(PAUSE_SECONDS[faults], asked_pause)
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
            status, headers = error.response.status_code, error.response.headers
            cause, asked = f"{host} answered {status}.", _seconds_to_wait(headers)
            is_used_up = headers.get("X-RateLimit-Remaining") == "0" or "Retry-After" in headers
            if status == requests.codes.too_many or (
                status == requests.codes.forbidden and is_used_up
            ):
                return f"{host} limits the rate of downloads ({status}). {_wait(asked)}", asked
            if status in _TRY_AGAIN:
                return f"{cause} {_wait(asked)}" if asked else cause, asked
            raise (_AbsentError if status == requests.codes.not_found else _TransferError)(cause)
        if failure := _certificate_failure(error):
            raise _TransferError(
                f"The certificate of {host} cannot be verified ({failure}). If your network has a "
                "proxy with a certificate of its own, set REQUESTS_CA_BUNDLE to that file."
            )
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


def _seconds_to_wait(headers: Mapping[str, str]) -> int:
    """A server gives seconds, a date, or the moment at which its limit starts anew; else 0."""
    asked, reset = headers.get("Retry-After", ""), headers.get("X-RateLimit-Reset", "")
    if asked.isdecimal():
        return int(asked)
    with suppress(ValueError):
        moment = parsedate_to_datetime(asked).timestamp() if asked else float(reset)
        return max(0, math.ceil(moment - datetime.now().timestamp()))
    return 0


def _wait(seconds: int) -> str:
    if not seconds:
        return "It does not say for how long, so wait an hour."
    return (
        f"Wait {seconds} s." if seconds <= _LONGEST_PAUSE else f"Wait {-(-seconds // 60)} minutes."
    )


def _certificate_failure(error: BaseException | None) -> str | None:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return None if error is None else error.verify_message.rstrip(".")
