"""The bundled sample: Kenneth French's 12 monthly industry returns and the bill rate."""

from importlib import resources

import numpy as np

from sharpe.data.rates import RateSeries
from sharpe.data.series.panel import Panel

NOTICE = (
    "No input was given, so this is the bundled sample: monthly returns of 12 US industries "
    "from the Kenneth R. French Data Library."
)


def read_sample() -> tuple[Panel, RateSeries]:
    lines = (resources.files("sharpe.data") / "sample.csv").read_text().splitlines()
    (_, *names, _), *rows = (line.split(",") for line in lines)
    days = np.array([row[0] for row in rows], dtype="datetime64[D]")
    values = np.array([row[1:] for row in rows], dtype=float)
    panel = Panel("The sample", days, names, values[:, :-1], np.zeros(len(names), dtype=bool))
    return panel, RateSeries("the sample's one-month bill", days, values[:, -1], annual=False)
