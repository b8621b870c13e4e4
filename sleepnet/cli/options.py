"""Options and lines of output that several commands share."""

import argparse
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sleepnet.api.command import (
    AUTHORS,
    BASELINE,
    BY_DATASET,
    DATASETS,
    DEVICES,
    FOR_RECIPES,
    MODELS,
    NONE,
    RECIPES,
    ROLES,
    as_channels,
)
from sleepnet.errors import SleepnetError


def at_least(smallest: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or not smallest <= int(text) < 2**31:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {smallest} up")
        return int(text)

    return whole_number


def numbers_from(smallest: int) -> Callable[[str], list[int]]:
    return lambda text: [at_least(smallest)(number.strip()) for number in text.split(",")]


def _channels(text: str) -> tuple[str, ...]:
    try:
        return as_channels(text)
    except SleepnetError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("channels=")) from error


def add_hypnogram_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("ambiguous hypnograms")
    group.add_argument(
        "--stage-codes",
        metavar="CODES",
        help="for bare numbers: aasm (0 to 4), rk (0 to 5) or 1=W,2=N1,...",
    )
    group.add_argument(
        "--epoch-seconds",
        type=int,
        choices=(20, 30),
        help="for a hypnogram without times (default 30)",
    )
    group.add_argument(
        "--line-seconds", type=float, metavar="S", help="the seconds that each line stands for"
    )
    group.add_argument(
        "--times", metavar="starts|ends", help="whether a time is the start or the end of a stage"
    )
    group.add_argument(
        "--time-unit", metavar="UNIT", help="seconds, ms, minutes, epochs, elapsed or clock"
    )
    group.add_argument(
        "--stage-column", metavar="NAME", help="one of several, by its heading or its number"
    )
    for name in ("rater", "sheet", "session"):
        group.add_argument(f"--{name}", metavar="NAME", help=f"one of the file's several {name}s")
    group.add_argument(
        "--reviewed-only",
        action="store_true",
        help="in a file from the review page, take only the confirmed and corrected epochs",
    )
    group.add_argument(
        "--whole-review", action="store_true", help="let its unreviewed epochs count as truth too"
    )
    group.add_argument(
        "--offset",
        type=float,
        metavar="SECONDS",
        help="from the recording's start to the first epoch of a hypnogram without times",
    )


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("ambiguous recordings")
    for role in ROLES:
        group.add_argument(
            f"--{role}",
            action="append",
            metavar="LABEL",
            help=f"the {role.upper()} channel, or A-B for a difference; robust takes several",
        )
    group.add_argument("--unit", help="the signals' true unit: uV, mV, V or a size such as 125uV")
    add_hypnogram_options(parser)


def named(options: argparse.Namespace, names: str) -> dict[str, Any]:
    """Those options that the command has, as keyword arguments of the same names."""
    return {name: getattr(options, name) for name in names.split() if hasattr(options, name)}


def reading(options: argparse.Namespace) -> dict[str, Any]:
    given = named(options, "eeg eog emg unit stage_codes epoch_seconds line_seconds times")
    given |= named(options, "time_unit stage_column rater sheet session offset")
    return given | named(options, "reviewed_only whole_review")


def dataset(options: argparse.Namespace) -> Any:
    from sleepnet.api.dataset import choose_dataset

    return choose_dataset(options.source, options.data, options.protocol, **reading(options))


