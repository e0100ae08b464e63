"""The peak memory of a long file of 5,000 assets × 5,200 days, which takes 600 MB of disk."""

import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.measure import Row, duration, in_process


def run(options: Namespace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield long_file(Path(folder, "panel.csv"), 5000, 5200)


def long_file(path: Path, assets: int, days: int) -> Row:
    write_long(path, assets, days)
    command = (sys.executable, "-m", "sharpe", "data", path)
    peak, seconds = in_process(sys.executable, "measure", *command)
    figures = f"peak {peak:.0f} MiB, {duration(seconds)} for {path.stat().st_size / 1e6:.0f} MB"
    return Row(f"long file, {assets:,} assets × {days:,} days", figures, "under 2 GiB", peak < 2048)


def write_long(path: Path, assets: int, days: int) -> None:
    """`date,ticker,close`, asset after asset. Every tenth lists late."""
    draw = np.random.default_rng(0)
    dates = pa.array(pd.bdate_range("2005", periods=days).strftime("%Y-%m-%d").tolist())
    plain = csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(b"date,ticker,close\n")
        for asset in range(assets):
            closes = (100 * np.exp(draw.normal(3e-4, 0.015, days).cumsum())).round(4)
            rows = pa.table([dates, pa.repeat(f"S{asset:04}", days), closes], list("dtc"))
            csv.write_csv(rows.slice(20 * (asset % 10 == 9)), file, plain)
