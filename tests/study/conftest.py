import pytest

from sleepnet.inference.scorers import open_scorer
from tests.study.lab import new_lab


@pytest.fixture(scope="session")
def default_scorer(shared, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLEEPNET_ROBUST_URL", str(shared / "robustsleepnet"))
        patch.setenv("SLEEPNET_CACHE", str(tmp_path_factory.mktemp("cache")))
        return open_scorer(None)


@pytest.fixture
def lab(tmp_path, default_scorer, monkeypatch):
    return new_lab(tmp_path, default_scorer, monkeypatch)
