"""Settings of the whole process. Only a command or a worker changes them for good."""

import _thread
import ctypes
import logging
import os
import platform
import random
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from sleepnet.devices import threads

# We say ourselves why no GPU works.
_LOG_LEVELS = {"tensorflow": logging.ERROR, "jax._src.xla_bridge": logging.CRITICAL}
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -2, -3, -4  # of malloc.h
_MEGABYTE = 2**20
_is_memory_reused = ContextVar("is_memory_reused", default=False)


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


def _backend_variables() -> dict[str, str]:
    """They keep a backend quiet, and to our share of the cores and of a GPU. The user's win."""
    ours = {
        "TF_CPP_MIN_LOG_LEVEL": "3",
        "TF_FORCE_GPU_ALLOW_GROWTH": "true",
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
        "PJRT_NPROC": str(threads()),
    }
    return {name: os.environ.get(name, value) for name, value in ours.items()}


def take_over() -> None:
    """For a process of our own, before a backend starts."""
    os.environ.update(_backend_variables())
    for name, level in _LOG_LEVELS.items():
        logging.getLogger(name).setLevel(level)


def interrupt(_number: int, frame: FrameType | None) -> None:
    """Ctrl-C. TensorFlow's C++ aborts if one property of its own raises, so there it waits."""
    if frame is None or frame.f_code.co_qualname != "Context._handle":
        raise KeyboardInterrupt
    threading.Timer(0.01, _thread.interrupt_main).start()


def handle_ctrl_c() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # `nohup … &` ignores it
        signal.signal(signal.SIGINT, interrupt)


@contextmanager
def borrowed() -> Iterator[None]:
    """`take_over` for a user's process, which gets its settings back after the block."""
    levels = {name: logging.getLogger(name).level for name in _LOG_LEVELS}
    with environment(_backend_variables()), left_as_found():
        take_over()
        try:
            yield
        finally:
            for name, level in levels.items():
                logging.getLogger(name).setLevel(level)


@contextmanager
def left_as_found() -> Iterator[None]:
    """Finding and building a user's model extends `sys.path`, and seeds the global generators."""
    import numpy as np

    path, before = list(sys.path), (random.getstate(), np.random.get_state())
    seeds, torch = _framework_seeds(), sys.modules.get("torch")
    torch_state = torch and torch.get_rng_state()
    try:
        yield
    finally:
        if (here := os.getcwd()) in sys.path and here not in path:
            sys.path.remove(here)
        random.setstate(before[0])
        np.random.set_state(before[1])
        for name, (owner, _) in _framework_seeds().items():
            setattr(owner, name, seeds[name][1] if name in seeds else None)
        if torch:
            torch.set_rng_state(torch_state)


def _framework_seeds() -> dict[str, tuple[object, object]]:
    """What `keras.utils.set_random_seed` replaces: each attribute's owner and value, by name."""
    owners: dict[str, object] = {}
    if keras := sys.modules.get("keras.src.backend.common.global_state"):
        names = ("global_random_seed", "global_seed_generator")
        owners |= dict.fromkeys(names, keras.GLOBAL_STATE_TRACKER)
    if tensorflow := sys.modules.get("tensorflow.python.eager.context"):
        owners |= dict.fromkeys(("_seed", "_rng"), tensorflow.context())
    return {name: (owner, getattr(owner, name, None)) for name, owner in owners.items()}


@contextmanager
def freed_memory_reused() -> Iterator[None]:
    """By default glibc returns each step's tensors to the system, and faults them in again."""
    if _is_memory_reused.get() or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc, token = ctypes.CDLL(None), _is_memory_reused.set(True)
    libc.mallopt(_TRIM_THRESHOLD, -1)
    libc.mallopt(_TOP_PAD, 128 * _MEGABYTE)
    libc.mallopt(_MMAP_MAX, 0)
    libc.mallopt(_MMAP_THRESHOLD, 32 * _MEGABYTE)
    try:
        yield
    finally:
        # The earlier values cannot be read. glibc settles on these once large arrays are freed.
        libc.mallopt(_TRIM_THRESHOLD, 64 * _MEGABYTE)
        libc.mallopt(_TOP_PAD, 2**17)
        libc.mallopt(_MMAP_MAX, 2**16)
        libc.malloc_trim(0)
        _is_memory_reused.reset(token)
