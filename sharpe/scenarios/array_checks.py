"""Checks the arrays that a ScenarioSet is made from, and repairs rounding in covariances."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sharpe.arrays import Array, largest, smallest
from sharpe.column_labels import name_of
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.scenarios.covariances import DenseCovariances, FactorCovariances
from sharpe.text import listing

# Asymmetry or a negative eigenvalue up to this share of the largest value is rounding.
_ROUNDING = 1e-8
# Matrices up to this size are quicker to check all at once.
_FEW_ASSETS = 48
# Smaller matrices are quick anyway, and larger ones would need too wide a margin for rounding.
_SINGLE_PRECISION_SIZES = range(200, 1000)
# From 50% a year up, a rate is more likely a percentage than a fraction.
_LARGEST_RATE = 0.5
# No list of real assets has a typical Sharpe ratio above 3, or a typical volatility of 300%.
_LARGEST_SHARPE, _LARGEST_VOLATILITY = 3.0, 3.0
# A daily covariance gives stocks a volatility of 1 to 2.5%, and 16 times their Sharpe ratio.
_DAILY_VOLATILITY = 0.03


def unique_names(names: Iterable[object], what: str) -> tuple[str, ...]:
    # A set has no order, so its names would land on the wrong numbers.
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names, not a {type(names).__name__}.")
    texts = tuple(names.tolist() if isinstance(names, pd.Index) else names)
    if set(map(type, texts)) != {str}:
        texts = tuple(map(name_of, texts))
    if not texts:
        raise InputError(f"{what} is empty. Give at least one name.")
    if len(set(texts)) < len(texts):
        repeated = [name for name, count in Counter(texts).items() if count > 1]
        raise InputError(f"{what} repeats {listing(repeated)}. Give each a name of its own.")
    return texts


def scenario_labels(labels: Iterable[object] | None, count: int, kind: str) -> tuple[str, ...]:
    if labels is None:
        return tuple([f"{kind} {number}" for number in range(1, count + 1)])
    names = unique_names(labels, f"{kind}_labels")
    if len(names) != count:
        raise InputError(f"{kind}_labels has {len(names)} names for {count} {kind} scenarios.")
    return names


def numbers(values: Any, what: str, assets: Sequence[str] = (), square: bool = False) -> Array:
    """A float copy of `values`. Labelled pandas input is put in the order of `assets`."""
    if assets and isinstance(values, list | tuple):
        values = [_in_asset_order(item, what, assets, square) for item in values]
    elif assets:
        values = _in_asset_order(values, what, assets, square)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cb":
            raise TypeError
        if array.nbytes < 2**22:
            return np.array(array, dtype=float, order="C")
        # NumPy would ask for huge pages, which can take longer to get than a whole solve.
        content = bytearray(np.ascontiguousarray(array, dtype=float).data)
        return np.frombuffer(content).reshape(array.shape)
    except (TypeError, ValueError, OverflowError) as error:
        _, is_text, text = str(error).partition("string to float: ")
        fault = f", not {text.removeprefix('np.str_(').removesuffix(')')[:40]}" if is_text else ""
        raise InputError(f"{what} must be real numbers in rows of equal length{fault}.") from None


def _in_asset_order(values: Any, what: str, assets: Sequence[str], square: bool) -> Any:
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    array = values.to_numpy()
    for axis in range(0 if square else array.ndim - 1, array.ndim):
        position = {str(label): place for place, label in enumerate(values.axes[axis])}
        if isinstance(values.axes[axis], pd.RangeIndex) and position.keys() != set(assets):
            continue
        if strangers := sorted(position.keys() ^ set(assets)):
            raise InputError(
                f"The labels of {what} differ from the assets in {listing(strangers)}. "
                "Label both alike, or pass a plain array."
            )
        if len(position) < array.shape[axis]:
            raise InputError(f"The labels of {what} name an asset twice. Keep one of each.")
        array = array.take([position[asset] for asset in assets], axis=axis)
    return array


def check_finite(rows: Array, what: str, labels: Sequence[str], assets: Sequence[str]) -> None:
    if not isfinite(largest(abs(rows))):
        row, column = np.argwhere(~np.isfinite(rows))[0]
        raise InputError(
            f"{what} {labels[row]!r} holds {rows[row, column]} for {assets[column]}. "
            "Give a finite number or leave the asset out."
        )


def covariance_stack(values: Any, what: str, assets: Sequence[str]) -> Array | FactorCovariances:
    """A valid factor form, or a copy of the matrices with the right shape."""
    if isinstance(values, FactorCovariances):
        _check_factor_form(values, what, len(assets))
        return values
    if isinstance(values, DenseCovariances):
        values = values.matrices
    stack = numbers(values, what, assets, square=True)
    if stack.ndim == 2:
        stack = stack[None]
    size = len(assets)
    if stack.shape[1:] != (size, size) or not len(stack):
        raise InputError(
            f"{what} has shape {stack.shape}, but {size} assets need (scenarios, {size}, {size})."
        )
    return stack


def dense_covariances(
    stack: Array, labels: Sequence[str], assets: Sequence[str]
) -> tuple[DenseCovariances, list[Notice]]:
    """Validate a stack that we own, repairing it in place, and list the repairs."""
    if len(assets) <= _FEW_ASSETS and (floor := _floor_if_sound(stack)):
        stack.flags.writeable = False
        return DenseCovariances(stack, floor), []
    from scipy.linalg import issymmetric

    repairs = []
    floor = 0.0
    quick = len(assets) in _SINGLE_PRECISION_SIZES
    for label, matrix in zip(labels, stack, strict=True):
        if not issymmetric(matrix):
            repairs += _symmetrise(matrix, label, assets)
        variance = _least_variance(_single_precision(matrix)) if quick else None
        if variance is None:
            quick, variance = False, _least_variance(matrix.copy())
        if variance is None:
            repairs += _clip_eigenvalues(matrix, label, assets)
        # A factor of a nearly singular matrix is too inexact to prove anything.
        elif variance > _ROUNDING * matrix.diagonal().max():
            floor = max(floor, variance / 2)
    stack.flags.writeable = False
    return DenseCovariances(stack, floor), [Notice(text, "covariance-repaired") for text in repairs]


def _floor_if_sound(stack: Array) -> float:
    """A floor on the variance if all matrices are symmetric and positive definite, or else 0."""
    if stack.tobytes() != stack.transpose(0, 2, 1).tobytes():
        return 0.0
    try:
        factors = np.asarray(np.linalg.cholesky(stack), dtype=float)
    except np.linalg.LinAlgError:
        return 0.0
    if not isfinite(largest(factors)):
        return 0.0
    # Any one scenario gives a floor. That of the largest variance is seldom far from the best.
    riskiest = (cell := int(stack.argmax())) // stack[0].size
    variance = _from_factor(factors[riskiest])
    return variance / 2 if variance > _ROUNDING * stack.item(cell) else 0.0


def _single_precision(matrix: Array) -> NDArray[np.float32]:
    """A copy with a diagonal lowered by more than all rounding, so its factor is still a proof."""
    size = len(matrix)
    with np.errstate(over="ignore"):
        copy = matrix.astype(np.float32)
    copy.flat[:: size + 1] *= (1 - 1.1 * size * (size + 3) * 2.0**-24) * (copy.diagonal() > 1e-25)
    return copy


def _least_variance(scratch: NDArray[Any]) -> float | None:
    """min x·Ax over Σx = 1, by Cholesky in place. None if A is not positive definite."""
    # The transpose is the same matrix, in the memory order that LAPACK wants.
    factorise = _lapack("potrf", scratch.dtype)
    factor, failed = factorise(scratch.T, lower=True, clean=False, overwrite_a=True)
    return None if failed or not isfinite(largest(factor.diagonal())) else _from_factor(factor)


def _from_factor(factor: NDArray[Any]) -> float:
    """min x·LLᵀx over Σx = 1."""
    solved, _ = _lapack("trtrs", factor.dtype)(factor, np.ones(len(factor), factor.dtype), True)
    return 1 / float(solved.dot(solved))


@lru_cache
def _lapack(name: str, kind: np.dtype[Any]) -> Any:
    from scipy.linalg import get_lapack_funcs

    return get_lapack_funcs(name, dtype=kind)


def _check_entries(matrix: Array, label: str, assets: Sequence[str]) -> None:
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"Covariance scenario {label!r} holds {matrix[row, column]} for {assets[row]} and "
            f"{assets[column]}. Estimate it from complete rows, or leave the asset out."
        )


def _symmetrise(matrix: Array, label: str, assets: Sequence[str]) -> list[str]:
    _check_entries(matrix, label, assets)
    mirrored = matrix.T.copy()
    difference = matrix - mirrored
    largest, scale = difference.max(), np.abs(matrix.diagonal()).max()
    if largest > _ROUNDING * scale:
        row, column = divmod(int(difference.argmax()), len(matrix))
        raise InputError(
            f"Covariance scenario {label!r} is not symmetric: it gives {matrix[row, column]:.6g} "
            f"and {matrix[column, row]:.6g} for {assets[row]} and {assets[column]}. "
            "Give the full symmetric matrix."
        )
    matrix += mirrored
    matrix *= 0.5
    if largest <= 1e-14 * scale:
        return []
    return [f"Covariance scenario {label!r} was asymmetric by {largest:.1e}; it was symmetrised."]


def _clip_eigenvalues(matrix: Array, label: str, assets: Sequence[str]) -> list[str]:
    _check_entries(matrix, label, assets)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING * values[-1]:
        raise InputError(
            f"Covariance scenario {label!r} is not positive semidefinite: its least eigenvalue is "
            f"{values[0]:.3g}, so some portfolio would have a negative variance. "
            "Estimate it from complete rows, or use build_scenarios."
        )
    if values[0] >= -1e-15 * values[-1]:
        return []
    negative = values < 0
    excess = vectors[:, negative] * np.sqrt(-values[negative])
    matrix += excess @ excess.T
    return [f"Covariance scenario {label!r} had an eigenvalue of {values[0]:.1e}; it was set to 0."]


def _check_factor_form(risk: FactorCovariances, what: str, size: int) -> None:
    parts = (risk.factors, risk.row_weights, risk.diagonals)
    if not all(isinstance(p, np.ndarray) and p.ndim == 2 and p.dtype == float for p in parts):
        raise InputError(f"The factor form of {what} needs three 2-D NumPy arrays of float64.")
    count, rows = len(risk), len(risk.factors)
    if (
        not count
        or risk.factors.shape != (rows, size)
        or risk.row_weights.shape != (count, rows)
        or risk.diagonals.shape != (count, size)
    ):
        raise InputError(f"The factor form of {what} does not have the shapes of {size} assets.")
    if (
        not isfinite(largest(abs(risk.variances)))
        or (rows and smallest(risk.row_weights) < 0)
        or smallest(risk.diagonals) < 0
    ):
        raise InputError(
            f"The factor form of {what} needs finite numbers, and no negative weight or diagonal."
        )


def unit_doubts(means: Array, rates: Array, variances: Array) -> Iterator[Notice]:
    """Slips of unit in someone's own numbers, which would otherwise be solved as they stand."""
    volatilities, rate = np.sqrt(variances.max(axis=0)), largest(abs(rates))
    every_ratio = abs(means - rates[:, None]) / volatilities
    usual = largest(every_ratio) <= _LARGEST_SHARPE and largest(volatilities) <= _LARGEST_VOLATILITY
    if usual and rate < _LARGEST_RATE and largest(abs(means)) <= 1:
        return
    ratios = every_ratio.mean(axis=0)
    if wild_rate := rate >= _LARGEST_RATE:
        yield Notice(
            f"The risk-free rate is {rate:,.0%} a year. Write 2% as 0.02, not as 2.",
            "rate-in-percent",
            "grave",
        )
    if np.median(np.abs(means)) > 1:
        yield Notice(
            "Most mean returns are 100% a year or more. Write 5% as 0.05, not as 5.",
            "means-in-percent",
            "grave",
        )
    elif (typical := np.median(volatilities)) > _LARGEST_VOLATILITY:
        yield Notice(
            f"The covariances give a typical volatility of {typical:,.0%} a year. If they come"
            " from returns in percent, divide them by 10,000.",
            "covariance-in-percent",
        )
    elif (
        not wild_rate
        and (ratios.max() if typical < _DAILY_VOLATILITY else np.median(ratios)) > _LARGEST_SHARPE
    ):
        yield Notice(
            f"The covariances give a typical volatility of {typical:.2%} a year, and Sharpe ratios"
            f" of up to {ratios.max():,.1f}. Are they annual, like the means? Multiply a daily"
            " covariance by 252 and a monthly one by 12, and write a mean of 5% as 0.05.",
            "covariance-not-annual",
        )


def check_risky(variances: Array, assets: Sequence[str]) -> None:
    if smallest(variances) > (least := 1e-16 * largest(variances)):
        return
    riskless = variances.max(axis=0) <= least
    if riskless.any():
        raise InputError(
            f"{listing(np.array(assets)[riskless])}: no variance in any scenario, so the Sharpe "
            "ratio has no meaning. Leave cash out, and give its return as risk_free."
        )
