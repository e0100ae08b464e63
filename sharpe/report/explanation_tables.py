"""What binds a result and what its neighbours are, as tables of text."""

from collections.abc import Iterator, Sequence
from math import nan

import numpy as np
import pandas as pd

from sharpe.portfolio import Result
from sharpe.strategy import Explanation
from sharpe.strategy.review.reasoning import plain_limit
from sharpe.text import SHOWN, TextTable, count, number, percent

# These keep an explanation to about one screen more than the answer.
_MOST_ROWS = 8
_FRONTIER_POINTS = 4
_DIAL_POINTS = 3


def explanation(explained: Explanation, result: Result) -> Iterator[TextTable]:
    """The tables of `sharpe optimize --explain`. Some may have no rows."""
    yield binding_scenarios(result)
    yield _ratio_ranges(explained.scenario_sharpe, result.ratio_name)
    yield _dial(explained.price_of_robustness, result.ratio_name)
    yield _frontier(explained.frontier, result)
    yield binding_limits(result, explained.limit_costs)


def binding_scenarios(result: Result) -> TextTable:
    """The scenarios that set the worst case, with their multipliers."""
    certificate, scenarios = result.certificate, result.scenarios
    rows = [
        (label if label.startswith(kind) else f"{kind}: {label}", percent(share, 1))
        for kind, multipliers in (
            ("return", certificate.mean_multipliers),
            ("risk", certificate.covariance_multipliers),
        )
        for label, share in sorted(multipliers.items(), key=lambda pair: -pair[1])
        if share >= SHOWN
    ]
    among = f"of {len(scenarios.means)} for return and {len(scenarios.risk)} for risk"
    return _shortened((f"Scenarios that bind, {among}", "Share"), rows)


def binding_limits(result: Result, costs: pd.DataFrame | None = None) -> TextTable:
    """The limits that bind, dearest first, with what dropping each would gain if that is known."""
    objective: str = result.certificate.objective
    gains = {"min-risk": f"{result.risk_name.capitalize()} saved", "target": "Return gained"}
    gain = gains.get(objective, f"{result.ratio_name} gained")

    def amount(value: float) -> str:
        return percent(value, 3) if objective in gains else number(value, 5)

    marginals = result.certificate.binding_limits
    dropped = {} if costs is None else {str(k): v for k, v in costs["cost"].dropna().items()}
    names = sorted(
        {**marginals, **dropped},
        key=lambda name: (-dropped.get(name, -1.0), -marginals.get(name, 0.0)),
    )
    shown = 2 if costs is None else 3
    rows = []
    for name in names:
        price, whole = marginals.get(name, nan), amount(dropped.get(name, nan))
        if name.startswith("min_effective_assets"):
            rows.append((f"{plain_limit(name)} (slack of 1)", amount(price), whole))
        else:
            rows.append((plain_limit(name), amount(price / 100), whole))
    headers = ("Limits that bind", f"{gain} per 0.01 of slack", "Without the limit")
    return _shortened(headers[:shown], [row[:shown] for row in rows])


def solver_lines(result: Result) -> Iterator[str]:
    """How the result was found, and its cross-check if one was asked for."""
    solver = result.solver
    if solver.iterations:
        yield (
            f"Solver: e-PSG Algorithm {solver.algorithm}, {solver.backend} back end, "
            f"{count(solver.iterations, 'iteration')}."
        )
    if check := result.cross_check:
        yield (
            f"Cross-check: the one-shot cone program ({check.solver}) gives "
            f"{check.robust_sharpe:.8f}, a difference of {check.difference:.1e}; "
            f"the weights differ by at most {check.weight_difference:.1e}."
        )


def _ratio_ranges(tables: dict[str, pd.DataFrame], ratio: str) -> TextTable:
    rows = tuple(
        (name, *map(number, pd.Series(table.to_numpy(dtype=float).ravel()).quantile([0, 0.5, 1])))
        for name, table in tables.items()
    )
    negative = (
        "A negative ratio is lowest at the least risk, so it can be below the worst case, which "
        "takes the most."
    )
    notes = (negative,) if tables["robust"].lt(0).any(axis=None) else ()
    return TextTable(
        "", (f"{ratio} over all scenarios", "Lowest", "Median", "Highest"), rows, notes
    )


def _dial(dial: pd.DataFrame, ratio: str) -> TextTable:
    rows = tuple(
        (
            percent(row["robustness"], 0) + _doubt(row["certified"], row["regime"]),
            number(row["nominal_sharpe"], 4),
            number(row["worst_case_sharpe"], 4),
            str(row["holdings"]),
        )
        for row in _some(dial, _DIAL_POINTS).reset_index().to_dict(orient="records")
    )
    headers = ("The price of robustness", f"Nominal {ratio}", "Worst case", "Holdings")
    return TextTable("", headers, rows)


def _frontier(curve: pd.DataFrame, result: Result) -> TextTable:
    rows = tuple(
        (
            percent(point["volatility"]) + _doubt(point["certificate"].certified),
            percent(point["excess_return"]),
            number(point["sharpe"]),
        )
        for point in _some(curve, _FRONTIER_POINTS).to_dict(orient="records")
    )
    headers = (f"Frontier: worst-case {result.risk_name}", "Excess return", result.ratio_name)
    return TextTable("", headers, rows)


def _doubt(certified: bool, regime: str = "edge") -> str:
    return ", not certified" if not certified else ", no edge" * (regime != "edge")


def _some(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Evenly spaced rows, with the first and the last."""
    return table.take(np.linspace(0, len(table) - 1, min(len(table), most)).round().astype(int))


def _shortened(headers: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> TextTable:
    more = len(rows) - _MOST_ROWS
    notes = (f"There are {more:,} more; the JSON document has them all.",) if more > 0 else ()
    return TextTable("", headers, tuple(rows[:_MOST_ROWS]), notes)
