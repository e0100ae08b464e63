"""The robust problem written straight from its definition, sharing no code with the solver."""

import warnings

import cvxpy as cp
import numpy as np


def by_asset(values, assets, default=0.0):
    if isinstance(values, dict):
        return np.array([values.get(asset, default) for asset in assets], dtype=float)
    return np.full(len(assets), default if values is None else values, dtype=float)


def weight_bounds(limits, assets):
    shorts = (limits.max_leverage or 1) > 1
    lower = by_asset(limits.min_weight, assets, -np.inf if shorts else 0.0)
    upper = by_asset(limits.max_weight, assets, np.inf)
    for asset, (low, high) in limits.bounds.items():
        place = assets.index(asset)
        lower[place] = lower[place] if low is None else low
        upper[place] = upper[place] if high is None else high
    return lower, upper


def linear_rows(limits, assets):
    for group in limits.groups:
        yield np.isin(assets, group.assets).astype(float), group.min, group.max
    for limit in limits.linear:
        yield by_asset(limit.coefficients, assets), limit.min, limit.max


def worst_return(scenarios, limits, x):
    assets = scenarios.assets
    cash = 1 - x.sum()
    value = (scenarios.means @ x + scenarios.risk_free * (cash - 1)).min()
    if limits.max_borrowing:
        value += limits.borrowing_spread * min(cash, 0)
    if scenarios.mean_box is not None:
        value -= scenarios.mean_box @ np.abs(x)
    if scenarios.mean_ellipsoid is not None:
        value -= np.sqrt(x @ ellipsoid(scenarios) @ x)
    trades = np.abs(x - by_asset(limits.current, assets))
    return value - by_asset(limits.trading_cost, assets) @ trades / limits.holding_years


def volatility(scenarios, x):
    return np.sqrt(max(x @ matrix @ x for matrix in scenarios.covariances))


def risk(scenarios, limits, x):
    if limits.risk == "volatility":
        return volatility(scenarios, x)
    losses = np.minimum(scenarios.rows.excess @ x, 0)
    return np.sqrt(max(weights @ losses**2 for weights in scenarios.rows.weights))


def cash_range(limits):
    least = -limits.max_borrowing if limits.max_borrowing else limits.min_cash or 0.0
    if limits.target_volatility is None:
        return least, least
    return least, 1.0 if limits.max_cash is None else limits.max_cash


def sharpe(scenarios, limits, x):
    x = np.asarray(x)
    return worst_return(scenarios, limits, x) / risk(scenarios, limits, x)


def violation(scenarios, limits, x):
    x, assets = np.asarray(x), scenarios.assets
    lower, upper = weight_bounds(limits, assets)
    trades = x - by_asset(limits.current, assets)
    least, most = cash_range(limits)
    misses = [least - (1 - x.sum()), 1 - x.sum() - most, *(lower - x), *(x - upper)]
    if limits.target_volatility is not None:
        misses.append(risk(scenarios, limits, x) - limits.target_volatility)
    if limits.min_effective_assets is not None:
        misses.append(np.linalg.norm(x) - x.sum() / np.sqrt(limits.min_effective_assets))
    for row, low, high in linear_rows(limits, assets):
        misses += [0 if low is None else low - row @ x, 0 if high is None else row @ x - high]
    misses += [abs(trades[assets.index(asset)]) for asset in limits.locked]
    if limits.max_leverage is not None:
        misses.append(np.abs(x).sum() - limits.max_leverage)
    if limits.max_turnover is not None:
        misses.append(np.abs(trades).sum() - limits.max_turnover)
    if limits.tracking is not None:
        active = x - by_asset(limits.tracking.benchmark, assets)
        misses.append(volatility(scenarios.nominal, active) - limits.tracking.max)
    return max(misses)


def ellipsoid(scenarios):
    return scenarios.mean_ellipsoid.block(np.arange(len(scenarios.assets)))[0]


def root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T


