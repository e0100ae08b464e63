import pytest

from sharpe.data.yahoo import client
from tests.ui.visitor import Visitor


@pytest.fixture(autouse=True)
def no_yahoo(monkeypatch):
    monkeypatch.setattr(client, "download", lambda ticker: pytest.fail(f"downloaded {ticker}"))


@pytest.fixture
def visitor():
    return Visitor()
