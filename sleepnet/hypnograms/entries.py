"""Turn the labelled entries of a file into a stage for each epoch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.labels import bare_code, named_stage, resembles_stage
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.signals.clock import Clock
from sleepnet.stages import EPOCH_SECONDS, MAX_DAYS, MAX_SECONDS, N1, N2, N3, REM, UNSCORED, W

_JITTER_SECONDS = 1.0


@dataclass(frozen=True)
class Entry:
    """A labelled line or annotation. `place` says where it stands, for errors."""

    label: str
    place: str
    onset: float | None = None
    duration: float | None = None


def stages_of(
    entries: Sequence[Entry], source: str, codes: Mapping[int, int] | None, *, among_events: bool
) -> list[int | None]:
    """The stage of each entry. None marks another event, which only a list of events may hold."""
    stages = [named_stage(entry.label) for entry in entries]
    numbers = [
        bare_code(entry.label) if stage is None or entry.label.strip() == "-1" else None
        for entry, stage in zip(entries, stages, strict=True)
    ]
    named = set(stages) - {None, UNSCORED}
    counts = Counter(number for number in numbers if number is not None)
    if codes is None and named == {W, REM} and set(counts) <= {1, 2, 3, 4}:
        codes = {1: N1, 2: N2, 3: N3, 4: N3}  # with W and R spelled out, digits can only be depths
    if codes is None and counts.total() > len(entries) / 2:
        listing = ", ".join(f"{code} × {count}" for code, count in sorted(counts.items())[:12])
        raise SleepnetError(
            f"{source}: the stages are bare numbers ({listing}), and codings differ. Name this "
            "one with --stage-codes: aasm (0 to 4), rk (0 to 5) or a mapping such as 1=W,2=N1,…"
        )
    for index, (entry, number) in enumerate(zip(entries, numbers, strict=True)):
        if codes is not None and number is not None:
            stages[index] = codes.get(number)
        if stages[index] is None and (
            not among_events or resembles_stage(entry.label) or (number is not None and not named)
        ):
            raise _unknown(entry, source)
    if not set(stages) - {None, UNSCORED}:
        raise SleepnetError(f"{source}: holds no sleep stages. Check that it is the hypnogram.")
    return stages


def _unknown(entry: Entry, source: str) -> SleepnetError:
    return SleepnetError(
        f"{source}, {entry.place}: unknown stage {entry.label[:60]!r}. Write W, N1, N2, N3, REM "
        "or ? there, or map numbers with --stage-codes."
    )


def to_series(
    entries: Sequence[Entry],
    source: str,
    codes: Mapping[int, int] | None,
    epoch_seconds: int | None,
    *,
    among_events: bool = False,
    origin: Clock | None = None,
    relative: bool = True,
) -> StageSeries:
    """Lay entries on a grid of epochs.

    Onsets count from `origin`, if that is known, and from the recording's start if `relative`.
    """
    stages = stages_of(entries, source, codes, among_events=among_events)
    if entries[0].onset is None:
        listed = np.array([stage for stage in stages if stage is not None], np.int8)
        _check_span(len(listed) * (epoch_seconds or EPOCH_SECONDS), source)
        return StageSeries(source, listed, epoch_seconds or EPOCH_SECONDS)

    staged = [(e, stage) for e, stage in zip(entries, stages, strict=True) if stage is not None]
    staged.sort(key=lambda pair: pair[0].onset or 0.0)
    onsets = np.array([entry.onset for entry, _ in staged], float)
    durations = np.array([entry.duration or np.nan for entry, _ in staged], float)
    labels = np.array([stage for _, stage in staged], np.int8)
    scored = labels != UNSCORED
    _check_span(max(np.abs(onsets).max(), (onsets + np.nan_to_num(durations)).max()), source)
    if np.isnan(durations).all() and len(labels) > 2 and (np.diff(labels) != 0).all():
        durations[:-1] = np.diff(onsets)  # a list of changes: each stage holds until the next
    length = epoch_seconds or _epoch_length(onsets[scored], durations[scored], source)

    first = np.round((onsets - onsets[scored][0]) / length).astype(int)
    counts = np.round(np.nan_to_num(durations, nan=length) / length).astype(int)
    start = float(onsets[scored][0] + first.min() * length)
    first -= first.min()
    grid = np.full(max(1, (first + counts).max()), UNSCORED, np.int8)
    for index in np.flatnonzero(scored):
        epochs = grid[first[index] : first[index] + counts[index]]
        if ((epochs != UNSCORED) & (epochs != labels[index])).any():
            raise SleepnetError(
                f"{source}, {staged[index][0].place}: this epoch already has another stage. "
                "Keep one hypnogram in the file, with times to the second."
            )
        epochs[:] = labels[index]

    # An event that exactly fills a hole in the hypnogram is a stage by a name we do not know.
    for entry, stage in zip(entries, stages, strict=True):
        if stage is None and entry.duration and entry.duration % length == 0:
            epoch, rest = divmod((entry.onset or 0.0) - start, length)
            is_hole = 0 <= epoch < len(grid) and grid[int(epoch)] == UNSCORED
            if rest == 0 and is_hole and int(epoch) not in first:
                raise _unknown(entry, source)
            if rest == 0 and epoch in (-entry.duration / length, len(grid)):
                log.warning(f"{source}, {entry.place}: {entry.label[:60]!r} is not a known stage.")
    clock = origin.later(start) if origin else None
    return StageSeries(source, grid, length, start if relative else None, clock)


def _epoch_length(onsets: np.ndarray, durations: np.ndarray, source: str) -> int:
    steps = np.diff(np.unique(onsets))
    known = durations[~np.isnan(durations)]
    for length in EPOCH_LENGTHS:
        # The last entry may be cut short, and scoring may resume off the grid after a pause.
        if all(
            (
                np.abs(spans - length * np.maximum(1, np.round(spans / length))) > _JITTER_SECONDS
            ).sum()
            <= allowed + 0.02 * len(spans)
            for spans, allowed in ((known, len(known) > 1), (steps, len(steps) > 4))
        ):
            return length
    typical = np.median(known if len(known) else steps)
    spacing = f" and lie {np.median(steps):g} apart" if len(known) and len(steps) else ""
    raise SleepnetError(
        f"{source}: its entries typically last {typical:g}{spacing}, which makes neither 30 s nor "
        "20 s epochs. Give onsets and durations in seconds, or clock times with seconds."
    )


def _check_span(seconds: float, source: str) -> None:
    if not seconds <= MAX_SECONDS:
        raise SleepnetError(
            f"{source}: the hypnogram spans {seconds / 86_400:,.0f} days, and the limit is "
            f"{MAX_DAYS}. Check that its times are in seconds from the recording's start."
        )
