"""The optimizer as an estimator by scikit-learn's conventions, which works without it too."""

import inspect
import warnings
from copy import deepcopy
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, Self

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.backtest.inputs import limits_as_settings, resolve_market, resolve_settings
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.data.frames.conversion import row_index
from sharpe.data.series.frequency import days_of, usual_frequency
from sharpe.data.series.gaps import holiday_rows
from sharpe.errors import InputError, NotCertifiedError
from sharpe.notices import Notice, ranked
from sharpe.performance import RISKLESS, performance
from sharpe.strategy import Settings, allocate
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import listing, suggestion
from sharpe.wording import in_python, worded

__all__ = ["RobustSharpe"]

_SECTIONS = ("scenarios", "constraints", "solver")
# The dotted key of each parameter. A new setting in these sections is a parameter at once.
_KEYS = {
    "window": "window",
    "cost_bps": "costs.bps",
    "holding_years": "costs.holding_years",
    **{
        name: key
        for key in DESCRIBED
        for section, _, name in [key.partition(".")]
        if section in _SECTIONS and name.isidentifier() and key != "scenarios.file"
    },
}
_LABELS = {key: name for name, key in _KEYS.items()}
_PARAMETERS = ("settings", "constraints", "risk_free", "periods_per_year", *_KEYS)
# Holidays blur the spacing of a few dates, but the frequencies in use differ by more than this.
_OTHER_FREQUENCY = 2


