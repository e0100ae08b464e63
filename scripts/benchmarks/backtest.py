"""A monthly walk-forward with a window of 1,260 rows, beside skfolio's nominal one.

As a program, this times skfolio. Neither side's imports or file reading are counted.
"""

import json
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row, faster, in_process, timed

WINDOW, MONTH = 1260, 21


def time_skfolio(returns: pd.DataFrame) -> tuple[float, int]:
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    model = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_RATIO)
    walk = partial(cross_val_predict, model, cv=WalkForward(test_size=MONTH, train_size=WINDOW))
    walk(returns.iloc[: WINDOW + 2 * MONTH])
    seconds, portfolios = timed(partial(walk, returns))
    return seconds, len(portfolios)


def run(options: Namespace) -> Iterator[Row]:
    import sharpe
    from sharpe.data import DataSettings, load_market

    returns = load_market(DataSettings(files=(options.prices,))).returns
    with tempfile.TemporaryDirectory() as folder:
        returns.to_csv(path := Path(folder, "returns.csv"))
        theirs, count = in_process(options.peers, "backtest", path)
    for work, strategies, target in (("robust", ["robust"], 3), ("all four", None, None)):
        job = partial(sharpe.run_backtest, returns, window=WINDOW, strategies=strategies)
        seconds, backtest = timed(job, 3)
        counts = backtest.windows.loc["robust"]
        work += f", {counts['certified']} of {counts['rebalances']} certified"
        yield faster(work, seconds, {f"skfolio ({count} rebalances)": theirs}, target)


if __name__ == "__main__":
    print(json.dumps(time_skfolio(pd.read_csv(sys.argv[1], index_col=0, parse_dates=True))))
