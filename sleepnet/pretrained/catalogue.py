"""The table of pretrained models. Their weights are downloaded on first use, and never bundled."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError, log
from sleepnet.features.about import About
from sleepnet.files import cache_folder, fingerprint, remembered_sha256

DEFAULT = "robust"
EOG_ALONE = "seqsleepnet-mass-eog"
_CHECKPOINT_FILES = ("*.index", "*.data-*", "checkpoint/*.index", "checkpoint/*.data-*")


@dataclass(frozen=True)
class Licence:
    """One that `restricts` the use is shown as a warning. Any other is only stated."""

    text: str
    restricts: bool


@dataclass(frozen=True)
class Repository:
    """`variable` is the environment variable that names a mirror."""

    url: str
    variable: str
    advice: str


@dataclass(frozen=True)
class Pretrained:
    """A model that others have trained.

    Attributes:
        title: the name that the loaded model gives itself.
        files: the SHA-256 of each file, by its place in the `repository`.
        folder: where they lie among the downloads. `served_from` precedes their places upstream.
        is_ensemble: whether each file is a whole network. Fine-tuning starts from the first.
        tuning: what its fine-tuning changes in the recipe `quick`.
        learned_from: those of our named datasets from which it may have learned.
        first_never_saw: those of them that the network which is fine-tuned has left out.
    """

    title: str
    channels: tuple[str, ...]
    repository: Repository
    files: Mapping[str, str]
    folder: str
    licence: Licence
    tuning: Mapping[str, Any]
    learned_from: tuple[str, ...]
    served_from: str = ""
    is_ensemble: bool = False
    adapts: bool = False
    first_never_saw: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def about(self) -> About:
        labels, adapts = dict(self.labels) or None, self.adapts or None
        return About(name=self.title, labels=labels, adapts=adapts, licence=self.licence.text)

    @property
    def downloads(self) -> Path:
        return cache_folder() / "downloads" / self.folder

    def fetch(self, count: int | None = None) -> list[Path]:
        """The first `count` files, or all."""
        from sleepnet.datasets.download import Downloader, is_downloaded

        origin, wanted = self.repository, list(self.files.items())[:count]
        source = Downloader(origin.variable, [origin.url], origin.advice)
        if not (
            self.licence.restricts or all(is_downloaded(self.downloads / n, c) for n, c in wanted)
        ):
            log.info(f"Downloading {self.licence.text}")
        return [
            source.fetch([self.served_from + name], self.downloads / name, checksum)
            for name, checksum in wanted
        ]

    def locate(self) -> Path:
        """What fine-tuning starts from."""
        return self.fetch(1)[0] if self.is_ensemble else self.fetch()[0].parent


_DREEM = Repository(
    "https://raw.githubusercontent.com/Dreem-Organization/RobustSleepNet/"
    "c8ff3f6f857299eb2bf2e9400483084d5ecd4106/pretrained_model",
    "SLEEPNET_ROBUST_URL",
    "Without a network, set SLEEPNET_ROBUST_URL to a copy of its pretrained_model folder.",
)
# Each network left one cohort out, and the first of them Sleep-EDF.
_ROBUST_NETWORKS = {
    "0dfcee73-055a-4c4d-929c-8fdf630e14f1": (
        "f25df5e1efc3c43ef1d487f03b3430ef691070bb58fca78b560150e23f63fe0a"
    ),
    "415fe39c-0729-41b6-bf8a-a04570042f5c": (
        "e92df6faeb56fe36367918a1330a2edb648aa0ad8cbac7d67a59b02f941d4189"
    ),
    "8f1969fa-0f79-426e-aaa5-7ab3a076a215": (
        "5326139c6d03a5c3e1bfc6f508975ae1904e9456df8a808fcd23611c9a786586"
    ),
    "a2eb4aed-90de-4968-8535-a424588c0dfa": (
        "e79d91595e25feece64348a1e3ca537529e0a3a28a5eaecfacfdb5ed68a13eb0"
    ),
    "be685bd5-eaab-4c22-b2e6-c487ecc8773c": (
        "ba5c89d648257526f6f80cdc0f7bee00964bb02c9e3a0355f2ebefac683620e1"
    ),
    "e5844e92-6b9b-4033-8362-2f139c7bab0e": (
        "97d86e0c2c1dd6628205a5ea5727800124b9bb60d3978acf8e87d702f491c3b1"
    ),
    "fdbd193a-0408-4fc8-9a6a-a18351459512": (
        "07ed101eb18e0bff0d72f5f547e261edc5cc4bf7c7de41fe1d5d7f9d96c4a9f7"
    ),
}
_PHAN = Repository(
    "https://raw.githubusercontent.com/pquochuy/sleep_transfer_learning/"
    "d6983bb5d7584c521993513b0bb2b82b6db8fe52/seqsleepnet/tensorflow/__pretrained_models",
    "SLEEPNET_WEIGHTS_URL",
    "Without a network, give --model the folder of a copy of the checkpoint.",
)
CHECKPOINT_INDEX = "pretrained_model.ckpt.index"
CHECKPOINT_DATA = "pretrained_model.ckpt.data-00000-of-00001"


def _seqsleepnet(folder: str, channels: tuple[str, ...], index: str, data: str) -> Pretrained:
    return Pretrained(
        title=f"SeqSleepNet trained on MASS ({' + '.join(channels).upper()})",
        channels=channels,
        repository=_PHAN,
        files={CHECKPOINT_INDEX: index, CHECKPOINT_DATA: data},
        folder=folder,
        served_from=f"{folder}/checkpoint/",
        licence=Licence(
            "Weights by Huy Phan et al., trained on MASS. CC-BY-NC-4.0: non-commercial use only.",
            restricts=True,
        ),
        adapts=True,
        labels={"eeg": "C4-A1"},
        learned_from=("mass",),
        tuning={"batch_size": 16, "passes": 40, "max_steps": 250},
    )


PRETRAINED = {
    DEFAULT: Pretrained(
        title=DEFAULT,
        channels=("eeg", "eog", "emg"),
        repository=_DREEM,
        files={f"{name}/best_model.gz": checksum for name, checksum in _ROBUST_NETWORKS.items()},
        folder=DEFAULT,
        is_ensemble=True,
        learned_from=("sleep-edf", "sleep-edf-78", "telemetry-20hz", "mass"),
        first_never_saw=("sleep-edf", "sleep-edf-78", "telemetry-20hz"),
        licence=Licence(
            "RobustSleepNet by Antoine Guillot and Valentin Thorey (IEEE TNSRE 2021). Its weights "
            "come from a repository under the MIT licence, copyright (c) 2021 Dreem.",
            restricts=False,
        ),
        tuning={
            "batch_size": 8,
            "passes": 40,
            "max_steps": 300,
            "learning_rate": 3e-4,
            "xla": False,
        },
    ),
    "seqsleepnet-mass": _seqsleepnet(
        "1chan_eeg",
        ("eeg",),
        "ac16344b6392c39c6f58f62bad8fb207e41b9864b73308429fcad99e1d29719e",
        "4707eae8d549f83502035772ed75635fa50c068662349406c31b6766be99c7c0",
    ),
    EOG_ALONE: _seqsleepnet(
        "1chan_eog",
        ("eog",),
        "3e29f0dc0bd8905ae783c346a3f1cdaf34ee37884f77ede9ec0c7f6d3ad7977c",
        "6ef7909ebc2a81aa09a170551e33360d73b4628731470540add69818f0ff79a5",
    ),
    "seqsleepnet-mass-eeg-eog": _seqsleepnet(
        "2chan_eegeog",
        ("eeg", "eog"),
        "8c047dddfdb989957dc18d254907fddf9054b76b86b5d3c9bcccb6608f48af4b",
        "fce0cd5e704f96a408b1de0f39a3f3d510e6a8cb85574a3a6137478877cdb410",
    ),
}


def origin_of(about: About) -> Pretrained | None:
    """The entry that a model is, or was fine-tuned from."""
    return next((entry for entry in PRETRAINED.values() if entry.title == about.first_name), None)


def locate_model(model: str | Path) -> Path:
    """A model's file or a checkpoint's folder. A name in the table is downloaded on first use."""
    if str(model) in PRETRAINED:
        return PRETRAINED[str(model)].locate()
    if not Path(model).exists():
        raise SleepnetError(
            f"{model}: no such model. Give a .keras file from `sleepnet train`, a checkpoint's "
            f"folder, or one of {', '.join(PRETRAINED)}."
        )
    return Path(model)


def warn_of_licence(about: About) -> None:
    origin = origin_of(about)
    if about.licence and (origin is None or origin.licence.restricts):
        log.warning(about.licence)


def fetch_model(model: str | None) -> None:
    """Download the weights if need be, without loading them."""
    if entry := PRETRAINED.get(model or DEFAULT):
        entry.fetch()
    else:
        locate_model(str(model))


def former_identity() -> str:
    """That of the default model in stored studies, where it was asked for by its name."""
    return fingerprint([False, dict(PRETRAINED[DEFAULT].files)])


def model_identity(model: str | None) -> str:
    """It changes with the weights, and not with the place of their file."""
    if entry := PRETRAINED.get(model or DEFAULT):
        return fingerprint([entry is PRETRAINED[DEFAULT], dict(entry.files)])
    path = locate_model(str(model))
    files = [path] if path.is_file() else sorted(chain(*map(path.glob, _CHECKPOINT_FILES)))
    return fingerprint(list(map(remembered_sha256, files)))
