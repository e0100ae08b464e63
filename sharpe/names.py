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
        unlabelled = isinstance(weights, pd.Series) and isinstance(weights.index, pd.RangeIndex)
        if isinstance(weights, Mapping | pd.Series) and not (unlabelled and len(weights)):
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
    """A checked copy of a mapping or Series of numbers."""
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


def finite_number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def _check_once_each(names: list[str], what: str) -> None:
    if len(set(names)) < len(names):
        index = pd.Index(names)
        raise InputError(f"{listing(index[index.duplicated()])} is in {what} twice. Keep one.")


def _folded(name: str) -> str:
    return name.strip().casefold()