def training(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `crossval` and `train` share."""
    names = "model channels recipe start_from seed precision device backend retrain out"
    parsed = {"settings": parse_settings(options.set), "args": parse_arguments(options.arg)}
    return named(options, f"{names} include_seen other_people imports") | parsed


def add_study_options(parser: argparse.ArgumentParser) -> None:
    kinds = "files, folders, a tree of folders, a BIDS dataset or a table of nights"
    parser.add_argument("nights", nargs="+", type=Path, metavar="NIGHT.edf", help=kinds)
    for light in ("off", "on"):
        parser.add_argument(
            f"--lights-{light}", metavar="TIME", help="such as 23:10, or 600s from the start"
        )
    parser.add_argument(
        "--jobs", type=at_least(1), metavar="N", help="nights side by side; default: cores"
    )
    parser.add_argument("--dates", action="store_true", help="put calendar dates in the summary")
    parser.add_argument(
        "--afresh", action="store_true", help="forget what earlier commands set for these nights"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    add_reading_options(parser)


def add_dataset_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="+",
        metavar="DATASET",
        help=f"COHORT.csv, a tree or BIDS folder, {', '.join(DATASETS)}; several are pooled",
    )
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="a named dataset's files, if they are on disk"
    )
    add_protocol_option(parser)


def add_protocol_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--protocol", metavar="P", help="which epochs a named dataset keeps; see docs/datasets.md"
    )


def add_channel_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        type=_channels,
        metavar="eeg,eog",
        help="roles, or leads such as eeg:Fpz-Cz,eeg:Pz-Oz; default: all that every night has",
    )


def add_model_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="NAME",
        help=f"{', '.join(MODELS)}, {BASELINE} (crossval only), or package.module:function "
        "(default best)",
    )
    parser.add_argument(
        "--from",
        dest="start_from",
        metavar="MODEL",
        help="fine-tune this model, ours or the authors'",
    )
    parser.add_argument(
        "--arg",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a keyword argument for your own model's function; may be repeated",
    )
    parser.add_argument("--retrain", action="store_true", help="train even what is stored")
    add_channel_option(parser)
    add_overlap_options(parser)
    add_import_option(parser)


def add_overlap_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("test subjects that the model has learned from")
    group.add_argument("--include-seen", action="store_true", help="test them, and mark the result")
    group.add_argument("--other-people", action="store_true", help="only their names are the same")


def add_import_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--import",
        dest="imports",
        action="append",
        default=[],
        metavar="MODULE",
        help="for a model with layers of its own; may be repeated",
    )


def add_result_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--name", metavar="TEXT", help="the result's label in tables")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")


def add_class_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--classes",
        type=int,
        choices=(2, 3, 4, 5),
        help="join stages: 4 has light and deep sleep, 3 has NREM, and 2 has only wake and sleep",
    )


def print_result(metrics: Mapping[str, Any], out: Path) -> None:
    from sleepnet.api.results import result_line

    low, high = metrics["intervals"]["kappa"]
    interval = "" if low is None else f"95 % interval of kappa: {low:.3f} to {high:.3f}. "
    print(f"{result_line(metrics)}\n{interval}Written to {out}")


def add_training_options(
    parser: argparse.ArgumentParser, recipe: str, *, can_rescore: bool = True
) -> None:
    parser.add_argument(
        "--recipe",
        default=recipe,
        metavar="RECIPE",
        help=f"{', '.join(RECIPES)} or FILE.toml (default {recipe})"
        + (f"; {AUTHORS} re-scores their stored outputs" if can_rescore else ""),
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one setting of the recipe, such as learning_rate=1e-3; may be repeated",
    )
    parser.add_argument("--seed", type=at_least(0), default=0)
    parser.add_argument(
        "--precision",
        choices=("float32", "mixed"),
        default="float32",
        help="mixed computes in bfloat16",
    )
    add_device_options(parser)


def add_device_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--backend", choices=FOR_RECIPES, help="default: that of KERAS_BACKEND, or tensorflow"
    )
    parser.add_argument(
        "--device",
        choices=DEVICES,
        default="auto",
        help="auto takes a GPU if there is one; gpu refuses to fall back on the CPU",
    )


def add_fold_choice(parser: argparse.ArgumentParser, only: str | None = None) -> None:
    parser.add_argument(
        "--folds",
        type=lambda text: text if text == BY_DATASET else at_least(2)(text),
        metavar=f"N|{BY_DATASET}",
        help=f"default: 5, or the authors' folds; {BY_DATASET} tests each of several in turn",
    )
    if only:
        parser.add_argument("--only-folds", type=numbers_from(1), metavar="1,2", help=only)


def add_fold_options(parser: argparse.ArgumentParser) -> None:
    add_fold_choice(parser, "train only these folds, which count toward the full run later")
    parser.add_argument(
        "--banks",
        choices=("learned", AUTHORS),
        default="learned",
        help="authors takes each fold's released filter banks instead of learning them",
    )
    parser.add_argument(
        "--jobs", type=at_least(1), default=1, metavar="N", help="folds side by side"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the folds to this Dask cluster"
    )


def parse_settings(pairs: Sequence[str], option: str = "--set") -> dict[str, Any]:
    """Read each KEY=VALUE of `--set`. A value is written as in TOML, and a word needs no quotes."""
    settings = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise SleepnetError(f"{option} {pair}: write KEY=VALUE, such as learning_rate=1e-3.")
        spelling = text.lower() if text.lower() in ("true", "false") else text
        spelling = f"0{text}" if text.startswith(".") else spelling
        try:
            settings[key] = tomllib.loads(f"value = {spelling}")["value"]
        except (ValueError, RecursionError):
            settings[key] = NONE if text.lower() == NONE else text
    return settings


def parse_arguments(pairs: Sequence[str]) -> dict[str, Any]:
    """Those of `--arg`, in which the word none is Python's None."""
    given = parse_settings(pairs, "--arg")
    return {key: None if value == NONE else value for key, value in given.items()}
