"""Named historical periods, which may lie before the window but never after it."""

from dataclasses import replace

import numpy as np

from sharpe.arrays import Array, Indices, Mask
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.scenarios.entries import Period
from sharpe.scenarios.estimation.centred import affordable_regressors, principal_components
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.estimation.estimators import PlugInRisk, RiskModel
from sharpe.scenarios.return_rows import Stretch
from sharpe.scenarios.window import FEWEST_ROWS, Window
from sharpe.text import listing
from sharpe.wording import option


def add_period(
    draft: Draft,
    period: Period,
    window: Window,
    kept: Indices,
    rows: Array,
    model: RiskModel | PlugInRisk,
) -> None:
    """Add the period's covariance, and its means if asked. `rows` are the window's, centred."""
    history = window.history or window
    where = f"Period {period.name!r}"
    if history.dates is None:
        raise InputError(
            f"{where} needs dated returns. Add dates, or remove {option('scenarios.periods')}."
        )
    days = history.dates.astype("datetime64[D]")
    start, end = np.datetime64(period.start), np.datetime64(period.end)
    # Naming a crisis while it unfolds would be hindsight, even with only its past rows.
    if days[-1] < end:
        message = f"{where} was skipped: it had not ended by the last date in use."
        draft.warnings.append(Notice(message, "period-not-ended", setting="scenarios.periods"))
        return
    inside = slice(days.searchsorted(start), days.searchsorted(end, side="right"))
    returns = history.returns[inside][:, kept]
    # A kept asset has not ended, so a later gap is a holiday, whatever came of it afterwards.
    listed = np.isnan(returns[:1]).sum(axis=0) == 0
    returns = np.nan_to_num(returns)
    if len(returns) < FEWEST_ROWS or not listed.any():
        message = (
            f"{where} was skipped: the data has fewer than {FEWEST_ROWS} returns in it, or no "
            "asset with all of them. Load earlier data, and shorten the window instead."
        )
        draft.warnings.append(Notice(message, "period-without-data", setting="scenarios.periods"))
        return
    per_year = window.periods_per_year
    if inside.start == 0 and (days[0] - start).astype(int) > 5 + 366 / per_year:
        message = f"{where} is cut short: the data starts on {days[0]}."
        draft.warnings.append(Notice(message, "period-cut-short", setting="scenarios.periods"))

    rate = float(history.risk_free[inside].mean()) * per_year
    means = returns.mean(axis=0)
    centred, annual = returns - means, means * per_year
    residual_variances = np.zeros(len(kept))
    if not listed.all():
        slopes, residuals = _regress_unlisted(rows, listed)
        centred[:, ~listed] = centred[:, listed] @ slopes
        residual_variances[~listed] = residuals * per_year
        usual = draft.nominal_mean - draft.rate
        annual[~listed] = rate + usual[~listed] + (annual - rate - usual)[listed] @ slopes
        names = np.array(draft.assets)[~listed].tolist()
        message = (
            f"{where} is before the returns of {listing(names)} start. Their figures for it are "
            "inferred from how they move with the other assets in the window."
        )
        draft.warnings.append(Notice(message, "period-inferred", assets=names))
    risk = model.covariances(centred, np.full((1, len(centred)), 1 / len(centred)))
    risk = replace(risk, diagonals=risk.diagonals + residual_variances)
    draft.add_covariances([period.name], risk)
    if listed.all():  # inferred returns lack their own swings, and would understate the downside
        weights = np.full((1, len(centred)), per_year / len(centred))
        rates = history.risk_free[inside]
        draft.stretches.append(Stretch(centred, means, rates, [period.name], weights))
    if period.means:
        draft.add_mean(period.name, annual, rate)


def _regress_unlisted(rows: Array, listed: Mask) -> tuple[Array, Array]:
    """Slopes of the unlisted assets on the listed ones, and their residual variances."""
    known, unknown = rows[:, listed], rows[:, ~listed]
    components = principal_components(known, affordable_regressors(len(rows)))
    slopes = components @ np.linalg.lstsq(known @ components, unknown)[0]
    return slopes, np.square(unknown - known @ slopes).mean(axis=0)
