"""A real panel with 11 groups, a 5% cap and a turnover cap, beside cvxpy."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

import sharpe
from benchmarks import cone_peer
from benchmarks.measure import Row, faster
from benchmarks.solver import compare
from sharpe.data import DataSettings, load_market
from sharpe.scenarios import FactorCovariances

CAP, LOW, HIGH, TURNOVER = 0.05, 0.03, 0.15, 0.5


def run(options: Namespace) -> Iterator[Row]:
    returns = load_market(DataSettings(files=(options.large,))).returns.iloc[-1260:]
    built = sharpe.build_scenarios(returns)
    assets, risk, size = built.assets, built.risk, len(built.assets)
    assert isinstance(risk, FactorCovariances)
    members = np.arange(size) % 11 == np.arange(11)[:, None]
    limits = {
        "max_weight": CAP,
        "groups": [sharpe.Group(f"G{n}", assets[n::11], LOW, HIGH) for n in range(11)],
        "current": dict.fromkeys(assets, 1 / size),
        "max_turnover": TURNOVER,
    }

    def rules(y: Any, scale: Any) -> list[Any]:
        groups = [members @ y >= LOW * scale, members @ y <= HIGH * scale]
        return [y >= 0, y <= CAP * scale, *groups, cp.norm1(y - scale / size) <= TURNOVER * scale]

    forms = [
        cone_peer.cholesky_form(built.covariances),
        cone_peer.factor_form(risk.factors, risk.row_weights, risk.diagonals),
    ]
    work = f"{size} assets"
    ours, peers, held = compare(work, lambda: sharpe.build_scenarios(returns), limits, forms, rules)
    yield faster(f"{work} ({held} held)", ours, peers, 20)
