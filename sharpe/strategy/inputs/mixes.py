"""Fixed mixes to compare with, such as a 60/40 portfolio or the weights held now."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sharpe.data import MarketData, load_market
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InputError
from sharpe.names import Universe, is_cash_row
from sharpe.notices import Notice
from sharpe.strategy.inputs.current import current_weights
from sharpe.strategy.inputs.side_files import ROUNDING, read_weights
from sharpe.strategy.settings.root import Settings
from sharpe.text import exact_percent, listing
from sharpe.wording import option

CURRENT = "current"

# Less than this is left over from typing a third as 33.33%, and is worth no notice.
_UNNOTICED = 1e-3


@dataclass(frozen=True, eq=False)
class Mixes:
    """The mixes of some settings, fitted to the data.

    Attributes:
        weights: Each mix's weights by asset, under the data's own names and without zeros. What
            they lack of 1 is cash. The current weights, if asked for, are called `current`.
        market: The data, with any assets that a mix holds and the optimizer may not.
        warnings: What was assumed in reading them.
    """

    weights: dict[str, dict[str, float]]
    market: MarketData
    warnings: tuple[Notice, ...]


def load_mixes(
    settings: Settings, market: MarketData, uploads: Uploads = None, *, current: bool = True
) -> Mixes:
    """The mixes of `settings`, after the current weights if `current` and if they hold anything."""
    given = read_mixes(settings, uploads)
    market = with_set_aside(market, [a for mix in given.values() for a in mix], settings, uploads)
    weights, warnings = fit_mixes(given, market.returns.columns)
    now = current_weights(settings, market, uploads) if current else None
    if now and (held := now.weights):
        try:
            market = with_set_aside(market, held, settings, uploads)
            own, notes = _fitted("The current portfolio", held, Universe(market.returns.columns))
            notes = () if now.from_positions else notes
        except InputError as error:
            # A holding with no prices may be sold, so it must not stop the run.
            message = f"The current weights are left out of the comparison. {error}"
            own, notes = {}, (Notice(message, "current-not-compared"),)
        weights, warnings = ({CURRENT: own} if own else {}) | weights, notes + warnings
    return Mixes(weights, market, warnings)


def read_mixes(settings: Settings, uploads: Uploads = None) -> dict[str, dict[str, float]]:
    """Each mix as it was written, with its file read."""
    if CURRENT in settings.mixes and settings.constraints.current is not None:
        raise InputError(
            f"The weights of {option('constraints.current')} are already compared as {CURRENT!r}. "
            "Give the mix another name."
        )
    return {
        name: read_weights(given, uploads) if isinstance(given, Path) else given
        for name, given in settings.mixes.items()
    }


def fit_mixes(
    mixes: Mapping[str, Mapping[str, float]], assets: Iterable[str]
) -> tuple[dict[str, dict[str, float]], tuple[Notice, ...]]:
    """What `read_mixes` gave, checked against `assets`, and the notices of doing so."""
    universe = Universe(assets)
    fitted = {name: _fitted(f"The mix {name}", mix, universe) for name, mix in mixes.items()}
    notices = tuple(notice for _, notes in fitted.values() for notice in notes)
    return {name: weights for name, (weights, _) in fitted.items()}, notices


def _fitted(
    what: str, given: Mapping[str, float], universe: Universe
) -> tuple[dict[str, float], tuple[Notice, ...]]:
    weights = universe.respelled({asset: w for asset, w in given.items() if w}, what)
    cash = [name for name in given if is_cash_row(name) and name not in universe]
    universe.resolve(
        [asset for asset in weights if asset not in cash],
        what,
        f"Add its prices; {option('data.exclude')} keeps an asset from the optimizer.",
    )
    total = sum(weights.values())
    in_percent = abs(total / 100 - 1) <= ROUNDING
    share = total / 100 if in_percent else total
    if not (1 - ROUNDING if cash else 0) < round(share, 9) <= 1 + ROUNDING:
        raise InputError(
            f"{what} has weights that sum to {exact_percent(total)}, not 100%. Write them as 0.25 "
            "or 25%, cash as CASH, and borrowed money as a negative CASH."
        )
    scale = total if share > 1 else 100 if in_percent else 1
    weights = {asset: weight / scale for asset, weight in weights.items() if asset not in cash}
    if abs(share - 1) < _UNNOTICED:
        return weights, ()
    effect = "they are scaled down to 100%" if share > 1 else "the rest is taken to be cash"
    message = f"{what} has weights that sum to {exact_percent(share)}; {effect}."
    return weights, (Notice(message, "mix-sum", setting="mixes"),)


def with_set_aside(
    market: MarketData, names: Iterable[str], settings: Settings, uploads: Uploads
) -> MarketData:
    """`market` with those of `names` that its files have but its settings left out.

    Its own rows and columns stay as they are, so nothing changes for the optimizer.
    """
    data, own, universe = settings.data, market.returns, Universe(market.returns.columns)
    missing = [name for name in names if name not in universe and not is_cash_row(name)]
    if not data.assets:
        missing = [name for name in missing if name in Universe(data.exclude)]
    if not missing:
        return market
    wanted = {"assets": (*own.columns, *missing), "exclude": (), "refresh": False}
    try:
        whole = load_market(data.model_copy(update=wanted), uploads=uploads)
    except InputError as error:
        raise InputError(f"{listing(missing)} cannot be read for the comparison: {error}") from None
    rows = _on_rows(whole.returns, own.index)
    if not np.allclose(rows[own.columns].fillna(0), own.fillna(0), rtol=0, atol=1e-9):
        raise InputError(
            f"{listing(missing)} cannot be put on the rows of the other assets. Take it out of "
            f"{option('data.exclude')} or add it to {option('data.assets')}, and give it a "
            "maximum weight of 0."
        )
    added = rows.drop(columns=own.columns)
    quoted = pd.DataFrame(whole.from_quotes, whole.returns.index, whole.returns.columns)
    seen = quoted.cumsum().reindex(own.index, method="ffill")[added.columns].fillna(0)
    return replace(
        market,
        returns=pd.concat([own, added], axis=1),
        findings=(*market.findings, *(f for f in whole.findings if f.asset in added.columns)),
        quoted=np.hstack([market.from_quotes, np.diff(seen, axis=0, prepend=0) > 0]),
    )


def _on_rows(returns: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Compounded over the days on which only the added assets traded."""
    if returns.index.equals(index):
        return returns
    growth = (1 + returns).groupby(index.searchsorted(returns.index)).prod(min_count=1)
    rows = (growth - 1).reindex(range(len(index))).set_axis(index)
    # The first row would otherwise hold all that came before it.
    rows.iloc[0] = returns.reindex(index[:1]).to_numpy()[0]
    return rows
