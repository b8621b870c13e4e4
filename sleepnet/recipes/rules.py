"""Which values each setting and each option of a network may take."""

import difflib
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, get_args, get_type_hints

from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import FRAMES
from sleepnet.recipes.recipe import Recipe

NONE = "none"  # TOML has no word for an absent value


@dataclass(frozen=True)
class Rule:
    expected: str
    allows: Callable[[Any], bool]


def whole(least: int) -> Rule:
    return Rule(f"a whole number from {least} up", lambda v: type(v) is int and least <= v < 2**31)


def number(expected: str, allows: Callable[[float], bool]) -> Rule:
    return Rule(expected, lambda v: type(v) in (int, float) and math.isfinite(v) and allows(v))


def one_of(words: Sequence[str]) -> Rule:
    return Rule(f"one of {', '.join(words)}", lambda value: value in words)


def optional(rule: Rule) -> Rule:
    return Rule(f"{rule.expected}, or {NONE}", lambda value: value is None or rule.allows(value))


def list_of(rule: Rule) -> Rule:
    return Rule(
        f"a list in square brackets, each item {rule.expected}",
        lambda values: isinstance(values, list) and bool(values) and all(map(rule.allows, values)),
    )


SWITCH = Rule("true or false", lambda value: isinstance(value, bool))
POSITIVE = number("a number above 0", lambda value: value > 0)
NOT_NEGATIVE = number("a number from 0 up", lambda value: value >= 0)
SHARE = number("a number from 0 to under 1", lambda value: 0 <= value < 1)

CLASS_WEIGHT = Rule(
    "balanced, or five numbers from 0 up in square brackets, for W, N1, N2, N3 and REM",
    lambda v: v == "balanced" or (list_of(NOT_NEGATIVE).allows(v) and len(v) == 5 and any(v)),
)

SETTINGS = {
    "batch_size": whole(1),
    "passes": POSITIVE,
    "min_steps": whole(1),
    "max_steps": optional(whole(1)),
    "learning_rate": POSITIVE,
    "l2": NOT_NEGATIVE,
    "weight_decay": NOT_NEGATIVE,
    "clip_norm": optional(POSITIVE),
    "loss_scale": POSITIVE,
    "class_weight": optional(CLASS_WEIGHT),
    "validate_every": optional(whole(0)),
    "patience": optional(whole(1)),
    "earliest_stop": whole(0),
    "ties_are_gains": SWITCH,
    "revision": whole(1),
    **dict.fromkeys(("keep_last_batch", "amsgrad", "cosine", "later_wins_ties", "xla"), SWITCH),
    **{
        name: one_of(get_args(get_type_hints(Recipe)[name]))
        for name in ("sampling", "adam", "l2_over", "validate_on", "select_by")
    },
}


def option_rule(name: str, known: Sequence[Any]) -> Rule:
    """An option takes values of the kind that its network's file gives it."""
    if isinstance(known[0], list):
        return list_of(option_rule(name, [item for values in known for item in values]))
    if isinstance(known[0], bool):
        return SWITCH
    if isinstance(known[0], int):
        return whole({"sequence_length": 2, "input_context": 0, "output_context": 0}.get(name, 1))
    if isinstance(known[0], float):
        return SHARE if name.endswith(("dropout", "momentum", "chance")) else NOT_NEGATIVE
    return one_of(list(dict.fromkeys(known)))


def check(key: str, value: Any, rule: Rule, source: object) -> None:
    if not rule.allows(value):
        given = f'the text "{value}"' if isinstance(value, str) else shown(value)
        raise SleepnetError(f"{source}: {key} cannot be {given}. It must be {rule.expected}.")


def check_together(recipe: Recipe, model: str) -> None:
    """Refuse values that are each allowed, but do not fit one another."""
    options = recipe.options
    if recipe.batch_size < options.get("members", 1):
        raise SleepnetError(f"{model}: batch_size must be at least the number of members.")
    frames = FRAMES * len(options.get("input_offsets", (0,)))
    if recipe.network == "OneMaxCNN" and max(options.get("widths", (1,))) > frames:
        raise SleepnetError(
            f"{model}: widths cannot be {options['widths']}, since its input has {frames} frames."
        )
    if recipe.network == "StageTransitionNet":
        filters, first = options.get("filters", 1), options.get("first_filters", 1)
        if filters % first:
            raise SleepnetError(
                f"{model}: filters ({filters}) must be a multiple of first_filters ({first})."
            )


def unknown_key(key: str, valid: Collection[str], source: object, owner: str) -> SleepnetError:
    nearest = difflib.get_close_matches(key, valid, n=1, cutoff=0)[0]
    return SleepnetError(
        f"{source}: {owner} has no setting {key!r}. The nearest is {nearest!r}. "
        "docs/recipes.md explains the settings."
    )


def shown(value: Any) -> str:
    """A value as a recipe file spells it."""
    return NONE if value is None else str(value).lower() if isinstance(value, bool) else str(value)
