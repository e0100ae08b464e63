import pytest


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    from tests.data.replay import Yahoo

    return Yahoo(monkeypatch, tmp_path)
