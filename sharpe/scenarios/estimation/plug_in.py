"""A covariance estimator of the user's own, such as scikit-learn's, in place of ours."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.scenarios.covariances import FactorCovariances

# An asymmetry or a negative eigenvalue below this, in correlations, is the estimator's rounding.
_ROUNDING = 1e-8


class CovarianceEstimator(Protocol):
    """After `fit` on returns per period, one column per asset, it has `covariance_`."""

    def fit(self, returns: Array, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class PlugInRisk:
    """Fits a copy of `estimator` once for each scenario."""

    estimator: CovarianceEstimator
    periods_per_year: float

    def covariances(self, rows: Array, weights: Array) -> FactorCovariances:
        """Annual covariances of centred rows, one for each row of `weights`."""
        roots = []
        for own in weights:
            used = own > 0
            # Estimators take no row weights, but rows scaled by their roots have the same products.
            scaled = rows[used] * np.sqrt(own[used] * used.sum())[:, None]
            roots.append(self._root(self._fit(scaled)))
        owners = np.eye(len(roots)).repeat([len(root) for root in roots], axis=1)
        no_diagonals = np.zeros((len(roots), rows.shape[1]))
        return FactorCovariances(np.vstack(roots), self.periods_per_year * owners, no_diagonals)

    def _fit(self, rows: Array) -> Array:
        fitted: Any = deepcopy(self.estimator)
        try:
            fitted.fit(rows)
        except (ValueError, ArithmeticError) as error:
            raise self._fault(
                f"failed on {len(rows)} returns ({str(error).rstrip('.')})"
            ) from error
        matrix = np.asarray(getattr(fitted, "covariance_", np.nan), dtype=float)
        size = rows.shape[1]
        if matrix.shape != (size, size) or not np.isfinite(matrix).all():
            raise self._fault(f"did not leave {size} × {size} finite numbers in covariance_")
        return matrix

    def _root(self, matrix: Array) -> Array:
        """F with FᵀF = `matrix`."""
        if (matrix.diagonal() <= 0).any():
            raise self._fault("gave an asset no variance")
        scales = np.sqrt(matrix.diagonal())
        correlations = matrix / scales / scales[:, None]
        values, vectors = np.linalg.eigh(correlations)
        if max(np.abs(correlations - correlations.T).max(), -values[0]) > _ROUNDING:
            raise self._fault("gave a matrix that is not symmetric and positive semidefinite")
        return np.asarray(np.sqrt(values.clip(0.0))[:, None] * vectors.T * scales)

    def _fault(self, what: str) -> InputError:
        name = type(self.estimator).__name__
        return InputError(f"The covariance estimator {name} {what}. Change it or its parameters.")
