"""Read the authors' MATLAB files: a fold's test outputs, and a filter bank."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from sleepnet.authors.files import AuthorsFile
from sleepnet.errors import SleepnetError
from sleepnet.stages import STAGES

# For each of our stages, its column in a file. The authors use two orders.
_OUR_ORDER, _REM_SECOND = (0, 1, 2, 3, 4), (0, 2, 3, 4, 1)
_SURE_LOGIT = 30.0  # stands in where a file holds only the chosen stage
_LEAST_AGREEMENT = 0.55  # the networks reach 75 %, and outputs of other nights about 30 %


def read_bank(file: AuthorsFile) -> np.ndarray:
    """(129, 20): the learned gains times the shape matrix."""
    return _arrays(file)["Wfb"].astype(np.float32)


def read_logits(
    file: AuthorsFile, nights: Sequence[np.ndarray], offsets: Sequence[int], *, are_theirs: bool
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each night of labels: the epochs at which windows lie, and their (windows, outputs, 5)
    logits in our order of stages. `offsets` count the outputs from the window's epoch.

    `are_theirs` says that a checksum has shown the labels to be those that the authors had.
    """
    logits = _logits(file, len(offsets))
    every_epoch = [np.arange(len(night)) for night in nights]
    inner = [np.arange(-offsets[0], len(night) - offsets[-1]) for night in nights]
    layouts = {sum(map(len, anchors)): anchors for anchors in (inner, every_epoch)}
    if len(logits) not in layouts:
        raise _unusable(
            file,
            f"it has {len(logits):,} outputs, but the labels of its test subjects call for "
            f"{' or '.join(f'{count:,}' for count in layouts)}",
        )
    anchors = layouts[len(logits)]
    labels = np.concatenate([night[own] for night, own in zip(nights, anchors, strict=True)])
    # No file states its order of stages. The right one agrees far better with the labels.
    own_head = logits[:, list(offsets).index(0)]
    agreement, order = max(
        (float(np.mean(own_head[:, order].argmax(axis=1) == labels)), order)
        for order in (_OUR_ORDER, _REM_SECOND)
    )
    if not are_theirs and agreement < _LEAST_AGREEMENT:
        raise _unusable(
            file, f"it agrees with only {agreement:.0%} of the labels, so it is of other nights"
        )
    parts = np.split(logits[..., order], np.cumsum([len(own) for own in anchors])[:-1])
    return list(zip(anchors, parts, strict=True))


def _logits(file: AuthorsFile, outputs: int) -> np.ndarray:
    arrays, stages = _arrays(file), len(STAGES)
    try:
        if "score1" in arrays:
            logits = np.stack([arrays[f"score{head + 1}"] for head in range(outputs)], axis=1)
        elif "score" in arrays:
            logits = arrays["score"].reshape(len(arrays["score"]), -1, stages)
            if logits.shape[1] != outputs:
                logits = logits.swapaxes(0, 1)
        else:
            logits = _SURE_LOGIT * (arrays["yhat"].reshape(-1, 1, 1) == 1 + np.arange(stages))
        if logits.shape[1:] == (outputs, stages) and np.isfinite(logits).all():
            return logits.astype(np.float64)
    except (KeyError, ValueError, TypeError):
        pass
    raise _unusable(file, f"it holds no finite scores of {stages} stages for {outputs} outputs")


def _arrays(file: AuthorsFile) -> Mapping[str, Any]:
    try:
        return scipy.io.loadmat(file.path)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        file.path.unlink(missing_ok=True)
        raise SleepnetError(
            f"{file.path}: is not a whole MATLAB 5 file, and was removed. Run the same command "
            "again to download it anew."
        ) from error


def _unusable(file: AuthorsFile, cause: str) -> SleepnetError:
    return SleepnetError(
        f"{file.path} ({file.name}): cannot be scored, because {cause}. Check that --data holds "
        "the release that the authors used."
    )
