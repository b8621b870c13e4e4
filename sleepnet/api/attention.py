"""Where in each epoch a network with attention looks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.api.arguments import PathLike, as_labels, as_list, as_path, whole_number
from sleepnet.api.model import as_model
from sleepnet.api.nights import as_recording
from sleepnet.api.results import CrossvalResult
from sleepnet.datasets.night import Night
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import spectrogram
from sleepnet.inference.scorer import NO_ATTENTION
from sleepnet.runs.run import MODEL_FILE, Run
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
    model: Any,
    night: Any,
    epochs: Sequence[int] | None = None,
    *,
    out: PathLike | None = None,
    **reading: Any,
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

    if unknown := set(reading) - {"eeg", "eog", "emg", "unit"}:
        raise SleepnetError(f"{min(unknown)}= is no option. These are: eeg, eog, emg, unit.")
    if isinstance(model, CrossvalResult):
        model, night = _tested_in(model, str(night))
    if not isinstance(night, Night):
        unit = reading.pop("unit", None)
        night = Recorded(as_recording(night, None, None), as_labels(**reading), unit)
    elif reading:
        raise SleepnetError(f"{night.name}: has been read already, so it takes no options.")
    scorer = as_model(model)._scorer
    scored, weights = scorer.attention(night)
    night, stages = scored.night, scored.stages
    surest = (
        np.where(stages == s, scored.probabilities[:, s], -1).argmax() for s in np.unique(stages)
    )
    drawn = [whole_number("epochs", epoch, 0) for epoch in as_list(epochs) or surest]
    if max(drawn) >= len(night) or len(drawn) > _MOST_PANELS:
        raise SleepnetError(
            f"epochs={epochs}: give up to {_MOST_PANELS}, from 0 to {len(night) - 1}."
        )
    roles = [role for role in scorer.network.channels if role in night.signals]
    figure = figures.attention_figure(
        [f"{STAGES[stages[epoch]]}, epoch {epoch}" for epoch in drawn],
        stages[drawn],
        weights[drawn],
        {role: spectrogram(night.signals[role][drawn]) for role in roles},
        min(RATE, *night.rates.values()) / 2,
    )
    if out is not None:
        figures.save(figure, as_path("out", out))
    return Attention(weights, drawn, figure)


def _tested_in(result: CrossvalResult, name: str) -> tuple[Any, Night]:
    run, tested = result._run, np.unique(result._result.trials[0].night)
    if type(run) is not Run:
        raise SleepnetError(NO_ATTENTION)
    if name not in tested:
        raise SleepnetError(f"{name}: was not tested. Give one of {', '.join(tested[:20])}.")
    (source,) = (source for source in run.dataset.nights if source.name == name)
    fold = next(k for k, fold in enumerate(run.dataset.folds) if source.subject in fold.test)
    return run.fold_folder(fold) / MODEL_FILE, source.load(run.channels)
