"""What a reader must know about a folder of results, as facts and not as words."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conditions:
    """Attributes:
    not_comparable: whether a paper's tables come from other data or another training.
    development: whether the settings were tuned on this cohort.
    """

    simulated: bool = False
    rescored: bool = False
    not_comparable: bool = False
    quick: bool = False
    development: bool = False
