import pytest

from sharpe.cli.options import as_flag
from sharpe.wording import worded


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    from tests.data.replay import Yahoo

    return Yahoo(monkeypatch, tmp_path)


@pytest.fixture(autouse=True)
def worded_for_the_terminal():
    with worded(as_flag):
        yield
