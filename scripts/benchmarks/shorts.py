"""2,000 assets with the default recipe and free shorts, from returns, beside an earlier release.

Releases differ in their default scenarios. So each is timed on its own, and then the earlier one
must find the same ratio for our weights on ours. As a program, this is the earlier release's side.
"""

import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sharpe
from benchmarks.markets import daily_returns
from benchmarks.measure import (
    Row,
    agree,
    faster,
    median_race,
    peer,
    serve,
    timed,
    within_a_gibibyte,
)
from sharpe.portfolio import figures
from sharpe.scenarios import FactorCovariances

SIZE, ROUNDS = 2000, 3
LIMITS = sharpe.Constraints(min_weight=-1.0)


def allocate(returns: Any) -> sharpe.Result:
    result = sharpe.optimize(sharpe.build_scenarios(returns), LIMITS)
    if result.certificate.level != "global":
        sys.exit(result.certificate.sentence)
    return result


def as_released(path: str | None) -> float:
    """Its time, or with `path` the ratio that it finds for the weights and scenarios there."""
    if path is None:
        return timed(partial(allocate, daily_returns(SIZE))).seconds
    with np.load(path) as saved:
        risk = FactorCovariances(saved["factors"], saved["row_weights"], saved["diagonals"])
        parts = saved["assets"].tolist(), saved["means"], saved["rates"], risk
        return figures(sharpe.ScenarioSet(*parts, mean_box=saved["box"]), saved["weights"]).sharpe


def run(options: Namespace) -> Iterator[Row]:
    job, races = partial(allocate, daily_returns(SIZE)), []
    with peer(sys.executable, "shorts", options.released) as call:
        for _ in range(ROUNDS):
            seconds, result = timed(job)
            races.append((seconds, {"released": call(None)}))
        built, risk = result.scenarios, result.scenarios.risk
        with tempfile.TemporaryDirectory() as folder:
            np.savez(
                path := Path(folder, "answer.npz"),
                assets=built.assets,
                means=built.means,
                rates=built.risk_free,
                box=built.mean_box,
                weights=result.weights,
                **{name: getattr(risk, name) for name in ("factors", "row_weights", "diagonals")},
            )
            agree("released", result.robust_sharpe, call(str(path)))
    yield faster(
        f"{SIZE:,} assets ({np.count_nonzero(result.weights)} held)", *median_race(races), 5
    )
    yield within_a_gibibyte(f"{SIZE:,} assets", [sys.executable, "-m", "benchmarks.shorts", "once"])


if __name__ == "__main__":
    allocate(daily_returns(SIZE)) if sys.argv[1:] else serve(as_released)
