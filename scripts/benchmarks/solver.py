"""Arrays to certified weights, validation included, beside cvxpy."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

import sharpe
from benchmarks import cone_peer
from benchmarks.markets import Array, dense_scenarios
from benchmarks.measure import Row, agree, faster, median_race, timed
from sharpe.portfolio import figures

RISK_FREE = 0.02
LONG_ONLY = {}, cone_peer.long_only
LONG_SHORT = {"max_leverage": 2.0}, lambda y, scale: [cp.norm1(y) <= 2 * scale]
FREE_SHORTS = {"min_weight": -1.0}, lambda y, scale: [y >= -scale]

# The work, its assets, covariances and mandate, the seeds to run, and the target.
CASES = (
    ("20 assets", 20, 10, LONG_ONLY, 5, 4),
    ("100 assets", 100, 10, LONG_ONLY, 5, 15),
    ("500 assets", 500, 10, LONG_ONLY, 1, 200),
    ("300 assets, all held", 300, 10, LONG_ONLY, 1, 2),
    ("300 assets, leverage 2", 300, 10, LONG_SHORT, 1, 2),
    ("300 assets, free shorts", 300, 10, FREE_SHORTS, 1, 2),
    ("100 assets, 100 covariances", 100, 100, LONG_ONLY, 1, 2),
    ("20 assets, 100 covariances", 20, 100, LONG_ONLY, 1, 2),
)


def compare(
    work: str,
    scenarios: Callable[[], sharpe.ScenarioSet],
    limits: dict[str, Any],
    forms: Sequence[cone_peer.Risks],
    rules: cone_peer.Rules,
) -> tuple[float, dict[str, float], int]:
    """Our time, each peer's, and the number of assets held."""

    def solve() -> tuple[sharpe.Result, Any]:
        result = sharpe.optimize(scenarios(), sharpe.Constraints(**limits))
        return result, result.weights

    seconds, (result, weights) = timed(solve, 0.2)
    if result.certificate.level != "global":
        sys.exit(f"{work}: {result.certificate.sentence}")
    built = result.scenarios
    # Only long-only cases have a box, which then just lowers the means.
    box = 0.0 if built.mean_box is None else built.mean_box
    peers = cone_peer.race(built.means - built.risk_free[:, None] - box, forms, rules)
    for peer in peers.values():
        agree(work, result.robust_sharpe, figures(built, peer.answer).sharpe, 1e-5)
    return seconds, {name: peer.seconds for name, peer in peers.items()}, np.count_nonzero(weights)


def from_arrays(means: Array, covariances: Any) -> Callable[[], sharpe.ScenarioSet]:
    names = [f"A{number}" for number in range(means.shape[1])]
    return lambda: sharpe.ScenarioSet(names, means, RISK_FREE, covariances)


def run(options: Namespace) -> Iterator[Row]:
    for work, size, count, (limits, rules), seeds, target in CASES:
        runs = []
        for seed in range(seeds):
            means, covariances = dense_scenarios(size, count, seed, alike="all held" in work)
            forms = [cone_peer.cholesky_form(covariances)]
            runs.append(compare(work, from_arrays(means, covariances), limits, forms, rules))
        ours, peers, held = median_race(runs)
        yield faster(f"{work} ({held} held)", ours, peers, target)
