"""Turn the channels of a recording into a night."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sleepnet.datasets.night import Lead, Night
from sleepnet.errors import SleepnetError, log
from sleepnet.signals.channels import Derivation
from sleepnet.signals.filters import LEAD_RATE, Filter, resample, to_lead_rate, zero_phase
from sleepnet.signals.quality import bad_seconds, unlike_eeg
from sleepnet.signals.recording import Recording
from sleepnet.signals.units import PLAUSIBLE_MICROVOLTS, microvolts_per_unit, parse_unit_option
from sleepnet.stages import EPOCH_SECONDS, RATE, UNSCORED

_BAD_SECONDS_TO_FLAG = 3


@dataclass(frozen=True)
class Conditioning:
    """What happens to a signal at its own rate, before it is resampled."""

    unit: str | None = None
    remove_mean: Literal["sound signal", "whole recording", "no"] = "sound signal"
    filters: Mapping[str, Sequence[Filter]] = field(default_factory=dict)
    has_units: bool = True  # if not, nobody can state them, so there is nothing to warn of
    as_lead: bool = False  # RobustSleepNet's band and rate, in place of the filters and 100 Hz


def cut_night(
    recording: Recording,
    derivations: Mapping[str, Derivation],
    conditioning: Conditioning,
    onsets: np.ndarray | None = None,
    stages: np.ndarray | None = None,
) -> Night:
    """The epochs that start at `onsets` (default: every 30 s) and have signal throughout."""
    onsets = recording.grid() if onsets is None else onsets
    stages = np.full(len(onsets), UNSCORED) if stages is None else stages
    spans = recording.span_of(onsets)
    onsets, stages, spans = onsets[spans >= 0], stages[spans >= 0], spans[spans >= 0]
    if not len(onsets):
        raise SleepnetError(
            f"{recording.source}: no scored epoch lies within the signal. Check that the "
            "hypnogram belongs to this recording."
        )
    slowest = min(derivation.plus.rate for derivation in derivations.values())
    if slowest < RATE:
        log.warning(
            f"Signals sampled at {float(slowest):g} Hz: the band above {float(slowest) / 2:g} Hz "
            "is missing, and the networks read up to 50 Hz."
        )
    signals, flagged, unknown_unit = {}, {}, set()
    for role, derivation in derivations.items():
        samples, has_unit = _microvolts(recording, derivation, conditioning.unit)
        if role == "eeg" and (instead := unlike_eeg(samples, float(derivation.plus.rate))):
            log.warning(
                f"{recording.source}: channel {derivation.label!r} does not look like EEG: "
                f"{instead}. Its stages may mean nothing. --eeg chooses another channel."
            )
        signals[role], flagged[role] = _epochs(
            recording, samples, derivation, role, conditioning, onsets, spans
        )
        doubt = _unit_doubt(signals[role][~flagged[role]], role, has_unit, derivation.plus.unit)
        if not conditioning.has_units:
            unknown_unit.add(role)
        elif doubt and not conditioning.unit:
            unknown_unit.add(role)
            log.warning(
                f"{recording.source}: channel {derivation.label!r} {doubt}, so its true "
                "amplitude is unknown. --unit states it."
            )
    return Night(
        name=recording.name,
        signals=signals,
        flagged=flagged,
        onsets=onsets.astype(np.float64),
        segments=spans.astype(np.int32),
        stages=stages.astype(np.int8),
        channels={role: derivation.label for role, derivation in derivations.items()},
        rates={role: float(derivation.plus.rate) for role, derivation in derivations.items()},
        unknown_unit=frozenset(unknown_unit),
        start=recording.start,
        duration=recording.duration,
    )


def cut_lead(
    recording: Recording, derivation: Derivation, role: str, unit: str | None
) -> tuple[Lead, str | None]:
    """The lead on the recording's grid, and what it looks like if it should be EEG and is not."""
    samples, onsets = _microvolts(recording, derivation, unit)[0], recording.grid()
    instead = unlike_eeg(samples, float(derivation.plus.rate)) if role == "eeg" else None
    conditioning, spans = Conditioning(remove_mean="no", as_lead=True), recording.span_of(onsets)
    cut = _epochs(recording, samples, derivation, role, conditioning, onsets, spans)
    return Lead(derivation.label, role, *cut), instead


def _microvolts(
    recording: Recording, derivation: Derivation, unit: str | None
) -> tuple[np.ndarray, bool]:
    scales = [
        parse_unit_option(unit) if unit else microvolts_per_unit(lead.unit)
        for lead in derivation.leads
    ]
    samples = recording.read(derivation.plus)
    samples *= scales[0] or 1.0
    if derivation.minus:
        samples -= recording.read(derivation.minus) * (scales[1] or 1.0)
    return samples, None not in scales


def _unit_doubt(sound_epochs: np.ndarray, role: str, has_unit: bool, unit: str) -> str | None:
    if not has_unit:
        return f"has the unit {unit!r}, which is no voltage" if unit else "has no unit"
    if role == "emg" or not len(sound_epochs):
        return None
    typical = float(np.median(sound_epochs[:: len(sound_epochs) // 200 + 1].std(axis=1)))
    if PLAUSIBLE_MICROVOLTS[0] < typical < PLAUSIBLE_MICROVOLTS[1]:
        return None
    return f"would measure {typical:.2g} µV if its unit {unit!r} were right"


def _epochs(
    recording: Recording,
    samples: np.ndarray,
    derivation: Derivation,
    role: str,
    conditioning: Conditioning,
    onsets: np.ndarray,
    spans: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    rate = derivation.plus.rate
    starts, lengths = np.array(recording.spans).T
    stored_starts = np.cumsum(lengths) - lengths  # where each span lies once gaps are closed
    bad = bad_seconds(samples, rate, bursts_are_normal=role == "emg")
    first_second = (onsets - starts[spans] + stored_starts[spans]).round().astype(int)
    seconds = np.minimum(first_second[:, None] + np.arange(EPOCH_SECONDS), len(bad) - 1)
    flagged = bad[seconds].sum(axis=1) >= _BAD_SECONDS_TO_FLAG

    if conditioning.remove_mean != "no":
        sound = np.ones(len(bad), bool)
        if conditioning.remove_mean == "sound signal" and not flagged.all():
            sound[seconds[flagged]] = False  # an hour at the rail would shift every other epoch
        edges = np.append((np.arange(len(bad)) * float(rate)).astype(np.int64), len(samples))
        sums = np.add.reduceat(samples, edges[:-1])
        samples -= sums[sound].sum() / max(1, np.diff(edges)[sound].sum())

    new_rate = LEAD_RATE if conditioning.as_lead else RATE
    size, filters = new_rate * EPOCH_SECONDS, conditioning.filters.get(role, ())
    epochs = np.empty((len(onsets), size), np.float32)
    for span in np.unique(spans):
        first, count = (round(value[span] * float(rate)) for value in (stored_starts, lengths))
        stretch = samples[first : first + count]
        if conditioning.as_lead:
            stretch = to_lead_rate(stretch, rate)
        else:
            stretch = resample(zero_phase(stretch, float(rate), filters), rate)
        for row in np.flatnonzero(spans == span):
            at = min(round((onsets[row] - starts[span]) * new_rate), len(stretch) - size)
            epochs[row] = np.resize(stretch[max(at, 0) :][:size], size)
    return epochs, flagged
