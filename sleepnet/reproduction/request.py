"""What `sleepnet reproduce` was asked to do."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sleepnet.backends import TENSORFLOW
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.named import named
from sleepnet.recipes.choice import Choice
from sleepnet.text import option_words


@dataclass(frozen=True)
class Request:
    """The fields are the command's options. `only_folds` counts from 1."""

    paper: str
    out: Path = Path("results")
    choice: Choice = field(default_factory=lambda: Choice("released"))
    dataset: str | None = None
    data: Path | None = None
    cohort: Path | None = None
    only: Sequence[str] = ()
    all: bool = False
    folds: int | None = None
    only_folds: Sequence[int] | None = None
    banks: str = "learned"
    seed: int = 0
    mixed: bool = False
    backend: str = TENSORFLOW
    jobs: int = 1
    scheduler: str | None = None
    device: str = "auto"
    roles: Sequence[str] | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)

    @property
    def recipe(self) -> str:
        return self.choice.name

    @property
    def backend_option(self) -> str:
        return f" --backend {self.backend}" * (self.backend != TENSORFLOW)

    def command(self, kind: str) -> str:
        """The command that gives the same results. It runs as printed, from the same folder."""
        data: dict[str, object] = (
            {"cohort": self.cohort} if self.cohort else {"dataset": kind, "data": self.data}
        )
        if not (self.cohort or self.data) and named(kind).how_to_get:
            data["data"] = "DIR"
        usual = Request(self.paper)
        names = ("all", "folds", "banks", "seed", "jobs", "scheduler", "device")
        given = {n: getattr(self, n) for n in names if getattr(self, n) != getattr(usual, n)}
        given |= {
            n: ",".join(map(str, getattr(self, n) or ())) or None for n in ("only", "only_folds")
        }
        given |= {"precision": self.mixed and "mixed"}
        source, rest = (
            [w for pair in own.items() for w in option_words(*pair)] for own in (data, given)
        )
        words = [
            "sleepnet",
            "reproduce",
            self.paper,
            *source,
            *self.reading.words,
            *self.choice.words,
            *rest,
        ]
        return shlex.join(words) + self.backend_option
