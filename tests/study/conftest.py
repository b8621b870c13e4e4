import pytest

from tests.study.entries import listed, record_in


@pytest.fixture
def record(tmp_path):
    return record_in(tmp_path / "out")


@pytest.fixture
def one(tmp_path):
    return listed(tmp_path / "study/one.edf")
