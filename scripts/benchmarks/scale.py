"""Returns to certified weights with the default recipe, for thousands of assets."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import pandas as pd

import sharpe
from benchmarks.markets import daily_returns
from benchmarks.measure import Row, duration, slower, timed, within_a_gibibyte


def allocate(returns: pd.DataFrame, constraints: sharpe.Constraints | None = None) -> None:
    result = sharpe.optimize(sharpe.build_scenarios(returns), constraints)
    if (result.regime, result.certificate.level) != ("edge", "global"):
        sys.exit(f"{result!r} is not a certified optimum with an edge.")


def run(options: Namespace) -> Iterator[Row]:
    small, large = (timed(partial(allocate, daily_returns(n))).seconds for n in (500, 5000))
    yield slower("5,000 assets against 500", large, small, 15)
    yield within_a_gibibyte("5,000 assets", [sys.executable, "-m", "benchmarks.scale"])
    shorts = timed(partial(allocate, daily_returns(2000), sharpe.Constraints(min_weight=-1.0)))
    yield Row("2,000 assets, free shorts", duration(shorts.seconds))


if __name__ == "__main__":
    allocate(daily_returns(5000))
