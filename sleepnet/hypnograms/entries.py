"""Turn the labelled entries of a file into a stage for each epoch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.bouts import Bouts, lines_in_an_epoch, off_grid
from sleepnet.hypnograms.labels import bare_code, named_stage, resembles_stage
from sleepnet.hypnograms.marks import lights_go_off, marked_lights, shifted
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.signals.clock import Clock
from sleepnet.stages import EPOCH_SECONDS, MAX_DAYS, MAX_SECONDS, N1, N2, N3, REM, UNSCORED, W
from sleepnet.text import Row


@dataclass(frozen=True)
class Entry:
    """A labelled line or annotation. `place` says where it stands, for errors."""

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
    options: HypnogramOptions | None = None,
    *,
    among_events: bool = False,
    origin: Clock | None = None,
    relative: bool = True,
) -> StageSeries:
    """Lay entries on a grid of epochs.

    Onsets count from `origin`, if that is known, and from the recording's start if `relative`.
    """
    options = options or HypnogramOptions()
    lights = marked_lights((e.label, e.onset) for e in entries if e.onset is not None)
    entries = [e for e in entries if e.onset is None or lights_go_off(e.label) is None]
    stages = stages_of(entries, source, codes, among_events=among_events)
    if entries[0].onset is None:
        listed = np.array([stage for stage in stages if stage is not None], np.int8)
        return _untimed(listed, source, options)

    bouts, staged = _bouts(entries, stages, source)
    if among_events:
        bouts = bouts.without_marks([_is_bare_rem(entry) for entry in staged])
    bouts = bouts.with_durations(source, options).merged_if_fine()
    onsets, durations, labels = bouts.onsets, bouts.durations, bouts.stages
    scored = labels != UNSCORED
    if not scored.any():
        raise SleepnetError(f"{source}: holds no sleep stages. Check that it is the hypnogram.")
    length = _epoch_length(onsets[scored], durations[scored], source, options.epoch_seconds)

    first = np.round((onsets - onsets[scored][0]) / length).astype(int)
    counts = np.round(np.nan_to_num(durations, nan=length) / length).astype(int)
    start = float(onsets[scored][0] + first.min() * length)
    first -= first.min()
    grid = np.full(max(1, (first + counts).max()), UNSCORED, np.int8)
    for index in np.flatnonzero(scored):
        epochs = grid[first[index] : first[index] + counts[index]]
        if ((epochs != UNSCORED) & (epochs != labels[index])).any():
            raise SleepnetError(
                f"{source}, {staged[bouts.rows[index]].place}: this epoch already has another "
                "stage. Keep one hypnogram in the file, with times to the second."
            )
        epochs[:] = labels[index]
    if (grid == UNSCORED).all():
        raise SleepnetError(f"{source}: no stage lasts a whole epoch. Check its durations.")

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
    offset = start if relative else None
    return StageSeries(source, grid, length, offset, clock, lights=shifted(lights, -start))


def sampled_series(
    entries: Sequence[Entry],
    source: str,
    codes: Mapping[int, int] | None,
    options: HypnogramOptions,
) -> StageSeries:
    """For bouts that lie end to end from the recording's start, and need not fit the epochs."""
    bouts, _ = _bouts(entries, stages_of(entries, source, codes, among_events=False), source)
    stages, length = _sampled(
        bouts.onsets + np.nan_to_num(bouts.durations), bouts.stages, source, options
    )
    return StageSeries(source, stages, length, 0.0)


def _bouts(
    entries: Sequence[Entry], stages: Sequence[int | None], source: str
) -> tuple[Bouts, list[Entry]]:
    pairs = [
        (entry, stage) for entry, stage in zip(entries, stages, strict=True) if stage is not None
    ]
    pairs.sort(key=lambda pair: pair[0].onset or 0.0)
    onsets = np.array([entry.onset for entry, _ in pairs], float)
    durations = np.array([entry.duration or np.nan for entry, _ in pairs], float)
    _check_span(max(np.abs(onsets).max(), (onsets + np.nan_to_num(durations)).max()), source)
    labels = np.array([stage for _, stage in pairs], np.int8)
    return Bouts(onsets, durations, labels, np.arange(len(pairs))), [entry for entry, _ in pairs]


def _is_bare_rem(entry: Entry) -> bool:
    return entry.label.strip().casefold() == "rem"


def _untimed(stages: np.ndarray, source: str, options: HypnogramOptions) -> StageSeries:
    seconds = options.line_seconds or options.epoch_seconds
    if seconds is None and (lines := lines_in_an_epoch(stages)):
        raise SleepnetError(
            f"{source}: its stage changes only after multiples of {lines} lines, so it seems to "
            f"hold one value for each {EPOCH_SECONDS / lines:g} second{'s' * (lines < 30)}. If so, "
            f"give --line-seconds {EPOCH_SECONDS / lines:g}. If each line is an epoch, give "
            "--line-seconds 30."
        )
    seconds = seconds or EPOCH_SECONDS
    _check_span(len(stages) * seconds, source)
    if seconds in EPOCH_LENGTHS:
        return StageSeries(source, stages, int(seconds))
    ends = seconds * np.arange(1, len(stages) + 1)
    return StageSeries(source, *_sampled(ends, stages, source, options))


def _sampled(
    ends: np.ndarray, stages: np.ndarray, source: str, options: HypnogramOptions
) -> tuple[np.ndarray, int]:
    """The stage at the middle of each epoch, and the epochs' length."""
    changes = ends[:-1][np.diff(stages) != 0]
    lengths = [options.epoch_seconds] if options.epoch_seconds else EPOCH_LENGTHS
    fitting = [length for length in lengths if not off_grid(changes, length).any()]
    length = (fitting or lengths)[0]
    if not fitting:
        log.warning(
            f"{source}: its stages do not change at the borders of {length} s epochs, so each "
            "epoch takes the stage at its middle."
        )
    found = stages[np.searchsorted(ends, np.arange(length / 2, ends[-1], length), side="right")]
    if (found == UNSCORED).all():
        raise SleepnetError(f"{source}: no stage lasts a whole epoch. Check its times.")
    return found, length


def _epoch_length(onsets: np.ndarray, durations: np.ndarray, source: str, given: int | None) -> int:
    steps = np.diff(np.unique(onsets))
    known = durations[~np.isnan(durations)]
    for length in [given] if given else EPOCH_LENGTHS:
        # The last entry may be cut short, and scoring may resume off the grid after a pause.
        if all(
            (off_grid(spans, length) | (spans < length / 2)).sum() <= allowed + 0.02 * len(spans)
            for spans, allowed in ((known, len(known) > 1), (steps, len(steps) > 4))
        ):
            return length
    if given:  # the file's own epochs may have the other length
        return _epoch_length(onsets, durations, source, None)
    typical = np.median(known if len(known) else steps)
    spacing = f" and lie {np.median(steps):g} apart" if len(known) and len(steps) else ""
    raise SleepnetError(
        f"{source}: its entries typically last {typical:g}{spacing}, which makes neither 30 s nor "
        "20 s epochs. If its times are not seconds, give --time-unit epochs, ms or minutes."
    )


def _check_span(seconds: float, source: str) -> None:
    if not seconds <= MAX_SECONDS:
        raise SleepnetError(
            f"{source}: the hypnogram spans {seconds / 86_400:,.0f} days, and the limit is "
            f"{MAX_DAYS}. If its times are not seconds, give --time-unit."
        )
