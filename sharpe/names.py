"""Finds the assets that a user names, and checks the numbers that are given for them."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices
from sharpe.errors import InputError
from sharpe.text import listing, suggestion

_Value = TypeVar("_Value")


class Universe:
    """The assets in their order. A name may differ from one of theirs in case and outer spaces."""

    def __init__(self, assets: Iterable[str]) -> None:
        self.assets = tuple(assets)

    def __contains__(self, name: str) -> bool:
        return self.spelling(name) in self._place

    def spelling(self, name: str) -> str:
        """The asset's own name, or `name` as it is if it is not that of exactly one asset."""
        name = name if isinstance(name, str) else str(name)  # a caller's integer label
        return name if name in self._place else self._by_folded.get(_folded(name)) or name

    def respelled(self, values: Mapping[str, _Value], what: str) -> dict[str, _Value]:
        """`values` under the assets' own names. Unknown names stay."""
        names = [self.spelling(name) for name in values]
        _check_once_each(names, what)
        return dict(zip(names, values.values(), strict=True))

    def resolve(self, names: Iterable[str], what: str, remedy: str = "") -> list[str]:
        """The assets' own names, or an error that starts with `what` and ends with `remedy`."""
        found = [self.spelling(name) for name in names]
        if unknown := [name for name in found if name not in self._place]:
            hint = suggestion(unknown[0], self.assets) or f" It has {listing(self.assets)}."
            problem = f"{what} names {listing(unknown)}, which the data lacks.{hint}"
            raise InputError(f"{problem} {remedy}".strip())
        return found

    def places(self, names: Iterable[str], what: str) -> Indices:
        return np.array([self._place[name] for name in self.resolve(names, what)], dtype=np.intp)

    def vector(self, values: Any, what: str) -> Array:
        """One number an asset, from a number for all or a checked mapping. The rest are 0."""
        if not isinstance(values, Mapping):
            return np.full(len(self.assets), values, dtype=float)
        given = self.respelled({asset: value for asset, value in values.items() if value}, what)
        vector = np.zeros(len(self.assets))
        vector[self.places(given, what)] = list(given.values())
        return vector

    def weights(self, weights: Any, what: str) -> Array:
        """Anyone's weights: by name, or a plain array in the order of the assets."""
        weights = _one_line(weights, what)
        if isinstance(weights, Mapping | pd.Series) and not self.is_unlabelled(weights):
            return self.vector(by_asset(weights, what), what)
        try:
            vector = np.array(weights, dtype=float)
        except (TypeError, ValueError):
            vector = np.array(np.nan)
        if vector.shape != (len(self.assets),) or not np.isfinite(vector).all():
            raise InputError(
                f"{what} must be {len(self.assets)} finite numbers, or numbers by asset name."
            )
        return vector

    def is_unlabelled(self, values: Any) -> bool:
        """Whether a Series only counts its rows from 0, and those numbers are not the assets."""
        index = values.index if isinstance(values, pd.Series) else None
        counts = isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))
        return counts and not all(str(row) in self._place for row in range(len(values)))

    @cached_property
    def _place(self) -> dict[str, int]:
        return {asset: place for place, asset in enumerate(self.assets)}

    @cached_property
    def _by_folded(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for asset in self._place:
            found[_folded(asset)] = None if _folded(asset) in found else asset
        return found


def by_asset(values: Any, what: str) -> dict[str, float]:
    """A checked copy of a mapping, a Series, or a frame of one column or one row."""
    values = _one_line(values, what)
    if not isinstance(values, Mapping | pd.Series):
        raise InputError(f"Give {what} as a dict or Series of numbers by asset name.")
    pairs = [(str(asset), value) for asset, value in values.items()]
    _check_once_each([asset for asset, _ in pairs], what)
    return {
        asset: value
        if type(value) is float and math.isfinite(value)
        else finite_number(value, f"The value of {asset} in {what}")
        for asset, value in pairs
    }


def _one_line(values: Any, what: str) -> Any:
    """A table of one column or one row as a Series, so that its labels count."""
    if not isinstance(values, pd.DataFrame):
        if not hasattr(values, "to_dicts") and not hasattr(values, "to_pydict"):
            return values
        rows = values.to_dicts() if hasattr(values, "to_dicts") else values.to_pylist()
        values = pd.DataFrame(rows)  # polars and Arrow
    texts = [column for column, kind in values.dtypes.items() if kind.kind == "O"]
    if values.shape[1] == 2 and len(texts) == 1 and isinstance(values.index, pd.RangeIndex):
        return values.set_index(texts[0]).iloc[:, 0]
    if values.shape == (1, 1) and isinstance(values.index, pd.RangeIndex | pd.DatetimeIndex):
        return values.iloc[0]
    if values.shape[1] == 1:
        return values.iloc[:, 0]
    if len(values) == 1:
        return values.iloc[0]
    raise InputError(
        f"Give {what} as one column or one row of numbers by asset name, not as a table of"
        f" {len(values)} rows and {values.shape[1]} columns."
    )


def finite_number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def _check_once_each(names: list[str], what: str) -> None:
    if len(set(names)) < len(names):
        index = pd.Index(names)
        raise InputError(f"{listing(index[index.duplicated()])} is in {what} twice. Keep one.")


def is_cash_row(name: str) -> bool:
    """Whether a name stands for money, unless it is also the ticker of an asset."""
    return _folded(name) == "cash"


def _folded(name: str) -> str:
    return name.strip().casefold()
