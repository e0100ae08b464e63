"""Distrust of past means, whose spread is mostly noise: shrinkage, boxes and ellipsoids."""

import statistics
from collections.abc import Sequence

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.data.series.cash_like import CASH_VOLATILITY
from sharpe.notices import Notice
from sharpe.scenarios.covariances import FactorCovariances, rescaled
from sharpe.scenarios.estimation.cautions import invented_returns
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.wording import option

# Funds on one index, be they inverse or leveraged, correlate by 0.99 or more. Two broad indices
# of one market, such as the S&P 500 and the Nasdaq 100, stay below this.
_SAME_BET = 0.98
# Among more assets than this, a few copies hardly move the median, and finding them takes time.
_MOST_COMPARED = 100


def add_recipe_means(
    draft: Draft,
    labels: Sequence[str],
    means: Array,
    rates: Array,
    rows: Array,
    settings: ScenarioSettings,
) -> None:
    """Add the recipes' annual means and rates, shrunk as `settings` say. `rows` are centred."""
    if settings.pull:
        labels = [f"{label} (shrunk)" for label in labels]
        means = _pulled(draft, means, rates, settings.pull, settings)
    elif settings.pull is None and settings.haircut:
        _take_haircut(draft, rows, settings.haircut)
        # Measured from their own average, so that blocks of unequal length add no return.
        kept = 1 - settings.haircut
        means = draft.centre + kept * (means - means.mean(axis=0))
        rates = draft.rate + kept * (rates - rates.mean())
    for label, mean, rate in zip(labels, means, rates, strict=True):
        draft.add_mean(label, mean, rate)


def lost_edge(draft: Draft, settings: ScenarioSettings) -> list[Notice]:
    """A notice if the haircut alone leaves no asset ahead of the risk-free rate."""
    excess = draft.nominal_mean - draft.rate
    cut = settings.robustness * (draft.nominal_mean - draft.centre + draft.box)
    if not (excess - cut).max() <= 0 < excess.max():
        return []
    message = (
        "The median asset trails the risk-free rate, and the haircut towards it leaves no asset"
        f" ahead. Use {option('scenarios.haircut', 0)} to trust each one's own mean."
    )
    return [Notice(message, "shrinkage-leaves-no-edge", setting="scenarios.haircut", value=0)]


def _take_haircut(draft: Draft, rows: Array, share: float) -> None:
    """Let each mean lie anywhere between its past value and its shrunk one.

    The worst case then credits a holding the lower of the two and charges a short sale the higher.
    """
    volatilities = np.sqrt(draft.nominal_risk.variances[0])
    ratios = (draft.nominal_mean - draft.rate) / volatilities
    median = statistics.median(ratios[_peers(rows, ratios, volatilities)].tolist())
    half = share / 2 * volatilities * (median - ratios)
    draft.centre, draft.box = draft.nominal_mean + half, np.abs(half)


def _peers(rows: Array, ratios: Array, volatilities: Array) -> Mask:
    """The assets that set the median: each bet once, by its best fund, and no bill fund."""
    peers = volatilities >= CASH_VOLATILITY
    if 2 * peers.sum() < len(peers):
        peers[:] = True
    if len(peers) <= _MOST_COMPARED:
        products = rows.T @ rows
        lengths = np.sqrt(products.diagonal())
        alike = (np.abs(products) > _SAME_BET * lengths * lengths[:, None]) & peers
        rank = (-ratios).argsort(kind="stable").argsort()
        peers &= ~(alike & (rank < rank[:, None])).any(axis=1)
    return peers


def _pulled(
    draft: Draft, means: Array, rates: Array, pull: float, settings: ScenarioSettings
) -> Array:
    """Move every asset's Sharpe ratio, at its nominal volatility, towards a common one."""
    volatilities = np.sqrt(draft.nominal_risk.variances)
    ratios = (means - rates[:, None]) / volatilities
    common = settings.equal_sharpe or ratios.mean(axis=1, keepdims=True)
    shifts = pull * (common - ratios)

    nominal = (draft.nominal_mean - draft.rate) / volatilities
    dialled = nominal + settings.robustness * (ratios - nominal)
    best_after = (dialled + settings.robustness * shifts).max(axis=1)
    if (best_after <= 0).any() and (dialled.max(axis=1) > 0).all():
        key = "scenarios.equal_sharpe_pull"
        message = (
            "In one scenario the average asset trails the risk-free rate, and the pull towards it"
            f" leaves no asset ahead. Use {option(key, 0)} to trust each one's own mean."
        )
        draft.warnings.append(Notice(message, "shrinkage-leaves-no-edge", setting=key, value=0))
    draft.warnings += invented_returns(draft, settings.robustness * shifts.mean(axis=0), settings)
    return np.asarray(means + shifts * volatilities)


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
