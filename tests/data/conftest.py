import pytest


@pytest.fixture(autouse=True)
def no_curl(monkeypatch):
    """yfinance's client connects from C, past any guard on Python's sockets."""
    curl = pytest.importorskip("curl_cffi")

    def refuse(*args, **kwargs):
        raise OSError("tests may not use curl")

    monkeypatch.setattr(curl.Curl, "perform", refuse)
    monkeypatch.setattr(curl.AsyncCurl, "add_handle", refuse)


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    from tests.data.replay import Yahoo

    return Yahoo(monkeypatch, tmp_path)
