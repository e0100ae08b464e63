"""The robustness dial, which moves every scenario towards the nominal estimate."""

from collections.abc import Iterable
from copy import copy
from functools import partial
from numbers import Real

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.scenarios.covariances import Covariances, FactorCovariances, combine, scaled
from sharpe.scenarios.return_rows import blended
from sharpe.scenarios.scenario_set import ScenarioSet


def shrink(scenarios: ScenarioSet, robustness: float) -> ScenarioSet:
    """Move every mean, rate, covariance, box and ellipsoid towards the nominal estimate.

    Args:
        scenarios: Any set.
        robustness: The share of the set to keep, from 0 (the nominal estimate alone) to 1.

    Returns:
        The set nominal + robustness × (set − nominal). Its `whole` is still the undialled set.
    """
    if not isinstance(robustness, Real) or not 0 <= robustness <= 1:
        raise InputError(f"robustness must be a number from 0 to 1, not {robustness!r}.")
    if robustness == 1:
        return scenarios
    if robustness:
        dialled = _part_of(scenarios, robustness)
    else:
        dialled = with_warnings(scenarios.nominal, scenarios.warnings)
    dialled.robustness = scenarios.robustness * robustness
    dialled.opinions, dialled._whole = scenarios.opinions, scenarios._whole or scenarios
    return dialled


def _part_of(scenarios: ScenarioSet, robustness: float) -> ScenarioSet:
    nominal = scenarios.nominal
    box, ellipsoid = scenarios.mean_box, scenarios.mean_ellipsoid
    part = ScenarioSet(
        scenarios.assets,
        nominal.means + robustness * (scenarios.means - nominal.means),
        nominal.risk_free + robustness * (scenarios.risk_free - nominal.risk_free),
        _mix((robustness, scenarios.risk), (1 - robustness, nominal.risk)),
        mean_labels=scenarios.mean_labels,
        covariance_labels=scenarios.covariance_labels,
        mean_box=None if box is None else robustness * box,
        mean_ellipsoid=None if ellipsoid is None else _mix((robustness**2, ellipsoid)),
        nominal=nominal,
        warnings=scenarios.warnings,
        historical_means=scenarios.historical_means,
        check_units=False,
        rows=partial(blended, scenarios, robustness),
    )
    if scenarios._centre is not None:
        part._centre = nominal.means[0] + robustness * (scenarios._centre - nominal.means[0])
    return part


def with_warnings(scenarios: ScenarioSet, warnings: Iterable[str]) -> ScenarioSet:
    """The same set with more warnings. The arrays are shared."""
    noted = copy(scenarios)
    noted.warnings = tuple(dict.fromkeys((*scenarios.warnings, *warnings)))
    return noted


def _mix(*terms: tuple[float, Covariances]) -> FactorCovariances | Array:
    """A weighted sum of stacks. The first sets the length; a lone matrix is repeated."""
    count, size = terms[0][1].variances.shape
    factored = [
        scaled(risk, np.full(count, share))
        for share, risk in terms
        if isinstance(risk, FactorCovariances)
    ]
    if len(factored) == len(terms):
        return combine([factored])
    return np.asarray(sum(share * risk.block(np.arange(size)) for share, risk in terms))
