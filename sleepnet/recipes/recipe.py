"""Every setting that shapes a training."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

RECIPES = ("paper", "released", "quick")
AUTHORS = "authors"  # no recipe of training: the stored outputs of the authors' own networks

Sampling = Literal[
    "balanced",  # equally many of each stage, drawn at random
    "balanced-fixed",  # from one shuffled list for each stage, restarted in each pass
    "balanced-reshuffled",  # the same, shuffled again in each pass
    "shuffled",  # all windows, in a new order in each pass
    "shuffled-once",
    "tiled",  # windows end to end, in a new order in each pass
    "random",  # windows drawn at random; a pass covers about as many epochs as there are
    "by-stage",  # the same, each drawn around an epoch of a random stage, as U-Sleep does
]


@dataclass(frozen=True)
class Recipe:
    """A network's class and options, and how Adam trains it.

    Attributes:
        min_steps, max_steps: bounds on the steps that `passes` comes to.
        keep_last_batch: whether a pass ends with the windows that are left over, as in PyTorch.
        adam: PyTorch's Adam adds ε after the bias correction, and TensorFlow's before it.
        amsgrad: divide by the largest second moment so far, in place of the latest.
        cosine: a short warm-up and a cosine decay, in place of a constant rate.
        l2: λ of λ/2 · Σθ², over all weights or over those that the authors' code penalises.
        loss_scale: turns the mean loss into the sum that some of the authors' code takes.
        class_weight: a factor on the loss of each stage, or "balanced" for inverse frequencies.
        validate_every: steps between validations; 0 after each pass. With None the validation
            subjects are trained on, and the last weights are kept.
        validate_on: held-out subjects, or a random share of the training windows.
        patience: validations without a gain before training stops.
        ties_are_gains: whether a validation that equals the best starts that count again.
        earliest_stop: the step before which patience ends no training.
        new_scaler: in fine-tuning, fit the scaler to the fold's training nights.
        bank: how the filter bank in front of a CNN is learned; None keeps it triangular.
        authors_banks: take each fold's bank from the authors' release instead of learning it.
        mixed: compute in bfloat16.
        backend: the Keras backend that trains. Each draws other random numbers.
        xla: on TensorFlow and a CPU, compile the whole gradient. That pays for narrow networks.
        revision: raised when a change of code alters the training, so that its runs get new names.
        changes: what a user set otherwise than the recipe of this name does, in words.
    """

    name: str
    network: str
    options: Mapping[str, Any] = field(default_factory=dict)
    batch_size: int = 32
    passes: float = 10
    min_steps: int = 1
    max_steps: int | None = None
    sampling: Sampling = "shuffled"
    keep_last_batch: bool = False
    adam: Literal["tensorflow", "pytorch"] = "tensorflow"
    amsgrad: bool = False
    learning_rate: float = 1e-4
    cosine: bool = False
    l2: float = 0.0
    l2_over: Literal["all", "released"] = "all"
    weight_decay: float = 0.0
    clip_norm: float | None = None
    loss_scale: float = 1.0
    class_weight: Any = None
    validate_every: int | None = None
    validate_on: Literal["subjects", "windows"] = "subjects"
    select_by: Literal["accuracy", "output-accuracy", "macro-f1", "loss"] = "accuracy"
    later_wins_ties: bool = False
    patience: int | None = None
    ties_are_gains: bool = False
    earliest_stop: int = 0
    new_scaler: bool = False
    bank: "Recipe | None" = None
    authors_banks: bool = False
    mixed: bool = False
    backend: str = "tensorflow"
    xla: bool = False
    revision: int = 1
    changes: tuple[str, ...] = field(default=(), compare=False)

    def identity(self) -> dict[str, Any]:
        """What differs from the defaults, so that a setting added later renames no stored run."""
        values = {
            f.name: getattr(self, f.name)
            for f in fields(self)
            if f.compare and getattr(self, f.name) != f.default
        }
        values.pop("bank", None)
        return values | ({"bank": self.bank.identity()} if self.bank and self.learns_banks else {})

    @property
    def label(self) -> str:
        return f"{self.name}, changed" if self.changes else self.name

    @property
    def allows_tf32(self) -> bool:
        """The authors' GPUs had no such rounding, so only `quick` may trade exactness for speed."""
        return self.name == "quick"

    @property
    def learns_banks(self) -> bool:
        return self.bank is not None and not self.authors_banks

    def on_backend(self, backend: str) -> "Recipe":
        return replace(self, backend=backend, bank=self.bank and self.bank.on_backend(backend))

    def with_options(self, **options: Any) -> "Recipe":
        return replace(self, options={**self.options, **options})

    @property
    def window_epochs(self) -> int:
        return len(self.options.get("input_offsets", (0,)))

    @property
    def is_sequence(self) -> bool:
        return self.window_epochs > 1 and len(self.options.get("output_offsets", (0,))) > 1

    def steps_per_pass(self, windows: int) -> int:
        sequence = min(self.window_epochs, len(self.options.get("output_offsets", (0,))))
        examples = windows // sequence if self.sampling in ("random", "by-stage") else windows
        if self.keep_last_batch or self.sampling == "by-stage":
            return max(1, -(-examples // self.batch_size))
        return max(1, examples // self.batch_size - 1)  # Phan et al. leave out one whole batch

    def steps(self, windows: int) -> int:
        steps = max(self.min_steps, round(self.passes * self.steps_per_pass(windows)))
        return min(steps, self.max_steps or steps)


def sequence(length: int) -> dict[str, Any]:
    return {"input_offsets": list(range(length)), "output_offsets": list(range(length))}


def context(inputs: int = 0, outputs: int = 0) -> dict[str, Any]:
    """So many epochs on each side are read, and so many are given a stage (τ)."""
    return {
        "input_offsets": list(range(-inputs, inputs + 1)),
        "output_offsets": list(range(-outputs, outputs + 1)),
    }
