import os
from types import SimpleNamespace

import pytest

from sleepnet.backends import process


def test_the_environment_is_put_back(monkeypatch):
    monkeypatch.setenv("SLEEPNET_A", "before")
    with process.environment({"SLEEPNET_A": "1", "SLEEPNET_B": "2"}):
        assert (os.environ["SLEEPNET_A"], os.environ["SLEEPNET_B"]) == ("1", "2")
    assert os.environ["SLEEPNET_A"] == "before" and "SLEEPNET_B" not in os.environ


def test_native_notices_show_only_after_a_failure(capfd):
    with process.native_stderr_held():
        os.write(2, b"hidden ")
    with pytest.raises(OSError, match="Bad file"), process.native_stderr_held():
        os.close(-os.write(2, b"shown "))
    os.write(2, b"later")
    assert capfd.readouterr().err == "shown later"


@pytest.mark.parametrize("library", ["glibc", "musl"])
def test_only_glibc_is_told_to_keep_its_memory(monkeypatch, library):
    sizes = {}
    monkeypatch.setattr(process.platform, "libc_ver", lambda: (library, "2"))
    monkeypatch.setattr(
        process.ctypes, "CDLL", lambda _: SimpleNamespace(mallopt=sizes.__setitem__)
    )
    process.reuse_freed_memory()
    # The numbers of M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD in malloc.h.
    assert sizes == ({-1: 512 << 20, -2: 128 << 20, -3: 64 << 20} if library == "glibc" else {})
