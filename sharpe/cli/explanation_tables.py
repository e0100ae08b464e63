"""The tables of `sharpe optimize --explain`."""

from collections.abc import Sequence

import pandas as pd

from sharpe.cli import output
from sharpe.portfolio import Result
from sharpe.strategy import Explanation
from sharpe.text import number, percent

_MOST_ROWS = 15
_MOST_COLUMNS = 8


def print_explanation(explanation: Explanation, result: Result) -> None:
    _print_scenarios(explanation.scenario_sharpe)
    if len(dial := explanation.price_of_robustness):
        _print_dial(dial)
    if len(curve := explanation.frontier):
        output.table(
            "Worst-case efficient frontier",
            ["Volatility", "Excess return", "Sharpe"],
            [
                [
                    percent(point["volatility"]),
                    percent(point["excess_return"]),
                    number(point["sharpe"]),
                ]
                for point in curve.to_dict(orient="records")
            ],
            left=0,
        )
    print_limits(result, explanation.limit_costs)
    needed = sorted(explanation.required_returns.items(), key=lambda pair: pair[1])
    _table(
        "Extra annual return that each unheld asset would need to be bought",
        ["Asset", "Extra return"],
        [[asset, percent(extra)] for asset, extra in needed],
    )


def print_limits(result: Result, costs: pd.DataFrame | None = None) -> None:
    """The limits that bind, dearest first, with what dropping each would gain if that is known."""
    calm = result.certificate.objective == "min-risk"
    gain = "Volatility saved" if calm else "Sharpe gained"

    def amount(value: float) -> str:
        return percent(value, 3) if calm else number(value, 5)

    marginals = result.certificate.binding_limits
    dropped = {} if costs is None else {str(k): v for k, v in costs["cost"].dropna().items()}
    names = sorted(
        {**marginals, **dropped},
        key=lambda name: (-dropped.get(name, -1.0), -marginals.get(name, 0.0)),
    )
    nan = float("nan")
    rows = [
        [name, amount(marginals.get(name, nan) / 100), amount(dropped.get(name, nan))]
        for name in names
    ]
    shown = 2 if costs is None else 3
    headers = ["Limit", f"{gain} per 0.01 of slack", f"{gain} without it"]
    _table("Limits that bind", headers[:shown], [row[:shown] for row in rows])


def _print_scenarios(tables: dict[str, pd.DataFrame]) -> None:
    output.table(
        "Sharpe ratio over all pairs of a mean and a covariance",
        ["Portfolio", "Lowest", "Median", "Highest"],
        [
            [name, *(number(value) for value in _cells(table).quantile([0, 0.5, 1]))]
            for name, table in tables.items()
        ],
    )
    robust = tables["robust"].dropna()  # cash has no Sharpe ratio
    if robust.size <= 1:
        return
    if robust.min().min() < 0:
        output.say(
            "A negative ratio is lowest at the least volatility, so it can be below the worst "
            "case, which takes the most."
        )
    means = robust.index.isin(robust.min(axis=1).nsmallest(_MOST_ROWS).index)
    risks = robust.columns.isin(robust.min().nsmallest(_MOST_COLUMNS).index)
    # Labels are too long to head columns.
    legend = {f"C{place + 1}": label for place, label in enumerate(robust.columns) if risks[place]}
    output.table("", ["Column", "Covariance scenario"], list(legend.items()), left=2)
    for name, table in tables.items():
        output.table(
            f"Sharpe ratio of the {name} portfolio",
            ["Mean scenario", *legend],
            [[str(mean), *map(number, row)] for mean, row in table.loc[means, risks].iterrows()],
        )
    if not (means.all() and risks.all()):
        output.say("These scenarios are the worst for the robust portfolio; --json has them all.")


def _cells(table: pd.DataFrame) -> "pd.Series[float]":
    return pd.Series(table.to_numpy(dtype=float).ravel())


def _print_dial(dial: pd.DataFrame) -> None:
    output.table(
        "The price of robustness: the optimum for each share of the scenario set",
        ["Share", "Nominal Sharpe", "Worst-case Sharpe", "Holdings", ""],
        [
            [
                percent(row["robustness"], 0),
                number(row["nominal_sharpe"], 4),
                number(row["worst_case_sharpe"], 4),
                str(row["holdings"]),
                "not certified"
                if not row["certified"]
                else ""
                if row["regime"] == "edge"
                else "no edge",
            ]
            for row in dial.reset_index().to_dict(orient="records")
        ],
        left=0,
    )


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        output.table(title, headers, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        output.say(f"--json lists the other {len(rows) - _MOST_ROWS}.")
