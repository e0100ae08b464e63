"""An allocation as terminal tables."""

from sharpe.cli import output
from sharpe.cli.explanation_tables import print_explanation, print_limits
from sharpe.portfolio import Result
from sharpe.strategy import Decision, Explanation
from sharpe.text import listing, number, percent

CAVEAT = (
    "Worst case means the worst of the scenarios given. These figures are in-sample: "
    "neither a forecast nor a guarantee."
)
_SHOWN = 5e-5  # smaller trades and shares would print as 0.00%


def print_allocation(decision: Decision, explanation: Explanation | None) -> None:
    result = decision.result
    if result.policy is not None:
        output.say(f"\nNo edge, so the policy decides: --no-edge {result.policy}.")
    _print_weights(decision)
    _print_figures(result)
    _print_binding(result)
    if explanation is None:
        print_limits(result)
    else:
        print_explanation(explanation, result)
    output.say()
    output.say(f"Certificate ({result.certificate.level}): {result.certificate.sentence}")
    _print_solver(result)
    output.say(CAVEAT)


def _print_weights(decision: Decision) -> None:
    weights = {str(asset): weight for asset, weight in decision.result.weights.items()}
    current = decision.current
    shares = decision.result.risk_shares.to_dict()
    assets = [*weights, *(asset for asset in current if asset not in weights)]
    shown = [a for a in assets if weights.get(a) or a in current]
    rows = []
    for asset in sorted(shown, key=lambda asset: -round(weights.get(asset, 0), 6)):
        weight, before = weights.get(asset, 0), current.get(asset, 0)
        change = f"{weight - before:+.2%}" if abs(weight - before) >= _SHOWN else ""
        trade = [percent(before), change] if current else []
        rows.append([asset, percent(weight), percent(shares.get(asset, 0)), *trade])
    if rows:
        trade = ["Current", "Trade"] if current else []
        output.table("", ["Asset", "Weight", "Risk share", *trade], rows)
    if unheld := [asset for asset in assets if not weights.get(asset) and asset not in current]:
        output.say(f"Not held: {listing(unheld, 12)}.")
    if min(weights.values()) <= -_SHOWN:
        long = sum(weight for weight in weights.values() if weight > 0)
        short = sum(-weight for weight in weights.values() if weight < 0)
        output.say(f"Long {percent(long)}, short {percent(short)}, leverage {long + short:.2f}.")
    if current:
        turnover = sum(abs(weights.get(asset, 0) - current.get(asset, 0)) for asset in assets)
        output.say(f"Turnover, buys plus sells: {percent(turnover)}.")


def _print_figures(result: Result) -> None:
    both = (result.worst_case, result.nominal)
    net = ", net of costs" if result.constraints.trading_cost else ""
    output.table(
        "",
        ["Annual", "Worst case", "Nominal"],
        [
            [f"Excess return{net}", *(percent(figures.excess_return) for figures in both)],
            ["Volatility", *(percent(figures.volatility) for figures in both)],
            ["Sharpe ratio", *(number(figures.sharpe, 4) for figures in both)],
        ],
    )


def _print_binding(result: Result) -> None:
    certificate, scenarios = result.certificate, result.scenarios
    rows = [
        [kind, label, percent(share, 1)]
        for kind, multipliers in (
            ("mean", certificate.mean_multipliers),
            ("covariance", certificate.covariance_multipliers),
        )
        for label, share in sorted(multipliers.items(), key=lambda pair: -pair[1])
        if share >= _SHOWN
    ]
    if rows:
        title = (
            f"Scenarios that bind (of {len(scenarios.means)} for the mean "
            f"and {len(scenarios.risk)} for the covariance)"
        )
        output.table(title, ["Kind", "Scenario", "Share"], rows, left=2)


def _print_solver(result: Result) -> None:
    solver = result.solver
    if solver.iterations:
        output.say(
            f"Solver: e-PSG Algorithm {solver.algorithm}, {solver.backend} back end, "
            f"{solver.iterations} iteration{'s' * (solver.iterations > 1)}."
        )
    if check := result.cross_check:
        output.say(
            f"Cross-check: the one-shot cone program ({check.solver}) gives "
            f"{check.robust_sharpe:.8f}, a difference of {check.difference:.1e}; "
            f"the weights differ by at most {check.weight_difference:.1e}."
        )
