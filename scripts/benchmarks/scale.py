"""Returns to certified weights with the default recipe, for thousands of assets."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import pandas as pd

import sharpe
from benchmarks.markets import daily_returns
from benchmarks.measure import Row, alternated, slower, within_a_gibibyte


def allocate(returns: pd.DataFrame) -> None:
    result = sharpe.optimize(sharpe.build_scenarios(returns))
    if (result.regime, result.certificate.level) != ("edge", "global"):
        sys.exit(f"{result!r} is not a certified optimum with an edge.")


def run(options: Namespace) -> Iterator[Row]:
    jobs = (partial(allocate, daily_returns(size)) for size in (5000, 500))
    large, small = alternated(*jobs, rounds=3, budget=0.5)
    yield slower("5,000 assets against 500", large, small, 15)
    yield within_a_gibibyte("5,000 assets", [sys.executable, "-m", "benchmarks.scale"])


if __name__ == "__main__":
    allocate(daily_returns(5000))
