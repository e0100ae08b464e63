"""What following a sweep would have earned: each month, the cell that had done best until then."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices
from sharpe.backtest.simulation.simulator import FEWEST_PERIODS
from sharpe.backtest.sweep.trials import SwitchPoints
from sharpe.backtest.timeline import elapsed_years, shown
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.performance import RISKLESS, performance, sharpe_ratio
from sharpe.text import count, number, percent

# The first choice waits for a year of returns, and for this many, or it would rank mere noise.
_FEWEST_SCORED = 12


@dataclass(frozen=True, eq=False)
class WalkForward:
    """The result of choosing among a sweep's cells without hindsight.

    Attributes:
        returns: The simple return of each row, less all costs, from the first choice on.
        choices: One row for each date on which a cell was taken up: the `cell`, and the `turnover`
            and `cost` of the trade into it as fractions of wealth. The first buys from cash.
        figures: The annual figures of `returns`, under the keys of a backtest's `metrics`.
        switching_cost: What the switches cost in all, as a fraction of wealth a year.
        hindsight_sharpe: The annual Sharpe ratio of the sweep's winner over the same rows.
        median_sharpe: That of the middle cell, which is what no tuning might have earned.
    """

    returns: pd.Series
    choices: pd.DataFrame
    figures: Mapping[str, float]
    switching_cost: float
    hindsight_sharpe: float
    median_sharpe: float

    @property
    def switches(self) -> int:
        """How often the cell was changed."""
        return len(self.choices) - 1

    @property
    def sentence(self) -> str:
        """The result beside the winner's, in plain words."""
        changes = f"It changed cell {count(self.switches, 'time')}, at "
        if not self.switches:
            changes = "It never changed cell."
        elif self.switching_cost:
            changes += f"a cost of {percent(self.switching_cost)} a year."
        else:
            changes += "no cost, since trades cost 0 bp."
        return (
            "Without hindsight, holding the cell that had done best so far gave a Sharpe ratio of "
            f"{number(self.figures['sharpe'], 2)} from {row_name(self.returns.index[0])}. Over "
            f"those dates the winner had {number(self.hindsight_sharpe, 2)} and the middle cell "
            f"{number(self.median_sharpe, 2)}. {changes}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The `walk_forward` of the JSON document of `sharpe sweep`."""
        choices = self.choices.to_dict("index").items()
        return {
            "start": shown(self.returns.index[0]),
            "end": shown(self.returns.index[-1]),
            **self.figures,
            "switches": self.switches,
            "switching_cost": self.switching_cost,
            "hindsight_sharpe": self.hindsight_sharpe,
            "median_sharpe": self.median_sharpe,
            "choices": [{"date": shown(date), **choice} for date, choice in choices],
            "sentence": self.sentence,
        }


def walk_forward(
    returns: pd.DataFrame,
    holdings: Mapping[int, SwitchPoints],
    best: int,
    lag: int,
    market: MarketData,
) -> WalkForward | None:
    """Follow the leader among the cells' `returns`, which end on the market's last row.

    A switch trades at a close from the old cell's drifted weights to those that the new one holds
    next, in place of the new one's own trade. It is chosen on the returns up to `lag` rows before.
    """
    index, per_year = market.returns.index, market.periods_per_year
    offset, net = len(index) - len(returns), returns.to_numpy()
    rate = market.risk_free.to_numpy()[offset:]
    excess = net - rate[:, None]
    closes = holdings[best].rows
    scored = closes - lag - offset + 1
    usable = (scored >= max(per_year, _FEWEST_SCORED)) & (closes < len(index) - FEWEST_PERIODS)
    if not usable.any():
        return None
    closes, scores = closes[usable], _scores(net, excess, scored[usable])

    earned, choices, numbers = np.zeros(len(net)), {}, [int(each) for each in returns.columns]
    column: int | None = None
    for close, score in zip(closes.tolist(), scores, strict=True):
        if column is not None and score[column] >= score.max():
            continue
        line = close + 1 - offset
        if (earned[:line] <= -1).any():
            break
        before = 0.0 if column is None else holdings[numbers[column]].at(close)[0]
        column = int(score.argmax())
        cell = holdings[numbers[column]]
        own, after = cell.at(close)
        traded = np.abs(after - before)
        cost, own_cost = traded @ cell.cost_rates, np.abs(after - own) @ cell.cost_rates
        earned[line:] = net[line:, column]
        earned[line] = max((1 + earned[line]) * (1 - cost) / (1 - own_cost) - 1, -1.0)
        choices[index[close]] = (numbers[column], float(traded.sum()), float(cost))

    first = closes[0] + 1 - offset
    years = float(elapsed_years(index[closes[0] :], per_year)[-1])
    table = pd.DataFrame(list(choices.values()), pd.Index(choices), ["cell", "turnover", "cost"])
    sharpes = pd.Series([sharpe_ratio(each) for each in excess[first:].T], returns.columns)
    return WalkForward(
        returns=pd.Series(earned[first:], returns.index[first:], name="walk-forward"),
        choices=table,
        figures=performance(earned[first:], rate[first:], per_year, years),
        switching_cost=float(table["cost"].iloc[1:].sum()) / years,
        hindsight_sharpe=float(sharpes[best]) * math.sqrt(per_year),
        median_sharpe=float(sharpes.median()) * math.sqrt(per_year),
    )


def _scores(net: Array, excess: Array, counts: Indices) -> Array:
    """Each cell's Sharpe ratio over its first `counts` rows; −∞ where it has none."""
    rows = counts[:, None]
    mean = excess.cumsum(axis=0)[counts - 1] / rows
    variance = ((excess**2).cumsum(axis=0)[counts - 1] - rows * mean**2) / (rows - 1)
    defined = (variance > RISKLESS**2) & ((net <= -1).cumsum(axis=0)[counts - 1] == 0)
    return np.where(defined, mean / np.sqrt(np.where(defined, variance, 1.0)), -np.inf)
