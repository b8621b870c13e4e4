"""What `sleepnet inspect` says about a file."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sleepnet.api.nights import as_reading
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.dataset import Dataset, subjects_of
from sleepnet.datasets.named import NamedDataset, named
from sleepnet.errors import SleepnetError, log
from sleepnet.files import require_file
from sleepnet.hypnograms.labels import named_stage
from sleepnet.hypnograms.reading import read_series
from sleepnet.signals import edf
from sleepnet.signals.bids import described_channels
from sleepnet.signals.channels import (
    DeadChannelError,
    MissingChannelError,
    Requested,
    TooSlowError,
    choose,
    named_otherwise,
    require_one_each,
)
from sleepnet.signals.clock import Clock
from sleepnet.signals.edf_header import Header, looks_like_edf, read_header
from sleepnet.stages import ROLES, STAGES, UNSCORED, stage_name


def inspect(
    files: Sequence[Path], dataset: str | None, protocol: str | None, **reading: Any
) -> list[dict[str, Any]]:
    """Each file that can be read, or without any the dataset. With a `dataset`, a hypnogram is
    counted as that would keep it."""
    if not dataset and (protocol or not files):
        needed = "--protocol needs" if protocol else "Give a FILE, or"
        raise SleepnetError(f"{needed} --dataset NAME. See `sleepnet inspect --help`.")
    entry, options, described = named(dataset) if dataset else None, as_reading(**reading), []
    protocol = entry.protocol(protocol) if entry else None
    if entry and not files:
        return [_dataset(entry.listed(protocol))]
    for path in files:
        try:
            described.append(_file(path, entry, protocol, options))
        except SleepnetError as error:
            log.error(str(error))
    return described


def _file(
    path: Path, entry: NamedDataset | None, protocol: str | None, reading: ReadingOptions
) -> dict[str, Any]:
    labels, options = reading.labels, reading.hypnogram
    if entry:
        options = replace(options, stage_codes=options.stage_codes or entry.stage_codes)
    require_file(path)
    header = read_header(path) if looks_like_edf(path) else None
    recording = _recording(header, labels) if header and header.signals else {}
    events = edf.read_annotations(header) if header and recording else []
    if recording and all(named_stage(event.text) in (None, UNSCORED) for event in events):
        return recording
    try:
        series = read_series(path, options)
    except SleepnetError as error:
        if not recording:
            raise
        log.warning(str(error))
        return recording
    stages = series.stages
    if entry and entry.kept:
        stages = stages[entry.kept(path.name, series, protocol)]
    return {
        "file": str(path),
        "kind": "hypnogram",
        "format": series.format,
        "duration_s": series.duration,
        "start": _start(series.clock),
        "epoch_s": series.epoch_seconds,
        "protocol": protocol,
        "counts": {
            stage_name(s): int((stages == s).sum()) for s in (*range(len(STAGES)), UNSCORED)
        },
    } | recording


def _dataset(dataset: Dataset) -> dict[str, Any]:
    return {
        "dataset": dataset.name,
        "kind": "dataset",
        "protocol": dataset.protocol,
        "channels": list(dataset.roles),
        "subjects": {
            subject: [night.name for night in dataset.nights_of([subject])]
            for subject in subjects_of(dataset.nights)
        },
        "folds": [{part: list(names) for part, names in vars(f).items()} for f in dataset.folds],
    }


def _recording(header: Header, labels: Requested) -> dict[str, Any]:
    channels: dict[str, str | None] = dict.fromkeys(ROLES)
    signals = described_channels(header.path, header.signals)
    for role in ROLES:
        require_one_each(labels, [role], "inspect")
        requested = next(iter(labels.get(role, ())), None)
        taken = named_otherwise(signals, role, labels)
        choice = partial(choose, signals, role, header.path, requested=requested, taken=taken)
        try:
            channels[role] = choice().label
            channels[role] = choice(flat_share=partial(edf.flat_share, header)).label
        except DeadChannelError as error:
            log.warning(str(error))
        except MissingChannelError as error:
            if isinstance(error, TooSlowError):
                log.warning(error.cause)
        except SleepnetError as error:
            if role in labels:
                raise
            log.warning(str(error))
    return {
        "file": str(header.path),
        "kind": "recording",
        "format": "BDF" if header.sample_bytes == 3 else "EDF",
        "duration_s": edf.duration_seconds(header),
        "start": _start(header.start and header.start.later(edf.first_onset(header))),
        "channels": channels,
        "signals": {
            channel.index + 1: {
                "label": channel.label,
                "rate_hz": float(channel.rate),
                "unit": channel.unit,
            }
            for channel in header.signals
        },
    }


def _start(clock: Clock | None) -> str | None:
    if clock is None or clock.is_placeholder:
        return None
    moment = clock.on(dt.date.min)
    return moment.isoformat(" ") if len(clock.dates) == 1 else moment.time().isoformat()
