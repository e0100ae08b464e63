"""The uncertainty set: the means and covariances that a portfolio must stand up to."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import isfinite

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sharpe.arrays import Array, largest, smallest, total
from sharpe.column_labels import label_index
from sharpe.errors import InputError
from sharpe.notices import HasNotices
from sharpe.scenarios import array_checks
from sharpe.scenarios.covariances import Covariances, DenseCovariances, FactorCovariances
from sharpe.scenarios.return_rows import LazyRows, ReturnRows, averaged, checked


@dataclass(frozen=True, eq=False)
class Opinion:
    """A view, stress or period of the user's, and the means to tell what it changed."""

    name: str  # as a sentence names it: "the view GLD=10%@50%"
    setting: str  # the dotted key that holds it
    label: str | None  # of the scenarios that it adds; None if it moves them all
    without: "Callable[[float], ScenarioSet]"  # the set without it, at a given robustness
    subject: Array | None = None  # the weights whose return a view without a label states


class ScenarioSet(HasNotices):
    """The estimates of return and of risk that a portfolio must stand up to.

    It holds m1 means and m2 covariances of N assets, in annual fractions. The worst mean and the
    worst covariance are found separately, so they need not come from one scenario. For weights x:

        worst-case excess return  h(x) = min_i (a_i·x − r_i) − box·|x| − sqrt(x·Ωx)
        worst-case volatility     g(x) = max_j sqrt(x·A_j x)

    Arrays are copied, but for those of a factor form. Labelled pandas arguments are matched to
    `assets` by name.

    Args:
        assets: The names of the N assets.
        means: The annual mean returns a_i, (m1, N) or (N,). 5% is 0.05.
        risk_free: The annual rate r_i: one number, or one for each mean scenario.
        covariances: The annual covariances A_j, (m2, N, N) or (N, N), or a `FactorCovariances`.
        mean_labels: A name for each mean scenario. Default: `mean 1`, `mean 2` and so on.
        covariance_labels: A name for each covariance. Default: `covariance 1` and so on.
        mean_box: How far each annual mean may be off: one half-width, or (N,). Default: none.
        mean_ellipsoid: The matrix Ω, with its radius folded in. Default: none.
        nominal: The single best estimate. Default: the average of the scenarios.
        warnings: What every result from this set should say. Default: nothing.
        historical_means: What each asset returned a year, (N,), to show beside the returns that
            are used. Default: not known.
        check_units: Whether to warn of numbers that look like percentages or daily figures.
            Default: True.
        rows: The returns behind each covariance scenario, which downside risk needs: a
            `ReturnRows`, or a function that makes one when it is needed. Default: none.

    Attributes:
        robustness: Where the robustness dial stood, from 0 to 1, when this set was made.
        opinions: The views, stresses and periods that `build_scenarios` put into it.

    Example:
        >>> from sharpe import ScenarioSet
        >>> ScenarioSet(["Stocks", "Bonds"], [[0.08, 0.03], [0.03, 0.05]], 0.02,
        ...             [[0.04, 0.0], [0.0, 0.0036]])
        ScenarioSet(2 assets, 2 means, 1 covariances)
    """

    robustness = 1.0
    opinions: tuple[Opinion, ...] = ()
    historical_means: Array | None = None
    _centre: Array | None = None  # of the means that history gave, if there are others
    _whole: "ScenarioSet | Callable[[], ScenarioSet] | None" = None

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
        historical_means: ArrayLike | None = None,
        check_units: bool = True,
        rows: LazyRows | None = None,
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
        self._nominal, self._rows = nominal, rows
        self.means.flags.writeable = self.risk_free.flags.writeable = False
        if historical_means is not None:
            self.historical_means = self._read_history(historical_means)
        if check_units:
            doubts = array_checks.unit_doubts(self.means, self.risk_free, self.risk.variances)
            self.warnings += tuple(doubt for doubt in doubts if doubt not in self.warnings)

    @property
    def whole(self) -> "ScenarioSet":
        """The set at a robustness of 1, wherever the dial stood for this one."""
        if callable(self._whole):
            self._whole = self._whole()
        return self._whole or self

    @property
    def labels(self) -> pd.Index:
        """The assets under the caller's own column labels, which their text finds too."""
        return label_index(self.assets)

    @property
    def asset_returns(self) -> pd.DataFrame:
        """Each asset's annual return as it was, and as the optimizer sees it.

        `historical` is the window's mean, or NaN if that is not known, and `estimate` the nominal
        one, with any views. `long` is what a holding is credited and `short` what a short sale is
        charged: the centre of the scenarios, less or plus the box. A stress, a period or a labelled
        view does not move that centre. In a set of your own, it is the average of all the means.
        """
        average = self.means.mean(axis=0) if self._centre is None else self._centre
        box = 0.0 if self.mean_box is None else self.mean_box
        past = np.nan + average if self.historical_means is None else self.historical_means
        columns = {
            "historical": past,
            "estimate": (self._nominal or self).means.mean(axis=0),
            "long": average - box,
            "short": average + box,
        }
        # Rounding must not let a return that is the historical one print as a little more.
        same = {key: np.where(abs(v - past) < 1e-13, past, v) for key, v in columns.items()}
        return pd.DataFrame(same, index=self.labels)

    @cached_property
    def rows(self) -> ReturnRows:
        """The returns that downside risk is measured on. An `InputError` says if there are none."""
        rows = self._rows() if callable(self._rows) else self._rows
        return checked(rows, self.assets, len(self.risk))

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
            historical_means=self.historical_means,
            check_units=False,
            rows=partial(averaged, self),
        )

    def nominal_variance(self, weights: Array) -> float:
        """The annual variance of a portfolio under the nominal estimate.

        Args:
            weights: Fractions of the portfolio, in the order of `assets`.
        """
        risk = self.risk if self._nominal is None else self._nominal.risk
        return max(total(risk.times(weights).dot(weights)) / len(risk), 0.0)

    def nominal_excess_return(self, weights: Array) -> float:
        """The annual return of a portfolio over the rate, under the nominal estimate.

        Args:
            weights: Fractions of the portfolio, in the order of `assets`.
        """
        source = self._nominal or self
        returns = source.means.dot(weights) - source.risk_free * total(weights)
        return total(returns) / len(returns)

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

    def _read_history(self, means: ArrayLike) -> Array:
        row = array_checks.numbers(means, "historical_means", self.assets)
        if row.shape != (len(self.assets),) or not isfinite(largest(abs(row))):
            raise InputError(f"historical_means must be {len(self.assets)} finite numbers.")
        return row

    def _read_rates(self, risk_free: ArrayLike) -> Array:
        rates = array_checks.numbers(risk_free, "risk_free")
        count = len(self.means)
        if rates.shape not in ((), (1,), (count,)) or not isfinite(largest(abs(rates))):
            raise InputError(
                f"risk_free must be a finite number, or one for each of the {count} mean scenarios."
            )
        return np.zeros(count) + rates

    def _read_box(self, box: ArrayLike) -> Array | None:
        widths = array_checks.numbers(box, "mean_box", self.assets)
        size = len(self.assets)
        if (
            widths.shape not in ((), (size,))
            or not 0 <= smallest(widths) <= largest(widths) < np.inf
        ):
            raise InputError(f"mean_box must be a half-width of 0 or more, or {size} of them.")
        return np.zeros(size) + widths if largest(widths) else None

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
