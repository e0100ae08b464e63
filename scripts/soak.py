"""Solve every monthly five-year window of a folder of panels under several mandates.

    python scripts/soak.py FOLDER [--risk-free FILE] [--check-every N] [--only TEXT] [--months N]

Each mandate is solved for both measures of risk. Every answer's value and limits are recomputed
by the tests' reference model. Every Nth is also solved by that model's cone program, which must
not beat the certificate's bound. The folder is read as by study.py. The exit code is 1 if under
99.9% of either measure's answers are certified, or a certificate is wrong.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from study import Panel, read_panels

import sharpe
from sharpe import Constraints, Group, Result, ScenarioSet, TrackingLimit
from sharpe.portfolio.risk import RISKS, Risk
from sharpe.scenarios import scenarios_from_window
from sharpe.strategy import Settings, Strategy

sys.path.append(str(Path(__file__).parents[1]))
from tests.portfolio import reference

RECIPES: dict[str, dict[str, Any]] = {
    "box and ellipsoid": {"box": 0.1, "ellipsoid": 0.3},
    "bootstrap": {"recipes": ["bootstrap", "regimes"]},
    "sample covariance": {"recipes": ["blocks"], "covariance_estimator": "sample"},
    "nominal": {"robustness": 0},
    "nominal with caps": {"robustness": 0, "covariance_estimator": "sample"},
}
OPTIONS: dict[str, dict[str, Any]] = {
    "least risk": {"objective": "min-risk"},
    "bootstrap": {"no_edge": "max-ratio"},
}
MANDATES = (
    "long-only",
    "caps and groups",
    "long-short",
    "turnover and costs",
    "tracking",
    "low target",
    "target with a loan",
    "effective assets",
)


def limits_for(mandate: str, assets: tuple[str, ...], held: "pd.Series[float]") -> Constraints:
    equal = dict.fromkeys(assets, 1 / len(assets))
    if mandate == "caps and groups":
        groups = [Group(f"G{n}", assets[n::3], 0.2, 0.45) for n in range(3)]
        return Constraints(max_weight=max(0.05, 3 / len(assets)), groups=groups)
    if mandate == "nominal with caps":
        return Constraints(max_weight=max(0.05, 3 / len(assets)))
    if mandate == "long-short":
        return Constraints(max_leverage=2, min_weight=-0.2)
    if mandate == "turnover and costs":
        kept = held[held.index.isin(assets)]
        current = kept / kept.sum() if kept.sum() else equal
        return Constraints(current=current, max_turnover=0.1, trading_cost=0.001)
    if mandate == "tracking":
        return Constraints(tracking=TrackingLimit(equal, 0.03))
    if mandate == "low target":
        current = held[held.index.isin(assets)]
        return Constraints(
            target_volatility=0.05, min_cash=0.02, current=current, trading_cost=1e-3
        )
    if mandate == "target with a loan":
        return Constraints(target_volatility=0.15, max_borrowing=0.5, borrowing_spread=0.01)
    if mandate == "effective assets":
        return Constraints(min_effective_assets=min(0.6 * len(assets), 20))
    return Constraints()


def windows(panel: Panel, mandate: str, months: int = 1) -> Iterator[tuple[int, ScenarioSet]]:
    settings = Settings().replace({"window": "5y"})
    strategy, market = Strategy.from_settings(settings), panel.market
    recipe = settings.scenarios.replace(**RECIPES.get(mandate, {}))
    month = max(1, round(market.periods_per_year / 12))
    for row in range(strategy.first_row(market), len(market.returns), months * month):
        yield row, scenarios_from_window(strategy.window(market, row), recipe, {})


def is_wrong(result: Result, solve_too: bool) -> bool:
    scenarios, limits, certificate = result.scenarios, result.constraints, result.certificate
    dense = ScenarioSet(
        scenarios.assets,
        scenarios.means,
        scenarios.risk_free,
        scenarios.covariances,
        mean_box=scenarios.mean_box,
        mean_ellipsoid=scenarios.mean_ellipsoid,
        nominal=scenarios.nominal,
        rows=scenarios.rows,
    )
    if result.policy == "cash":  # a target with no edge
        best = reference.best_return(dense, limits) if solve_too else result.weights
        return bool(reference.worst_return(dense, limits, best) > result.worst_case[0] + 1e-8)
    if reference.violation(dense, limits, result.weights) > 1e-8:
        return True
    if abs(reference.sharpe(dense, limits, result.weights) - result.robust_sharpe) > 1e-9:
        return True
    if not solve_too:
        return False
    if certificate.objective == "target":
        best = reference.best_return(dense, limits)
        return bool(reference.worst_return(dense, limits, best) > certificate.bound + 1e-8)
    # The cone program's weights may miss the limits by its own tolerance.
    best = reference.best_sharpe(dense, limits)
    if (best is None) != (result.regime == "no-edge"):
        return True
    if best is not None and reference.sharpe(dense, limits, best) > certificate.upper_bound + 1e-8:
        return True
    if certificate.objective != "min-risk":
        return False
    min_risk = reference.least_risk(dense, limits)
    return bool(reference.risk(dense, limits, min_risk) < certificate.bound - 1e-8)


def soak(panel: Panel, risk: Risk, mandate: str, every: int, months: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    held = pd.Series(dtype=float)
    for row, scenarios in windows(panel, mandate, months):
        counts["windows"] += 1
        solve_too = counts["windows"] % every == 0
        limits = replace(limits_for(mandate, scenarios.assets, held), risk=risk)
        warm = held[held.index.isin(scenarios.assets)] if row % 2 else None
        try:
            result = sharpe.optimize(scenarios, limits, warm_start=warm, **OPTIONS.get(mandate, {}))
        except sharpe.SharpeError as error:
            print(f"{panel.name}, {risk}, {mandate}, row {row}: {error}", file=sys.stderr)
            continue
        held, certified = result.weights, result.certificate.certified
        wrong = certified and is_wrong(result, solve_too)
        counts.update(
            {
                "certified": int(certified),
                "no edge": int(result.regime == "no-edge"),
                "fell back": int(result.solver.fallback is not None),
                "solved twice": int(certified and solve_too),
                "wrong": int(wrong),
            }
        )
        if wrong or not certified or result.solver.fallback:
            remark = "WRONG" if wrong else result.solver.fallback or result.certificate.sentence
            print(f"{panel.name}, {risk}, {mandate}, row {row}: {remark}", file=sys.stderr)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--risk-free", help="a rate file, for the panels that need one")
    parser.add_argument("--periods-per-year", type=float, help="for undated panels")
    parser.add_argument("--check-every", type=int, default=20)
    parser.add_argument("--months", type=int, default=1, help="from one window to the next")
    parser.add_argument("--only", default="", help="text in the names of measure and mandate")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default one a core")
    options = parser.parse_args()
    try:
        panels = list(read_panels(options.folder, options.risk_free, options.periods_per_year))
    except sharpe.SharpeError as error:
        parser.error(str(error))
    names = [(r, m) for r in RISKS for m in dict.fromkeys([*MANDATES, *OPTIONS, *RECIPES])]
    jobs = [(p, *name) for p in panels for name in names if options.only in " ".join(name)]
    if not jobs:
        parser.error(f"no panel or mandate matches {options.only!r}")
    counts = Parallel(options.jobs)(
        delayed(soak)(*job, options.check_every, options.months) for job in jobs
    )
    index = pd.MultiIndex.from_tuples([job[1:] for job in jobs])
    table = pd.DataFrame(counts, index).fillna(0).astype(np.int64)
    totals = table.groupby(level=0, sort=False).sum()
    print(table.groupby(level=[0, 1], sort=False).sum().to_string(), totals.to_string(), sep="\n\n")
    return int(((totals["wrong"] > 0) | (totals["certified"] < 0.999 * totals["windows"])).any())


if __name__ == "__main__":
    sys.exit(main())
