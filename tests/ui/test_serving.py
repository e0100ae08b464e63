import shutil
import socket
import tomllib

import pytest

from sharpe.ui import hosting
from tests.cli.running import run
from tests.ui.visitor import EXAMPLES, ROOT, Visitor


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


@pytest.mark.parametrize(("flags", "local"), [((), True), (("--shared",), False)])
def test_only_a_server_of_ones_own_has_an_owner(started, flags, local):
    assert run("app", *flags).code == 0
    assert hosting.SERVER.local == local


@pytest.mark.parametrize("flags", [("--shared",), ("--host", "192.0.2.1")])
def test_a_strategy_file_is_never_opened_to_visitors(started, flags):
    assert "every visitor" in run("app", "--config", EXAMPLES / "rebalance.toml", *flags).err
    assert not started


def test_a_strategy_file_opens_with_its_history_and_is_only_read(started, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    for name in ("rebalance.toml", "simulated-prices.csv", "holdings.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    config = ("--config", tmp_path / "rebalance.toml")
    past = run("rebalance", *config, "--as-of", "2024-06-03", "--json").json
    before = contents()
    assert run("app", *config).code == 0
    owner = Visitor(None).open()
    assert owner.weights == pytest.approx(run("optimize", *config, "--json").json["weights"])
    assert "rebalance.toml, changed here" in owner.set({"constraints.max_weight": "50"}).said(
        "html"
    )
    history = owner.open("Orders").table("Run", "Why")
    assert history.loc["1", ["Close", "Orders"]].tolist() == [
        "2024-06-03",
        str(len(past["orders"])),
    ]
    assert contents() == before
    assert "Past rebalances" not in [each.value for each in Visitor().open("Orders").app.subheader]

    # A change made in the app outlives a restart, but not a change of the file.
    run("app", *config)
    assert Visitor(None).settings.constraints.max_weight == 0.5
    config[1].write_text(config[1].read_text().replace('"35%"', '"40%"'))
    run("app", *config)
    assert Visitor(None).settings.constraints.max_weight == 0.4
    run("app")
    assert not Visitor(None).settings.data.files


def test_a_strategy_file_that_is_wrong_stops_the_command(started, tmp_path):
    assert run("app", "--config", tmp_path / "none.toml").code == 2
    assert not started
