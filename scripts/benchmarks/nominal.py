"""Nominal max Sharpe from returns, beside skfolio, PyPortfolioOpt and Riskfolio-Lib.

Everyone uses the sample mean and the sample covariance. As a program, this times the peers.
"""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.markets import daily_returns
from benchmarks.measure import Row, agree, faster, median_race, peer, serve, timed

_BUDGET = 0.2


def sharpe_ratio(returns: pd.DataFrame, weights: Any) -> float:
    earned = returns.to_numpy() @ np.ravel(weights)
    return float(earned.mean() / earned.std(ddof=1) * 252**0.5)


def ours(returns: pd.DataFrame) -> Any:
    import sharpe

    result = sharpe.optimize(
        sharpe.build_scenarios(returns, robustness=0, covariance_estimator="sample")
    )
    if result.certificate.level != "global":
        sys.exit(result.certificate.sentence)
    return result.weights


def skfolio(returns: pd.DataFrame) -> Any:
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    return MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_RATIO).fit(returns).weights_


def pyportfolioopt(returns: pd.DataFrame, solver: str | None) -> Any:
    from pypfopt import EfficientFrontier

    rows = returns.to_numpy()
    frontier = EfficientFrontier(252 * rows.mean(axis=0), 252 * np.cov(rows.T), solver=solver)
    return list(frontier.max_sharpe(risk_free_rate=0.0).values())


def riskfolio(returns: pd.DataFrame) -> Any:
    from riskfolio import Portfolio

    portfolio = Portfolio(returns=returns)
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    return portfolio.optimization(model="Classic", rm="MV", obj="Sharpe", rf=0, hist=True)


def time_peers(size: int, only: list[str]) -> dict[str, tuple[float, float]]:
    """The time and the Sharpe ratio of each peer that finishes."""
    returns, runs = daily_returns(size), {}
    for name, job in {
        "skfolio": skfolio,
        "PyPortfolioOpt": partial(pyportfolioopt, solver=None),
        "PyPortfolioOpt with Clarabel": partial(pyportfolioopt, solver="CLARABEL"),
        "Riskfolio-Lib": riskfolio,
    }.items():
        if only and name not in only:
            continue
        try:
            job(returns.iloc[:, :10])  # its imports are not timed
            seconds, weights = timed(partial(job, returns), _BUDGET)
        except ImportError:
            raise
        except Exception as error:
            print(f"  {name} failed on {size} assets: {error}", file=sys.stderr)
        else:
            runs[name] = seconds, sharpe_ratio(returns, weights)
    return runs


def race(size: int, call: Callable[..., Any], only: list[str]) -> tuple[float, dict[str, float]]:
    """Our time and each peer's."""
    returns = daily_returns(size)
    seconds, weights = timed(partial(ours, returns), _BUDGET)
    peers = call(size, only)
    for name, (_, ratio) in peers.items():
        agree(name, sharpe_ratio(returns, weights), ratio, 1e-3)
    return seconds, {name: run[0] for name, run in peers.items()}


def run(options: Namespace) -> Iterator[Row]:
    with peer(options.peers, "nominal") as call:
        for size, target, rounds in ((20, 3, 7), (100, 5, 7), (500, 30, 3)):
            # The first round finds the two fastest peers, and the others race only those.
            _, times = race(size, call, [])
            fastest = sorted(times, key=times.__getitem__)[:2]
            races = [race(size, call, fastest) for _ in range(rounds)]
            yield faster(f"{size} assets", *median_race(races), target)


if __name__ == "__main__":
    serve(time_peers)
