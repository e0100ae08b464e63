"""The risk-free rate of a user's DataFrame: given beside it, or carried in its `attrs`."""

import json
import math
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data.findings import Finding, finding, row_name
from sharpe.data.frames.conversion import row_index
from sharpe.data.series.frequency import days_of, usual_frequency
from sharpe.data.settings import parse_rate
from sharpe.errors import InputError

GivenRate: TypeAlias = "float | str | Path | pd.Series | None"
# Cash seldom earns more a year, so such a Series may hold annual rates in place of returns.
_HIGH_RATE = 0.08
_PER_ROW = "It must hold the return of each row as a fraction, not an annual rate or a percentage."


def frame_rate(
    index: pd.Index,
    labels: pd.Index,
    periods: float,
    given: GivenRate,
    attrs: Mapping[Hashable, Any],
) -> tuple[Array, list[Finding]]:
    """The risk-free return of each row. Rows without dates are matched by their `labels`."""
    if isinstance(given, pd.Series):
        rates = _on_rows(given, index, labels)
        annual = float(rates.mean()) * periods
        message = f"The risk_free Series comes to {annual:.1%} a year. {_PER_ROW}"
        if abs(annual) > 1:
            raise InputError(message)
        doubt = finding(message, "rate", code="high-rate", setting="data.risk_free")
        return rates, [doubt] if annual > _HIGH_RATE else []
    if given is None and isinstance(noted := attrs.get("risk_free", 0.0), str):
        return _noted_rate(noted, index).to_numpy() / periods, []
    if isinstance(given, pd.DataFrame | np.ndarray | list | tuple):
        raise InputError(
            f"risk_free must be an annual rate or a Series, not a {type(given).__name__}."
        )
    rate = float(noted) if given is None else parse_rate(given)
    if not isinstance(rate, float):
        raise InputError(
            f"risk_free must be an annual rate or a Series here. To read {given}, pass it to "
            "sharpe.load_returns(..., risk_free=...), and the returns will carry it."
        )
    return np.full(len(index), rate / periods), []


def rate_attribute(annual: pd.Series) -> float | str:
    """Annual rates in a form that pandas can copy, compare and store as an attribute."""
    if annual.nunique() == 1:
        return float(annual.iloc[0])
    return json.dumps(dict(zip(annual.index.astype(str), annual, strict=True)))


def _noted_rate(noted: str, index: pd.Index) -> pd.Series:
    rates = json.loads(noted)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError("The returns have lost the dates of their risk-free rate. Pass risk_free.")
    known = pd.Series(list(rates.values()), pd.DatetimeIndex(list(rates)))
    coarser = (usual_frequency(days_of(index)) or math.inf) < 0.8 * (
        usual_frequency(days_of(known.index)) or 0
    )
    latest = known.reindex(index, method="ffill").bfill()
    if coarser:
        rows = index.searchsorted(known.index)
        means = known.groupby(np.asarray(rows)).mean().reindex(range(len(index))).to_numpy()
        latest.iloc[1:] = np.where(np.isnan(means), latest, means)[1:]
    return latest.fillna(known.iloc[0])


def _on_rows(rate: pd.Series, index: pd.Index, labels: pd.Index) -> Array:
    dated = isinstance(index, pd.DatetimeIndex)
    own = row_index(rate.index, "the risk_free Series") if dated else rate.index
    rate = pd.Series(pd.to_numeric(rate.to_numpy(), errors="coerce"), own)
    if dated or not own.equals(labels):
        if own.has_duplicates:
            raise InputError("The risk_free Series has more than one value for a date.")
        rate = rate.reindex(index if dated else labels)
    rates: Array = np.asarray(rate, dtype=float)
    if not (finite := np.isfinite(rates)).all():
        raise InputError(
            f"The risk_free Series has no value for {row_name(index[int(finite.argmin())])}. "
            "Give the risk-free return of every row, under the returns' labels, or one annual rate."
        )
    return rates
