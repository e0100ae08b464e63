"""The nominal Sortino ratio from returns, beside skfolio's maximum ratio on semi-deviation.

Both use the sample mean and count returns below 0. skfolio divides by T − 1 and we by T, which
scales the ratio and leaves the weights alone. As a program, this times skfolio.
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

_ROUNDS = 3


def sortino_ratio(returns: pd.DataFrame, weights: Any) -> float:
    earned = returns.to_numpy() @ np.ravel(weights)
    return float(earned.mean() / np.sqrt(np.mean(np.minimum(earned, 0) ** 2)) * 252**0.5)


def ours(returns: pd.DataFrame) -> Any:
    import sharpe

    scenarios = sharpe.build_scenarios(returns, robustness=0, covariance_estimator="sample")
    result = sharpe.optimize(scenarios, sharpe.Constraints(risk="downside"))
    if result.certificate.level != "global":
        sys.exit(result.certificate.sentence)
    return result.weights


def skfolio(returns: pd.DataFrame) -> Any:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    model = MeanRisk(
        objective_function=ObjectiveFunction.MAXIMIZE_RATIO,
        risk_measure=RiskMeasure.SEMI_DEVIATION,
        min_acceptable_return=0.0,
    )
    return model.fit(returns).weights_


def time_skfolio(size: int) -> tuple[float, list[float]]:
    skfolio(daily_returns(10))  # its imports are not timed
    seconds, weights = timed(partial(skfolio, daily_returns(size)), 0.3)
    return seconds, weights.tolist()


def race(size: int, call: Callable[..., Any]) -> tuple[float, dict[str, float]]:
    """Our time and skfolio's."""
    returns = daily_returns(size)
    seconds, weights = timed(partial(ours, returns), 0.3)
    theirs, their_weights = call(size)
    agree("skfolio", sortino_ratio(returns, weights), sortino_ratio(returns, their_weights))
    return seconds, {"skfolio": theirs}


def run(options: Namespace) -> Iterator[Row]:
    with peer(options.peers, "downside") as call:
        for size, target in ((20, None), (100, 5)):
            races = [race(size, call) for _ in range(_ROUNDS)]
            yield faster(f"{size} assets × 1,260 days", *median_race(races), target)


if __name__ == "__main__":
    serve(time_skfolio)
