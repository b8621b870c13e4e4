"""One self-contained page for a scored night. It holds nothing about the patient."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from sleepnet.datasets.night import Night, segment_slices
from sleepnet.errors import Remark
from sleepnet.evaluation.metrics import summary
from sleepnet.features.spectrogram import BINS, spectrogram
from sleepnet.reports.colours import spectrogram_png
from sleepnet.reports.html import write_page
from sleepnet.reports.overview import Overview
from sleepnet.reports.tables import heading, number
from sleepnet.signals.clock import known, time_of_day
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED

_REVIEW_EPOCHS, _FLAGGED_ROWS = 20, 20
STATISTICS = {
    "time_in_bed_min": "Time in bed",
    "total_sleep_time_min": "Total sleep time",
    "sleep_efficiency_pct": "Sleep efficiency",
    "sleep_latency_min": "Sleep latency",
    "rem_latency_min": "REM latency, from sleep onset",
    "wake_after_sleep_onset_min": "Wake after sleep onset, up to the last epoch of sleep",
    "final_wake_min": "Final wake, from the last epoch of sleep to lights on",
    "unscored_min": "Unscored",
}


@dataclass(frozen=True)
class NightReport:
    """`stages`, `probabilities` and `reference` cover the recording's whole span, gaps included."""

    night: Night
    stages: np.ndarray
    probabilities: np.ndarray
    statistics: Mapping[str, float | None]
    in_bed: tuple[float, float]
    method: Mapping[str, str]
    warnings: Sequence[str]
    reference: np.ndarray | None = None
    confusion: np.ndarray | None = None
    left_out: int = 0  # epochs that the reference scores and we do not

    def write(self, path: Path) -> None:
        agreement, confusion = [], ""
        if self.confusion is not None:
            values = summary(self.confusion)
            agreement = [
                {"Measure": heading(m), "Value": number(values[m], m) + " %" * (m != "kappa")}
                for m in ("accuracy", "kappa", "macro_f1")
            ] + [
                {"Measure": "Epochs compared", "Value": str(values["epochs"])},
                {
                    "Measure": "Epochs of the reference left out as unscored",
                    "Value": str(self.left_out),
                },
            ]
            confusion = _confusion_picture(self.confusion)
        start = known(self.night.start)
        times = {
            "Start": self._time(0) if start else "unknown; times count from the first sample",
            "In bed": " to ".join(map(self._time, self.in_bed)),
        }
        channels = {
            role.upper(): ", ".join(self.night.labels(role)) for role in self.night.channels
        }
        write_page(
            path,
            "night.html",
            title=f"Sleep stages of {self.night.name}",
            overview=base64.b64encode(self._overview().svg().encode()).decode(),
            statistics=[
                {"Measure": text, "Value": self._value(k)} for k, text in STATISTICS.items()
            ],
            stages=[
                {
                    "Stage": s,
                    "Minutes": self._value(f"{s}_min"),
                    "Share of sleep": self._value(f"{s}_pct"),
                }
                for s in STAGES
            ],
            agreement=agreement,
            confusion=confusion,
            review=self._least_certain(),
            flagged=self._flagged(),
            method=[
                {"Item": k, "Used": v} for k, v in {**channels, **self.method, **times}.items()
            ],
            doubts=[text for text in self.warnings if not isinstance(text, Remark)],
            remarks=[text for text in self.warnings if isinstance(text, Remark)],
        )

    def _value(self, key: str) -> str:
        if key not in self.statistics:
            return ""
        value = self.statistics[key]
        return (
            "undefined" if value is None else f"{value:.1f} {'%' if key.endswith('pct') else 'min'}"
        )

    def _time(self, seconds: float) -> str:
        start = known(self.night.start)
        return time_of_day(start.later(seconds).seconds if start else seconds)

    @cached_property
    def spectrogram(self) -> tuple[bytes, float]:
        """The first channel's spectrum in each sound epoch as a PNG, and its top frequency."""
        night, role = self.night, next(iter(self.night.signals))
        top_hertz = min(25, night.rates[role] / 2)
        bins = round(top_hertz / 50 * (BINS - 1)) + 1
        decibels = np.full((len(self.stages), bins), np.nan)
        rows = np.round(night.onsets / EPOCH_SECONDS).astype(int)
        for part in np.array_split(np.arange(len(night)), len(night) // 500 + 1):
            decibels[rows[part]] = spectrogram(night.signals[role][part])[..., :bins].mean(axis=1)
        decibels[rows[night.flagged[role]]] = np.nan
        return spectrogram_png(decibels), top_hertz

    def _overview(self) -> Overview:
        (picture, top_hertz), role = self.spectrogram, next(iter(self.night.signals))
        series = self.stages, self.probabilities, self.reference
        return Overview(*series, known(self.night.start), self.in_bed, picture, role, top_hertz)

    def _least_certain(self) -> list[dict[str, str]]:
        scored = np.flatnonzero(self.stages != UNSCORED)
        doubtful = scored[np.argsort(self.probabilities[scored].max(axis=1))[:_REVIEW_EPOCHS]]
        rows = []
        for epoch in np.sort(doubtful):
            chances = self.probabilities[epoch]
            first, second = (f"{STAGES[s]} ({chances[s]:.0%})" for s in np.argsort(-chances)[:2])
            time = self._time(epoch * EPOCH_SECONDS)
            rows.append({"Epoch": str(epoch), "Time": time, "Stage": first, "Runner-up": second})
        return rows

    def _flagged(self) -> list[dict[str, str]]:
        runs = [
            (role, self.night.onsets[run])
            for role, flagged in self.night.flagged.items()
            for run in segment_slices(2 * self.night.segments + flagged)
            if flagged[run.start]
        ]
        runs.sort(key=lambda run: -len(run[1]))
        rows = [
            {
                "Channel": self.night.channels[role],
                "Epochs": f"{onsets[0] / EPOCH_SECONDS:.0f} to {onsets[-1] / EPOCH_SECONDS:.0f}",
                "From": self._time(onsets[0]),
                "Minutes": f"{len(onsets) * EPOCH_SECONDS / 60:g}",
            }
            for role, onsets in runs[:_FLAGGED_ROWS]
        ]
        more = len(runs) - len(rows)
        return rows + [{"Channel": f"and {more} shorter stretches"}] * (more > 0)


def _confusion_picture(matrix: np.ndarray) -> str:
    from sleepnet.reports import figures

    return base64.b64encode(figures.png(figures.confusion_figure({"": matrix}), dpi=130)).decode()
