"""Find or download the authors' SeqSleepNet checkpoints. They are never bundled."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sleepnet.datasets.robust_weights import LICENCE as ROBUST_LICENCE
from sleepnet.datasets.robust_weights import ROBUST, fetch_networks
from sleepnet.errors import SleepnetError, log
from sleepnet.files import cache_folder, sha256

OLD_DEFAULT = "seqsleepnet-mass"  # it still serves where the model robust cannot
LICENCE = "Weights by Huy Phan et al., trained on MASS. CC-BY-NC-4.0: non-commercial use only."

_URL = (
    "https://raw.githubusercontent.com/pquochuy/sleep_transfer_learning/"
    "d6983bb5d7584c521993513b0bb2b82b6db8fe52/seqsleepnet/tensorflow/__pretrained_models"
)
_FILES = ("pretrained_model.ckpt.index", "pretrained_model.ckpt.data-00000-of-00001")
# For each name: the authors' folder, and the SHA-256 of each of the two files.
CHECKPOINTS = {
    "seqsleepnet-mass": (
        "1chan_eeg",
        "ac16344b6392c39c6f58f62bad8fb207e41b9864b73308429fcad99e1d29719e",
        "4707eae8d549f83502035772ed75635fa50c068662349406c31b6766be99c7c0",
    ),
    "seqsleepnet-mass-eog": (
        "1chan_eog",
        "3e29f0dc0bd8905ae783c346a3f1cdaf34ee37884f77ede9ec0c7f6d3ad7977c",
        "6ef7909ebc2a81aa09a170551e33360d73b4628731470540add69818f0ff79a5",
    ),
    "seqsleepnet-mass-eeg-eog": (
        "2chan_eegeog",
        "8c047dddfdb989957dc18d254907fddf9054b76b86b5d3c9bcccb6608f48af4b",
        "fce0cd5e704f96a408b1de0f39a3f3d510e6a8cb85574a3a6137478877cdb410",
    ),
}


def locate_model(model: str | Path) -> Path:
    """A model's file or a checkpoint's folder; a known name is downloaded on first use.

    For robust, this is the one network that fine-tuning starts from.
    """
    if str(model) == ROBUST:
        return fetch_networks(1)[0]
    if str(model) in CHECKPOINTS:
        from sleepnet.datasets.download import Source

        name, *checksums = CHECKPOINTS[str(model)]
        folder = cache_folder() / "downloads" / name
        advice = "Without a network, give --model the folder of a copy of the checkpoint."
        source = Source(["SLEEPNET_WEIGHTS_URL"], [_URL], advice)
        for file, checksum in zip(_FILES, checksums, strict=True):
            source.fetch([f"{name}/checkpoint/{file}"], folder / file, checksum)
        return folder
    if not Path(model).exists():
        raise SleepnetError(
            f"{model}: no such model. Give a .keras file from `sleepnet train`, a checkpoint's "
            f"folder, or one of {ROBUST}, {', '.join(CHECKPOINTS)}."
        )
    return Path(model)


def checkpoint_checksums(name: str) -> list[str]:
    """In the order of the files' names, and without a download."""
    return [checksum for _, checksum in sorted(zip(_FILES, CHECKPOINTS[name][1:], strict=True))]


def checkpoint_prefix(folder: Path) -> Path:
    found = [*folder.glob("*.index"), *folder.glob("checkpoint/*.index")]
    if len(found) != 1:
        raise SleepnetError(f"{folder}: must hold one checkpoint, such as {' and '.join(_FILES)}.")
    return found[0].with_suffix("")


def is_eog_checkpoint(prefix: Path) -> bool:
    """Its variables bear the EEG checkpoint's names, so only its content tells it apart."""
    return (
        sha256(prefix.with_name(f"{prefix.name}.index")) == CHECKPOINTS["seqsleepnet-mass-eog"][1]
    )


def warn_of_licence(about: Mapping[str, Any]) -> None:
    """The MIT licence restricts no use, so it is only stated, on download and in each report."""
    if (licence := about.get("licence")) and licence != ROBUST_LICENCE:
        log.warning(licence)
