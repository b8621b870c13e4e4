"""Refuse to test a model on the nights or the people that shaped it."""

from collections.abc import Collection
from dataclasses import dataclass

from sleepnet.datasets.dataset import Dataset
from sleepnet.errors import SleepnetError, log
from sleepnet.features.about import UNKNOWN, About, subject_hash
from sleepnet.pretrained.catalogue import PRETRAINED, origin_of

_NAMED = 3


@dataclass(frozen=True)
class Allowance:
    """The user's word on an overlap. `other_people` says that equal names are a coincidence."""

    include_seen: bool = False
    other_people: bool = False

    def seen(self, about: About, dataset: Dataset) -> tuple[set[str], set[str]]:
        """The subjects that the model has seen for sure, and those that only have a seen name."""
        nights = dataset.nights
        learned, whole = set(about.learned_from or ()), _datasets_of(about)
        sure = {
            night.subject
            for night in nights
            if night.identities & learned or (night.dataset or dataset.name) in whole
        }
        named = {
            own.subject for own in nights if subject_hash(own.person) in (about.subjects or ())
        }
        return sure, set() if self.other_people else named - sure

    def marks(self, about: About, dataset: Dataset, tested: Collection[str]) -> list[str]:
        """What must go wherever the result of testing these subjects goes. A fair test has none."""
        sure, named = (own.intersection(tested) for own in self.seen(about, dataset))
        marks, whole = [], f"of the {len(set(tested))} test subjects"
        among = {night.dataset or dataset.name for night in dataset.nights_of([*tested])}
        if theirs := ", ".join(sorted(among & _datasets_of(about))):
            marks.append(f"The authors of its first weights trained on nights of {theirs}.")
        elif sure:
            marks.append(f"The model has learned from {len(sure)} {whole} ({_some(sure)}).")
        if named:
            marks.append(
                f"The model has learned from people with the names of {len(named)} {whole} "
                f"({_some(named)})."
            )
        if marks and not self.include_seen:
            other = "If they are other people, give --other-people. " if named else ""
            raise SleepnetError(
                f"{' '.join(marks)} So a test on them would be too optimistic. {other}Test it on "
                "other subjects, or give --include-seen for a result that is marked as unfair."
            )
        is_unknown = about.subjects is None and (about.learned_from or not origin_of(about))
        if is_unknown or UNKNOWN in (about.subjects or ()):
            marks.append("The model does not record all the subjects that it learned from.")
        elif about.subjects and not (dataset.has_subjects or self.other_people):
            marks.append("The cohort names no subjects, so none was checked against the model's.")
        for mark in marks:
            log.warning(f"{mark} The result may be too optimistic, and is marked.")
        return marks


def _datasets_of(about: About) -> set[str]:
    """The named datasets from which the authors of its first weights may have taken nights."""
    parts = (PRETRAINED[name] for name in about.published_parts or () if name in PRETRAINED)
    found = {name for part in parts for name in part.learned_from}
    if origin := origin_of(about):
        is_first_alone = about.name != about.first_name
        found |= set(origin.learned_from) - set(origin.first_never_saw if is_first_alone else ())
    return found


def _some(names: Collection[str]) -> str:
    return ", ".join(sorted(names)[:_NAMED]) + (", …" if len(names) > _NAMED else "")
