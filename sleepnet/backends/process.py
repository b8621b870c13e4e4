"""Settings of the whole process. Only a command or a training by recipe changes them for good."""

import ctypes
import logging
import os
import platform
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from sleepnet.devices import threads


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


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


def take_over() -> None:
    """Before a backend starts: keep it quiet, and to our share of the cores and of a GPU."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    os.environ.setdefault("PJRT_NPROC", str(threads()))
    logging.getLogger("tensorflow").setLevel(logging.ERROR)
    logging.getLogger("jax._src.xla_bridge").setLevel(logging.CRITICAL)  # we say why no GPU works


def reuse_freed_memory() -> None:
    """By default glibc returns each step's tensors to the system, and faults them in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, top_pad, mmap_threshold = -1, -2, -3
        sizes = [(trim_threshold, 512), (top_pad, 128), (mmap_threshold, 32)]
        # A compiled step takes all its memory in one block. Older glibc refuses this size.
        for option, megabytes in [*sizes, (mmap_threshold, 64)]:
            ctypes.CDLL(None).mallopt(option, megabytes * 2**20)
