"""The uncertainty set: the means and covariances that a portfolio must stand up to."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.notices import HasNotices
from sharpe.scenarios import array_checks
from sharpe.scenarios.covariances import Covariances, DenseCovariances, FactorCovariances


class ScenarioSet(HasNotices):
    """m1 mean scenarios and m2 covariance scenarios of N assets, in annual units.

    Worst-case excess return:  h(x) = min_i (a_i·x − r_i) − box·|x| − sqrt(x·Ωx)
    Worst-case volatility:     g(x) = max_j sqrt(x·A_j x)

    `means` is (m1, N), `risk_free` a number or (m1,), and `covariances` (m2, N, N) or a factor
    form. `mean_box` is (N,) and `mean_ellipsoid` is Ω, with its radius folded in. `nominal` is
    the single best estimate, by default the average of the scenarios. Arrays are copied, but
    for those of a factor form.
    """

    def __init__(
        self,
        assets: Iterable[object],
        means: ArrayLike,
        risk_free: ArrayLike,
        covariances: ArrayLike | Covariances,
        *,
        mean_labels: Iterable[object] | None = None,
        covariance_labels: Iterable[object] | None = None,
        mean_box: ArrayLike | None = None,
        mean_ellipsoid: ArrayLike | Covariances | None = None,
        nominal: "ScenarioSet | None" = None,
        warnings: Iterable[str] = (),
    ) -> None:
        self.assets = array_checks.unique_names(assets, "assets")
        self.warnings = tuple(warnings)
        self.means = self._read_means(means)
        self.mean_labels = array_checks.scenario_labels(mean_labels, len(self.means), "mean")
        array_checks.check_finite(self.means, "Mean scenario", self.mean_labels, self.assets)
        self.risk_free = self._read_rates(risk_free)
        stack = array_checks.covariance_stack(covariances, "covariances", self.assets)
        self.covariance_labels = array_checks.scenario_labels(
            covariance_labels, len(stack), "covariance"
        )
        self.risk = self._read_risk(stack, self.covariance_labels)
        array_checks.check_risky(self.risk.variances, self.assets)
        self.mean_box = None if mean_box is None else self._read_box(mean_box)
        self.mean_ellipsoid = (
            None if mean_ellipsoid is None else self._read_ellipsoid(mean_ellipsoid)
        )
        if nominal is not None and not (
            isinstance(nominal, ScenarioSet) and nominal.assets == self.assets and nominal.is_single
        ):
            raise InputError(
                "nominal must be a ScenarioSet of the same assets, in the same order, with one "
                "mean and one covariance."
            )
        self._nominal = nominal
        self.means.flags.writeable = self.risk_free.flags.writeable = False

    @property
    def is_single(self) -> bool:
        """Whether the set holds one estimate and no uncertainty."""
        certain_mean = self.mean_box is None and self.mean_ellipsoid is None
        return certain_mean and len(self.means) == len(self.risk) == 1

    @property
    def covariances(self) -> Array:
        """The matrices in full, (m2, N, N). A factor form is multiplied out on each call."""
        if isinstance(self.risk, DenseCovariances):
            return self.risk.matrices
        return self.risk.block(np.arange(len(self.assets)))

    @cached_property
    def nominal(self) -> "ScenarioSet":
        """The single best estimate."""
        if self._nominal is not None:
            return self._nominal
        if self.is_single:
            return self
        return ScenarioSet(
            self.assets,
            self.means.mean(axis=0),
            self.risk_free.mean(),
            self.risk.average(),
            mean_labels=["nominal"],
            covariance_labels=["nominal"],
        )

    def nominal_variance(self, weights: Array) -> float:
        """x·A x under the nominal estimate, without forming the average matrix."""
        risk = self.risk if self._nominal is None else self._nominal.risk
        return max(float((risk.times(weights) @ weights).mean()), 0.0)

    def nominal_excess_return(self, weights: Array) -> float:
        source = self._nominal or self
        return float((source.means @ weights - source.risk_free * weights.sum()).mean())

    def __repr__(self) -> str:
        return (
            f"ScenarioSet({len(self.assets)} assets, {len(self.means)} means, "
            f"{len(self.risk)} covariances)"
        )

    def _read_means(self, means: ArrayLike) -> Array:
        rows = np.atleast_2d(array_checks.numbers(means, "means", self.assets))
        size = len(self.assets)
        if rows.shape[1:] != (size,) or not len(rows):
            raise InputError(
                f"means has shape {rows.shape}, but {size} assets need (scenarios, {size})."
            )
        return rows

    def _read_rates(self, risk_free: ArrayLike) -> Array:
        rates = array_checks.numbers(risk_free, "risk_free")
        count = len(self.means)
        if rates.shape not in ((), (1,), (count,)) or not np.isfinite(rates).all():
            raise InputError(
                f"risk_free must be a finite number, or one for each of the {count} mean scenarios."
            )
        return np.full(count, rates)

    def _read_box(self, box: ArrayLike) -> Array | None:
        widths = array_checks.numbers(box, "mean_box", self.assets)
        size = len(self.assets)
        if widths.shape not in ((), (size,)) or not (np.isfinite(widths) & (widths >= 0)).all():
            raise InputError(f"mean_box must be a half-width of 0 or more, or {size} of them.")
        return np.full(size, widths) if widths.any() else None

    def _read_ellipsoid(self, ellipsoid: ArrayLike | Covariances) -> Covariances | None:
        stack = array_checks.covariance_stack(ellipsoid, "mean_ellipsoid", self.assets)
        if len(stack) > 1:
            raise InputError(f"mean_ellipsoid must be one matrix, not {len(stack)}.")
        shape = self._read_risk(stack, ["mean ellipsoid"])
        return shape if shape.variances.any() else None

    def _read_risk(self, stack: Array | FactorCovariances, labels: Sequence[str]) -> Covariances:
        if isinstance(stack, FactorCovariances):
            return stack
        risk, repairs = array_checks.dense_covariances(stack, labels, self.assets)
        self.warnings += tuple(repairs)
        return risk
