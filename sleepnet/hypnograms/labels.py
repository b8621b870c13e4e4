"""What scorers and their programs call each stage."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

from sleepnet.errors import SleepnetError
from sleepnet.stages import N1, N2, N3, REM, UNSCORED, W
from sleepnet.text import parse_number, plain

CODINGS: dict[str, dict[int, int]] = {
    "aasm": {0: W, 1: N1, 2: N2, 3: N3, 4: REM},
    "rk": {0: W, 1: N1, 2: N2, 3: N3, 4: N3, 5: REM, 6: UNSCORED},
}
_ALWAYS_UNSCORED = {-1: UNSCORED, 9: UNSCORED}

_NAMES = {
    W: "w wk wake awake waking wakefulness wach eveil veille vigilia veglia wakker",
    N3: "sws",
    REM: "r rem paradoxal",
    UNSCORED: "? ?? m mt mvt movement movementtime mouvement artefact artifact artefakt art "
    "unscored uns unknown notscored nonscore nostage undefined unstaged na n/a nan ns "
    "unknownstage unscorable unscoreable",
}
_BY_NAME = {name: stage for stage, names in _NAMES.items() for name in names.split()}
_UNSURE = "(uncertain)"  # the scorer's stage all the same
_LIKE_A_STAGE = re.compile(
    r"(sleep|schlaf)?(stage|stadium|stade).{1,13}|(n|nrem|nonrem)\d([/+]n?\d)*"
    r"|(a?sleep|sommeil)?(light|deep|core|quiet|active|indeterminate|transitional|slowwave|nrem"
    r"|nonrem|leicht|tief|leger|profond|unspecified)(sleep|schlaf|nrem)?|a?sleep(rem)?|drowsy"
)
_PREFIX = re.compile(r"(sleep|schlaf)?(stage|stadium|stade)?")
_NUMBERED = re.compile(r"(n|s|nrem|nonrem)?([0-4]|i|ii|iii|iv)")
# A stage, the most classes at which it can stand for a whole class, and that class's names.
_OF_CLASSES = (
    (N2, 4, "(light|core)(sleep)?"),
    (N3, 4, "deep(sleep)?"),
    (N2, 3, "(nrem|nonrem)(sleep)?"),
    (N2, 2, "a?sleep"),
)
_classes = ContextVar("classes", default=5)
_DEPTH = {"0": W, "1": N1, "2": N2, "3": N3, "4": N3, "i": N1, "ii": N2, "iii": N3, "iv": N3}


@contextmanager
def names_of_classes(classes: int) -> Iterator[None]:
    """Inside the block, a class that will not be told apart reads as one of its stages."""
    token = _classes.set(classes)
    try:
        yield
    finally:
        _classes.reset(token)


def named_stage(label: str) -> int | None:
    """The stage that a label names; None for a bare number and for anything else."""
    return _named_stage(label, _classes.get())


@lru_cache(maxsize=4096)
def _named_stage(label: str, classes: int) -> int | None:
    compact = re.sub(r"[\s\-:.']", "", plain(label[:80]).removesuffix(_UNSURE))
    if not compact or compact.endswith("(unscorable)"):
        return UNSCORED
    for stage, most, pattern in _OF_CLASSES:
        if classes <= most and re.fullmatch(f"(sleep)?(stage)?({pattern})", compact):
            return stage
    name = _PREFIX.sub("", compact, count=1)
    has_prefix, name = name != compact, name.removesuffix("sleep")
    if name in _BY_NAME:
        return _BY_NAME[name]
    found = _NUMBERED.fullmatch(name)
    return _DEPTH[found[2]] if found and (has_prefix or found[1]) else None


def is_stage_name(label: str) -> bool:
    return named_stage(label) not in (None, UNSCORED)


def resembles_stage(label: str) -> bool:
    """Whether an event that names none of our stages was probably meant as a stage."""
    return bool(_LIKE_A_STAGE.fullmatch(re.sub(r"[\s\-:.']", "", plain(label[:80]))))


@lru_cache(maxsize=4096)
def bare_code(label: str) -> int | None:
    number = parse_number(label.lower().removesuffix(_UNSURE))
    return int(number) if number is not None and number % 1 == 0 else None


def parse_stage_codes(text: str) -> Mapping[int, int]:
    """Read `aasm`, `rk` or a mapping such as `1=W,2=N1`."""
    if text.strip().lower() in CODINGS:
        return _ALWAYS_UNSCORED | CODINGS[text.strip().lower()]
    codes: dict[int, int] = {}
    for entry in text.split(","):
        number, _, name = entry.partition("=")
        code, stage = bare_code(number), named_stage(name) if name.strip() else None
        if code is None or stage is None or code in codes:
            raise SleepnetError(
                f"--stage-codes: cannot use {entry!r}. Give aasm (0 to 4), rk (0 to 5) or a "
                "mapping such as 1=W,2=N1,3=N2,4=N3,5=REM, with each code once."
            )
        codes[code] = stage
    return _ALWAYS_UNSCORED | codes
