"""One labelled line or annotation of a hypnogram, and the stage that it means."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.labels import CODINGS, bare_code, named_stage, resembles_stage
from sleepnet.stages import N1, N2, N3, REM, UNSCORED, W, stage_name
from sleepnet.text import Row

LIGHTS_ON = "L"  # beside N1, N2 or N3. A wearable's L, for light sleep, comes without those
_CODINGS = {"aasm": "0=W,1=N1,2=N2,3=N3,4=REM", "rk": "0=W,1=N1,2=N2,3=N3,4=N3,5=REM"}


class Entry(NamedTuple):
    """`place` says where it stands, for errors."""

    label: str
    place: str
    onset: float | None = None
    duration: float | None = None


def line_entries(rows: Sequence[Row]) -> list[Entry]:
    """The first cell of each row, with no times."""
    return [Entry(row.cell(0), f"line {row.line}") for row in rows]


def stages_of(
    entries: Sequence[Entry], source: str, codes: Mapping[int, int] | None, *, among_events: bool
) -> list[int | None]:
    """The stage of each entry. None marks another event, which only a list of events may hold."""
    labels = Counter(entry.label for entry in entries)
    stages = {label: named_stage(label) for label in labels}
    numbers = {label: code for label in labels if (code := bare_code(label)) is not None}
    named = set(stages.values()) - {None, UNSCORED}
    if codes is None and named == {W, REM} and set(numbers.values()) <= {1, 2, 3, 4}:
        codes = {1: N1, 2: N2, 3: N3, 4: N3}  # with W and R spelled out, digits can only be depths
    if codes is None and sum(map(labels.__getitem__, numbers)) > len(entries) / 2:
        raise _bare_numbers(
            Counter(numbers[e.label] for e in entries if e.label in numbers), source
        )
    stages |= {label: (codes or {}).get(code) for label, code in numbers.items()}
    if LIGHTS_ON in stages and not among_events and {N1, N2, N3} & set(stages.values()):
        stages[LIGHTS_ON] = UNSCORED
    for label in (label for label, stage in stages.items() if stage is None):
        if not among_events or resembles_stage(label) or (label in numbers and not named):
            raise unknown_stage(next(entry for entry in entries if entry.label == label), source)
    found = [stages[entry.label] for entry in entries]
    if not (scored := [stage for stage in found if stage not in (None, UNSCORED)]):
        raise SleepnetError(f"{source}: holds no sleep stages. Check that it is the hypnogram.")
    if not named and scored[0] == scored[-1] in (N3, REM) and len(set(scored)) > 2:
        log.warning(
            f"{source}: with these codes it begins and ends in {stage_name(scored[0])}, which a "
            "night seldom does. Check --stage-codes."
        )
    return found


def unknown_stage(entry: Entry, source: str) -> SleepnetError:
    return SleepnetError(
        f"{source}, {entry.place}: unknown stage {entry.label[:60]!r}. Write W, N1, N2, N3, REM "
        "or ? there, or map numbers with --stage-codes."
        + (
            ""
            if entry.label.isascii()
            else " If that is not what you wrote, save the file as UTF-8."
        )
    )


def _bare_numbers(counts: Counter[int], source: str) -> SleepnetError:
    listing = ", ".join(f"{code} × {count}" for code, count in sorted(counts.items())[:12])
    fitting = [
        f"{name} stands for {meaning}, and "
        for name, meaning in _CODINGS.items()
        if 0 in counts and set(counts) - {-1, 7, 8, 9} <= set(CODINGS[name])
    ]
    return SleepnetError(
        f"{source}: the stages are bare numbers ({listing}), and codings differ. Look up this "
        f"program's, and give it as --stage-codes. There, {''.join(fitting)}any mapping can be "
        "written out, such as 1=W,2=N1,3=N2,4=N3,5=REM or 5=W,4=REM,3=N1,2=N2,1=N3."
    )
