"""Returns that take the place of the historical means: the user's own, or the market's."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sharpe.arrays import Array
from sharpe.data.parsing.asset_tables import read_expected_returns
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.text import listing, suggestion
from sharpe.wording import option

_GIVEN, _MARKET = "scenarios.expected_returns", "scenarios.market_weights"


def with_files_read(
    settings: ScenarioSettings, uploads: Mapping[str, bytes] | None = None
) -> ScenarioSettings:
    """`settings` with the table in place of a file of expected returns."""
    if not isinstance(path := settings.expected_returns, Path):
        return settings
    return settings.replace(expected_returns=read_expected_returns(path, uploads))


def use_own_estimates(draft: Draft, settings: ScenarioSettings) -> None:
    """Centre the scenarios on the given returns. These are not luck, so they take no haircut."""
    if settings.market_weights and not settings.views_as_scenario:
        _centre_on(draft, equilibrium(draft, settings))
    if isinstance(settings.expected_returns, dict):
        _centre_on(draft, _given(draft, settings.expected_returns, bool(settings.market_weights)))


def equilibrium(draft: Draft, settings: ScenarioSettings) -> Array:
    """The returns r + δΣw at which the market portfolio w is the best one."""
    where = option(_MARKET)
    values = draft.universe.respelled(settings.market_weights, where)
    draft.universe.resolve(values, where)
    if missing := [asset for asset in draft.assets if asset not in values]:
        raise InputError(f"{where} has no value for {listing(missing)}. Give one, even 0.")
    weights = np.array([values[asset] for asset in draft.assets])
    if not weights.any():
        raise InputError(f"{where} needs a value above 0 for an asset in use.")
    premiums = settings.risk_aversion * draft.links.times(weights / weights.sum())[0]
    return np.asarray(draft.rate + premiums)


def _given(draft: Draft, table: Mapping[str, float], has_market: bool) -> Array:
    """The given return of each asset in use, or NaN."""
    where = option(_GIVEN)
    given = draft.universe.respelled(table, where)
    if large := [asset for asset, value in given.items() if abs(value) >= 1]:
        value = given[large[0]]
        raise InputError(
            f"{where} gives {large[0]} a return of {value:.0%} a year. Write {value:g}% as"
            f" {value / 100:g}, or with its % sign. A return must be under 100%."
        )
    missing = [asset for asset in draft.assets if asset not in given]
    unknown = [asset for asset in given if asset not in draft.universe]
    # A table may cover more than the data, but a name close to one that it lacks is a slip.
    slips = [name for name in unknown if len(unknown) == len(given) or suggestion(name, missing)]
    draft.universe.resolve(slips, where)
    if unknown:
        message = f"{where} also lists {listing(unknown)}, which the data lacks."
        draft.warnings.append(Notice(message, "estimates-unused", assets=unknown, setting=_GIVEN))
    if missing:
        source = "what the market weights imply" if has_market else "an estimate from history"
        message = f"{where} has no return for {listing(missing)}, so {source} is used."
        draft.warnings.append(Notice(message, "estimates-missing", assets=missing, setting=_GIVEN))
    return np.array([given.get(asset, np.nan) for asset in draft.assets])


def _centre_on(draft: Draft, returns: Array) -> None:
    """The recipes keep their spread about the new means. NaN leaves an asset as it is."""
    known = ~np.isnan(returns)
    draft.nominal_mean = np.where(known, returns, draft.nominal_mean)
    draft.centre = np.where(known, returns, draft.centre)
    draft.box = np.where(known, 0.0, draft.box)
    if draft.means:
        average = np.mean([mean for mean, _ in draft.means.values()], axis=0)
        shift = np.where(known, returns - average, 0.0)
        draft.means = {label: (mean + shift, rate) for label, (mean, rate) in draft.means.items()}
