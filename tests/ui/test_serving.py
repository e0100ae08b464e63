import socket
import tomllib

import pytest

from tests.cli.running import run
from tests.ui.visitor import ROOT


@pytest.fixture
def started(monkeypatch):
    calls = []
    monkeypatch.setattr("streamlit.web.cli.main", lambda words, **options: calls.append(words))
    return calls


def test_both_ways_of_starting_read_the_same_private_defaults():
    text = (ROOT / ".streamlit/config.toml").read_text()
    assert text == (ROOT / "sharpe/ui/start/.streamlit/config.toml").read_text()
    options = tomllib.loads(text)
    assert options["server"]["address"] == "localhost"
    assert options["browser"]["gatherUsageStats"] is False


def test_the_command_asks_for_localhost(started):
    assert run("app").code == 0
    assert started == [["run", str(ROOT / "sharpe/ui/start/app.py"), "--server.address=localhost"]]


def test_a_busy_port_or_an_empty_host_is_a_message(started):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        busy = run("app", "--port", port)
    assert busy.code == 2
    assert f"Cannot listen on port {port} of localhost" in busy.err
    assert "--host is empty" in run("app", "--host", "").err
    assert not started
