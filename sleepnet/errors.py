"""The one error that a user can cause, and the one way to warn them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("sleepnet")


class SleepnetError(Exception):
    """A problem with a file or an option. The message names the cause and the way out."""


class AdvisedError(SleepnetError):
    """Its `cause` can stand alone, where the work goes on and the advice is not needed."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause} {advice}".strip())
        self.cause, self.advice = cause, advice


class Remark(str):
    """The text of a warning that puts no result in doubt."""


@contextmanager
def silenced(logger: logging.Logger) -> Iterator[None]:
    """For a library whose failures we report in our own words."""
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep a copy of the warnings logged inside the block, for a report or a cache."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            messages.append(record.msg if isinstance(record.msg, Remark) else record.getMessage())
        return True

    log.addFilter(keep)
    try:
        yield messages
    finally:
        log.removeFilter(keep)
