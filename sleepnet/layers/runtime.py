"""Start TensorFlow without its start-up noise, and choose the code path for its device."""

import ctypes
import logging
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Literal

from sleepnet import devices

PLAIN_VARIABLE = "SLEEPNET_PLAIN"
is_unrolled = ContextVar("is_unrolled", default=False)


@contextmanager
def native_stderr_held() -> Iterator[None]:
    """TensorFlow's C++ writes notices before it reads its log level. They show only on failure."""
    sys.stderr.flush()
    original = os.dup(2)
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception:
            held.seek(0)
            os.write(original, held.read())
            raise
        finally:
            os.dup2(original, 2)
            os.close(original)


def _reuse_freed_memory() -> None:
    """By default glibc returns each step's tensors to the system, and faults them in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, top_pad, mmap_threshold = -1, -2, -3
        sizes = [(trim_threshold, 512), (top_pad, 128), (mmap_threshold, 32)]
        # A compiled step takes all its memory in one block. Older glibc refuses this size.
        for option, megabytes in [*sizes, (mmap_threshold, 64)]:
            ctypes.CDLL(None).mallopt(option, megabytes * 2**20)


def start_tensorflow() -> None:
    _reuse_freed_memory()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    with native_stderr_held():
        import tensorflow as tf

        logging.getLogger("tensorflow").setLevel(logging.ERROR)
        if has_gpu():
            tf.config.experimental.enable_op_determinism()


@cache
def has_gpu() -> bool:
    import tensorflow as tf

    return bool(tf.config.list_physical_devices("GPU"))


def device_name() -> str:
    import tensorflow as tf

    gpus = tf.config.list_physical_devices("GPU")
    details = tf.config.experimental.get_device_details(gpus[0]) if gpus else {}
    return details.get("device_name", "GPU") if gpus else devices.processor()


def path() -> Literal["cpu", "gpu", "plain"]:
    """Which form of the layers to trace: the CPU's or the GPU's fast one, or the plain one, in
    which nothing is compiled."""
    if os.environ.get(PLAIN_VARIABLE, "0") not in ("", "0"):
        return "plain"
    return "gpu" if has_gpu() else "cpu"


@contextmanager
def plain_path() -> Iterator[None]:
    before = os.environ.get(PLAIN_VARIABLE, "")
    os.environ[PLAIN_VARIABLE] = "1"
    try:
        yield
    finally:
        os.environ[PLAIN_VARIABLE] = before


@contextmanager
def unrolled() -> Iterator[None]:
    """Inside the block, our recurrent layers trace each step instead of a loop."""
    token = is_unrolled.set(True)
    try:
        yield
    finally:
        is_unrolled.reset(token)


def allow_tf32(allowed: bool) -> None:
    """Ampere and later GPUs otherwise round the factors of each product to ten bits."""
    import tensorflow as tf

    tf.config.experimental.enable_tensor_float_32_execution(allowed)


@cache
def start_compiler() -> None:
    """XLA announces its first compilation, whatever the log level."""
    import tensorflow as tf

    with native_stderr_held(), tf.init_scope():
        tf.function(tf.math.negative, jit_compile=True, autograph=False)(tf.ones(1))
