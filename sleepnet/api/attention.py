"""Where in each epoch a network with attention looks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.api.arguments import Labels, PathLike, as_labels, as_list, as_path, whole_number
from sleepnet.api.model import ModelLike, unopened
from sleepnet.api.nights import as_recording
from sleepnet.api.results import CrossvalResult
from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import spectrogram
from sleepnet.inference.scorer import NO_ATTENTION
from sleepnet.inference.scorers import open_scorer
from sleepnet.nights.night import Night, ReadingPlan
from sleepnet.runs.run import MODEL_FILE
from sleepnet.stages import RATE, STAGES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12


@dataclass(frozen=True, eq=False)
class Attention:
    """Attributes:
    weights: (epochs, 29). Each epoch's frames of two seconds add up to 1.
    epochs: those that the figure shows.
    figure: a Matplotlib figure.
    """

    weights: np.ndarray
    epochs: list[int]
    figure: "Figure"


def attention(
    model: "ModelLike | CrossvalResult",
    night: "Night | PathLike",
    epochs: Sequence[int] | None = None,
    *,
    out: PathLike | None = None,
    eeg: Labels = None,
    eog: Labels = None,
    emg: Labels = None,
    unit: str | None = None,
) -> Attention:
    """A night's attention weights, drawn over its spectrogram as in SeqSleepNet's Figure 6.

    Args:
        model: anything that `score` takes. Or a `CrossvalResult`, and then `night` is the name of
            one of its nights, and the model is that of the fold which tested it.
        night: a path, or a night from `read_night`. A path takes `eeg`, `eog`, `emg` and `unit`.
        epochs: those to draw. By default, the one of each stage that the model is surest of.
        out: a file for the figure, if it is to be written.
    """
    from sleepnet.reports import figures

    labels = as_labels(eeg=eeg, eog=eog, emg=emg)
    if isinstance(model, CrossvalResult):
        model, night = _tested_in(model, str(night))
    if isinstance(night, Night) and (labels or unit):
        raise SleepnetError(f"{night.name}: has been read already, so it takes no options.")
    source: Any = night
    if not isinstance(night, Night):
        source = ReadingPlan(as_recording(night, None, None), labels, unit)
    scorer = open_scorer(unopened(model))
    scored, weights = scorer.attention(source)
    night, stages = scored.night, scored.stages
    surest = (
        np.where(stages == s, scored.probabilities[:, s], -1).argmax() for s in np.unique(stages)
    )
    drawn = [whole_number("epochs", epoch, 0) for epoch in as_list(epochs) or surest]
    if max(drawn) >= len(night) or len(drawn) > _MOST_PANELS:
        raise SleepnetError(
            f"epochs={epochs}: give up to {_MOST_PANELS}, from 0 to {len(night) - 1}."
        )
    leads = [night.lead(role) for role in scorer.network.channels if night.has(role)]
    figure = figures.attention_figure(
        [f"{STAGES[stages[epoch]]}, epoch {epoch}" for epoch in drawn],
        stages[drawn],
        weights[drawn],
        {lead.channel: spectrogram(lead.epochs[drawn]) for lead in leads},
        min(RATE, *(lead.rate for lead in leads)) / 2,
    )
    if out is not None:
        figures.save(figure, as_path("out", out))
    return Attention(weights, drawn, figure)


def _tested_in(result: CrossvalResult, name: str) -> tuple[Path, Night]:
    run, tested = result._run, np.unique(result._result.trials[0].night)
    if not run.trains:
        raise SleepnetError(NO_ATTENTION)
    if name not in tested:
        raise SleepnetError(f"{name}: was not tested. Give one of {', '.join(tested[:20])}.")
    source, fold = run.tested_in(name)
    return run.fold_folder(fold) / MODEL_FILE, source.load(run.channels)
