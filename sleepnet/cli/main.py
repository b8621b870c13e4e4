"""The `sleepnet` command."""

import argparse
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from sleepnet import __version__
from sleepnet.backends import for_recipes
from sleepnet.backends.process import take_over
from sleepnet.cli import (
    check_device,
    compare,
    crossval,
    demo,
    evaluate,
    export,
    inspect,
    prepare,
    report,
    reproduce,
    score,
    table,
    train,
)
from sleepnet.errors import SleepnetError, log
from sleepnet.recipes.catalogue import MODELS
from sleepnet.workers import collect_rarely

_COMMANDS = (
    score,
    report,
    train,
    export,
    crossval,
    evaluate,
    compare,
    table,
    inspect,
    prepare,
    reproduce,
    demo,
    check_device,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SleepnetError(f"{message}. See `{self.prog} --help`.")


class _Console(logging.Handler):
    """Writes each message to standard error once, above any progress bar."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        text = "warning: " * (record.levelno >= logging.WARNING) + record.getMessage()
        if text not in self._seen:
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
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal can show κ or a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    console = _Console()
    log.addHandler(console)
    log.setLevel(logging.INFO)
    try:
        options = _parser().parse_args(arguments)
        take_over()
        if hasattr(options, "backend"):  # the command trains
            from sleepnet.runs.device_choice import claim

            options.backend = for_recipes(options.backend)
            claim(options.device, options.backend)
        return options.run(options) or 0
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
    return 2


def run_program() -> NoReturn:
    """`main` as a whole process."""
    collect_rarely()
    code = main()
    gc.freeze()  # or the exit would walk through every object once more
    raise SystemExit(code)
