from pathlib import Path

from sharpe.strategy import Settings, load_settings, parse_settings
from sharpe.strategy.settings.root import DESCRIBED
from tests.cli.running import run
from tests.strategy.markets import returns


def test_the_plain_file_holds_the_defaults():
    assert run("init").code == 0
    assert load_settings("strategy.toml") == Settings()


def test_the_file_gives_the_weights_of_its_flags_from_any_folder(monkeypatch):
    returns().to_csv("returns.csv")
    given = ["returns.csv", "--window", "5y", "--max-weight", "25%", "--risk-free", "2%"]
    direct = run("optimize", *given, "--json").json["weights"]
    assert run("init", "plans/mine.toml", *given, "--json").json["path"] == "plans/mine.toml"
    monkeypatch.chdir("plans")
    assert run("optimize", "--config", "mine.toml", "--json").json["weights"] == direct


def test_an_existing_file_is_replaced_only_by_force():
    Path("strategy.toml").write_text("window = 60")
    refused = run("init")
    assert refused.code == 2
    assert "--force" in refused.err
    assert Path("strategy.toml").read_text() == "window = 60"
    assert run("init", "--force").code == 0
    assert load_settings("strategy.toml").window is None


def test_a_missing_data_file_is_refused():
    assert "no data file mine" in run("init", "mine").err
    assert not list(Path().iterdir())


def test_the_file_is_short_unless_every_key_is_asked_for():
    given = ["--out", "-", "--min-position", "2%", "--mix", "m=A:1", "--shock", "A=-3%"]
    short, full = run("init", *given).out, run("init", *given, "--full").out
    assert len(short.splitlines()) <= 60
    assert parse_settings(short) == parse_settings(full)
    assert parse_settings(short).constraints.min_position == 0.02
    assert all(key.rpartition(".")[2] in full for key in DESCRIBED)
