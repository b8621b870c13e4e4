"""Start TensorFlow without its start-up noise, and say which device it has."""

import ctypes
import logging
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@contextmanager
def _native_stderr_held() -> Iterator[None]:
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
        for option, megabytes in ((trim_threshold, 512), (top_pad, 128), (mmap_threshold, 32)):
            ctypes.CDLL(None).mallopt(option, megabytes * 2**20)


def start_tensorflow() -> None:
    _reuse_freed_memory()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    with _native_stderr_held():
        import tensorflow as tf

        logging.getLogger("tensorflow").setLevel(logging.ERROR)
        if has_gpu():
            tf.config.experimental.enable_op_determinism()


@cache
def has_gpu() -> bool:
    import tensorflow as tf

    return bool(tf.config.list_physical_devices("GPU"))


@cache
def start_compiler() -> None:
    """XLA announces its first compilation, whatever the log level."""
    import tensorflow as tf

    with _native_stderr_held(), tf.init_scope():
        tf.function(tf.math.negative, jit_compile=True, autograph=False)(tf.ones(1))
