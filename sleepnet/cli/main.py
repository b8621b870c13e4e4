"""The `sleepnet` command."""

import argparse
import gc
import io
import logging
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

from sleepnet import __version__
from sleepnet.api.command import MODELS, begin, collect_rarely, handle_ctrl_c
from sleepnet.errors import SleepnetError, is_command, log

_COMMANDS = "score report train export crossval evaluate compare table inspect prepare reproduce"
_COMMANDS += " demo check-device"


_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SleepnetError(f"{message}. See `{self.prog} --help`.")


class _Console(logging.Handler):
    """Prints a result. Any other message goes to standard error once, above any progress bar."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        text = _PREFIXES.get(record.levelno, "") + record.getMessage()
        if hasattr(record, "is_result"):
            print(text, flush=True)
        elif text not in self._seen:
            self._seen.add(text)
            tqdm.write(text, file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sleepnet",
        description="Automatic sleep staging. A research tool, not a medical device.",
        epilog=f"Models for train and crossval: {', '.join(MODELS)}.",
    )
    parser.add_argument("--version", action="version", version=f"sleepnet {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS.split():
        module = import_module(f"sleepnet.cli.{name.replace('-', '_')}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    def chosen_command() -> int | None:
        options = _parser().parse_args(arguments)
        begin(getattr(options, "device", None), getattr(options, "backend", None))
        return options.run(options)

    return as_command(chosen_command)


def as_command(work: Callable[[], int | None]) -> int:
    """Show the work's progress, and turn a user's mistake into a message and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal can show κ or a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    console, token = _Console(), is_command.set(True)
    log.addHandler(console)
    log.setLevel(logging.INFO)
    try:
        return work() or 0
    except SleepnetError as error:
        print(f"error: {error}", file=sys.stderr)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(
            f"error: {where}{error.strerror or error}. Check the path and the free space.",
            file=sys.stderr,
        )
    except KeyboardInterrupt:
        print("Interrupted. The same command continues from here.", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(console)
        is_command.reset(token)
    return 2


def run_program() -> NoReturn:
    """`main` as a whole process."""
    collect_rarely()
    handle_ctrl_c()
    code = main()
    gc.freeze()  # or the exit would walk through every object once more
    raise SystemExit(code)
