"""One page on which a technician reviews and corrects a scored night. It holds the signal, and
nothing else about the patient."""

import base64
import shlex
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from sleepnet.errors import SleepnetError
from sleepnet.files import fingerprint
from sleepnet.hypnograms.formats.sleepnet_csv import REVIEW_VERSION, start_cell
from sleepnet.nights.night import Lead, segment_slices
from sleepnet.reports.colours import STAGE_COLOURS
from sleepnet.reports.html import write_page
from sleepnet.reports.night_report import STATISTICS, NightReport
from sleepnet.signals.clock import known
from sleepnet.stages import EPOCH_SAMPLES, EPOCH_SECONDS, RATE, UNSCORED

MAX_HOURS = 96

# The AASM's filters for display, in Hz, and the µV from the middle of a lane to its edge.
_BANDS = {"eeg": (0.3, 35.0), "eog": (0.3, 35.0), "emg": (10.0, None)}
_RANGES = {"eeg": 150.0, "eog": 200.0}
_RANGE_IN_DEVIATIONS = 10  # for the EMG, and where the unit is unknown
# In the night's typical deviations. The first is finer than a screen shows, and the others serve a
# page that would grow too large.
_STEPS = (1 / 25, 1 / 12, 1 / 6)
_BYTES_FOR_A_NIGHT, _NIGHT_EPOCHS = 23e6, 1440


def require_reviewable(source: str, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise SleepnetError(
            f"{source}: lasts longer than the {MAX_HOURS} hours that a review page holds. "
            "Leave out --review, or split the recording."
        )


@dataclass(frozen=True)
class ReviewPage:
    """The first of its `ids` tells this recording from any other, and older pages had the others.

    `options` say how its `file` was read."""

    report: NightReport
    leads: Sequence[Lead]
    ids: Sequence[str]
    file: str
    options: Sequence[str]

    def write(self, path: Path) -> None:
        report, start = self.report, known(self.report.night.start)
        stages, name = report.stages, report.night.name
        assert report.probabilities is not None
        pairs = zip(stages, report.probabilities.round(4).tolist(), strict=True)
        picture, top_hertz = report.spectrogram
        file = ("./" if self.file.startswith("-") else "") + self.file
        command = ["sleepnet", "report", file, "--stages", ".", *self.options, "--out", "final"]
        night = {
            "name": name,
            "id": f"v{REVIEW_VERSION}-{self.ids[0]}",
            "formerIds": [f"v1-{own}" for own in self.ids[1:]],
            "model": report.method["Model"],
            "scoring": fingerprint([report.method["Model"], stages.tolist()]),
            "start": start and start.seconds,
            "startCell": start_cell(start),
            "stages": stages.tolist(),
            "probabilities": [None if stage == UNSCORED else row for stage, row in pairs],
            "gaps": np.setdiff1d(np.arange(len(stages)), self._rows).tolist(),
            "reference": None if report.reference is None else report.reference.tolist(),
            "lights": [
                [s if o else None for s, o in zip(own.stated, own.origins, strict=True)]
                for own in report.periods
            ],
            "channels": list(map(self._channel, self.leads)),
            "topHertz": top_hertz,
            "colours": STAGE_COLOURS,
            "statistics": list(STATISTICS.items()),
            "command": shlex.join(command),
        }
        write_page(
            path,
            "review.html",
            night=night,
            spectrogram=base64.b64encode(picture).decode(),
            licence=report.method.get("Licence", ""),
            warnings=report.warnings,
        )

    @property
    def _rows(self) -> np.ndarray:
        return np.round(self.report.night.onsets / EPOCH_SECONDS).astype(int)

    def _channel(self, lead: Lead) -> dict[str, Any]:
        values, rows = _filtered(lead, self.report.night.segments), self._rows
        epochs, failed = len(self.report.stages), lead.failed
        deviations = values.std(axis=1)[~lead.flagged & ~failed]
        typical = (float(np.median(deviations)) if deviations.any() else 0.0) or 1.0
        allowed = _BYTES_FOR_A_NIGHT * max(1, epochs / _NIGHT_EPOCHS) / len(self.leads)
        for step in _STEPS:
            if len((packed := _packed(values, rows, epochs, step * typical))["samples"]) < allowed:
                break
        is_in_microvolts = lead.has_unit and lead.role in _RANGES
        return packed | {
            "role": lead.role,
            "label": lead.label,
            "hasUnit": lead.has_unit,
            "range": _RANGES[lead.role] if is_in_microvolts else _RANGE_IN_DEVIATIONS * typical,
            "flagged": rows[lead.flagged].tolist(),
            "failed": rows[failed].tolist(),
        }


def _packed(values: np.ndarray, rows: np.ndarray, epochs: int, finest: float) -> dict[str, Any]:
    """Each epoch has up to 256 levels between its own extremes. Their differences compress well."""
    lows, steps, levels = np.zeros(epochs), np.ones(epochs), np.zeros((epochs, EPOCH_SAMPLES), "u1")
    lows[rows] = values.min(axis=1)
    steps[rows] = np.maximum(np.ptp(values, axis=1) / 255, finest)
    for part in np.array_split(np.arange(len(rows)), len(rows) // 500 + 1):
        own = rows[part]
        levels[own] = np.round((values[part] - lows[own, None]) / steps[own, None])
    rises = np.diff(levels, prepend=np.uint8(0))
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as a full search on EEG, and faster
    return {
        "lows": [float(f"{low:.5g}") for low in lows],
        "steps": [float(f"{step:.5g}") for step in steps],
        "samples": base64.b64encode(packer.compress(rises.tobytes()) + packer.flush()).decode(),
    }


def _filtered(lead: Lead, segments: np.ndarray) -> np.ndarray:
    low, high = _BANDS[lead.role]
    if low > lead.rate / 4:  # a slowly sampled EMG would have nothing left
        low = _BANDS["eeg"][0]
    band = ((low, high), "bandpass") if high else (low, "highpass")
    sections = scipy.signal.butter(2, *band, fs=RATE, output="sos")
    runs = [
        scipy.signal.sosfiltfilt(sections, lead.epochs[rows].ravel()).astype(np.float32)
        for rows in segment_slices(segments)
    ]
    return np.concatenate(runs).reshape(lead.epochs.shape)
