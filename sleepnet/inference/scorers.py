"""Open the scorer of a pretrained model, of a file or of a network."""

from functools import cached_property
from pathlib import Path
from typing import Any

from sleepnet.datasets.night import Night
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import log
from sleepnet.features.reader import ScorerKind
from sleepnet.inference.every_lead import EveryLeadScorer, TooSlowError
from sleepnet.inference.fixed_channels import AdaptingScorer, FixedChannelScorer
from sleepnet.inference.predictor import Predictor
from sleepnet.inference.scorer import BadSignal, Scored, Scorer
from sleepnet.pretrained.catalogue import FALLBACK, PRETRAINED, locate_model, warn_of_licence

_SCORERS: dict[ScorerKind, type[Scorer]] = {
    ScorerKind.FIXED_CHANNELS: FixedChannelScorer,
    ScorerKind.ADAPTING: AdaptingScorer,
    ScorerKind.EVERY_LEAD: EveryLeadScorer,
}


def scorer_of(network: Any, predictor: Predictor | None = None) -> Scorer:
    return _SCORERS[network.scorer_kind](network, predictor)


def open_network(model: str | Path) -> Any:
    """From a name in the table, or a path. Keras is imported only for a network that needs it."""
    entry = PRETRAINED.get(model) if isinstance(model, str) else None
    if entry and entry.is_ensemble:
        from sleepnet.inference.exported import load_exported_ensemble

        return load_exported_ensemble(entry)
    if (path := locate_model(model)).suffix.lower() == ".onnx":
        from sleepnet.inference.exported import ExportedModel

        return ExportedModel(path)
    from sleepnet.pretrained.loading import load_network

    return load_network(path)


class DefaultScorer(EveryLeadScorer):
    """It gives way to the fallback where the EEG is too slow, or where nothing is to adapt."""

    @cached_property
    def _fallback(self) -> Scorer:
        network = open_network(FALLBACK)
        warn_of_licence(network.about)
        return scorer_of(network)

    def score(
        self, source: Recorded | Night, *, adapt: bool = True, bad: BadSignal = BadSignal.UNSCORED
    ) -> Scored:
        if adapt:
            try:
                return super().score(source, bad=bad)
            except TooSlowError as error:
                log.warning(f"{error.cause} It is scored with {FALLBACK} instead.")
        return self._fallback.score(source, adapt=adapt, bad=bad)
