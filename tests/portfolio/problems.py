"""Seeded problems: awkward scenario sets, and mandates that mix every convex feature."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from sharpe import Constraints, Group, LinearLimit, ScenarioSet, TrackingLimit
from sharpe.scenarios import ReturnRows
from tests.portfolio import reference

QUIRKS = ("plain", "tied", "twins", "singular", "scaled", "barely")


def names(size):
    return [f"A{place}" for place in range(size)]


def market(rng, size, mean_count, risk_count, singular=False):
    """Means and covariances scattered around a three-factor model."""
    loadings = rng.normal([0.15, 0, 0], [0.04, 0.06, 0.04], (size, 3))
    own = rng.uniform(0.08, 0.35, size)
    covariances = []
    for _ in range(risk_count):
        shaken = loadings * rng.uniform(0.8, 1.25, 3) + rng.normal(0, 0.02, (size, 3))
        specific = (own * rng.uniform(0.8, 1.25, size)) ** 2
        if singular:
            specific[rng.permutation(size)[: size // 2 + 4]] = 0
        covariances.append(shaken @ shaken.T + np.diag(specific))
    means = rng.normal(0.09, 0.04, size) + rng.normal(0, 0.02, (mean_count, size))
    return means, np.array(covariances)


def simple(seed, size=8, mean_count=3, risk_count=3, risk_free=0.02, **extra):
    means, covariances = market(np.random.default_rng(seed), size, mean_count, risk_count)
    return ScenarioSet(names(size), means, risk_free, covariances, **extra)


def awkward(seed, most_assets=200):
    """Scenarios with an edge and one of the quirks, and a cap or none."""
    rng = np.random.default_rng(seed)
    quirk = QUIRKS[seed % len(QUIRKS)]
    size, mean_count, risk_count = (
        round(np.exp(rng.uniform(np.log(low), np.log(high))))
        for low, high in ((2, most_assets), (1, 30), (1, 30))
    )
    means, covariances = market(rng, size, mean_count, risk_count, quirk == "singular")
    rates = rng.uniform(0, 0.02, mean_count)
    cap = min(1.0, rng.uniform(1, 6) / size) if rng.random() < 0.5 else None
    if quirk == "tied":
        means[-1], rates[-1] = means[0], rates[0]
        covariances[-1] = covariances[0]
        if risk_count > 2:
            order = rng.permutation(size)
            covariances[1] = covariances[0][order][:, order]
    elif quirk == "twins":
        copies = np.arange(size)
        copies[size // 2 :] = rng.integers(0, max(size // 2, 1), size - size // 2)
        means, covariances = means[:, copies], covariances[:, copies][:, :, copies]
    edge = best_edge(means - rates[:, None], cap)
    if quirk == "barely" or edge < 0.005:
        rates += edge - (10 ** rng.uniform(-7, -4) if quirk == "barely" else 0.02)
    if quirk == "scaled":
        scale = 10.0 ** rng.choice([-4, -2, 2, 4])
        means, rates, covariances = means * scale, rates * scale, covariances * scale**2
    return ScenarioSet(names(size), means, rates, covariances), Constraints(max_weight=cap)


def best_edge(excess, cap):
    count, size = excess.shape
    answer = linprog(
        np.append(np.zeros(size), -1),
        A_ub=np.column_stack([-excess, np.ones(count)]),
        b_ub=np.zeros(count),
        A_eq=[np.append(np.ones(size), 0)],
        b_eq=[1],
        bounds=[(0, cap)] * size + [(None, None)],
    )
    return -answer.fun


def with_rows(scenarios, seed, length=None):
    """The same set with skewed, fat-tailed monthly rows, weighed differently by each scenario."""
    rng = np.random.default_rng(20_000 + seed)
    size, count = len(scenarios.assets), len(scenarios.risk)
    length = length or int(rng.integers(4 * size + 20, 6 * size + 60))
    shocks = rng.standard_t(5, (length, size)) - rng.uniform(-0.7, 0.7, size) * (
        rng.exponential(size=(length, size)) - 1
    )
    swings = shocks @ np.linalg.cholesky(scenarios.covariances.mean(axis=0) / 20).T
    excess = swings - swings.mean(axis=0) + (scenarios.means.mean(axis=0) - 0.02) / 12
    weights = rng.uniform(0.5, 1.5, (count, length)) * (rng.random((count, length)) < 0.8)
    return ScenarioSet(
        scenarios.assets,
        scenarios.means,
        scenarios.risk_free,
        scenarios.covariances,
        mean_box=scenarios.mean_box,
        mean_ellipsoid=scenarios.mean_ellipsoid,
        rows=ReturnRows(excess, 12 * weights / weights.sum(axis=1, keepdims=True)),
    )


def mixed(seed, most_assets=60):
    """Scenarios and constraints that one hidden portfolio meets, so that they never conflict."""
    return _mixed(seed, most_assets)[:2]


def diversified(seed, most_assets=40, risk="volatility", chance=1.0):
    """`mixed` under either measure, by `chance` with a floor on the effective assets."""
    scenarios, limits, hidden = _mixed(seed, most_assets)
    rng = np.random.default_rng(30_000 + seed)
    floor = max(rng.uniform(0.4, 1) / (hidden @ hidden), 1) if rng.random() < chance else None
    limits = replace(limits, risk=risk, min_effective_assets=floor)
    return with_rows(scenarios, seed) if risk == "downside" else scenarios, limits


def targeted(seed, most_assets=40, risk="volatility"):
    """`diversified` with a target far below or above the usual risk. Some cannot be met."""
    scenarios, limits = diversified(seed, most_assets, risk, chance=0.25)
    rng = np.random.default_rng(40_000 + seed)
    target = rng.choice([rng.uniform(0.02, 0.12), rng.uniform(0.1, 0.2), rng.uniform(0.15, 0.4)])
    cash = [
        {},
        {"min_cash": rng.uniform(0, 0.1)},
        {"max_cash": rng.choice([0, 0.3])},
        {"max_borrowing": rng.uniform(0.1, 1), "borrowing_spread": rng.uniform(0, 0.04)},
    ][rng.integers(4)]
    share = 0.7 if risk == "downside" else 1
    return scenarios, replace(limits, target_volatility=share * target, **cash)


def barely_tracking(seed, most_assets=40):
    """A tracking limit under which the best worst-case return is between 1e-8 and 1e-3 a year."""
    rng = np.random.default_rng(50_000 + seed)
    size = int(rng.integers(3, most_assets + 1))
    assets, counts = names(size), rng.integers(1, 7, 2)
    means, covariances = market(rng, size, *counts)
    if seed % 3 == 0:  # a bond fund among the stocks
        scales = np.append(10 ** rng.uniform(-2, -0.5), np.ones(size - 1))
        means, covariances = means * scales, covariances * scales * scales[:, None]
    box = rng.uniform(0, 0.02, size) if rng.random() < 0.5 else None
    benchmark = rng.dirichlet(np.full(size, rng.choice([0.5, 50.0])))
    tracking = TrackingLimit(dict(zip(assets, benchmark, strict=True)), 10 ** rng.uniform(-3, -1))
    limits = Constraints(tracking=tracking, max_leverage=rng.choice([1.0, 1.0, 1.6]))
    plain = ScenarioSet(assets, means, 0.0, covariances, mean_box=box)
    best = reference.worst_return(plain, limits, reference.best_return(plain, limits))
    rate = best - 10 ** rng.uniform(-8, -3)
    return ScenarioSet(assets, means, rate, covariances, mean_box=box), limits


def _mixed(seed, most_assets):
    rng = np.random.default_rng(10_000 + seed)
    size = int(rng.integers(4, most_assets + 1))
    assets = names(size)
    means, covariances = market(rng, size, int(rng.integers(1, 9)), int(rng.integers(1, 9)))

    def maybe(chance=0.4):
        return rng.random() < chance

    def labelled(values):
        return dict(zip(assets, values.tolist(), strict=True))

    scenarios = ScenarioSet(
        assets,
        means,
        rng.uniform(0, 0.03, len(means)),
        covariances,
        mean_box=rng.uniform(0, 0.02, size) if maybe(0.3) else None,
        mean_ellipsoid=covariances.mean(axis=0) * rng.uniform(0.002, 0.03) if maybe(0.25) else None,
    )
    hidden = rng.dirichlet(np.full(size, 2.0))
    current = 0.8 * hidden + 0.2 * rng.dirichlet(np.full(size, 0.3))
    current[rng.random(size) < 0.3] = 0
    current /= current.sum() or 1
    limits = {"current": labelled(current)}
    if maybe(0.25):
        locked = rng.choice(size, 2, replace=False)
        rest = np.delete(np.arange(size), locked)
        hidden[rest] *= (1 - current[locked].sum()) / hidden[rest].sum()
        hidden[locked] = current[locked]
        limits["locked"] = [assets[place] for place in locked]
    if maybe():
        limits["max_leverage"] = rng.uniform(1.1, 3)
    if maybe(0.25):
        limits["min_weight"] = rng.choice([-0.1, -0.02, hidden.min() / 2])
    if maybe(0.6):
        limits["max_weight"] = hidden.max() * rng.uniform(1, 2)
    if maybe(0.3):
        limits["bounds"] = {assets[0]: (hidden[0] / 2, None), assets[1]: (None, hidden[1] * 1.1)}
    if maybe(0.6):
        sectors = rng.integers(0, rng.integers(2, 6), size)
        limits["groups"] = [
            Group(
                f"G{sector}",
                [assets[place] for place in np.flatnonzero(sectors == sector)],
                *hidden[sectors == sector].sum() * np.array([1, 1] if maybe(0.1) else [0.7, 1.2]),
            )
            for sector in np.unique(sectors)
        ]
    if maybe():
        betas = rng.normal(1, 0.3, size)
        level = betas @ hidden
        limits["linear"] = [LinearLimit("beta", labelled(betas), level - 0.05, level + 0.02)]
    if maybe():
        limits["max_turnover"] = np.abs(hidden - current).sum() * rng.uniform(1, 1.5)
    if maybe():
        limits["trading_cost"] = labelled(rng.uniform(0, 0.004, size))
        limits["holding_years"] = rng.choice([0.25, 1.0])
    if maybe(0.25):
        active = hidden - 1 / size
        most = np.sqrt(active @ covariances.mean(axis=0) @ active) * rng.uniform(1, 1.5)
        limits["tracking"] = TrackingLimit(labelled(np.full(size, 1 / size)), most)
    return scenarios, Constraints(**limits), hidden
