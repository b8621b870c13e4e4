"""What a BIDS dataset says about one of its nights, however the user has named that night."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.hypnograms.formats.bids import holds_stages
from sleepnet.signals.bids import (
    BidsName,
    bids_name,
    described_channels,
    named_files,
    recording_name,
    sidecar,
)
from sleepnet.signals.channels import is_swayed
from sleepnet.signals.edf_header import read_header

_SIGNALS = (".edf", ".bdf", ".rec", ".vhdr", ".set", ".fif")


def with_sidecars(night: NightFiles) -> NightFiles:
    if not (own := recording_name(night.path)):
        return night
    near = [
        (file, name) for file, name in named_files(night.path.parent) if _is_same_night(own, name)
    ]
    recordings = {
        n.entities for file, n in near if n.is_recording and file.suffix.lower() in _SIGNALS
    }
    scorings = [
        file
        for file, name in near
        if file.suffix == ".tsv"
        and (
            name.suffix == "hypnogram"
            or (name.suffix == "events" and not any(name.entities <= other for other in recordings))
        )
    ]
    session = {"session": own.label("ses")} if own.label("ses") else {}
    return replace(
        night,
        events=sidecar(night.path, "events"),
        scorings=tuple(scorings),
        has_rivals=len(recordings) > 1,
        subject=night.subject or own.label("sub"),
        columns=session | dict(night.columns),
    )


def _is_same_night(own: BidsName, other: BidsName) -> bool:
    runs = {own.label("run"), other.label("run")} - {""}
    return len(runs) < 2 and all(
        own.label(key) == other.label(key) for key in ("sub", "ses", "task")
    )


def file_of_stages(night: NightFiles) -> Path | None:
    """Its own events, or else the one other file that holds its stages."""
    if night.events and holds_stages(night.events):
        return night.events
    found = list(filter(holds_stages, night.scorings))
    own = recording_name(night.path)
    exact = [f for f in found if own and (n := bids_name(f.stem)) and n.entities == own.entities]
    if len(exact) == 1 or (len(found) == 1 and not night.has_rivals):
        log.info(f"{night.path}: its stages are those of {(exact or found)[0]}.")
        return (exact or found)[0]
    if found:
        doubt = "Its folder has several recordings" if night.has_rivals else "There are several"
        raise SleepnetError(
            f"{night.path}: its stages may be those of {' or '.join(map(str, found))}. {doubt}, so "
            "name the right file in the column hypnogram of a table of nights."
        )
    return None


def decisive_channel_table(path: Path) -> Path | None:
    """Its `_channels.tsv`, if that can change the choice of leads."""
    with suppress(SleepnetError), silenced(log):
        if table := sidecar(path, "channels"):
            channels = described_channels(path, read_header(path).signals)
            return table if is_swayed(channels) else None
    return None
