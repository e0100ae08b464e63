import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sharpe
from tests.cli.running import run
from tests.strategy.markets import ASSETS, returns

DIAGONAL = """{"assets": ["A", "B"], "means": [[0.06, 0.11]], "risk_free": 0.02,
"covariances": [[[0.01, 0], [0, 0.09]]]}"""


@pytest.fixture(autouse=True)
def inputs(scratch_folder):
    prices = 100 * (1 + returns()).cumprod()
    prices.to_csv("prices.csv")
    returns(drift=-0.03).to_csv("losses.csv")
    Path("two.json").write_text(DIAGONAL)
    Path("now.csv").write_text("symbol,weight\nA,0.6\nB,0.4\n")


def optimized(*arguments):
    done = run("optimize", *arguments, "--json")
    assert done.code == 0, done.err
    return done.json


def row(text, first):
    return next(line.split() for line in text.splitlines() if line.startswith(f"{first} "))


def test_with_no_input_it_says_that_it_runs_on_the_sample():
    done = run("optimize")
    assert (done.code, done.err) == (0, "")
    for words in ("bundled sample", "Why these weights", "Certificate (global)", "in-sample"):
        assert words in done.out


def test_two_uncorrelated_assets_match_the_closed_form():
    # The weights are as excess return over variance, 4 to 1; the ratios 0.4 and 0.3 give 0.5.
    text = run("optimize", "--scenarios", "two.json").out
    assert row(text, "A") == ["A", "80.00%", "64.00%", "6.00%"]
    assert text.startswith("Hold 80% A and 20% B.\n")
    assert row(text, "Excess return")[2:] == ["5.00%", "5.00%"]
    assert row(text, "Sharpe ratio")[2:] == ["0.5000", "0.5000"]


def test_the_document_is_the_library_s_result():
    document = optimized("prices.csv", "--max-weight", "0.25", "--risk-free", "2%", "--window", 60)
    scenarios = sharpe.build_scenarios(returns().iloc[-60:], risk_free=0.02)
    direct = sharpe.optimize(scenarios, sharpe.Constraints(max_weight=0.25))
    assert list(document["weights"]) == ASSETS
    assert document["weights"] == pytest.approx(direct.weights.to_dict(), abs=1e-7)
    assert (document["format"], document["regime"], document["warnings"]) == (1, "edge", [])
    certificate = document["certificate"]
    assert certificate["level"] == "global"
    gap = certificate["upper_bound"] - document["robust_sharpe"]
    assert certificate["gap"] == pytest.approx(gap, abs=1e-12)
    assert {"algorithm", "backend", "iterations"} <= set(document["solver"])


def test_each_limit_s_flag_holds_in_the_weights():
    def weights(*flags):
        return np.array(list(optimized("prices.csv", *flags)["weights"].values()))

    current = np.array([0.6, 0.4, 0, 0, 0, 0])
    Path("groups.csv").write_text("A,X\nB,X\nC,X\nD,X\nE,Y\nF,Y\n")
    assert weights("--min-weight", "15%").min() == pytest.approx(0.15)
    assert np.count_nonzero(weights("--max-assets", 2)) == 2
    assert min(w for w in weights("--min-position", "30%") if w) >= 0.3 - 1e-9
    assert weights("--current", "now.csv", "--lock", "A")[0] == pytest.approx(0.6)
    assert weights("--groups", "groups.csv", "--group-max", 0.5)[:4].sum() == pytest.approx(0.5)
    traded = weights("--current", "now.csv", "--max-turnover", 0.1) - current
    assert np.abs(traded).sum() == pytest.approx(0.1)
    assert weights("--current", "now.csv", "--cost-bps", 5000) == pytest.approx(current)


def test_leverage_allows_a_short_position():
    Path("two.json").write_text(DIAGONAL.replace("0.11", "-0.25"))
    text = run("optimize", "--scenarios", "two.json", "--max-leverage", 1.2).out
    assert "Long 110.00%, short 10.00%" in text


def test_trades_from_current_weights_are_shown():
    text = run("optimize", "--scenarios", "two.json", "--current", "now.csv").out
    assert row(text, "B")[1:4] == ["20.00%", "40.00%", "-20.00%"]
    assert "buys plus sells: 40.00%" in text


def test_the_cross_check_agrees():
    assert abs(optimized("prices.csv", "--cross-check")["cross_check"]["difference"]) < 1e-6
    assert "gives 0.5000" in run("optimize", "--scenarios", "two.json", "--cross-check").out


def test_limits_that_cannot_hold_exit_with_3():
    failed = run("optimize", "prices.csv", "--max-weight", "10%", "--json", "--out", "saved")
    assert failed.code == 3
    assert "6 × 10% cannot reach 100%" in failed.err
    assert failed.json["error"]["conflict"]
    assert not Path("saved").exists()


@pytest.mark.parametrize(
    ("policy", "level", "invested"),
    [
        ("min-risk", "global", 1),
        ("max-ratio", "strong", 1),
        ("hold", "none", 1),
        ("cash", "none", 0),
    ],
)
def test_no_edge_follows_the_policy(policy, level, invested):
    given = ["losses.csv", "--no-edge", policy, "--current", "now.csv", "--explain"]
    document = optimized(*given, "--out", "saved")
    assert (document["regime"], document["certificate"]["level"]) == ("no-edge", level)
    assert sum(document["weights"].values()) == pytest.approx(invested)
    assert run("verify", "saved").code == 0
    printed = run("optimize", *given)
    assert printed.code == 0
    assert "No edge" in printed.out