class Model:
    """y = scale × weights. Returns and volatilities are divided by their sizes."""

    def __init__(self, scenarios, limits, scale):
        assets = scenarios.assets
        self.y = y = cp.Variable(len(assets))
        self.risk_unit = unit = np.sqrt(scenarios.covariances.max())
        self.scale, links = scale, []
        if limits.risk == "volatility":
            self.risks = [cp.norm(root(matrix) / unit @ y) for matrix in scenarios.covariances]
        else:
            rows, row_weights = scenarios.rows.excess, scenarios.rows.weights
            losses, typical = cp.Variable(len(rows), nonneg=True), rows.std()
            links = [losses >= -rows / typical @ y]
            roots = np.sqrt(row_weights) * typical / unit
            self.risks = [cp.norm(cp.multiply(each, losses)) for each in roots]
        trades = y - scale * by_asset(limits.current, assets)
        excess = scenarios.means - scenarios.risk_free[:, None]
        self.gain_unit = size = np.abs(excess).max()
        self.gain = cp.min(excess / size @ y)
        if scenarios.mean_box is not None:
            self.gain -= scenarios.mean_box / size @ cp.abs(y)
        if scenarios.mean_ellipsoid is not None:
            self.gain -= cp.norm(root(ellipsoid(scenarios)) / size @ y)
        if (rates := by_asset(limits.trading_cost, assets)).any():
            self.gain -= rates / limits.holding_years / size @ cp.abs(trades)

        cash, (least, most) = scale - cp.sum(y), cash_range(limits)
        if limits.max_borrowing:
            self.gain -= limits.borrowing_spread / size * cp.neg(cash)

        self.rules = rules = links
        fixed = least == most
        rules += [cash == least * scale] if fixed else [cash >= least * scale, cash <= most * scale]
        if limits.target_volatility is not None:
            rules += [each <= limits.target_volatility / unit * scale for each in self.risks]
        if limits.min_effective_assets is not None:
            rules.append(np.sqrt(limits.min_effective_assets) * cp.norm(y) <= cp.sum(y))
        for side, sign in zip(weight_bounds(limits, assets), (-1, 1), strict=True):
            if (finite := np.isfinite(side)).any():
                rules.append(sign * y[finite] <= sign * scale * side[finite])
        for row, low, high in linear_rows(limits, assets):
            rules += [] if low is None else [row @ y >= low * scale]
            rules += [] if high is None else [row @ y <= high * scale]
        rules += [trades[assets.index(asset)] == 0 for asset in limits.locked]
        if limits.max_leverage is not None:
            rules.append(cp.norm1(y) <= limits.max_leverage * scale)
        if limits.max_turnover is not None:
            rules.append(cp.norm1(trades) <= limits.max_turnover * scale)
        if limits.tracking is not None:
            active = y - scale * by_asset(limits.tracking.benchmark, assets)
            nominal = root(scenarios.nominal.covariances[0]) / unit
            rules.append(cp.norm(nominal @ active) <= limits.tracking.max / unit * scale)

    def solve(self, objective, *rules):
        problem = cp.Problem(objective, [*self.rules, *rules])
        for tolerance in (1e-11, 1e-10, 1e-9, 1e-8):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    problem.solve(
                        "CLARABEL", tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance
                    )
                except cp.SolverError:
                    continue
            if problem.status in (cp.OPTIMAL, cp.INFEASIBLE):
                break
        scale = getattr(self.scale, "value", self.scale)
        return None if self.y.value is None else self.y.value / scale


def best_return(scenarios, limits):
    """Weights, or None if the limits conflict."""
    model = Model(scenarios, limits, 1.0)
    return model.solve(cp.Maximize(model.gain))


def least_risk(scenarios, limits, least_return=None):
    model = Model(scenarios, limits, 1.0)
    floor = [] if least_return is None else [model.gain >= least_return / model.gain_unit]
    return model.solve(cp.Minimize(cp.max(cp.hstack(model.risks))), *floor)


def best_sharpe(scenarios, limits):
    """Weights, or None if there is no edge."""
    richest = best_return(scenarios, limits)
    if richest is None or (most := worst_return(scenarios, limits, richest)) <= 0:
        return None
    model = Model(scenarios, limits, cp.Variable(nonneg=True))
    risk = cp.max(cp.hstack(model.risks))
    best = model.solve(cp.Minimize(risk), model.gain >= most / model.gain_unit)
    # Clarabel can fail on a tiny fixed gain. Fixing the risk instead has the same optimum.
    return model.solve(cp.Maximize(model.gain), risk <= 1) if best is None else best
