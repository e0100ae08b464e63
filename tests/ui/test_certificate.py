import pytest

from sharpe.ui import exports
from tests.cli.running import run
from tests.ui.visitor import Visitor, prices


def test_it_shows_the_commands_certificate_and_both_algorithms():
    expected = {n: run("optimize", "--algorithm", n, "--json").json for n in (1, 2)}
    certificate = expected[2]["certificate"]
    visitor = Visitor().open("Certificate")
    assert visitor.said("success") == certificate["sentence"]
    assert visitor.metrics["Upper bound"] == f"{certificate['upper_bound']:.6f}"
    assert abs(float(visitor.metrics["Ours less theirs"])) < 1e-6
    residuals = visitor.table("Active covariance", "Residual")["Residual"]
    assert residuals.to_dict() == certificate["residuals"]
    assert sum(visitor.chart("multipliers")["data"][0]["x"]) == pytest.approx(2, abs=1e-3)
    for algorithm, path in enumerate(visitor.chart("objective")["data"], 1):
        assert len(path["y"]) == expected[algorithm]["solver"]["iterations"]
        assert path["y"][-1] == pytest.approx(certificate["value"])
    chart = visitor.chart("active sets")
    marks, names = chart["data"][0], chart["layout"]["yaxis"]["ticktext"]
    last = {names[y] for x, y in zip(marks["x"], marks["y"], strict=True) if x == max(marks["x"])}
    assert last >= set(residuals.index)


def test_with_no_edge_it_speaks_of_volatility(visitor):
    visitor.use(prices(drift=-0.004)).open("Certificate")
    volatility = float(visitor.metrics["Worst-case volatility"].removesuffix("%")) / 100
    assert visitor.chart("objective")["data"][1]["y"][-1] == pytest.approx(volatility, abs=1e-6)
    assert "Lower bound" in visitor.metrics


def test_under_a_target_it_speaks_of_return(visitor):
    visitor.given({"constraints.target_volatility": 0.05})
    visitor.workspace.note({"own weights": exports.weights(visitor.analysis).decode()})
    figures = visitor.open("Certificate").metrics
    assert figures["Yours"] == figures["The app's"] == figures["Worst-case excess return"]


def test_a_large_cross_check_waits_for_a_click(visitor):
    visitor.use(prices([f"S{number}" for number in range(61)])).open("Certificate")
    assert "Ours less theirs" not in visitor.metrics
    assert abs(float(visitor.click("check").metrics["Ours less theirs"])) < 1e-6


def test_pasted_weights_are_measured_against_the_optimum(visitor):
    visitor.open("Certificate").set({"own weights": "AAA\t60%\nBBB\t40%"})
    yours, best, gap = (
        float(visitor.metrics[name]) for name in ("Yours", "The app's", "From optimal, at most")
    )
    assert gap == pytest.approx(best - yours, abs=3e-6)
    assert gap > 0.01
    assert "They sum to 50%" in visitor.set({"own weights": "AAA, 30\nBBB, 20"}).said("warning")
    assert visitor.metrics["From optimal, at most"] == "n/a"
    assert visitor.set({"scale own": True}).metrics["Yours"] == f"{yours:.6f}"
