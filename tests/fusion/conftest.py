import os

import pytest

from eyewall_fusion.store import Store


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("EYEWALL_") and name != "EYEWALL_TEST_DATA"]:
        monkeypatch.delenv(name)


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'eyewall.db'}"


@pytest.fixture(params=["sqlite_url", "postgres_url"])
def url(request):
    """An empty database of each kind."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def store(url):
    with Store.open(url) as opened:
        yield opened


@pytest.fixture
def memory():
    with Store.open("sqlite://") as opened:
        yield opened
