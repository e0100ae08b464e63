"""Whole commands beside `python -c "import pandas"`."""

import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator

from benchmarks.measure import Row, slower, timed


def seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), 3).seconds


def run(options: Namespace) -> Iterator[Row]:
    pandas = seconds("-c", "import pandas")
    yield slower("sharpe --help", seconds("-m", "sharpe", "--help"), pandas, 1)
    yield slower("sharpe optimize", seconds("-m", "sharpe", "optimize"), pandas, 3)
