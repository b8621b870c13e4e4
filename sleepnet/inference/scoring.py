"""Give one night's epochs their stage probabilities, adapting to the night where that helps."""

from collections.abc import Sequence

import numpy as np

from sleepnet.datasets.dataset import NightSource
from sleepnet.datasets.night import Night
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.metrics import confusion
from sleepnet.features.reader import NightReader
from sleepnet.features.robust_view import lead_spectrogram
from sleepnet.features.store import EpochStore
from sleepnet.features.views import VIEWS
from sleepnet.inference.predictor import Predictor
from sleepnet.stages import RATE

ADAPTED_VIEW = "band-passed-night-spectrogram"
MIN_EPOCHS_TO_ADAPT = 240  # two hours, so that the statistics span several stages
_MAX_EPOCHS_TO_ADAPT = 3000
CANNOT_ADAPT = (
    "An exported model cannot adapt to the night, so it scores as --no-adapt does, which is less "
    "accurate. To adapt, give --model the checkpoint itself."
)


def night_probabilities(
    predictor: Predictor, night: Night, *, adapt: bool
) -> tuple[np.ndarray, bool]:
    """The probabilities, and whether the model was adapted to the night."""
    model = predictor.model
    roles = [role for role in model.channels if role in night.signals]
    needs_unit = VIEWS[model.view].needs_true_amplitudes and model.about.get("true_amplitudes")
    if needs_unit and (unknown := sorted(night.unknown_unit.intersection(roles))):
        raise SleepnetError(
            f"{night.name}: this model needs true amplitudes, and the unit of "
            f"{night.channels[unknown[0]]!r} is unknown. Give it with --unit: uV, mV, V or a size "
            "such as 125uV."
        )
    for role in () if model.staggered_members else roles:  # robust reads no upper band
        trained, found = (
            min(RATE, rates.get(role, RATE))
            for rates in (model.about.get("rates", {}), night.rates)
        )
        if trained < found:
            log.warning(
                f"{night.name}: the model learned from {role.upper()} sampled at {trained:g} Hz "
                "and "
                "has never seen this night's upper band. Its stages may be far off."
            )
    if len(night) < len(model.input_offsets):
        log.warning(
            f"{night.name}: has {len(night)} epochs, fewer than the {len(model.input_offsets)} "
            "that the model reads at once, so its stages are less reliable."
        )
    sound = np.flatnonzero(~np.any([night.flagged[role] for role in roles], axis=0))
    adapt = adapt and bool(model.about.get("adapts"))
    if adapt and not hasattr(model, "adapted_to"):
        log.warning(CANNOT_ADAPT)
        adapt = False
    if adapt and len(sound) < MIN_EPOCHS_TO_ADAPT:
        log.warning(f"{night.name}: under two hours of sound signal is too little to adapt to.")
        adapt = False
    if model.staggered_members and night.leads:
        images = np.stack([lead_spectrogram(lead.epochs, lead.flagged) for lead in night.leads], 2)
        flagged = np.stack([lead.flagged for lead in night.leads], axis=1)
        store = EpochStore.of_array(images, night.stages, night.segments, flagged)
        return predictor.probabilities(store), False
    channels = roles if model.staggered_members else model.channels
    store = EpochStore.of_night(night, channels, ADAPTED_VIEW if adapt else model.view)
    if not adapt:
        return predictor.probabilities(store.projected(model.project)), False
    with model.adapted_to(store.take(sound[:: len(sound) // _MAX_EPOCHS_TO_ADAPT + 1])):
        return predictor.probabilities(store), True


def scored_confusion(
    model: NightReader, sources: Sequence[NightSource], channels: Sequence[str] | None = None
) -> np.ndarray:
    """The confusion matrix of a model on these nights, scored as `sleepnet score` would."""
    predictor = Predictor(model)
    nights = (source.load(channels or model.channels) for source in sources)
    matrices = [
        confusion(night.stages, night_probabilities(predictor, night, adapt=True)[0].argmax(axis=1))
        for night in nights
    ]
    return np.sum(matrices, axis=0)
