"""Mean and covariance estimators, each linear in the weights given to the rows.

An estimator is fitted once, to the whole window. A recipe then only reweights rows.
"""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fields.values import span_rows
from sharpe.scenarios.covariances import FactorCovariances, weighted_squares
from sharpe.scenarios.estimation.centred import Sample, gram, principal_components
from sharpe.scenarios.settings import ScenarioSettings

_LARGEST_DOUBLE_GRAM = 400  # rows and assets; beyond, single precision halves the time
# An asymmetry or a negative eigenvalue below this, in correlations, is the estimator's rounding.
_ROUNDING = 1e-8


def age_weights(rows: int, estimator: str, half_life: int | str, periods_per_year: float) -> Array:
    """Row weights that sum to 1: halving with age if `exponential`, else equal."""
    if estimator != "exponential":
        return np.full(rows, 1 / rows)
    halvings = np.arange(rows - 1, -1, -1) / span_rows(half_life, periods_per_year)
    # The oldest rows keep a trace of weight, so that any subset of rows can be normalised.
    weights: Array = 0.5 ** np.minimum(halvings, 200)
    return weights / float(weights.sum())


def reweigh(weights: Array, selections: Array) -> Array:
    """The estimator's row weights within each selection of rows, summing to 1 again."""
    selected = selections * weights
    return np.asarray(selected / selected.sum(axis=1, keepdims=True))


def weighted_means(returns: Array, weights: Array) -> Array:
    """Each column's weighted mean over the returns that it has."""
    present = ~np.isnan(returns)
    return (weights @ np.where(present, returns, 0)) / (weights @ present)


def james_stein_intensity(sample: Sample) -> float:
    """The share of the spread between the assets' means that noise explains.

    It is (N − 3)/(N − 1) · E‖noise‖² / ‖means − their average‖², at most 1. For uncorrelated
    assets of one variance, this is the positive-part estimator of Efron and Morris.
    """
    length, size = sample.rows.shape
    spread = size * sample.means.var()
    if size <= 3 or not spread:
        return 0.0
    relative = sample.rows - sample.rows.mean(axis=1, keepdims=True)
    noise = (np.einsum("ti,ti->i", relative, relative) / (length - 1) / sample.counts).sum()
    return float(min(1.0, (size - 3) / (size - 1) * noise / spread))


def shrinkage_intensity(rows: NDArray[Any], estimator: str) -> float:
    """The weight of the scaled identity by Ledoit and Wolf (2004), or OAS (Chen et al., 2010)."""
    length, size = rows.shape
    norms = np.einsum("ti,ti->t", rows, rows).astype(float)
    # On large panels single precision halves the time, and moves the intensity by under 1e-7.
    large = min(length, size) > _LARGEST_DOUBLE_GRAM
    products = gram(rows.astype(np.float32, copy=False)) if large else gram(rows)
    squares = np.einsum("ij,ij", products, products, dtype=float) / length**2  # ‖XᵀX / T‖²
    trace = norms.sum() / length
    distance = squares - trace**2 / size  # ‖S − target‖²
    if size == 1 or distance <= 0:
        return 0.0
    if estimator == "oas":
        error = (squares + trace**2) / (length + 1)
    else:
        error = (norms @ norms / length - squares) / length
    return float(min(1.0, max(0.0, error / distance)))


def standardised(rows: Array) -> NDArray[Any]:
    """Centred columns scaled to a length of 1, so that their products are correlations."""
    lengths = np.sqrt(np.einsum("ti,ti->i", rows, rows))
    kind = np.float32 if min(rows.shape) > _LARGEST_DOUBLE_GRAM else float
    scales = 1 / np.where(lengths > 0, lengths, 1.0)
    return np.multiply(rows, scales, out=np.empty_like(rows, dtype=kind), casting="same_kind")


@dataclass(frozen=True, eq=False)
class RiskModel:
    """What a covariance estimator learnt from the whole window."""

    periods_per_year: float
    unbiased: bool = False  # divide by T − 1
    intensity: float = 0.0  # weight of the identity times the average variance
    loadings: Array | None = None  # (N, k); what they do not explain is uncorrelated
    own_variances: bool = False  # shrink towards the diagonal instead

    @classmethod
    def fit(cls, rows: Array, periods_per_year: float, settings: ScenarioSettings) -> Self:
        match settings.covariance_estimator:
            case "shrunk-correlation":
                intensity = shrinkage_intensity(standardised(rows), "ledoit-wolf")
                return cls(periods_per_year, unbiased=True, intensity=intensity, own_variances=True)
            case "sample":
                return cls(periods_per_year, unbiased=True)
            case "exponential":
                return cls(periods_per_year)
            case "factor":
                loadings = principal_components(rows, settings.factors)
                return cls(periods_per_year, unbiased=True, loadings=loadings)
            case name:
                return cls(periods_per_year, intensity=shrinkage_intensity(rows, name))

    def covariances(self, rows: Array, weights: Array) -> FactorCovariances:
        """Annual covariances of centred rows, one for each row of `weights`."""
        length, size = rows.shape
        weights = weights * (self.periods_per_year * length / (length - self.unbiased))
        if self.loadings is not None:
            common = (rows @ self.loadings) @ self.loadings.T
            return FactorCovariances(common, weights, weights @ np.square(rows - common))
        if not self.intensity:
            return FactorCovariances(rows, weights, np.zeros((len(weights), size)))
        if self.own_variances:
            variances = weighted_squares(weights, rows)
            kept = (1 - self.intensity) * weights
            risk = FactorCovariances(rows, kept, self.intensity * variances)
            vars(risk)["variances"] = variances  # saves a second pass over the rows
            return risk
        targets = self.intensity / size * (weights @ np.einsum("ti,ti->t", rows, rows))
        diagonals = targets[:, None].repeat(size, axis=1)
        return FactorCovariances(rows, (1 - self.intensity) * weights, diagonals)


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
