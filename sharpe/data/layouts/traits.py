"""A few figures of a column's latest numbers, from which their kind can be told."""

from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array

_RECENT = 400


class Traits(NamedTuple):
    """Of the numbers that are neither missing nor 0."""

    size: float  # the median absolute value
    roughness: float  # the median change of the logarithm, from one positive number to the next
    negative: float  # their share
    memory: float  # the correlation with the number before
    steady_mean: float  # the mean if it is far beyond its standard error, else 0
    length: int

    @property
    def is_returns(self) -> bool:
        small = self.size < 0.5 and self.negative >= 0.05
        return self.negative > 0 and (small or self.roughness > 0.3 or self.negative > 0.34)

    @property
    def is_level(self) -> bool:
        return not self.is_returns and (self.roughness <= 0.3 or self.size >= 20)


def traits_of(column: Array) -> Traits | None:
    for part in (column[-_RECENT:], column):
        known = part[np.abs(part) > 0][-_RECENT:]
        if 2 * len(known) > _RECENT:
            break
    if not len(known):
        return None
    positive = known[known > 0]
    steps = np.abs(np.diff(np.log(positive)))
    mean = float(known.mean())
    deviations = known - mean
    spread = float(deviations @ deviations)
    return Traits(
        size=_middle(np.abs(known)),
        roughness=_middle(steps) if len(steps) else float(len(known) > 1),
        negative=1 - len(positive) / len(known),
        memory=float(deviations[1:] @ deviations[:-1]) / spread if spread > 1e-20 else 1.0,
        steady_mean=mean if len(known) >= 6 and mean * len(known) > 4 * spread**0.5 else 0.0,
        length=len(known),
    )


def _middle(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])
