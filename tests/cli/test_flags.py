"""How flags and a strategy file combine, as seen in what `sharpe init` writes."""

from pathlib import Path

import pytest

from sharpe.strategy import parse_settings
from tests.cli.running import run


def settings_of(*arguments, config="format = 1"):
    Path("plan.toml").write_text(config)
    printed = run("init", "--out", "-", "--config", "plan.toml", *arguments)
    assert printed.code == 0, printed.err
    return parse_settings(printed.out)


def test_flags_override_the_file_and_leave_the_rest():
    config = "window = 60\n[constraints]\nmax_weight = 0.3\nmax_assets = 9"
    settings = settings_of("--max-weight", "15%", "--window", "all", config=config)
    assert (settings.constraints.max_weight, settings.constraints.max_assets) == (0.15, 9)
    assert settings.window is None


def test_lists_add_up_and_names_stay_text():
    settings = settings_of("--tickers", "NA, TRUE", "--tickers", "0700")
    assert settings.data.tickers == ("NA", "TRUE", "0700")


def test_a_flag_displaces_the_rival_key_of_the_file():
    config = "[data]\nfiles = ['old.csv']\noffline = true"
    data = settings_of("--tickers", "A", "--refresh", config=config).data
    assert (data.files, data.tickers, data.offline, data.refresh) == ((), ("A",), False, True)


def test_set_reaches_and_unsets_any_key():
    pairs = ["constraints.bounds.A.max=5%", "constraints.locked=A,B", "costs.bps=default"]
    settings = settings_of(*(f"--set={pair}" for pair in pairs), config="costs.bps = 10")
    assert settings.constraints.bounds["A"].max == 0.05
    assert settings.constraints.locked == ("A", "B")
    assert settings.costs.bps == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--max-weight", "ten"], "--max-weight cannot be 'ten'"),
        (["--max-weight", "10"], "10%"),
        (["--risk-free", "3"], "3%"),
        (["--no-edge", "hodl"], "Did you mean 'hold'"),
        (["--tickers", ""], "--tickers is empty"),
        (["--current", ""], "--current is empty"),
        (["--set", "costs.bps"], "KEY=VALUE"),
        (["--set", "costs.bsp=1"], "Did you mean 'bps'"),
        (["--config", "absent.toml"], "absent.toml does not exist"),
        (["plan.toml"], "--config plan.toml"),
    ],
)
def test_a_wrong_flag_is_named(arguments, message):
    failed = run("optimize", *arguments)
    assert (failed.code, failed.out) == (2, "")
    assert message in failed.err
