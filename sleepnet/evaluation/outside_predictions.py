"""Take in a table of what a model from elsewhere said of each epoch."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.predictions import Predictions
from sleepnet.features.cache import stages_of
from sleepnet.hypnograms.labels import CODINGS, bare_code, named_stage
from sleepnet.stages import STAGES, UNSCORED
from sleepnet.text import Row, read_text, split_rows

_MAX_BYTES = 256 * 2**20
_SHARES = [f"p_{stage}" for stage in STAGES]
_NAMED = 3
_ROUNDING = 0.03


def read_rows(path: Path) -> list[Row]:
    return split_rows(read_text(path, _MAX_BYTES), path)


def outside_predictions(
    rows: Sequence[Row], nights: Sequence[DatasetNight], ignored: Collection[str], source: str
) -> Predictions:
    """The first row is the header. An unscored epoch may be absent, and the nights that are named
    in `ignored` are passed over."""
    columns = _columns(rows[0] if rows else Row(1, ()), source)
    reference = {night.name: stages_of(night) for night in nights}
    found = {name: np.full((len(own), len(STAGES)), np.nan) for name, own in reference.items()}
    lines = {name: np.zeros(len(own), int) for name, own in reference.items()}
    faults: dict[str, list[str]] = defaultdict(list)
    for row in rows[1:]:
        name, number = row.cell(columns["night"]), row.cell(columns["epoch"])
        place, epoch = f"{name[:60]!r} epoch {number[:20]} (line {row.line})", bare_code(number)
        if name in ignored:
            continue
        if name not in lines or epoch is None or not 0 <= epoch < len(lines[name]):
            faults["not in the dataset"].append(place)
        elif lines[name][epoch]:
            faults["given twice"].append(place)
        else:
            lines[name][epoch] = row.line
            if isinstance(shares := _shares(row, columns), list):
                found[name][epoch] = shares
            elif reference[name][epoch] != UNSCORED:
                faults[shares].append(place)
    for name, own in reference.items():
        for absent in np.flatnonzero((lines[name] == 0) & (own != UNSCORED)):
            faults["missing"].append(f"{name!r} epoch {absent}")
    _refuse(faults, nights[0].name, source)
    if odd := sum(np.sum(abs(own.sum(axis=1) - 1) > _ROUNDING) for own in found.values()):
        log.warning(
            f"{source}: in {odd:,} of its rows the probabilities do not add up to 1. "
            "They are scaled."
        )
    parts = []
    for night in nights:
        own = np.nan_to_num(found[night.name], nan=1.0)
        shares_of_night = own / own.sum(axis=1, keepdims=True)
        parts.append(
            Predictions.of_night(night, np.arange(len(own)), reference[night.name], shares_of_night)
        )
    return Predictions.pooled(parts)


def _columns(header: Row, source: str) -> dict[str, int]:
    names = [cell.casefold() for cell in header.cells]
    wanted = ("night", "epoch", "stage", *_SHARES)
    columns = {name: names.index(name.casefold()) for name in wanted if name.casefold() in names}
    if repeated := [name for name in columns if names.count(name.casefold()) > 1]:
        raise SleepnetError(f"{source}: has two columns named {repeated[0]}. Remove one.")
    needed = ("night", "epoch", *(_SHARES if columns.keys() & _SHARES else ["stage"]))
    if lacking := [name for name in needed if name not in columns]:
        raise SleepnetError(
            f"{source}: has no column {lacking[0]}. The header must be night,epoch,"
            f"{','.join(_SHARES)} or night,epoch,stage."
        )
    return columns


def _shares(row: Row, columns: dict[str, int]) -> list[float] | str:
    """The row's probabilities, or what is wrong with it."""
    label = row.cell(columns.get("stage"))
    stage = named_stage(label) if (code := bare_code(label)) is None else CODINGS["aasm"].get(code)
    if "stage" in columns and stage in (None, UNSCORED):
        return f"without a stage, which is one of {', '.join(STAGES)}, or 0 to 4"
    if _SHARES[0] not in columns:
        return [float(stage == other) for other in range(len(STAGES))]
    try:
        shares = [float(row.cell(columns[name]).replace(",", ".")) for name in _SHARES]
    except ValueError:
        shares = [np.nan]
    if not np.isfinite(sum(shares)):
        return "with probabilities that are not finite numbers"
    if min(shares) < 0 or not any(shares):
        return "with probabilities below 0 or all 0, so apply a softmax to logits"
    if "stage" in columns and stage is not None and shares[stage] < max(shares):
        return "with a stage that is not the most probable, so drop one kind of column"
    return shares


def _refuse(faults: dict[str, list[str]], example: str, source: str) -> None:
    lines = [
        f"  {len(places):,} {'epoch' if len(places) == 1 else 'epochs'} {fault}: "
        + ", ".join(places[:_NAMED])
        + (", …" if len(places) > _NAMED else "")
        for fault, places in faults.items()
    ]
    if lines:
        advice = (
            f"Give one row for each scored epoch, named as in `prepare --export`, such as night "
            f"{example} and epoch 0, with the same --protocol."
        )
        raise SleepnetError(
            "\n".join([f"{source}: these predictions cannot be used.", *lines, advice])
        )
