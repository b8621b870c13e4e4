"""All that turns a recording into probabilities. Whatever scores a night does it through this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import AdvisedError, Remark, SleepnetError, log
from sleepnet.evaluation.predictions import Predictions
from sleepnet.features.about import About
from sleepnet.features.store import EpochStore
from sleepnet.files import atomic
from sleepnet.hypnograms.marks import lights_of
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.inference.fault_warnings import implausibility, warn_of_faults
from sleepnet.inference.predictor import Predictor
from sleepnet.nights.night import Lead, Night, ReadingPlan, positions_in
from sleepnet.pretrained.catalogue import EOG_ALONE
from sleepnet.signals.channels import MissingChannelError, choose_every
from sleepnet.signals.faults import FAILED
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED, lead_of, role_of
from sleepnet.text import counted

# From the numbers of some leads, the epochs in which they are all usable, and the epochs that are
# wanted, to the probabilities of those that are wanted.
ScoreLeads = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

Doubt = Callable[[str], None]  # takes the reason why the model does not suit a night

NO_ATTENTION = (
    "This model has no attention over an epoch's frames. Give a Keras model that has: seqsleepnet, "
    "sleeptransformer, an ARNN, or your own with one AttentionPooling over the 29 frames."
)


class BadSignal(Enum):
    """What becomes of the epochs in which a lead has failed."""

    UNSCORED = auto()  # the other leads score them, and without any they get no stage
    STAGED = auto()  # the same, but without any other the failed leads give them a stage
    KEPT = auto()  # every lead is read throughout


@dataclass(frozen=True, eq=False)
class Scoring:
    """One row for each of the night's epochs. An unscored one has NaN for its probabilities."""

    night: Night
    probabilities: np.ndarray
    flagged: np.ndarray
    about: About
    adapted: bool

    @property
    def stages(self) -> np.ndarray:
        found = self.probabilities
        return np.where(np.isnan(found[:, 0]), UNSCORED, found.argmax(axis=1)).astype(np.int8)

    def on_grid(self) -> tuple[StageSeries, np.ndarray, np.ndarray]:
        """The stages, probabilities and flags of consecutive epochs, with the gaps unscored."""
        night, rows = self.night, np.round(self.night.onsets / EPOCH_SECONDS).astype(int)
        probabilities = np.full((rows[-1] + 1, len(STAGES)), np.nan)
        stages, flagged = np.full(rows[-1] + 1, UNSCORED, np.int8), np.zeros(rows[-1] + 1, bool)
        probabilities[rows], stages[rows] = self.probabilities, self.stages
        flagged[rows] = self.flagged
        lights = lights_of(night.origin.recording) if night.origin else ()
        review = replace(Review.of_a_program(len(stages)), confidence=probabilities.max(axis=1))
        series = StageSeries(
            night.name, stages, EPOCH_SECONDS, 0.0, night.start, lights=lights, review=review
        )
        return series, probabilities, flagged


