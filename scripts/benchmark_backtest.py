"""Time a monthly walk-forward beside skfolio's, and measure a large backtest's peak memory.

    python scripts/benchmark_backtest.py PRICES --peers PYTHON [--large RETURNS]

PRICES holds daily prices. PYTHON is an interpreter that has skfolio. Both sides get the same
returns, a window of 1260 rows and one thread. Each runs twice in a fresh process: the first call
pays for the imports. Reading the file is not timed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

WINDOW = 1260
MONTH = 21
SIDES = {"skfolio": "skfolio, nominal", "robust": "robust alone", "all": "all four strategies"}


def walk_forward(side: str, path: Path) -> Callable[[], str]:
    """A function that runs one side, and says what it did."""
    import pandas as pd

    returns = pd.read_csv(path, index_col=0, parse_dates=True)

    def peer() -> str:
        from skfolio.model_selection import WalkForward, cross_val_predict
        from skfolio.optimization import MeanRisk, ObjectiveFunction

        model = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_RATIO)
        folds = WalkForward(test_size=MONTH, train_size=WINDOW)
        return f"{len(cross_val_predict(model, returns, cv=folds))} rebalances"

    def ours() -> str:
        import sharpe

        chosen = ["robust"] if side == "robust" else None
        backtest = sharpe.run_backtest(returns, window=WINDOW, strategies=chosen)
        counts, figures = backtest.windows.loc["robust"], backtest.metrics.loc["robust"]
        return (
            f"{counts['rebalances']} rebalances, {counts['certified']} certified, "
            f"Sharpe {figures['sharpe']:.2f}"
        )

    return peer if side == "skfolio" else ours


def time_side(side: str, path: Path) -> None:
    run = walk_forward(side, path)
    times = []
    for _ in range(2):
        wall, cpu = time.perf_counter(), time.process_time()
        outcome = run()
        times.append((time.perf_counter() - wall, time.process_time() - cpu, outcome))
    print(json.dumps(times))


def compare(prices: Path, peers: str, repeats: int) -> None:
    import sharpe

    runs: dict[str, list[list[tuple[float, float, str]]]] = {side: [] for side in SIDES}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "returns.csv"
        sharpe.load_returns(prices).to_csv(path)
        for side in [*SIDES] * repeats:
            python = peers if side == "skfolio" else sys.executable
            command = [python, __file__, str(path), "--side", side]
            runs[side].append(json.loads(subprocess.check_output(command)))
    for call, title in enumerate(("First call, with imports", "Second call")):
        fastest = {side: min(times[call] for times in runs[side]) for side in SIDES}
        peer_wall, peer_cpu, _ = fastest["skfolio"]
        print(title)
        for side, (wall, cpu, outcome) in fastest.items():
            print(
                f"  {SIDES[side]:20} {wall:6.2f} s ({peer_wall / wall:.1f}×), "
                f"CPU {cpu:6.2f} s ({peer_cpu / cpu:.1f}×): {outcome}"
            )


def peak_memory(path: Path) -> None:
    """The whole command, with its four strategies and the report."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--window", "5y", "--rebalance", "monthly", "--out", folder]
        command = [sys.executable, "-m", "sharpe", "backtest", str(path), *flags]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        if status:
            sys.exit("The large backtest failed.")
        document = json.loads((Path(folder) / "backtest.json").read_text())
    counts = document["strategies"]["robust"]["windows"]
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{path.name}: peak {mebibytes:.0f} MiB, {wall:.1f} s, CPU "
        f"{usage.ru_utime + usage.ru_stime:.1f} s: {counts['rebalances']} rebalances, "
        f"{counts['certified']} certified"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path, nargs="?")
    parser.add_argument("--peers", default=sys.executable, help="a Python that has skfolio")
    parser.add_argument("--large", type=Path, help="a panel whose peak memory is measured")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    parser.add_argument("--side", choices=SIDES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    if options.side:
        time_side(options.side, options.prices)
        return
    if not options.prices and not options.large:
        parser.error("give PRICES, --large or both")
    if options.large:
        peak_memory(options.large)
    if options.prices:
        compare(options.prices, options.peers, options.repeats)


if __name__ == "__main__":
    main()
