"""The peak memory of a monthly backtest of a large panel, with four strategies and the report."""

import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator

from benchmarks.measure import Row, within_a_gibibyte


def run(options: Namespace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sharpe", "backtest", str(options.large.resolve())]
        yield within_a_gibibyte("monthly backtest", [*command, "--window", "5y", "--out", folder])
