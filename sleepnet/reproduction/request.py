"""What `sleepnet reproduce` was asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sleepnet.backends import TENSORFLOW
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.named import named
from sleepnet.recipes.choice import Choice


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

    def source(self, kind: str) -> str:
        """The options that name the data, without the user's own paths."""
        if self.cohort:
            return "--cohort COHORT.csv"
        return f"--dataset {kind}{' --data DIR' * bool(named(kind).how_to_get)}"

    def command(self, kind: str) -> str:
        """The command that gives the same results."""
        words = [f"sleepnet reproduce {self.paper} {self.source(kind)} {self.choice.words}"]
        for name, default in (("folds", None), ("banks", "learned"), ("seed", 0), ("jobs", 1)):
            words += [f"--{name} {getattr(self, name)}"] * (getattr(self, name) != default)
        if self.only_folds:
            words.append(f"--only-folds {','.join(map(str, self.only_folds))}")
        return " ".join(words + ["--precision mixed"] * self.mixed) + self.backend_option
