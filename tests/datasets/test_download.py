import errno
import hashlib
import os
import random
import shutil
import subprocess
import time
from email.utils import formatdate

import pytest

from sleepnet import SleepnetError
from sleepnet.datasets import download, physionet, sleep_edf
from sleepnet.datasets.download import Downloader
from tests.serving import serving

CONTENT = random.Random(0).randbytes(2**20)
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def fetch(server, tmp_path):
    (server.root / "night.edf").write_bytes(CONTENT)

    def fetch(*addresses):
        source = Downloader("A_MIRROR", addresses or [server.url], "Some advice.")
        return source.fetch(["night.edf"], tmp_path / "out" / "night.edf", CHECKSUM).read_bytes()

    return fetch


@pytest.mark.parametrize(
    ("fault", "pauses"),
    [
        ("drop", [1, 2, 4]),
        ("cut", [1, 2, 4]),
        ("stall", [1, 2, 4]),
        (503, [1, 2, 4]),
        (429, [7, 7, 7]),  # as the server asks
    ],
)
def test_a_fault_is_survived_with_a_growing_pause(server, fetch, monkeypatch, fault, pauses):
    if fault == "stall":
        monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.5)
    server.faults = {"night.edf": [fault] * 3}
    assert fetch() == CONTENT
    assert server.pauses == pauses


def test_a_cut_transfer_resumes_where_the_server_allows(server, fetch):
    server.ranges, server.faults = True, {"night.edf": ["cut"] * 3}
    assert fetch() == CONTENT
    assert server.sent == len(CONTENT)
    assert server.pauses == [1, 1, 1]


@pytest.mark.parametrize(
    ("fault", "cause", "requests"),
    [
        (503, "answered 503", 6),
        ("cut", "interrupted", 6),
        ("corrupt", "checksum", 2),
        (403, "403", 1),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_file(
    server, fetch, tmp_path, fault, cause, requests
):
    server.faults = {"night.edf": fault}
    with pytest.raises(SleepnetError, match=rf"night\.edf.*{cause}.*Some advice"):
        fetch()
    assert server.requests["night.edf"] == requests
    assert not list((tmp_path / "out").glob("[!.]*"))


@pytest.mark.parametrize(
    ("status", "headers", "advice"),
    [
        (429, lambda: {"Retry-After": 1800}, "Wait 30 minutes"),
        (
            429,
            lambda: {"Retry-After": formatdate(time.time() + 590, usegmt=True)},
            "Wait 10 minutes",
        ),
        (
            403,
            lambda: {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": int(time.time()) + 2390},
            "Wait 40 minutes",
        ),
    ],
)
def test_a_long_rate_limit_says_how_long_to_wait(server, fetch, status, headers, advice):
    server.faults = {"night.edf": (status, headers())}
    with pytest.raises(SleepnetError, match=f"limits the rate of downloads.*{advice}"):
        fetch()
    assert (server.requests["night.edf"], server.pauses) == (1, [])


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the program openssl")
def test_a_certificate_that_fails_is_named(fetch, tmp_path):
    options = ["-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1"]
    options += ["-keyout", tmp_path / "key.pem", "-out", tmp_path / "certificate.pem"]
    subprocess.run(["openssl", "req", *options], check=True, capture_output=True)
    keys = tmp_path / "certificate.pem", tmp_path / "key.pem"
    named = r"certificate of 127.* \(self.signed certificate"
    with serving(tmp_path / "secure", keys) as secure, pytest.raises(SleepnetError, match=named):
        fetch(secure.url)


def test_a_download_has_the_usual_permissions(fetch, tmp_path):
    before = os.umask(0o002)
    try:
        fetch()
    finally:
        os.umask(before)
    assert {file.stat().st_mode & 0o777 for file in (tmp_path / "out").iterdir()} == {0o664}


def test_a_file_may_be_pinned_by_its_name_in_git(server, tmp_path):
    (server.root / "a").write_text("hello\n")
    source, known = (
        Downloader("NO_MIRROR", [server.url], ""),
        "git:ce013625030ba8dba906f756967f9e9ca394464a",
    )
    server.faults = {"a": "corrupt"}
    with pytest.raises(SleepnetError, match="wrong git checksum"):
        source.fetch(["a"], tmp_path / "a", known)
    server.faults = {}
    for _ in range(2):
        assert source.fetch(["a"], tmp_path / "a", known).read_text() == "hello\n"
    assert server.requests["a"] == 3


def test_without_a_network_nothing_waits(server, fetch):
    with pytest.raises(SleepnetError, match=r"Cannot reach 127\.0\.0\.1:9"):
        fetch("http://127.0.0.1:9")
    assert not server.pauses


def test_a_mirror_may_be_a_folder(server, fetch, monkeypatch):
    monkeypatch.setenv("A_MIRROR", str(server.root))
    assert fetch() == CONTENT
    assert not server.requests


def test_sleep_edf_falls_back_on_its_second_address_unless_a_mirror_is_named(
    mirrors, tmp_path, monkeypatch, cache
):
    mirrors.faults = {"SC4011EH-Hypnogram.edf": 503}
    with serving(tmp_path / "second") as second:
        (second.root / "sleep-edfx" / "1.0.0").parent.mkdir()
        (second.root / "sleep-edfx" / "1.0.0").symlink_to(mirrors.root)
        (mirrors.root / "sleep-edfx").symlink_to(second.root / "sleep-edfx")
        monkeypatch.setattr(physionet, "HOSTS", (mirrors.url, second.url))
        with pytest.raises(SleepnetError, match=r"SC4011EH-Hypnogram\.edf.*503"):
            sleep_edf.DATASET.labels(None, "in-bed")
        assert not second.requests
        assert len(list(cache.glob("downloads/sleep-edf/SC*"))) == 2
        monkeypatch.delenv("SLEEPNET_SLEEP_EDF_URL")
        assert len(sleep_edf.DATASET.labels(None, "in-bed").nights) == 39
    assert len(second.requests) == 37  # it stayed with the address that works
    assert mirrors.requests["SC4001EC-Hypnogram.edf"] == 1


def test_a_full_cache_is_not_blamed_on_the_mirror(tmp_path, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device", str(source))

    (tmp_path / "a").write_text("a")
    monkeypatch.setattr(shutil, "copyfile", full)
    with pytest.raises(SleepnetError, match="kept: the cache's disk has no room"):
        Downloader("UNSET", [str(tmp_path)], "").fetch(["a"], tmp_path / "kept/a", None)
