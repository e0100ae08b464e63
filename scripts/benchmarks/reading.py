"""A clean CSV of 500 assets × 5,000 days, with every check, beside `pandas.read_csv`."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.markets import daily_returns
from benchmarks.measure import Row, alternated, slower
from sharpe.data import DataSettings, load_market


def run(options: Namespace) -> Iterator[Row]:
    returns = daily_returns(500, 5000).rename_axis("date")
    returns.index -= pd.Timedelta(weeks=1000)
    prices = 100 * (1 + returns).cumprod()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        for work, frame, digits in (
            ("prices, 2 decimals", prices, "%.2f"),
            ("prices, full precision", prices, None),
            ("returns, 6 decimals", returns, "%.6f"),
        ):
            frame.to_csv(path, float_format=digits)
            ours = partial(load_market, DataSettings(files=(path,)))
            yield slower(work, *alternated(ours, partial(pd.read_csv, path), 3, 0.2), 3)
