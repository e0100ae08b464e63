"""The risk-free rate from the returns of a cash-like asset in the data, as `asset:NAME`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sharpe.arrays import Array
from sharpe.data.findings import Finding, finding
from sharpe.data.series.cash_like import is_cash_like
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.wording import option

# Up to this annual volatility a fund may pass for cash, with a warning. A broad bond fund cannot.
_MOST_VOLATILITY = 0.03


def rate_asset(given: object, names: Sequence[str]) -> str | None:
    """The asset that a risk-free setting names, with `asset:` or by a name that is no file's."""
    if isinstance(given, str) and given.startswith("asset:"):
        return given.removeprefix("asset:")
    if isinstance(given, Path) and given.name in Universe(names) and not given.is_file():
        return given.name
    return None


def rate_of_asset(
    given: str, names: Sequence[str], returns: Array, periods_per_year: float
) -> tuple[Array, list[Finding]]:
    """The risk-free return of each row, and any doubts."""
    key = "data.risk_free"
    remedy = "Keep it among the assets: as cash, it is not bought."
    [name] = Universe(names).resolve([given], option(key), remedy)
    own = returns[:, list(names).index(name)]
    if not (known := ~np.isnan(own)).any():
        raise InputError(f"{name} has no returns, so {option(key)} cannot take the rate from it.")
    doubts = []
    if not is_cash_like(own[:, None], periods_per_year)[0]:
        volatility = np.nanstd(own) * np.sqrt(periods_per_year)
        message = f"{name} has a volatility of {volatility:.1%} a year, so it is not risk-free."
        if volatility > _MOST_VOLATILITY:
            raise InputError(f"{message} Give {option(key)} a bill fund, or an annual rate.")
        message += " Its returns are used as the rate all the same."
        doubts.append(finding(message, "rate", name, code="rate-asset-moves"))
    if not known.all():
        # A later return was not known then, and a single earlier one is too noisy to carry on.
        message = (
            f"{name} has no return in {int((~known).sum()):,} of the {len(own):,} rows, so the"
            f" risk-free rate counts as 0 there. Use {option('data.start')} or"
            f" {option('data.end')} to leave them out."
        )
        doubts.append(finding(message, "rate", name, code="rate-asset-short"))
    return np.where(known, own, 0.0), doubts
