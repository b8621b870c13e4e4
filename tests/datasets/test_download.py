import hashlib
import random

import pytest

from sleepnet import SleepnetError
from sleepnet.datasets import download, sleep_edf
from sleepnet.datasets.download import Source
from tests.serving import serving

CONTENT = random.Random(0).randbytes(2**20)
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def fetch(server, tmp_path):
    (server.root / "night.edf").write_bytes(CONTENT)

    def fetch(*addresses):
        source = Source(["A_MIRROR"], addresses or [server.url], "Some advice.")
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
        (second.root / "sleep-cassette").symlink_to(mirrors.root / "sleep-cassette")
        monkeypatch.setattr(sleep_edf, "ADDRESSES", (mirrors.url, second.url))
        with pytest.raises(SleepnetError, match=r"SC4011EH-Hypnogram\.edf.*503"):
            sleep_edf.sleep_edf_labels(None, "in-bed")
        assert not second.requests
        assert len(list(cache.glob("downloads/sleep-edf/SC*"))) == 2
        monkeypatch.delenv("SLEEPNET_SLEEP_EDF_URL")
        assert len(sleep_edf.sleep_edf_labels(None, "in-bed").nights) == 39
    assert len(second.requests) == 37  # it stayed with the address that works
    assert mirrors.requests["SC4001EC-Hypnogram.edf"] == 1
