"""Shrinks the recipes' means, because most of the spread between past Sharpe ratios is noise."""

import numpy as np

from sharpe.arrays import Array
from sharpe.scenarios.draft import Draft
from sharpe.scenarios.settings import ScenarioSettings


def pull_sharpe_ratios(
    draft: Draft, means: Array, rates: Array, settings: ScenarioSettings
) -> Array:
    """Move every asset's Sharpe ratio, at its nominal volatility, towards a common one."""
    volatilities = np.sqrt(draft.nominal_risk.variances)
    ratios = (means - rates[:, None]) / volatilities
    common = settings.equal_sharpe or ratios.mean(axis=1, keepdims=True)
    shifts = settings.equal_sharpe_pull * (common - ratios)

    nominal = (draft.nominal.means - draft.nominal.risk_free) / volatilities
    dialled = nominal + settings.robustness * (ratios - nominal)
    best_after = (dialled + settings.robustness * shifts).max(axis=1)
    if (best_after <= 0).any() and (dialled.max(axis=1) > 0).all():
        draft.warnings.append(
            "In one scenario the average asset trails the risk-free rate, and the pull towards it "
            "leaves no asset ahead. Set scenarios.equal_sharpe_pull = 0 to trust each one's mean."
        )
    return np.asarray(means + shifts * volatilities)