class Scorer:
    """A network, Keras's or an exported one, with its choice of leads, its view and its windows.

    A subclass says which leads it reads, which of them score each epoch, and how.
    """

    needs_tensorflow_to_export = True

    def __init__(self, network: Any, predictor: Predictor | None = None) -> None:
        self.network, self.predictor = network, predictor or Predictor(network)

    @property
    def needed_roles(self) -> tuple[str, ...] | None:
        """None if it takes what a night has."""
        channels = self.network.channels
        return (
            None if self.network.fills_in_channels and not any(map(lead_of, channels)) else channels
        )

    @property
    def fixed_roles(self) -> tuple[str, ...] | None:
        """The roles that its fine-tuning must train on; None if any will do."""
        return self.network.channels

    def score(
        self,
        source: ReadingPlan | Night,
        *,
        adapt: bool = True,
        bad: BadSignal = BadSignal.UNSCORED,
        known: np.ndarray | None = None,
    ) -> Scoring:
        """With `known` probabilities the night is only read and judged, and no network runs."""
        if isinstance(source, ReadingPlan):
            source = self._read(replace(source, keep_bad_signal=bad is BadSignal.KEPT))
        night, leads = source, self._leads(source)
        doubt = partial(_doubt, night, is_measured=bad is BadSignal.STAGED)
        leads = self._suited(night, leads, doubt, bad)
        if len(night) < len(self.network.input_offsets):
            log.warning(
                f"{night.name}: has {len(night)} epochs, fewer than the "
                f"{len(self.network.input_offsets)} that the model reads at once, so its stages "
                "are less reliable."
            )
        if bad is BadSignal.KEPT:  # nor is a brief silence bridged
            leads = [replace(lead, still=np.zeros_like(lead.still)) for lead in leads]
        faults = np.stack([lead.faults for lead in leads], axis=1)
        regardless = self._choose(leads, 0 * faults)
        chosen = regardless if bad is BadSignal.KEPT else self._choose(leads, faults)
        failed, lost = faults & FAILED > 0, chosen.sum(axis=1) == 0
        warn_of_faults(night, leads, chosen, are_staged=bad is not BadSignal.UNSCORED)

        adapt = adapt and self._can_adapt(leads, chosen, doubt)
        run, found = self._runner(night, leads, adapt), np.full((len(night), len(STAGES)), np.nan)
        found = found if known is None else known
        for together in np.unique(chosen[~lost], axis=0) if known is None else ():
            usable = ~failed[:, together].any(axis=1) | (bad is BadSignal.KEPT)
            wanted = (chosen != together).sum(axis=1) == 0
            found[wanted] = run(np.flatnonzero(together), usable, wanted)
        if bad is BadSignal.STAGED and lost.any():
            found[lost] = run(np.flatnonzero(regardless[0]), np.ones(len(night), bool), lost)

        firsts = {lead.channel: lead for lead in reversed(leads)}.values()
        has_failed = np.any([lead.failed for lead in firsts], axis=0)
        flagged = np.any([lead.flagged for lead in firsts], axis=0) | has_failed
        scored = Scoring(night, found, flagged, self.network.about, adapt)
        _warn_of_stages(scored, has_failed)
        return scored

    def predictions(
        self, nights: Sequence[DatasetNight], roles: Sequence[str] | None = None
    ) -> Predictions:
        """A stage for every epoch of these nights, beside the reference. `roles` may be read."""
        return Predictions.pooled([self.tested(night, roles)[0] for night in nights])

    def tested(
        self, source: DatasetNight, roles: Sequence[str] | None = None
    ) -> tuple[Predictions, list[str]]:
        """The `predictions` of one night, and the labels of the leads that were read."""
        own = tuple(role for role in source.keys if roles is None or role in roles)
        if source.plan:
            kinds = tuple(dict.fromkeys(map(role_of, own)))
            given: ReadingPlan | Night = replace(source.plan(), roles=kinds)
        else:  # a paper's protocol fixes the channels
            given = source.load([r for r in own if r in (self.fixed_roles or own)])
        scored = self.score(given, bad=BadSignal.STAGED)
        night = scored.night
        position = positions_in(night.segments)
        found = Predictions.of_night(source, position, night.stages, scored.probabilities)
        return found, [lead.label for lead in night.leads]

    def fold_predictions(
        self, nights: Sequence[DatasetNight], roles: Sequence[str] | None
    ) -> Predictions:
        """A fold's test. Most networks take it from the cache, just as they took their training."""
        return self.predictor.predictions(nights)

    def attention(self, source: ReadingPlan | Night) -> tuple[Scoring, np.ndarray]:
        """The night as it is scored, and the weight of each frame of each epoch, (epochs, 29)."""
        raise SleepnetError(NO_ATTENTION)

    def fold_identity(self, nights: Sequence[DatasetNight]) -> str | None:
        """What shapes `fold_predictions` beyond the nights' keys."""
        return None

    def export(self, path: Path) -> None:
        """Write the network as an ONNX file."""
        if content := getattr(self.network, "content", None):  # it came from one
            with atomic(path) as temporary:
                temporary.write_bytes(content)
        else:
            from sleepnet.inference.export import export_scorer

            export_scorer(self, path)

    def onnx_graph(self) -> Any:
        from sleepnet.inference.export import converted

        return converted(self.network)

    def on_epochs(self, values: np.ndarray) -> np.ndarray:
        """The probabilities of a stretch that is in the network's view already."""
        none = np.zeros(len(values), np.int8)
        store = EpochStore.of_array(values, none, none, none[:, None] > 0)
        return self.predictor.probabilities(store.projected(self.network.project))

    def _read(self, plan: ReadingPlan) -> Night:
        raise NotImplementedError

    def _leads(self, night: Night) -> Sequence[Lead]:
        """Those that it may use, the better ones first. A night that will not do is refused."""
        raise NotImplementedError

    def _suited(
        self, night: Night, leads: Sequence[Lead], doubt: Doubt, bad: BadSignal
    ) -> Sequence[Lead]:
        """The leads as the network knows them."""
        return leads

    def _choose(self, leads: Sequence[Lead], faults: np.ndarray) -> np.ndarray:
        """(epochs, leads): which score each epoch, and none if too few are good."""
        raise NotImplementedError

    def _can_adapt(self, leads: Sequence[Lead], chosen: np.ndarray, doubt: Doubt) -> bool:
        return False

    def _runner(self, night: Night, leads: Sequence[Lead], adapt: bool) -> ScoreLeads:
        raise NotImplementedError


def _doubt(night: Night, reason: str, *, is_measured: bool) -> None:
    """Such a night is refused, unless a reference will show how the model does on it."""
    if not is_measured:
        raise SleepnetError(f"{night.name}: {reason}")
    log.warning(f"{night.name}: `sleepnet score` would refuse it, because {reason}")


def without_eeg(error: MissingChannelError, has_eog: bool) -> SleepnetError:
    way_out = f" It has an EOG, which --model {EOG_ALONE} scores." if has_eog else ""
    return AdvisedError(error.cause + way_out, error.advice)


def has_eog(plan: ReadingPlan) -> bool:
    return bool(choose_every(plan.recording, "eog", plan.labels.get("eog", ()))[0])


def _warn_of_stages(scored: Scoring, failed: np.ndarray) -> None:
    name, flagged = scored.night.name, scored.flagged
    if count := (flagged & ~failed).sum():
        text = f"{name}: flat or clipped signal is flagged in {counted(count, 'epoch')}."
        log.warning(Remark(text) if count < len(flagged) / 20 else text)
    if odd := implausibility(np.where(flagged, UNSCORED, scored.stages)):
        log.warning(
            f"{name}: its stages are implausible: {odd}. Check the channels and their unit, and "
            "look at the signal."
        )