class RobustSharpe:
    """The portfolio of best worst-case ratio, as a scikit-learn estimator.

    Every key of a strategy file's `[scenarios]`, `[constraints]` and `[solver]` is a keyword, such
    as `robustness`, `max_weight` or `no_edge`. Each is None by default, which leaves it as
    `settings` has it. Values are checked by `fit`.

    Args:
        settings: A `Settings` or a strategy file, which the keywords override. Default: none.
        constraints: A `Constraints`, in place of the limits in `settings`. Default: none.
        risk_free: An annual rate as a fraction, or a Series of returns per row. Default: the rate
            of `settings`, else the one that the returns carry, else 0.
        periods_per_year: Rows a year. Default: from the dates. A plain array needs it.
        window: The latest history to fit on, such as "5y" or a count of rows. Default: all.
        cost_bps: The cost of trading from `current`, in basis points. Default: 0.
        holding_years: The years over which that cost is spread. Default: that of `settings`.
        covariance_estimator: The name of one of ours, or a scikit-learn covariance estimator,
            of which a copy is fitted to each scenario. Default: "shrunk-correlation".
        **parameters: The keywords above, and the keys of those three sections.

    Attributes:
        weights_: The weight of each column, as fractions in a Series. The rest is cash.
        result_: The `Result`, with its scenarios and its certificate.
        notices_: What there is to know about the data and the decision, the gravest first.
        settings_: The `Settings` that the fit used, apart from a covariance estimator of your own.
        periods_per_year_: The rows a year that the fit used.
        n_features_in_: The number of columns.
        feature_names_in_: Their names, if they had any.

    Example:
        >>> import sharpe
        >>> returns = sharpe.load_returns()
        >>> model = sharpe.RobustSharpe(max_weight=0.25).fit(returns.iloc[:-60])
        >>> model.result_.certificate.certified
        True
        >>> len(model.predict(returns.iloc[-60:]))
        60
    """

    def __init__(self, **parameters: Any) -> None:
        for name in parameters:
            _check_name(name)
        vars(self).update(dict.fromkeys(_PARAMETERS), **parameters)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Every parameter by name.

        Args:
            deep: Whether to add those of a covariance estimator, such as
                `covariance_estimator__alpha`. Default: True.
        """
        # A model that an earlier release pickled lacks the newer parameters.
        parameters = {name: vars(self).get(name) for name in _PARAMETERS}
        inner: Any = parameters["covariance_estimator"]
        if deep and hasattr(inner, "get_params"):
            own = {} if isinstance(inner, type) else inner.get_params()
            parameters |= {f"covariance_estimator__{name}": value for name, value in own.items()}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Change parameters, for the next fit.

        Args:
            **parameters: New values, under the names that `get_params` gives.
        """
        own = {name: value for name, value in parameters.items() if "__" not in name}
        for name in own:
            _check_name(name)
        vars(self).update(own)
        for name in (name for name in parameters if name not in own):
            outer, _, inner = name.partition("__")
            nested: Any = vars(self).get(outer)
            if not hasattr(nested, "set_params"):
                raise InputError(
                    f"{name} cannot be set, since {outer} is not a scikit-learn estimator."
                )
            nested.set_params(**{inner: parameters[name]})
        return self

    def fit(self, X: Any, y: object = None) -> Self:
        """Choose the weights, as `sharpe optimize` does. Grave notices are also warnings.

        Args:
            X: Simple returns as fractions, one column per asset: a DataFrame or an array.
            y: Ignored. Default: None.

        Raises:
            NotCertifiedError: If the weights have no proof. A backtest would not trade on them.
        """
        # A fit that fails must not leave the last one's weights to be taken for its own.
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        given = self.get_params(deep=False)
        plug_in = given["covariance_estimator"]
        if plug_in is None or isinstance(plug_in, str):
            plug_in = None
        elif isinstance(given.pop("covariance_estimator"), type) or not hasattr(plug_in, "fit"):
            raise InputError(
                "covariance_estimator must be a name, or an estimator such as "
                f"sklearn.covariance.LedoitWolf(), not {plug_in!r}."
            )
        with worded(lambda key, values: in_python(_LABELS.get(key, key), values)):
            settings = _settings(given)
            frame = self._as_frame(X)
            market, doubts = resolve_market(
                frame, settings, given["risk_free"], given["periods_per_year"], None
            )
            # The result keeps it to build other scenarios later, perhaps after a set_params.
            decision = allocate(settings, market, covariance_estimator=deepcopy(plug_in))
        if not decision.result.certificate.certified:
            raise NotCertifiedError(decision.result.certificate.sentence)
        if plug_in is not None and _ratio_of(settings) == "sortino":
            unused = "Downside risk is measured on the returns, not by the covariance estimator."
            doubts += (Notice(unused, "covariance-estimator-unused", "warning"),)

        self.weights_ = decision.weights.copy()
        self.result_ = decision.result
        self.notices_ = replace(decision, warnings=ranked((*doubts, *decision.warnings))).notices
        self.settings_ = settings
        self.periods_per_year_ = market.periods_per_year
        self.n_features_in_ = len(self.weights_)
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = self.weights_.index.to_numpy(dtype=object)
        self._had_rate = bool(market.risk_free.any())
        for notice in self.notices_:
            if notice.severity == "grave":
                warnings.warn(str(notice), stacklevel=2)
        return self

    def predict(self, X: Any) -> "pd.Series[float] | Array":
        """The portfolio's simple return in each row, with the weights restored every row for free.

        Args:
            X: Returns of the fitted assets, at the fitted frequency. A DataFrame is matched by
                name and gives a Series; an array is matched by position and gives an array.
        """
        earned = self._earned(X)[0]
        if not isinstance(X, pd.DataFrame):
            return np.asarray(earned.reindex(range(len(X))), dtype=np.float64)
        if isinstance(earned.index, pd.DatetimeIndex):
            return earned.reindex(row_index(X.index, "the returns")).set_axis(X.index)
        # Without dates, only empty rows at the start are left out.
        empty = np.full(len(X) - len(earned), np.nan)
        return pd.Series(np.append(empty, earned), X.index, name=earned.name)

    def score(self, X: Any, y: object = None) -> float:
        """The annual Sharpe ratio of `predict(X)`, or its Sortino ratio under downside risk.

        Cash scores 0, and a ratio that has no value, as of a single row, is NaN.

        Args:
            X: Returns that the fit has not seen, as for `predict`.
            y: Ignored. Default: None.
        """
        earned, rates = self._earned(X)
        if np.abs(earned.to_numpy() - rates).max() <= RISKLESS:
            return 0.0
        figures = performance(np.asarray(earned, dtype=np.float64), rates, self.periods_per_year_)
        return figures[_ratio_of(self.settings_)]

    def _earned(self, X: Any) -> "tuple[pd.Series[float], Array]":
        """The portfolio's return and the risk-free one, in each row."""
        market = self._later_market(X)
        held = self.weights_[self.weights_ != 0]
        returns, rates = market.returns[list(map(str, held.index))], market.risk_free.to_numpy()
        # A holiday at either end of the rows looks like a late listing, or like the end.
        if reach := holiday_rows(market.periods_per_year):
            near = returns.ffill(limit=reach).notna() | returns.bfill(limit=reach).notna()
            returns = returns.mask(near & returns.isna(), 0.0)
        if len(missing := np.argwhere(returns.isna().to_numpy())):
            row, column = missing[0]
            day = row_name(returns.index[row])
            raise InputError(
                f"{held.index[column]} is held, but has no return on {day}. "
                "Use rows in which it trades, or run_backtest, which sells an asset that ends."
            )
        cash = 1 - float(held.sum())
        spread = self.settings_.constraints.borrowing_spread or 0.0
        interest = cash * rates + min(cash, 0.0) * spread / market.periods_per_year
        earned = returns.to_numpy() @ held.to_numpy() + interest
        return pd.Series(earned, returns.index, name="return"), rates

    def _later_market(self, X: Any) -> MarketData:
        if not self.__sklearn_is_fitted__():
            raise _not_fitted()
        frame, assets = self._as_frame(X), self.weights_.index
        if isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_"):
            held, present = map(str, assets[self.weights_ != 0]), set(map(str, X))
            if absent := [asset for asset in held if asset not in present]:
                raise InputError(f"The returns lack {listing(absent)}, which the portfolio holds.")
        elif frame.shape[1] == len(assets):
            frame = frame.set_axis(assets, axis=1)
        else:
            raise InputError(f"X has {frame.shape[1]} columns, but the fit had {len(assets)}.")
        rate, periods = vars(self)["risk_free"], self.periods_per_year_
        market = resolve_market(frame, self.settings_, rate, periods, None)[0]
        stated = (rate, self.settings_.data.risk_free, frame.attrs.get("risk_free"))
        if self._had_rate and all(each is None for each in stated):
            raise InputError(
                "The fit's returns carried a risk-free rate, but these do not. Set risk_free."
            )
        index = market.returns.index
        seen = usual_frequency(days_of(index)) if isinstance(index, pd.DatetimeIndex) else None
        if seen and len(index) > 2 and max(seen / periods, periods / seen) > _OTHER_FREQUENCY:
            raise InputError(
                f"These returns have {seen:g} rows a year, but the fit had {periods:g}. "
                "Give returns of one frequency."
            )
        return market

    def _as_frame(self, X: Any) -> pd.DataFrame:
        if isinstance(X, pd.DataFrame):
            return X
        try:
            values = np.asarray(X, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 2:
            raise InputError("X must be a DataFrame or a 2-D array of returns, an asset a column.")
        if isinstance(vars(self)["risk_free"], pd.Series):
            raise InputError(
                "An array has no dates to match the risk_free Series with. Give one annual rate, "
                'or keep the DataFrame with pipeline.set_output(transform="pandas").'
            )
        return pd.DataFrame(values, columns=[f"x{place}" for place in range(values.shape[1])])

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "weights_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        return Tags(None, TargetTags(required=False), input_tags=InputTags(allow_nan=True))

    def __repr__(self) -> str:
        given = self.get_params(deep=False).items()
        return (
            f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in given if v is not None)})"
        )


