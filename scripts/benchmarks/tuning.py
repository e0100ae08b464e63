"""What ε, extrapolation and Algorithm 1 do on yearly five-year windows of real panels."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import sharpe
from benchmarks.measure import Row, duration, timed
from sharpe.data import DataSettings, load_market

CHOICES: list[dict[str, Any]] = [
    *({"epsilon": epsilon} for epsilon in (1e-9, 1e-6, 1e-3, 1e-2, 1e-1, 1.0)),
    *({"extrapolation": share} for share in (0.5, 0.99)),
    {"algorithm": 1},
]


def solve_all(sets: list[sharpe.ScenarioSet], choice: dict[str, Any]) -> list[sharpe.Result]:
    return [sharpe.optimize(scenarios, **choice) for scenarios in sets]


def run(options: Namespace) -> Iterator[Row]:
    sets = []
    for path in (options.prices, options.large):
        returns = load_market(DataSettings(files=(path,))).returns
        for end in range(1260, len(returns), 252):
            window = returns.iloc[end - 1260 : end]
            sets.append(sharpe.build_scenarios(window))
            sets.append(sharpe.build_scenarios(window, recipes=["bootstrap"]))
    for choice in CHOICES:
        seconds, results = timed(partial(solve_all, sets, choice), 0.3)
        certified = sum(result.certificate.level == "global" for result in results)
        iterations = np.mean([result.solver.iterations for result in results])
        tried = np.mean([len(s.active) or 1 for r in results for s in r.solver.history])
        figures = f"{duration(seconds / len(sets))}, {iterations:.2f} iterations of {tried:.2f}"
        yield Row(str(choice), f"{figures} subproblems, {certified} of {len(sets)} certified")
