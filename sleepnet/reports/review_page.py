"""One page on which a technician reviews and corrects a scored night. It holds the signal, and
nothing else about the patient."""

import base64
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from sleepnet.datasets.night import Night, segment_slices
from sleepnet.errors import SleepnetError
from sleepnet.files import fingerprint
from sleepnet.reports.colours import STAGE_COLOURS
from sleepnet.reports.html import write_page
from sleepnet.reports.night_report import STATISTICS, NightReport
from sleepnet.stages import EPOCH_SAMPLES, EPOCH_SECONDS, RATE, ROLES, UNSCORED

FORMAT_VERSION = 1  # of the saved CSV, whose review_id begins with it
MAX_HOURS = 96

# The AASM's filters for display, in Hz, and the µV from the middle of a lane to its edge.
_BANDS = {"eeg": (0.3, 35.0), "eog": (0.3, 35.0), "emg": (10.0, None)}
_RANGES = {"eeg": 150.0, "eog": 200.0}
_RANGE_IN_DEVIATIONS = 10  # for the EMG, and where the unit is unknown
_FINEST_STEP = 1 / 25  # of the night's typical deviation; finer steps would only cost bytes


def require_reviewable(source: str, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise SleepnetError(
            f"{source}: lasts {seconds / 3600:.0f} hours, and a review page holds up to "
            f"{MAX_HOURS}. Leave out --review, or split the recording."
        )


def write_review(path: Path, report: NightReport, shown: Night, checksum: str) -> None:
    """`shown` has the channels to draw. `checksum` tells this recording from any other."""
    stages, start = report.stages, shown.start
    middles = (np.arange(len(stages)) + 0.5) * EPOCH_SECONDS
    pairs = zip(stages, report.probabilities.round(4).tolist(), strict=True)
    picture, top_hertz = report.spectrogram
    night = {
        "name": shown.name,
        "id": f"v{FORMAT_VERSION}-{checksum[:16]}",
        "model": report.method["Model"],
        "scoring": fingerprint([report.method["Model"], stages.tolist()]),
        "start": start.seconds if start and not start.is_placeholder else None,
        "stages": stages.tolist(),
        "probabilities": [None if stage == UNSCORED else row for stage, row in pairs],
        "reference": None if report.reference is None else report.reference.tolist(),
        "inBed": np.searchsorted(middles, report.in_bed).tolist(),
        "channels": [_channel(shown, r, len(stages)) for r in ROLES if r in shown.signals],
        "topHertz": top_hertz,
        "colours": STAGE_COLOURS,
        "statistics": list(STATISTICS.items()),
    }
    write_page(
        path,
        "review.html",
        night=night,
        spectrogram=base64.b64encode(picture).decode(),
        licence=report.method.get("Licence", ""),
        warnings=report.warnings,
    )


def _channel(night: Night, role: str, epochs: int) -> dict[str, Any]:
    """Each epoch has 256 levels between its own extremes. Their differences compress well."""
    values, rows = _filtered(night, role), np.round(night.onsets / EPOCH_SECONDS).astype(int)
    deviations = values.std(axis=1)[~night.flagged[role]]
    typical = float(np.median(deviations)) if deviations.any() else 0.0
    typical, has_unit = typical or 1.0, role not in night.unknown_unit
    lows, steps, levels = np.zeros(epochs), np.ones(epochs), np.zeros((epochs, EPOCH_SAMPLES), "u1")
    lows[rows] = values.min(axis=1)
    steps[rows] = np.maximum(np.ptp(values, axis=1) / 255, _FINEST_STEP * typical)
    for part in np.array_split(np.arange(len(rows)), len(rows) // 500 + 1):
        own = rows[part]
        levels[own] = np.round((values[part] - lows[own, None]) / steps[own, None])
    rises = np.diff(levels, prepend=np.uint8(0))
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as a full search on EEG, and faster
    return {
        "role": role,
        "label": night.channels[role],
        "hasUnit": has_unit,
        "range": _RANGES[role] if has_unit and role in _RANGES else _RANGE_IN_DEVIATIONS * typical,
        "flagged": rows[night.flagged[role]].tolist(),
        "lows": [float(f"{low:.5g}") for low in lows],
        "steps": [float(f"{step:.5g}") for step in steps],
        "samples": base64.b64encode(packer.compress(rises.tobytes()) + packer.flush()).decode(),
    }


def _filtered(night: Night, role: str) -> np.ndarray:
    low, high = _BANDS[role]
    if low > night.rates[role] / 4:  # a slowly sampled EMG would have nothing left
        low = _BANDS["eeg"][0]
    band = ((low, high), "bandpass") if high else (low, "highpass")
    sections, epochs = scipy.signal.butter(2, *band, fs=RATE, output="sos"), night.signals[role]
    runs = [
        scipy.signal.sosfiltfilt(sections, epochs[rows].ravel()).astype(np.float32)
        for rows in segment_slices(night.segments)
    ]
    return np.concatenate(runs).reshape(epochs.shape)