def test_no_edge_under_fail_exits_with_3():
    assert run("optimize", "losses.csv", "--no-edge", "fail").code == 3


def test_weights_without_a_proof_are_shown_but_exit_with_4(monkeypatch):
    def unproved(*arguments, **keywords):
        result = sharpe.optimize(*arguments, **keywords)
        weights = np.array([0.5, 0.5])
        certificate = sharpe.certify(result.scenarios, weights)
        return replace(result, _weights=weights, certificate=certificate)

    monkeypatch.setattr("sharpe.strategy.decision.optimize", unproved)
    done = run("optimize", "--scenarios", "two.json", "--json", "--out", "saved")
    assert done.code == 4
    assert done.json["certificate"]["upper_bound"] >= 0.5
    assert "not certified" in done.err
    assert run("verify", "saved").code == 4


def test_a_cash_column_is_named_once_and_left_out():
    returns().assign(USDOLLAR=0.001).to_csv("returns.csv")
    Path("groups.csv").write_text("".join(f"{asset},X\n" for asset in ASSETS))
    document = optimized("returns.csv", "--groups", "groups.csv")
    assert "USDOLLAR" not in document["weights"]
    assert sum("USDOLLAR" in warning for warning in document["warnings"]) == 1


def test_a_split_is_reported_only_for_what_uses_it():
    prices = 100 * (1 + returns()).cumprod()
    prices.iloc[10:, 0] /= 20
    prices.to_csv("prices.csv")
    assert "2000-11-30" in " ".join(optimized("prices.csv")["warnings"])
    notices = optimized("prices.csv", "--window", "5y", "--min-weight", "1%")["notices"]
    assert [notice["code"] for notice in notices] == ["jump-in-replay"]
    assert optimized("prices.csv", "--start", "2005")["warnings"] == []


def test_names_stay_text_and_saved_weights_read_back():
    names = ["=1+1", "[red]x", "<b>x</b>", "NA", "0700", "a\x1b[2J"]
    returns().set_axis(names, axis=1).to_csv("odd.csv")
    done = run("optimize", "odd.csv", "--min-weight", "5%", "--out", "saved")
    assert all(f"\n{name} " in done.out for name in names[:5])
    assert "\x1b" not in done.out
    with Path("saved/weights.csv").open() as file:
        assert list(csv.reader(file))[1][0] == "'=1+1"
    again = optimized("odd.csv", "--current", "saved/weights.csv", "--max-turnover", 0)
    assert again["weights"] == pytest.approx(optimized("odd.csv", "--min-weight", "5%")["weights"])


def test_out_never_replaces_an_input():
    optimized("prices.csv", "--out", "saved")
    before = Path("saved/weights.csv").read_bytes()
    given = ["prices.csv", "--max-weight", 0.2, "--current", "saved/weights.csv"]
    assert "would replace the input" in run("optimize", *given, "--out", "saved").err
    assert Path("saved/weights.csv").read_bytes() == before
    assert "is a file" in run("optimize", "--out", "prices.csv").err


def test_the_saved_settings_give_the_same_weights_again():
    document = optimized("prices.csv", "--max-weight", 0.2, "--window", 50, "--out", "saved")
    Path("saved/again.toml").write_text(
        json.loads(Path("saved/result.json").read_text())["settings"]
    )
    assert optimized("--config", "saved/again.toml")["weights"] == document["weights"]


def test_the_explanation_matches_the_closed_form():
    given = ["--scenarios", "two.json", "--max-weight", 0.6, "--explain"]
    capped = (0.6 * 0.04 + 0.4 * 0.09) / np.hypot(0.6 * 0.1, 0.4 * 0.3)
    explanation = optimized(*given)["explanation"]
    (limit,) = explanation["limit_costs"].values()
    assert limit["cost"] == pytest.approx(0.5 - capped, abs=1e-7)
    assert [point["robustness"] for point in explanation["price_of_robustness"]][::4] == [0, 1]
    text = run("optimize", *given).out
    assert row(text, "max weight")[-1] == f"{0.5 - capped:.5f}"
    assert row(text, "equal-weight")[1] == f"{0.065 / np.hypot(0.05, 0.15):.3f}"


def test_the_return_that_an_unheld_asset_needs():
    Path("two.json").write_text(DIAGONAL.replace("0.11", "-0.01"))
    document = optimized("--scenarios", "two.json", "--explain")
    assert document["explanation"]["required_returns"] == pytest.approx({"B": 0.03})
    assert "need 3.00 points more" in document["reasons"]["B"]
    assert document["reasons"]["B"] in run("optimize", "--scenarios", "two.json").out


def test_a_large_explanation_fits_two_screens_and_keeps_the_worst_cell():
    given = ["prices.csv", "--recipes", "bootstrap", "--explain"]
    text = run("optimize", *given).out
    assert len(text.splitlines()) <= 90
    assert row(text, "robust")[1] == f"{optimized(*given)['robust_sharpe']:.3f}"


def test_a_table_that_cannot_be_made_does_not_cost_the_answer(monkeypatch):
    def unbounded(*arguments, **keywords):
        raise sharpe.InputError("The weights have no bound.")

    monkeypatch.setattr("sharpe.portfolio.frontier", unbounded)
    done = run("optimize", "prices.csv", "--explain")
    assert done.code == 0
    assert "There is no frontier: The weights have no bound." in done.err
    assert "price of robustness" in done.out
