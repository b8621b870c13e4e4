"""Downloads that are checked, and that never fetch a finished file again."""

import logging
from pathlib import Path
from urllib.parse import urlsplit

import pooch
import requests

from sleepnet.errors import SleepnetError
from sleepnet.files import locked, remembered_sha256

_TIMEOUT_SECONDS = (8, 60)  # to connect, and between two chunks
_ATTEMPTS = 3


def is_downloaded(path: Path, checksum: str | None) -> bool:
    return path.is_file() and checksum in (None, remembered_sha256(path))


def download(url: str, path: Path, checksum: str | None, advice: str) -> Path:
    """Put `url` at `path`, whole and with the given SHA-256, or leave nothing there."""
    pooch.get_logger().setLevel(logging.ERROR)
    with locked(path):
        for attempt in range(1, _ATTEMPTS + 1):
            if is_downloaded(path, checksum):
                break
            try:
                downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=2**18)
                known = f"sha256:{checksum}" if checksum else None
                pooch.retrieve(url, known, path.name, path.parent, downloader=downloader)
                break
            except requests.ConnectionError as error:
                host = urlsplit(url).netloc
                raise SleepnetError(
                    f"Cannot reach {host} to fetch {path.name}. {advice}"
                ) from error
            except (OSError, ValueError) as error:
                if attempt == _ATTEMPTS:
                    raise SleepnetError(
                        f"The download of {url} failed: {_cause(error)}. Run the same command "
                        f"again to continue; finished files are kept. {advice}"
                    ) from error
    return path


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, requests.RequestException):
        return "the transfer was interrupted"
    if isinstance(error, OSError):
        return error.strerror or str(error)
    return "its SHA-256 checksum is wrong"
