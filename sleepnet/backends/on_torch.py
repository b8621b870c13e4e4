"""PyTorch, which trains under Keras's `fit`. `on_tensorflow.py` describes the functions."""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import torch

from sleepnet.errors import SleepnetError


def gpu_name() -> str | None:
    return torch.cuda.get_device_name() if torch.cuda.is_available() else None


def for_scoring(
    model: Any, function: Callable[[Any], Any], shape: tuple[int, ...]
) -> Callable[[np.ndarray, int], np.ndarray]:
    def run(values: np.ndarray, at_most: int) -> np.ndarray:
        with torch.no_grad():
            return keras.ops.convert_to_numpy(function(keras.ops.convert_to_tensor(values)))

    return run


def check(condition: Any, message: str) -> None:
    if not (condition.is_meta or condition):  # Keras finds shapes with tensors that hold nothing
        raise SleepnetError(message)


def forget_traces() -> None:
    pass
