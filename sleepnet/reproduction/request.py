"""What `sleepnet reproduce` was asked to do."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sleepnet.backends import TENSORFLOW
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.named import named
from sleepnet.text import option_words
from sleepnet.workflows.planning import Request


@dataclass(frozen=True)
class PaperRequest(Request):
    """With `rewrite`, the runs are those that the folder keeps. `suffix` ends its name."""

    paper: str
    out: Path = Path("results")
    dataset: str | None = None
    data: Path | None = None
    cohort: Path | None = None
    only: Sequence[str] = ()
    all: bool = False
    rewrite: bool = False
    suffix: str = ""
    roles: Sequence[str] | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)

    @property
    def recipe(self) -> str:
        return self.choice.name

    @property
    def backend_option(self) -> str:
        return "" if self.compute.backend == TENSORFLOW else f" --backend {self.compute.backend}"

    def command(self, kind: str) -> str:
        """The command that gives the same results. It runs as printed, from the same folder."""
        data: dict[str, object] = (
            {"cohort": self.cohort} if self.cohort else {"dataset": kind, "data": self.data}
        )
        if not (self.cohort or self.data) and named(kind).how_to_get:
            data["data"] = "DIR"
        usual, asked = (vars(own) | vars(own.compute) for own in (PaperRequest(self.paper), self))
        names = ("all", "folds", "banks", "seed", "jobs", "scheduler", "device")
        given = {name: asked[name] for name in names if asked[name] != usual[name]}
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
