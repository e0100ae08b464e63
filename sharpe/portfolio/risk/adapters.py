"""Measures made from another: with a last position for cash, and with a least value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.risk.measure import Nearby, Reading, RiskMeasure


@dataclass(frozen=True, eq=False)
class WithCash:
    """`assets` on weights with one more entry, which adds no risk."""

    assets: RiskMeasure

    def __len__(self) -> int:
        return len(self.assets)

    @property
    def sizes(self) -> Array:
        return self.assets.sizes

    @property
    def floor(self) -> float:
        """Of weights without cash."""
        return self.assets.floor

    def read(self, weights: Array) -> Reading:
        values, products = self.assets.read(weights[:-1])
        return Reading(values, np.hstack([products, np.zeros((len(values), 1))]))

    def near(self, weights: Array, reading: Reading, assets: Indices) -> Nearby:
        risky = (assets < len(weights) - 1).nonzero()[0]
        own = Reading(reading.values, reading.products[:, :-1])
        return _SomeSteps(self.assets.near(weights[:-1], own, assets[risky]), risky)

    def cone(self, scenario: int, weights: Any, unit: float) -> Any:
        return self.assets.cone(scenario, weights[:-1], unit)

    def average(self) -> "WithCash":
        return WithCash(self.assets.average())


@dataclass(frozen=True, eq=False)
class _SomeSteps:
    inner: Nearby
    risky: Indices

    def read(self, step: Array) -> tuple[Array, Array]:
        squares, own = self.inner.read(step[self.risky])
        products = np.zeros((len(squares), len(step)))
        products[:, self.risky] = own
        return squares, products

    def curvature(self, step: Array, shares: Array) -> Array:
        curved = np.zeros((len(step), len(step)))
        curved[self.risky[:, None], self.risky] = self.inner.curvature(step[self.risky], shares)
        return curved

    def cone(self, scenario: int, step: Any, unit: float) -> Any:
        return self.inner.cone(scenario, step[self.risky], unit)


@dataclass(frozen=True, eq=False)
class AtLeast:
    """max(`measure`, `least`): the constant is one more scenario, the last.

    It does not double with the weights, which the solver does not need.
    """

    measure: RiskMeasure
    least: float

    def __len__(self) -> int:
        return len(self.measure) + 1

    @property
    def sizes(self) -> Array:
        return self.measure.sizes

    @property
    def floor(self) -> float:
        return self.measure.floor

    def read(self, weights: Array) -> Reading:
        return Reading(*_with_constant(*self.measure.read(weights), self.least))

    def near(self, weights: Array, reading: Reading, assets: Indices) -> Nearby:
        own = Reading(reading.values[:-1], reading.products[:-1])
        return _NearConstant(self.measure.near(weights, own, assets), len(self.measure), self.least)

    def cone(self, scenario: int, weights: Any, unit: float) -> Any:
        constant = scenario == len(self.measure)
        return self.least / unit if constant else self.measure.cone(scenario, weights, unit)

    def average(self) -> RiskMeasure:
        return self.measure.average()


@dataclass(frozen=True, eq=False)
class _NearConstant:
    inner: Nearby
    place: int
    least: float

    def read(self, step: Array) -> tuple[Array, Array]:
        return _with_constant(*self.inner.read(step), self.least**2)

    def curvature(self, step: Array, shares: Array) -> Array:
        return self.inner.curvature(step, shares[:-1])

    def cone(self, scenario: int, step: Any, unit: float) -> Any:
        constant = scenario == self.place
        return self.least / unit if constant else self.inner.cone(scenario, step, unit)


def _with_constant(values: Array, products: Array, constant: float) -> tuple[Array, Array]:
    return np.append(values, constant), np.vstack([products, np.zeros(products.shape[1])])