# So that help() and a notebook's completion list the keywords.
RobustSharpe.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in _PARAMETERS]
)


def _check_name(name: str) -> None:
    if name not in _PARAMETERS:
        raise InputError(f"RobustSharpe has no parameter {name!r}.{suggestion(name, _PARAMETERS)}")


def _settings(given: dict[str, Any]) -> Settings:
    limits = {} if given["constraints"] is None else limits_as_settings(given["constraints"])
    changes = {
        key: _plain(given[name]) for name, key in _KEYS.items() if given.get(name) is not None
    }
    for key in ("constraints.locked", "scenarios.not_cash"):
        if isinstance(changes.get(key), list | tuple):
            changes[key] = list(map(str, changes[key]))  # columns may be labelled by numbers
    settings = resolve_settings(given["settings"], limits).replace(changes, labels=_LABELS)
    if settings.scenarios.file is not None:
        raise InputError(
            "RobustSharpe fits to returns, so its settings cannot name a scenario file."
        )
    return settings


def _plain(value: Any) -> Any:
    """A grid often holds NumPy's numbers, and weights often come as a Series."""
    if isinstance(value, pd.Series):
        return value.to_dict()
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _ratio_of(settings: Settings) -> str:
    return "sortino" if settings.constraints.risk == "downside" else "sharpe"


def _not_fitted() -> Exception:
    message = "This RobustSharpe is not fitted yet. Call fit(returns) first."
    if find_spec("sklearn") is None:
        return InputError(message)
    from sklearn.exceptions import NotFittedError

    error: Exception = NotFittedError(message)
    return error
