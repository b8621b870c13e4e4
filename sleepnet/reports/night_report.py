"""One self-contained page for a scored night. It holds nothing about the patient."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sleepnet.datasets.night import Night, segment_slices
from sleepnet.evaluation.metrics import summary
from sleepnet.features.spectrogram import BINS, spectrogram
from sleepnet.reports import figures
from sleepnet.reports.html import write_page
from sleepnet.reports.tables import heading, number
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

    def write(self, path: Path) -> None:
        agreement, confusion = [], ""
        if self.confusion is not None:
            values = summary(self.confusion)
            agreement = [
                {"Measure": heading(m), "Value": number(values[m], m) + " %" * (m != "kappa")}
                for m in ("accuracy", "kappa", "macro_f1")
            ] + [{"Measure": "Epochs compared", "Value": str(values["epochs"])}]
            confusion = _embedded(figures.confusion_figure({"": self.confusion}))
        start = self.night.start
        known = start is not None and not start.is_placeholder
        times = {
            "Start": self._time(0) if known else "unknown; times count from the first sample",
            "In bed": " to ".join(map(self._time, self.in_bed)),
        }
        channels = {
            role.upper(): ", ".join(self.night.labels(role)) for role in self.night.channels
        }
        write_page(
            path,
            "night.html",
            title=f"Sleep stages of {self.night.name}",
            overview=_embedded(self._overview()),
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
            warnings=self.warnings,
        )

    def _value(self, key: str) -> str:
        if key not in self.statistics:
            return ""
        value = self.statistics[key]
        return (
            "undefined" if value is None else f"{value:.1f} {'%' if key.endswith('pct') else 'min'}"
        )

    def _time(self, seconds: float) -> str:
        start = self.night.start
        whole = int(start.later(seconds).seconds if start and not start.is_placeholder else seconds)
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"

    @cached_property
    def decibels(self) -> tuple[np.ndarray, float]:
        """The first channel's spectrum in each sound epoch, and the top frequency worth showing."""
        night, role = self.night, next(iter(self.night.signals))
        decibels = np.full((len(self.stages), BINS), np.nan)
        rows = np.round(night.onsets / EPOCH_SECONDS).astype(int)
        for part in np.array_split(np.arange(len(night)), len(night) // 500 + 1):
            decibels[rows[part]] = spectrogram(night.signals[role][part]).mean(axis=1)
        decibels[rows[night.flagged[role]]] = np.nan
        return decibels, min(25, night.rates[role] / 2)

    def _overview(self) -> Figure:
        edges = figures.hours(len(self.stages))
        heights = [2, 2, 1.3] if self.reference is None else [2, 1.6, 2, 1.3]
        figure, axes = figures.canvas(
            len(heights), 1, 10, 0.8 * sum(heights), sharex=True, height_ratios=heights
        )
        # Fixed margins, because fitting them would draw the figure twice.
        figure.set_layout_engine(None)
        figure.subplots_adjust(0.07, 0.55 / figure.get_figheight(), 0.99, 0.985, hspace=0.22)
        figures.draw_hypnogram(axes[0], self.stages, edges, self.reference)
        for light in self.in_bed:
            if 0 < light < edges[-1] * 3600:
                axes[0].axvline(light / 3600, color="#555", linestyle=":", linewidth=1)
        if self.reference is not None:
            figures.draw_hypnogram(axes[1], self.reference, edges)
            figures.label(axes[0], y="Predicted\n(× differs)")
            figures.label(axes[1], y="Reference")
        decibels, top_hertz = self.decibels
        figures.draw_spectrogram(axes[-2], decibels, edges[-1], top_hertz)
        figures.label(axes[-2], y=f"{next(iter(self.night.signals)).upper()} frequency (Hz)")
        figures.draw_probabilities(axes[-1], self.probabilities, edges)
        figures.label(axes[-1], x="Hours from the start of the recording")
        return figure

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


def _embedded(figure: Figure) -> str:
    return base64.b64encode(figures.png(figure, dpi=130)).decode()
