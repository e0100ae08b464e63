"""Array types, and reductions for code that runs thousands of times on short arrays.

NumPy's own reductions take several times as long to set up as these take in all. For the same
reason such code writes `a.dot(b)` for `a @ b`, and `np.count_nonzero(a)` for `a.any()`.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def largest(values: Array) -> float:
    """`values.max()`, which is NaN if any entry is."""
    return values.item(values.argmax())


def smallest(values: Array) -> float:
    """`values.min()`, which is NaN if any entry is."""
    return values.item(values.argmin())


def total(values: Array) -> float:
    """`values.sum()` of a vector."""
    return sum(values.tolist(), 0.0) if len(values) <= 64 else float(values.sum())
