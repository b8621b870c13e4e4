"""Atomic writes, locks, checksums and the cache folder."""

import errno
import hashlib
import json
import os
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import platformdirs
from filelock import FileLock

from sleepnet.errors import SleepnetError

_ABANDONED_SECONDS = 3600
_ANNEX = b"/annex/objects/"


def cache_folder() -> Path:
    chosen = os.environ.get("SLEEPNET_CACHE") or platformdirs.user_cache_dir("sleepnet")
    return Path(chosen).expanduser().absolute()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name that replaces `path` only once the block has written it whole."""
    # Some writers choose their format by the suffix, so the temporary name keeps it.
    temporary = path.with_name(f".{path.name}.partial-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(path.parent.absolute(), int(time.time() // _ABANDONED_SECONDS))
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # a full disk may show only here
        temporary.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise SleepnetError(
            f"{path}: cannot write ({cause}). Free some space or choose another folder, "
            "then run the same command again."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@lru_cache(maxsize=256)
def _remove_abandoned(folder: Path, hour: int) -> None:
    """Clear what a killed writer left, sparing one that is still at work. It looks once an hour."""
    for leftover in folder.glob(".*.partial-????????*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                leftover.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock that guards `path`. The system frees it when its holder dies.

    Nobody writes in a read-only cache, so there the block runs without.
    """
    with ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path.with_name(f".{path.name}.lock")))
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
        yield


def locked_output(folder: Path) -> AbstractContextManager[None]:
    """The lock of a user's folder lies in the cache, to leave nothing among the results."""
    return locked(cache_folder() / "locks" / fingerprint(str(folder.resolve())))


def make_folder(folder: Path) -> None:
    """Fail before hours of work, not after."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise SleepnetError(
            f"{folder}: cannot write here ({error.strerror}). Choose another --out."
        ) from error


def fingerprint(content: Any) -> str:
    """A short name for JSON-like content."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def git_blob_sha1(path: Path) -> str:
    return hashlib.sha1(b"blob %d\0" % path.stat().st_size + path.read_bytes()).hexdigest()


def remembered(checksum_of: Callable[[Path], str], path: Path) -> str:
    """The checksum of a source file, computed again only after the file was touched.

    A file in a folder that was moved has not been touched.
    """
    status = path.stat()
    which = [status.st_dev, status.st_ino] if status.st_ino else os.path.realpath(path)
    state = [which, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    note = cache_folder() / "checksums" / f"{fingerprint(state)}.{checksum_of.__name__}"
    with suppress(OSError, UnicodeError):
        if len(known := note.read_text()) in (40, 64):
            return known
    checksum = checksum_of(path)
    # A second write within the clock's tick would leave the same times.
    if time.time_ns() - status.st_ctime_ns > 2e9:
        with suppress(SleepnetError):  # the cache may be read-only
            write_text(note, checksum)
    return checksum


def remembered_sha256(path: Path) -> str:
    return remembered(sha256, path)


def require_file(path: Path) -> int:
    """The size of a file that exists, can be read and is not empty."""
    try:
        if not path.is_file():
            if path.is_symlink() and "annex/objects/" in os.readlink(path):
                raise _not_fetched(path, "link")
            cause = "is a folder, not a file" if path.is_dir() else "no such file"
            raise SleepnetError(f"{path}: {cause}. Check the path.")
        with path.open("rb") as file:
            if file.read(len(_ANNEX)) == _ANNEX:
                raise _not_fetched(path, "pointer")
            size = path.stat().st_size
    except OSError as error:
        raise SleepnetError(f"{path}: cannot read ({error.strerror}). Check the path.") from error
    if size == 0:
        raise SleepnetError(f"{path}: the file is empty. Export or copy it again.")
    return size


def _not_fetched(path: Path, kind: str) -> SleepnetError:
    return SleepnetError(
        f"{path}: is a git-annex {kind}, and its content is not here yet. Fetch it with "
        "`datalad get FILE` or `git annex get FILE`."
    )


def begins_with(path: Path, mark: str) -> bool:
    """Whether the mark stands near the start of the file."""
    with path.open("rb") as file:
        return mark.encode() in file.read(400)


def require_replaceable(path: Path, *marks: str) -> None:
    """Only a file that sleepnet wrote is replaced. One of the `marks` stands near its start."""
    if path.is_file() and path.stat().st_size and not any(begins_with(path, own) for own in marks):
        raise not_ours(path)


def not_ours(path: Path) -> SleepnetError:
    return SleepnetError(f"{path}: exists and is not sleepnet's. Move it, or choose another name.")


def check_format(found: object, known: int, path: Path) -> None:
    if not isinstance(found, int) or found > known:
        raise SleepnetError(
            f"{path}: has format version {found}, and this sleepnet reads up to {known}. "
            "Upgrade sleepnet."
        )
