"""The suggestion beside the current weights and each mix, on the same estimates and dates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import nan, sqrt

import numpy as np
import pandas as pd

from sharpe.names import Universe
from sharpe.performance import performance
from sharpe.portfolio import Result, figures
from sharpe.strategy.review.estimates import used_returns
from sharpe.strategy.review.losses import Losses, Portfolios, Replay, span_text
from sharpe.text import listing

_COLUMNS = (
    "expected_return",
    "expected_volatility",
    "worst_case_ratio",
    "past_return",
    "past_volatility",
    "drawdown",
    "crisis_loss",
)


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Figures of several portfolios that can fairly be compared.

    Attributes:
        figures: A row for each portfolio, in annual fractions, NaN where unknown. From the
            estimates: `expected_return` (the returns used, with cash at the risk-free rate),
            `expected_volatility` and `worst_case_ratio`. In hindsight: `past_return` (compound),
            `past_volatility`, `drawdown` and `crisis_loss`; the last two are not annual.
        dates: The dates that all the hindsight figures share, as text. None without data.
        crisis: The crisis of `crisis_loss`: the costliest of those that most portfolios span.
        notes: Why a figure is unknown, or what was assumed for it.
    """

    figures: pd.DataFrame
    dates: str | None
    crisis: str | None
    notes: tuple[str, ...]


def side_by_side(
    result: Result,
    portfolios: Portfolios,
    replays: Mapping[str, Replay],
    losses: Losses,
    cash_like: Collection[str],
    titles: Mapping[str, str],
) -> SideBySide:
    """`cash_like` assets have no estimates and count as cash. Notes use the `titles`."""
    rows: dict[str, dict[str, float]] = {name: {} for name in portfolios}
    notes, known = [], set(result.scenarios.assets)
    for name, weights in portfolios.items():
        if lacking := [a for a in weights if a not in known and a not in cash_like]:
            notes.append(
                f"{titles[name]} has no expected figures, since there is no estimate for "
                f"{listing(lacking, 3)}."
            )
            continue
        rows[name] |= _expected(result, {a: w for a, w in weights.items() if a in known})
        if still := [asset for asset in weights if asset not in known]:
            notes.append(f"{titles[name]}: the expected figures count {listing(still)} as cash.")

    shared, compared = _shared_rows(replays)
    for name, replay in replays.items():
        if name in compared:
            rows[name] |= _past(replay, shared)
        else:
            why = (
                "it has under a year of the others' dates" if replay.rows else replay.unknown.detail
            )
            notes.append(f"{titles[name]} has no past figures: {why}.")
    dates = span_text(replays[compared[0]].market, shared) if compared else None

    table = pd.DataFrame([*rows.values()], index=list(rows), columns=list(_COLUMNS), dtype=float)
    crises = losses.changes.loc[list(losses.crises)].dropna(how="all")
    crisis = max(
        map(str, crises.index),
        key=lambda name: (crises.loc[name].count(), -crises.loc[name].min()),
        default=None,
    )
    if crisis is not None:
        table["crisis_loss"] = crises.loc[crisis]
    return SideBySide(table, dates, crisis, tuple(notes))


def _expected(result: Result, weights: Mapping[str, float]) -> dict[str, float]:
    scenarios = result.scenarios
    vector = Universe(scenarios.assets).vector(weights, "The weights")
    cash, rate = 1 - vector.sum(), scenarios.risk_free.mean()
    rate += (cash < 0) * (result.constraints.borrowing_spread or 0.0)
    return {
        "expected_return": used_returns(scenarios, vector) @ vector + cash * rate,
        "expected_volatility": sqrt(scenarios.nominal_variance(vector)),
        "worst_case_ratio": figures(scenarios, vector, result.constraints).sharpe,
    }


def _shared_rows(replays: Mapping[str, Replay]) -> tuple[range, list[str]]:
    """The rows that the portfolios share, and those portfolios. None may cut it below a year."""
    shared = range(0)
    compared: list[str] = []
    for name, replay in replays.items():
        rows = replay.rows
        if compared:
            rows = range(max(rows.start, shared.start), min(rows.stop, shared.stop))
        year = round(replay.market.periods_per_year)
        if len(rows) >= max(min(year, len(shared)), 2):
            shared = rows
            compared.append(name)
    return shared, compared


def _past(replay: Replay, rows: range) -> dict[str, float]:
    returns, per_year = replay.returns[rows.start : rows.stop], replay.market.periods_per_year
    past = performance(returns, np.zeros(len(rows)), per_year)
    return {
        # A few months' gain says nothing as a rate a year.
        "past_return": past["cagr"] if len(rows) >= round(per_year) else nan,
        "past_volatility": past["volatility"],
        "drawdown": past["max_drawdown"],
    }
