"""Checks on the arrays that define a problem."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError

ASYMMETRY = 1e-10  # relative to the largest entry; less is rounding, and is averaged away


def numbers(values: ArrayLike, name: str, *, finite: bool = True) -> Array:
    """A copy of `values` as real numbers, with at least one axis."""
    try:
        array = np.array(values, ndmin=1)
        if array.dtype.kind != "c":
            array = array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of numbers.") from error
    if array.dtype.kind == "c" or not array.size:
        raise InputError(f"{name} must hold real numbers, and at least one.")
    if not (np.isfinite(array) if finite else ~np.isnan(array)).all():
        raise InputError(f"{name} must not hold NaN{' or an infinity' if finite else ''}.")
    return array


def shaped(values: ArrayLike, name: str, shape: tuple[int, ...], *, finite: bool = True) -> Array:
    """`values` with that shape. One number stands for every entry."""
    array = numbers(values, name, finite=finite)
    if np.ndim(values) == 0:
        return np.full(shape, array[0])
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}.")
    return array


def rows_of(values: ArrayLike, name: str, size: int) -> Array:
    """A matrix with `size` columns. A vector is one row."""
    rows = np.atleast_2d(numbers(values, name))
    if rows.shape[1:] != (size,):
        raise InputError(f"{name} must be a matrix with {size} columns, not of shape {rows.shape}.")
    return rows


def symmetric(values: ArrayLike, name: str) -> Array:
    matrix = numbers(values, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, not of shape {matrix.shape}.")
    if np.abs(matrix - matrix.T).max() > ASYMMETRY * np.abs(matrix).max():
        raise InputError(f"{name} must be symmetric. (M + Mᵀ)/2 has the same quadratic form as M.")
    return (matrix + matrix.T) / 2


def scalar(value: ArrayLike, source: str) -> float:
    """What a function of the problem returned, as one number."""
    if isinstance(value, float):
        return float(value)
    array = np.asarray(value, dtype=float)
    if array.size != 1:
        raise InputError(f"{source} must return one number, not an array of shape {array.shape}.")
    return float(array.item())


def like(x: Array, value: ArrayLike, source: str) -> Array:
    """What a function of the problem returned, in the shape of x.

    It is a copy: a function that reuses its buffer would make every step look like zero.
    """
    array = np.array(value, dtype=float, ndmin=1)
    if array.shape != x.shape:
        raise InputError(f"{source} must have the shape of x, {x.shape}, not {array.shape}.")
    return array


def check_count(count: int, name: str) -> None:
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"{name} must be a whole number, at least 1, not {count!r}.")


def check_point(x: Array, size: int) -> None:
    if x.shape != (size,):
        raise InputError(f"The problem needs a point of shape ({size},), not {x.shape}.")
