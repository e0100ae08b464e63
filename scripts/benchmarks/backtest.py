"""A monthly walk-forward with a window of 1,260 rows, beside skfolio's nominal one.

As a program, this times skfolio. Each side has one core, and neither side's imports or file reading
are counted.
"""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row, faster, median_race, peer, serve, timed

WINDOW, MONTH, ROUNDS = 1260, 21, 3


def time_skfolio(path: str) -> tuple[float, int]:
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    returns = pd.read_csv(path, index_col=0, parse_dates=True)
    model = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_RATIO)
    walk = partial(cross_val_predict, model, cv=WalkForward(test_size=MONTH, train_size=WINDOW))
    walk(returns.iloc[: WINDOW + 2 * MONTH])
    seconds, portfolios = timed(partial(walk, returns))
    return seconds, len(portfolios)


def run(options: Namespace) -> Iterator[Row]:
    import sharpe
    from sharpe.data import DataSettings, load_market

    returns = load_market(DataSettings(files=(options.prices,))).returns
    job = partial(sharpe.run_backtest, returns, window=WINDOW, jobs=1)
    races: dict[str, list[tuple[float, dict[str, float]]]] = {"robust": [], "all four": []}
    with tempfile.TemporaryDirectory() as folder, peer(options.peers, "backtest") as call:
        returns.to_csv(path := Path(folder, "returns.csv"))
        for _ in range(ROUNDS):
            theirs, count = call(str(path))
            for work, strategies in (("robust", ["robust"]), ("all four", None)):
                seconds, backtest = timed(partial(job, strategies=strategies), 0.1)
                races[work].append((seconds, {f"skfolio ({count} rebalances)": theirs}))
    counts = backtest.windows.loc["robust"]
    certified = f"{counts['certified']} of {counts['rebalances']} certified"
    yield faster(f"robust, {certified}", *median_race(races["robust"]), 3)
    yield faster("all four strategies", *median_race(races["all four"]), None)


if __name__ == "__main__":
    serve(time_skfolio)
