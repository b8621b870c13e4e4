"""Lay the entries of a file on a grid of epochs."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.bouts import Bouts, off_grid
from sleepnet.hypnograms.entry import LIGHTS_ON, Entry, stages_of, unknown_stage
from sleepnet.hypnograms.marks import lights_go_off, marked_lights, shifted
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.sampling import require_span, sampled, seconds_of_a_line
from sleepnet.hypnograms.series import EPOCH_LENGTHS, Marks, StageSeries
from sleepnet.signals.clock import Clock
from sleepnet.stages import UNSCORED

# Scorers often note these at the start of an epoch.
_USUAL_EVENTS = re.compile(
    r"arous|ap+no?ea|hypop|desat|snor|posit|supine|prone|left|right|upright|limb|leg|plm|spind"
    r"|complex|record|start|stop|\bend|calib|imped|bad|artef|artif|segment|bound|note|comment",
    re.IGNORECASE,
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
    """Onsets count from `origin`, if it is known, and from the recording's start if `relative`."""
    options = options or HypnogramOptions()
    notes = [(e.label, e.onset) for e in entries if e.onset is not None and _is_light(e)]
    entries = [e for e in entries if e.onset is None or not _is_light(e)] if notes else entries
    stages = stages_of(entries, source, codes, among_events=among_events)
    if entries[0].onset is None:
        listed = np.array(stages, np.int8)
        seconds = seconds_of_a_line(listed, source, options)
        grid, length = listed, int(seconds)
        if seconds not in EPOCH_LENGTHS:
            grid, length = sampled(seconds * np.arange(1, len(listed) + 1), listed, source, options)
        lights = _lights(notes, entries, seconds * np.arange(len(listed)))
        return StageSeries(source, grid, length, lights=lights)

    bouts, staged = _bouts(entries, stages, source)
    lights = _lights(notes, staged, bouts.onsets)
    if among_events:
        bouts = bouts.without_marks([entry.label.strip().casefold() == "rem" for entry in staged])
    is_changes = np.isnan(bouts.durations).all()
    bouts = bouts.with_durations(source, options)
    if bouts.is_fine:
        grid, length = sampled(*bouts.end_to_end(), source, options)
        start = float(bouts.onsets[0])
    else:
        grid, length, start = _on_grid(bouts, staged, source, options)
    others = [entry for entry, stage in zip(entries, stages, strict=True) if stage is None]
    _question(others, (bouts.onsets - start) / length, grid, length, start, source, is_changes)
    clock, offset = origin.later(start) if origin else None, start if relative else None
    return StageSeries(source, grid, length, offset, clock, lights=shifted(lights, -start))


def sampled_series(
    entries: Sequence[Entry],
    source: str,
    codes: Mapping[int, int] | None,
    options: HypnogramOptions,
) -> StageSeries:
    """For bouts that lie end to end from the recording's start, and need not fit the epochs."""
    bouts, _ = _bouts(entries, stages_of(entries, source, codes, among_events=False), source)
    ends = bouts.onsets + np.nan_to_num(bouts.durations)
    return StageSeries(source, *sampled(ends, bouts.stages, source, options), 0.0)


def _is_light(entry: Entry) -> bool:
    return lights_go_off(entry.label) is not None


def _lights(notes: list[tuple[str, float]], staged: Sequence[Entry], onsets: np.ndarray) -> Marks:
    is_lit = np.array([entry.label == LIGHTS_ON for entry in staged])
    switches = np.flatnonzero(np.diff(is_lit)) + 1
    more = [("lights on" if is_lit[at] else "lights off", float(onsets[at])) for at in switches]
    return marked_lights(notes + more)


def _bouts(
    entries: Sequence[Entry], stages: Sequence[int | None], source: str
) -> tuple[Bouts, list[Entry]]:
    rows = [row for row, stage in enumerate(stages) if stage is not None]
    rows.sort(key=lambda row: entries[row].onset or 0.0)
    staged = [entries[row] for row in rows]
    onsets = np.array([entry.onset for entry in staged], float)
    durations = np.array([entry.duration or np.nan for entry in staged], float)
    ends = onsets + np.nan_to_num(durations)
    # Clock times count from a midnight, which may lie almost a day before the first of them.
    span = max(ends.max() - onsets[0], abs(onsets[0]))
    require_span(span, source, "If its times are not seconds, give --time-unit.")
    labels = np.array([stages[row] for row in rows], np.int8)
    return Bouts(onsets, durations, labels, np.arange(len(rows))), staged


def _on_grid(
    bouts: Bouts, staged: Sequence[Entry], source: str, options: HypnogramOptions
) -> tuple[np.ndarray, int, float]:
    """The stages, the length of an epoch and the start of the first."""
    if not (scored := bouts.stages != UNSCORED).any():
        raise SleepnetError(f"{source}: holds no sleep stages. Check that it is the hypnogram.")
    length, anchor = bouts.take(scored).grid(source, options.epoch_seconds)
    ends = bouts.onsets + np.nan_to_num(bouts.durations, nan=length)
    first, stop = (np.floor((t - anchor) / length + 0.5).astype(int) for t in (bouts.onsets, ends))
    lowest = first.min()
    grid = np.full(max(1, stop.max() - lowest), UNSCORED, np.int8)
    for index in np.flatnonzero(scored):
        epochs = grid[first[index] - lowest : stop[index] - lowest]
        if ((epochs != UNSCORED) & (epochs != bouts.stages[index])).any():
            raise SleepnetError(
                f"{source}, {staged[bouts.rows[index]].place}: this epoch already has another "
                "stage. Keep one hypnogram in the file, with times to the second."
            )
        epochs[:] = bouts.stages[index]
    if (grid == UNSCORED).all():
        raise SleepnetError(f"{source}: no stage lasts a whole epoch. Check its durations.")
    return grid, length, float(anchor + lowest * length)


def _question(
    events: Sequence[Entry],
    taken: np.ndarray,
    grid: np.ndarray,
    length: int,
    start: float,
    source: str,
    lack_durations: bool,
) -> None:
    """An event that stands just where a stage would is a stage by a name that we do not know.

    `taken` has the epochs at which the known stages begin.
    """
    by_label, starts = defaultdict(list), set(np.round(taken).tolist())
    for event in events:
        by_label[event.label].append(event)
    for label, own in by_label.items():
        times = np.array([[(e.onset or 0.0) - start, e.duration or 0.0] for e in own])
        epochs, counts = np.round(times / length).astype(int).T
        fits = ~off_grid(times, length).any(axis=1) & np.array([e not in starts for e in epochs])
        inside = fits & (epochs >= 0) & (epochs < len(grid))
        in_hole = inside & (grid[epochs * inside] == UNSCORED)
        adjoins = fits & ((epochs + np.maximum(counts, 1) == 0) | (epochs == len(grid)))
        is_like_them = lack_durations and fits.all() and not _USUAL_EVENTS.search(label)
        if (in_hole & (counts > 0)).any() or (is_like_them and (in_hole.any() or inside.sum() > 1)):
            raise unknown_stage(own[int(np.argmax(in_hole if in_hole.any() else inside))], source)
        if is_like_them or (adjoins & (counts > 0)).any():
            place = own[int(adjoins.argmax())].place
            log.warning(
                f"{source}, {place}: {label[:60]!r} is not a known stage, and is passed over."
            )
