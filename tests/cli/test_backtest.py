import json

import numpy as np
import pandas as pd
import pytest

from sharpe import run_backtest
from tests.backtest.markets import simulated
from tests.cli.running import run

RETURNS = simulated(60).rename_axis("date")
FLAGS = ("--window", "3y", "--rebalance", "quarterly", "--cost-bps", 10, "--risk-free", "2%")


@pytest.fixture
def returns_file(tmp_path):
    RETURNS.to_csv(tmp_path / "returns.csv")
    return tmp_path / "returns.csv"


def test_the_json_and_the_files_hold_the_librarys_result(returns_file, tmp_path):
    out = tmp_path / "out"
    done = run("backtest", returns_file, *FLAGS, "--json", "--out", out)
    expected = run_backtest(RETURNS, window=36, rebalance="quarterly", cost_bps=10, risk_free=0.02)
    assert (done.code, done.json["format"]) == (0, 1)
    assert list(done.json["strategies"]) == ["robust", "nominal", "min-risk", "equal-weight"]
    for name, figures in done.json["strategies"].items():
        for key in ("sharpe", "cagr", "volatility", "max_drawdown", "turnover"):
            assert figures[key] == pytest.approx(expected.metrics.loc[name, key])
    assert json.loads((out / "backtest.json").read_text()) == done.json

    net = pd.read_csv(out / "returns.csv", index_col="date", parse_dates=True)
    assert net.index.tolist() == expected.returns.index.tolist()
    np.testing.assert_allclose(net, expected.returns, atol=1e-9)
    weights = pd.read_csv(out / "weights.csv", index_col=["strategy", "date"])
    np.testing.assert_allclose(weights.loc["robust"], expected.targets["robust"], atol=1e-8)
    record = pd.read_csv(out / "rebalances.csv").query("strategy == 'robust'")
    assert set(record["certificate"]) == {"global"}
    assert done.json["fingerprint"] in (out / "report.html").read_text()


def test_the_terminal_shows_figures_counts_and_verdicts(returns_file):
    done = run("backtest", returns_file, *FLAGS)
    assert done.code == 0
    for words in ("Sortino", "Certified", "Sharpe, realised", "may be noise", "Trades cost 10 bp"):
        assert words in done.out


def test_flags_reach_the_simulator(returns_file):
    flags = ("--expanding", "--lag", 2, "--band", "5%", "--borrow-bps", 30, "--strategies", "hrp")
    said = run("backtest", returns_file, *FLAGS, *flags).out
    for words in ("expanding, from 36", "2 rows later", "over 5 points", "Shorts cost 30 bp"):
        assert words in said


def test_with_no_input_the_sample_is_used_and_named():
    done = run("backtest", "--strategies", "hrp", "--rebalance", "never", "--json")
    assert list(done.json["strategies"]) == ["hrp"]
    assert "sample" in done.err


def test_undated_rows_are_counted_from_1_in_every_file(tmp_path):
    RETURNS.to_csv(tmp_path / "r.csv", index=False)
    flags = ("--periods-per-year", 12, "--strategies", "hrp", "--out", tmp_path, "--json")
    done = run("backtest", tmp_path / "r.csv", *FLAGS, *flags)
    assert (done.json["start"], done.json["end"]) == (37, 60)
    assert pd.read_csv(tmp_path / "returns.csv")["date"].tolist() == list(range(37, 61))
    assert pd.read_csv(tmp_path / "weights.csv")["date"].tolist() == list(range(36, 61, 3))
    assert pd.read_csv(tmp_path / "rebalances.csv")["traded"].tolist() == list(range(36, 61, 3))


def test_out_never_replaces_the_input(returns_file, tmp_path):
    before = returns_file.read_bytes()
    done = run("backtest", returns_file, "--out", tmp_path)
    assert (done.code, returns_file.read_bytes()) == (2, before)
    assert "would replace the input" in done.err


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (("--window", "10y"), 2, "shorter --window"),
        (("--rebalance", "montly"), 2, "Did you mean 'monthly'"),
        (("--lag", "-1"), 2, "--lag"),
        (("--benchmark-asset", "Z"), 2, "Z, which the data lacks"),
        (("--benchmark", "absent.csv"), 2, "absent.csv"),
        (("--max-weight", "0.1"), 3, "cannot reach 100%"),
    ],
)
def test_mistakes_get_a_message_and_their_exit_code(returns_file, flags, code, words):
    done = run("backtest", returns_file, *flags)
    assert (done.code, done.out) == (code, "")
    assert words in done.err


def test_mixes_money_and_a_benchmark_from_flags_and_no_folder_in_the_report(returns_file, tmp_path):
    (folder := tmp_path / "Jane's clients").mkdir()
    (folder / "mine.csv").write_text("symbol,weight\nC,70%\nD,30%\n")
    (folder / "costs.csv").write_text("symbol,bps\nA,5\n")
    flags = [
        returns_file,
        "--window",
        "3y",
        "--strategies",
        "risk-parity",
        "--benchmark-asset",
        "B",
    ]
    flags += ["--mix", "60/40=A:60%,B:40%", "--mix", f"mine={folder / 'mine.csv'}"]
    flags += ["--initial", 100000, "--contribution", -500, "--cache", folder]
    flags += ["--set", f"costs.per_asset={folder / 'costs.csv'}"]
    document = run("backtest", *flags, "--json", "--out", tmp_path / "out").json
    assert list(document["strategies"]) == ["risk-parity", "60/40", "mine", "benchmark"]
    value = 100000
    for earned in RETURNS["B"].iloc[36:]:
        value = value * (1 + earned) - 500
    assert document["strategies"]["benchmark"]["final_value"] == pytest.approx(value, rel=1e-10)

    page = (tmp_path / "out/report.html").read_text("utf-8").partition("<script>")[0]
    assert ("costs.csv" in page, tmp_path.name in page, "clients" in page) == (True, False, False)
    said = run("backtest", *flags).out
    assert " ".join(said.split()).startswith(document["verdict"])
    assert "Against B" in said


def test_free_trading_is_not_called_net_of_costs(returns_file):
    said = run("backtest", returns_file, "--strategies", "hrp").out
    assert ("before trading costs" in said, "net of costs" in said) == (True, False)
