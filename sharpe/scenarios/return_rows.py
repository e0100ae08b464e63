"""The rows of returns behind each risk scenario, which downside risk is measured on."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.scenarios import array_checks
from sharpe.text import listing
from sharpe.wording import option

if TYPE_CHECKING:
    from sharpe.scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class ReturnRows:
    """Past excess returns, and how much each risk scenario weighs each of them.

    The downside deviation of weights x in scenario j is sqrt(Σ_t weights[j, t]·min(excess[t]·x,
    0)²).

    Args:
        excess: Returns per period less the risk-free return, (T, N), as fractions.
        weights: The weight of each row in each scenario, (m2, T), or (T,) for one scenario. They
            sum to the number of rows in a year, so T daily rows that count alike have 252 / T.
    """

    excess: Array
    weights: Array


# Most sets are never asked for their rows, so these are made on demand.
LazyRows: TypeAlias = ReturnRows | Callable[[], ReturnRows]


class Stretch(NamedTuple):
    """A run of rows in the parts that the estimators keep, and the scenarios that weigh it."""

    centred: Array  # (T, N)
    means: Array  # (N,), per period
    risk_free: Array  # (T,)
    labels: Sequence[str]
    weights: Array  # (len(labels), T), annual
    scale: Array | float = 1.0  # of each asset's swings about its mean


def joined(stretches: Sequence[Stretch], labels: Sequence[str]) -> ReturnRows:
    """The rows of the scenarios that `labels` name."""
    if bare := [label for label in labels if all(label not in s.labels for s in stretches)]:
        raise InputError(
            f"Downside risk is measured on rows of returns, and the scenario {listing(bare)} has "
            "none: it stresses correlations, or is a period from before an asset's first return. "
            f"Remove it or that part of it, or use {option('constraints.risk', 'volatility')}."
        )
    parts = [s.centred * s.scale + s.means - s.risk_free[:, None] for s in stretches]
    weights, start = np.zeros((len(labels), sum(map(len, parts)))), 0
    for stretch in stretches:
        span = slice(start, start := start + len(stretch.centred))
        weights[[labels.index(label) for label in stretch.labels], span] = stretch.weights
    return ReturnRows(parts[0] if len(parts) == 1 else np.vstack(parts), weights)


def averaged(scenarios: "ScenarioSet") -> ReturnRows:
    return ReturnRows(scenarios.rows.excess, scenarios.rows.weights.mean(axis=0))


def blended(scenarios: "ScenarioSet", robustness: float) -> ReturnRows:
    """Each scenario's squared downside, mixed with the nominal one as its covariance is."""
    own, nominal = scenarios.rows, scenarios.nominal.rows
    weights, rest = robustness * own.weights, (1 - robustness) * nominal.weights
    if np.array_equal(own.excess[: len(nominal.excess)], nominal.excess):
        weights[:, : len(nominal.excess)] += rest
        return ReturnRows(own.excess, weights)
    rest = np.repeat(rest, len(weights), axis=0)
    return ReturnRows(np.vstack([own.excess, nominal.excess]), np.hstack([weights, rest]))


def checked(rows: object, assets: tuple[str, ...], count: int) -> ReturnRows:
    """`rows` as arrays that fit `assets` and `count` risk scenarios."""
    if rows is None:
        raise InputError(
            "Downside risk is measured on rows of returns, and these scenarios have none: a "
            "scenario file holds only means and covariances. Build the scenarios from prices or "
            f"returns, or use {option('constraints.risk', 'volatility')}."
        )
    if not isinstance(rows, ReturnRows):
        raise InputError("rows must be a sharpe.scenarios.ReturnRows(excess, weights).")
    excess = array_checks.numbers(rows.excess, "rows.excess", assets)
    weights = np.atleast_2d(array_checks.numbers(rows.weights, "rows.weights"))
    if excess.shape[1:] != (len(assets),) or weights.shape != (count, len(excess)):
        raise InputError(
            f"rows has returns of shape {excess.shape} and weights of shape {weights.shape}, but "
            f"needs (T, {len(assets)}) and ({count}, T)."
        )
    if not (np.isfinite(excess).all() and np.isfinite(weights).all() and (weights >= 0).all()):
        raise InputError("rows must hold finite returns, and finite weights of 0 or more.")
    if not weights.any(axis=1).all() or not (weights.any(axis=0) @ (excess != 0)).all():
        raise InputError("rows must weigh some row in each scenario, and move each asset in one.")
    return ReturnRows(excess, weights)


def rows_to_arrays(scenarios: "ScenarioSet") -> dict[str, Array]:
    """For a saved result. The nominal estimate's returns are left out where they repeat."""
    own, nominal = scenarios.rows, scenarios.nominal.rows
    arrays = {"rows": own.excess, "row_weights": own.weights}
    if not np.array_equal(own.excess[: len(nominal.excess)], nominal.excess):
        arrays["nominal_rows"] = nominal.excess
    return arrays | {"nominal_row_weights": nominal.weights}


def with_saved_rows(scenarios: "ScenarioSet", arrays: Mapping[str, Any]) -> "ScenarioSet":
    """The inverse of `rows_to_arrays`. Arrays without rows leave `scenarios` as they are."""
    if "rows" not in arrays:
        return scenarios
    whole, nominal = copy(scenarios), copy(scenarios.nominal)
    weights = arrays["nominal_row_weights"]
    excess = arrays.get("nominal_rows", arrays["rows"][: weights.shape[-1]])
    vars(nominal).update(_rows=ReturnRows(excess, weights), nominal=nominal)
    vars(whole).update(_rows=ReturnRows(arrays["rows"], arrays["row_weights"]), nominal=nominal)
    return whole
