"""Boxes and ellipsoids around the means, measured in standard errors σ / sqrt(years)."""

import numpy as np

from sharpe.arrays import Array
from sharpe.scenarios.covariances import FactorCovariances
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.factor_algebra import rescaled
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.wording import option


def mean_box(draft: Draft, years: Array, settings: ScenarioSettings) -> Array:
    """The half-width of each asset's interval. `years` is the length of its history."""
    widths: Array = settings.box * np.sqrt(draft.nominal_risk.variances[0] / years)
    for asset, width in settings.box_widths.items():
        if (column := draft.column(asset, option("scenarios.box_widths"))) is not None:
            widths[column] = width
    return widths


def mean_ellipsoid(
    draft: Draft, years: Array, settings: ScenarioSettings
) -> FactorCovariances | None:
    """Ω: the radius squared times the covariance of the means' errors, or times its diagonal."""
    if not settings.ellipsoid:
        return None
    risk = draft.nominal_risk
    scales = settings.ellipsoid / np.sqrt(years)
    if settings.ellipsoid_shape == "full":
        return rescaled(risk, scales)
    return FactorCovariances(
        np.zeros((1, len(years))), np.zeros((1, 1)), risk.variances * scales**2
    )
