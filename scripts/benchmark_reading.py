"""Time `load_market` beside `pandas.read_csv` on clean CSV files of 500 assets × 5,000 days.

Run: python scripts/benchmark_reading.py
It exits with 1 if loading, with every check, takes more than 3 times as long.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sharpe.data import DataSettings, load_market

TARGET = 3.0


def best_times(jobs: list[Callable[[], object]], clock: Callable[[], float]) -> list[float]:
    """The jobs take turns, so that a busy spell slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(5):
        for job, own in zip(jobs, times, strict=True):
            start = clock()
            job()
            own.append(clock() - start)
    return [min(own) for own in times]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=500)
    parser.add_argument("--days", type=int, default=5000)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    options = parser.parse_args()
    returns = pd.DataFrame(
        np.random.default_rng(0).normal(0.0004, 0.015, (options.days, options.assets)),
        pd.bdate_range("2005-01-03", periods=options.days, name="date"),
        [f"A{number}" for number in range(options.assets)],
    )
    prices = 100 * (1 + returns).cumprod()
    files = {
        "prices, 2 decimals": (prices, "%.2f"),
        "prices, 6 decimals": (prices, "%.6f"),
        "prices, full precision": (prices, None),
        "returns, 6 decimals": (returns, "%.6f"),
    }
    clock = time.process_time if options.cpu else time.perf_counter
    print(f"{'File':<24}{'MB':>6}{'read_csv':>10}{'load_market':>13}{'Ratio':>7}")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        for name, (frame, number_format) in files.items():
            frame.to_csv(path, float_format=number_format)
            theirs, ours = best_times(
                [lambda: pd.read_csv(path), lambda: load_market(DataSettings(files=(path,)))], clock
            )
            worst = max(worst, ours / theirs)
            size = path.stat().st_size / 1e6
            print(f"{name:<24}{size:>6.0f}{theirs:>9.2f}s{ours:>12.2f}s{ours / theirs:>7.2f}")
    return int(worst > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
