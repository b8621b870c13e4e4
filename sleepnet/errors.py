"""The one error that a user can cause, and the one way to warn them."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("sleepnet")
is_command = ContextVar("is_command", default=False)

_PARAMETERS = {"from": "start_from", "set": "settings", "arg": "args", "import": "imports"}
_PARAMETERS["no-adapt"] = "adapt=False"
# An option that begins a message has its value before the colon.
_OPTION = re.compile(
    r"`[^`]*`|(?<![\w/-])(^)?--(?P<option>[a-z][a-z-]*)(?(1)( (?P<value>[^ :]+)(?=: ))?)"
    r"(?:(?<=--model) (?P<model>robust|seqsleepnet[a-z-]*))?"
)


class SleepnetError(Exception):
    """A problem with a file or an option. The message names the cause and the way out.

    It is written with a command's options. Outside a command, it reads with Python's parameters.
    """

    def __str__(self) -> str:
        text = super().__str__()
        return text if is_command.get() else _OPTION.sub(_as_parameter, text)


def _as_parameter(found: re.Match[str]) -> str:
    if not (option := found["option"]):  # a whole command in backticks stays as it is
        return found[0]
    name = _PARAMETERS.get(option, option.replace("-", "_"))
    value = found["value"] or found["model"]
    if not value:
        return f"`{name}`"
    return f"{name}={value}" if value.isdigit() else f"{name}={value!r}"


def tell(text: str) -> None:
    """A result in words, which a command prints on its standard output."""
    log.info(text, extra={"is_result": True})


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
