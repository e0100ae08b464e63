"""Black–Litterman posterior means as further mean scenarios."""

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.scenarios.draft import Draft
from sharpe.scenarios.settings import ScenarioSettings, View
from sharpe.text import listing


def add_views(draft: Draft, settings: ScenarioSettings) -> None:
    """Add π + ΣPᵀ(PΣPᵀ + Ω)⁻¹(q − Pπ) for each label among the views.

    Ω is diagonal, with (1 − confidence)/confidence times the view's variance, so the usual
    scale τ cancels. A confidence of 0.5 is the choice of He and Litterman.
    """
    prior = _prior(draft, settings)
    by_label: dict[str, list[tuple[View, Array]]] = {}
    for number, view in enumerate(settings.views, start=1):
        if (pick := _pick(draft, view, f"View {number}")) is not None:
            by_label.setdefault(view.scenario, []).append((view, pick))
    for label, entries in by_label.items():
        picks = np.array([pick for _, pick in entries])
        spread = np.array([draft.nominal_risk.times(pick)[0] for pick in picks])
        system = picks @ spread.T
        np.fill_diagonal(system, system.diagonal() / [view.confidence for view, _ in entries])
        surprises = [view.annual_return for view, _ in entries] - picks @ prior
        loads = np.linalg.lstsq(system, surprises, rcond=1e-12)[0]
        if not np.allclose(system @ loads, surprises, rtol=0, atol=1e-8):
            raise InputError(
                f"The views of scenario {label!r} cannot all hold. Lower a confidence below 1, "
                "remove a view, or give it a scenario label of its own."
            )
        draft.add_mean(label, prior + loads @ spread)


def _prior(draft: Draft, settings: ScenarioSettings) -> Array:
    """The nominal mean, or the returns r + δΣw at which the market portfolio w is optimal."""
    nominal, values = draft.nominal, settings.market_weights
    if not values:
        return np.asarray(nominal.means[0])
    for asset in values:
        draft.column(asset, "scenarios.market_weights")
    if missing := [asset for asset in nominal.assets if asset not in values]:
        raise InputError(
            f"scenarios.market_weights has no value for {listing(missing)}. Give one, even 0."
        )
    weights = np.array([values[asset] for asset in nominal.assets])
    if not weights.any():
        raise InputError("scenarios.market_weights needs a value above 0 for an asset in use.")
    premiums = settings.risk_aversion * draft.nominal_risk.times(weights / weights.sum())[0]
    return np.asarray(nominal.risk_free[0] + premiums)


def _pick(draft: Draft, view: View, where: str) -> Array | None:
    """The view's row of P, or None with a warning if part of its subject is left out."""
    pick = np.zeros(len(draft.nominal.assets))
    absent = []
    for asset, weight in view.assets.items():
        if (column := draft.column(asset, where)) is None:
            absent.append(asset)
        else:
            pick[column] += weight
    for group, weight in view.groups.items():
        if members := draft.members(group, where):
            pick[members] += weight / len(members)
        else:
            absent.append(group)
    if absent:
        draft.warnings.append(f"{where} was skipped: it needs {listing(absent)}, not in use.")
    elif not pick.any():
        draft.warnings.append(f"{where} was skipped: its weights cancel out.")
    else:
        return pick
    return None
