import pytest

from sharpe.data.yahoo import client
from sharpe.ui import hosting
from tests.data.replay import Yahoo
from tests.ui.visitor import Visitor, prices

_DOWNLOAD = client.download


@pytest.fixture(autouse=True)
def own_server(monkeypatch, tmp_path_factory):
    """A shared server that keeps nothing in the user's folders, and cannot ask Yahoo."""
    folder = tmp_path_factory.mktemp("kept")
    monkeypatch.setenv(hosting.FOLDER_VARIABLE, str(folder))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *names, **options: folder / "cache")
    monkeypatch.setattr(hosting, "SERVER", hosting.Server())
    monkeypatch.setattr(client, "download", lambda ticker: pytest.fail(f"downloaded {ticker}"))


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    monkeypatch.setattr(client, "download", _DOWNLOAD)
    return Yahoo(monkeypatch, tmp_path)


@pytest.fixture
def visitor():
    """One who has uploaded four assets, and has not drawn a page yet."""
    visitor = Visitor()
    visitor.workspace.use_data((), (), {"prices.csv": prices()})
    return visitor


@pytest.fixture
def file(tmp_path):
    """The same prices, for the commands."""
    (tmp_path / "prices.csv").write_bytes(prices())
    return tmp_path / "prices.csv"
