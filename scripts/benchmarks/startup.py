"""Whole commands beside `python -c "import pandas"`."""

import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.measure import Row, alternated, slower


def python(*arguments: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def run(options: Namespace) -> Iterator[Row]:
    for argument, most in (("--help", 1), ("optimize", 3)):
        times = alternated(python("-m", "sharpe", argument), python("-c", "import pandas"), 3, 0.1)
        yield slower(f"sharpe {argument}", *times, most)
