"""Shocks to the nominal estimate: higher volatilities, higher correlations, lower returns."""

import numpy as np

from sharpe.arrays import Mask
from sharpe.notices import Notice
from sharpe.scenarios.covariances import FactorCovariances
from sharpe.scenarios.entries import Stress
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.factor_algebra import rescaled


def add_stress(draft: Draft, stress: Stress) -> None:
    """Add a mean scenario if the stress cuts returns, and a covariance if it changes risk."""
    hit = _assets_hit(draft, stress)
    if not hit.any():
        message = f"Stress {stress.name!r} was skipped: none of its assets is in use."
        draft.warnings.append(Notice(message, "no-effect", setting="scenarios.stresses"))
        return
    if stress.return_cut:
        draft.add_mean(stress.name, draft.centre - stress.return_cut * hit)
    if stress.volatility == 1 and not stress.correlation:
        return
    # The assets hit keep a share 1 − ρ of their own variance and take the rest from one shock.
    risk = draft.nominal_risk
    own_scale = stress.volatility * np.sqrt(1 - stress.correlation)
    terms = [rescaled(risk, np.where(hit, own_scale, 1.0))]
    if stress.correlation:
        shock = stress.volatility * np.sqrt(risk.variances) * hit
        weight = np.full((1, 1), stress.correlation)
        terms.append(FactorCovariances(shock, weight, np.zeros_like(shock)))
    else:
        scale = np.where(hit, stress.volatility, 1.0)
        draft.stretches.append(draft.nominal_rows._replace(labels=[stress.name], scale=scale))
    draft.add_covariances([stress.name], *terms)


def _assets_hit(draft: Draft, stress: Stress) -> Mask:
    where = f"Stress {stress.name!r}"
    hit = np.full(len(draft.assets), not (stress.assets or stress.groups))
    for asset in stress.assets:
        if (column := draft.column(asset, where)) is not None:
            hit[column] = True
    for group in stress.groups:
        hit[draft.members(group, where)] = True
    return hit
