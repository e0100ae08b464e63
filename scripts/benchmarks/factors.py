"""500 assets whose covariances have five factors, beside cvxpy in factor form."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from benchmarks import cone_peer
from benchmarks.markets import factor_model
from benchmarks.measure import Row, faster, median_race
from benchmarks.solver import FREE_SHORTS, LONG_ONLY, compare, from_arrays
from sharpe.scenarios import FactorCovariances

SIZE, SEEDS = 500, 3


def run(options: Namespace) -> Iterator[Row]:
    for work, (limits, rules), target in (
        ("long-only", LONG_ONLY, None),
        ("free shorts", FREE_SHORTS, 1),
    ):
        runs = []
        for seed in range(SEEDS):
            rng = np.random.default_rng(seed)
            centre, loadings, specific = factor_model(rng, SIZE)
            diagonals = specific**2 * rng.uniform(0.7, 1.4, (10, SIZE))
            parts = loadings.T, rng.uniform(0.7, 1.4, (10, 5)), diagonals
            build = from_arrays(centre + rng.normal(0, 0.02, (5, SIZE)), FactorCovariances(*parts))
            runs.append(compare(work, build, limits, [cone_peer.factor_form(*parts)], rules))
        ours, peers, held = median_race(runs)
        yield faster(f"{work} ({held} held)", ours, peers, target)
