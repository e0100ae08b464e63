"""`sharpe backtest` on the bundled sample, as a whole process, beside an earlier release."""

import json
import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measure import Row, agree, faster, median_race

ROUNDS = 3
TARGET = 2.5


class Run(NamedTuple):
    seconds: float
    processor_seconds: float  # its workers' too
    strategies: dict[str, Any]


def backtest(tree: Path, compiled: str, *flags: str) -> Run:
    command = [sys.executable, "-m", "sharpe", "backtest", "--json", *flags]
    environment = {**os.environ, "PYTHONPATH": str(tree.resolve()), "PYTHONPYCACHEPREFIX": compiled}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began, before = time.perf_counter(), os.times()
    done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, check=True)
    seconds, after = time.perf_counter() - began, os.times()
    used = after.children_user + after.children_system
    used -= before.children_user + before.children_system
    return Run(seconds, used, json.loads(done.stdout)["strategies"])


def run(options: Namespace) -> Iterator[Row]:
    tree = Path(__file__).parents[2]
    with tempfile.TemporaryDirectory() as compiled:
        released, current = (partial(backtest, each, compiled) for each in (options.released, tree))
        # The default scenarios have changed, so the answers are compared under the old ones. This
        # also compiles each tree, as an installed package would be.
        (old := Path(compiled, "old.toml")).write_text("format = 1")
        flags = ("--config", str(old), "--start", "2005")
        before, now = released(*flags).strategies, current(*flags).strategies
        for name in before:
            agree(name, now[name]["sharpe"], before[name]["sharpe"], 1e-5)
        rounds = [(released(), current(), current("--jobs", "1")) for _ in range(ROUNDS)]
    _, ours, alone = rounds[0]
    if ours.strategies != alone.strategies:
        sys.exit("The results depend on the number of processes.")
    counts = [ours.strategies[name]["windows"] for name in ("robust", "nominal", "min-risk")]
    certified, solves = (sum(each[key] for each in counts) for key in ("certified", "rebalances"))

    races = [(new.seconds, {"released": was.seconds}) for was, new, _ in rounds]
    yield faster(f"all cores, {certified} of {solves} certified", *median_race(races), TARGET)
    races = [(one.processor_seconds, {"released": was.processor_seconds}) for was, _, one in rounds]
    yield faster("one core, processor time", *median_race(races), None)
