"""A small panel whose returns are known, and ways to load it."""

import numpy as np
import pandas as pd

from sharpe.data import DataSettings, load_market

DAYS = pd.bdate_range("2021-01-11", periods=5, name="date")
PRICES = pd.DataFrame(
    {"A": [1000.0, 1100.0, 990.0, 1039.5, 1039.5], "B": [20.0, 20.5, 20.91, 20.91, 23.001]}, DAYS
)
RETURNS = {"A": [0.1, -0.1, 0.05, 0.0], "B": [0.025, 0.02, 0.0, 0.1]}


def load(*contents, named=None, **settings):
    """Load files given as text, bytes or DataFrames, without touching the disk."""
    files = {f"f{number or ''}.csv": each for number, each in enumerate(contents)} | (named or {})
    uploads = {name: _as_bytes(content) for name, content in files.items()}
    names = [name for name in files if name != settings.get("risk_free")]
    return load_market(DataSettings(files=names, **settings), uploads=uploads)


def lines(template, prices=PRICES):
    """`template` filled in for each row: `d` is the date, `a` and `b` prices, `n` a count."""
    rows = enumerate(prices.itertuples())
    return "".join(template.format(n=n, d=d, a=a, b=b) + "\n" for n, (d, a, b) in rows)


def assert_known(market, names=("A", "B")):
    assert list(market.returns.columns) == list(names)
    assert list(market.returns.index) == list(DAYS[1:])
    expected = np.array(list(RETURNS.values())).T[:, : len(names)]
    np.testing.assert_allclose(market.returns, expected, atol=1e-12)
    assert market.periods_per_year == 252


def random_returns(index, names="ABC", scale=0.01, seed=0):
    values = np.random.default_rng(seed).normal(0, scale, (len(index), len(names)))
    return pd.DataFrame(values, pd.Index(index, name="date"), list(names))


def random_prices(index, names="ABC", scale=0.01, seed=0):
    return 100 * (1 + random_returns(index, names, scale, seed)).cumprod()


def found(market, kind):
    return [
        (each.asset, each.date and str(each.date.date()))
        for each in market.findings
        if each.kind == kind
    ]


def said(market):
    return " ".join((*market.reading, *market.warnings))


def _as_bytes(content):
    if isinstance(content, pd.DataFrame | pd.Series):
        content = content.to_csv()
    return content.encode() if isinstance(content, str) else content
