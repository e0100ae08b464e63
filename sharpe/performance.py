"""Performance figures of one series of simple returns. An undefined figure is NaN."""

import math

import numpy as np

from sharpe.arrays import Array

CVAR_TAIL = 0.05  # the usual 95% level

# A deviation below this is rounding error, as in the excess return of cash.
RISKLESS = 1e-12


def performance(
    returns: Array, risk_free: Array, periods_per_year: float, years: float | None = None
) -> dict[str, float]:
    """Annual figures, but for CVaR (per period) and the total return. Losses are negative.

    `years` is the time that the returns span; by default it is counted from the rows.
    """
    years = years or len(returns) / periods_per_year
    excess = returns - risk_free
    wealth = float(np.prod(1 + returns))
    with np.errstate(over="ignore"):
        cagr = float(np.float64(wealth) ** (1 / years)) - 1
    below_peak = drawdowns(returns)
    deepest = float(below_peak.min())
    downside = math.sqrt(np.mean(np.minimum(excess, 0) ** 2))
    tail = int((len(returns) - 1) * CVAR_TAIL) + 1
    annualise = math.sqrt(periods_per_year)
    figures = {
        "sharpe": sharpe_ratio(excess) * annualise,
        "cagr": cagr,
        "volatility": _deviation(returns) * annualise,
        "max_drawdown": deepest,
        "longest_drawdown_years": _longest_run(below_peak < -RISKLESS) / periods_per_year,
        "sortino": _ratio(float(excess.mean()), downside) * annualise,
        "calmar": _ratio(cagr, -deepest),
        "cvar": float(np.partition(returns, tail - 1)[:tail].mean()),
        "total_return": wealth - 1,
        "downside_deviation": downside * annualise,
    }
    if wealth == 0:
        # Earlier gains can leave the mean return positive after everything is lost.
        figures.update(sharpe=math.nan, sortino=math.nan)
    return figures


def against_benchmark(
    returns: Array, benchmark: Array, risk_free: Array, periods_per_year: float
) -> dict[str, float]:
    """Beta and alpha from the line through both excess returns; the rest from their difference."""
    own, other, active = returns - risk_free, benchmark - risk_free, returns - benchmark
    spread = other - other.mean()
    beta = float(spread @ own / (spread @ spread)) if _deviation(other) > RISKLESS else math.nan
    annualise = math.sqrt(periods_per_year)
    with np.errstate(over="ignore", invalid="ignore"):
        alpha = float((1 + np.mean(own - beta * other)) ** periods_per_year) - 1
    return {
        "beta": beta,
        "alpha": alpha,
        "tracking_error": _deviation(active) * annualise,
        "information_ratio": sharpe_ratio(active) * annualise,
    }


def sharpe_ratio(excess: Array) -> float:
    """Mean over sample deviation, per period."""
    return _ratio(float(excess.mean()), _deviation(excess))


def drawdowns(returns: Array) -> Array:
    """Wealth over its highest level so far, less 1. The starting wealth is the first peak."""
    wealth = np.cumprod(1 + returns, axis=0)
    below_peak: Array = wealth / np.maximum(np.maximum.accumulate(wealth, axis=0), 1) - 1
    return below_peak


def concentration(weights: Array) -> dict[str, float]:
    """Averages over the rows of `weights` that hold anything."""
    sizes = np.abs(weights[weights.any(axis=1)])
    if not len(sizes):
        return {"effective_assets": math.nan, "largest_weight": math.nan}
    effective = sizes.sum(axis=1) ** 2 / np.einsum("ti,ti->t", sizes, sizes)
    return {
        "effective_assets": float(effective.mean()),
        "largest_weight": float(sizes.max(axis=1).mean()),
    }


def _deviation(values: Array) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def _ratio(reward: float, risk: float) -> float:
    return reward / risk if risk > RISKLESS else math.nan


def _longest_run(flags: np.ndarray) -> int:
    breaks = np.flatnonzero(np.concatenate(([True], ~flags, [True])))
    return int(np.diff(breaks).max()) - 1
