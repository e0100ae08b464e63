"""A mandate in the user's terms: assets by name, weights as fractions of the portfolio."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Any, Self, TypeAlias

import pandas as pd

from sharpe.errors import InputError
from sharpe.names import by_asset, finite_number
from sharpe.portfolio.risk import RISKS, Risk
from sharpe.text import alternatives, exact_percent, listing
from sharpe.wording import option

ByAsset: TypeAlias = "Mapping[str, float] | pd.Series[float]"

_NOT_NEGATIVE = (
    "max_leverage",
    "max_turnover",
    "min_position",
    "target_volatility",
    "min_cash",
    "max_cash",
    "max_borrowing",
    "borrowing_spread",
    "min_effective_assets",
)


class Unstated(float):
    """A default, which a strategy's own value replaces. The same number, when given, stays."""


@dataclass(frozen=True)
class Group:
    """A limit on the net weight of some assets. Give `min`, `max` or both.

    Args:
        name: What conflicts and prices call it.
        assets: The members.
        min: Their least net weight, as a fraction of the portfolio. Default: none.
        max: Their most net weight, as a fraction of the portfolio. Default: none.
    """

    name: str
    assets: Sequence[str]
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        _set(self, assets=_names(self.assets, f"The assets of group {self.name!r}"))
        _read_range(self, f"group {self.name!r}")


@dataclass(frozen=True)
class LinearLimit:
    """A limit on Σ coefficient × weight, such as beta or duration. Give `min`, `max` or both.

    Args:
        name: What conflicts and prices call it.
        coefficients: A number by asset. An asset that is left out counts as 0, and so does cash.
        min: The least sum, in the coefficients' unit. Default: none.
        max: The most sum, in the coefficients' unit. Default: none.
    """

    name: str
    coefficients: ByAsset
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        _set(self, coefficients=by_asset(self.coefficients, f"limit {self.name!r}"))
        _read_range(self, f"limit {self.name!r}")


@dataclass(frozen=True)
class TrackingLimit:
    """A cap on the volatility of the weights less a benchmark's, by the nominal covariance.

    Args:
        benchmark: Weights by asset, as fractions that sum to 1.
        max: The most annual tracking error, as a fraction.
    """

    benchmark: ByAsset
    max: float

    def __post_init__(self) -> None:
        benchmark = by_asset(self.benchmark, "the benchmark")
        if abs((total := sum(benchmark.values())) - 1) > 0.01:
            raise InputError(f"The benchmark's weights sum to {total:g}. They must sum to 1.")
        _set(self, benchmark=benchmark, max=finite_number(self.max, "The tracking limit"))
        if self.max <= 0:
            raise InputError(f"The tracking limit must be above 0, not {self.max:g}.")


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """The allowed portfolios, and how their risk is measured.

    Weights are fractions of the whole portfolio, and sum to 1 with the cash. Every limit holds
    for the final weights. By default the portfolio is long-only and fully invested.

    Args:
        min_weight: The least weight, for all assets or by asset. Below 0 it allows short
            positions. Default: 0, or none if `max_leverage` is above 1.
        max_weight: The most weight, for all assets or by asset. Default: none.
        bounds: (min, max) of single assets, in place of the general ones. None keeps that side.
            Default: none.
        groups: `Group` limits. Default: none.
        linear: `LinearLimit` limits. Default: none.
        max_leverage: The most long plus short positions, as a multiple of the portfolio. Above 1
            it allows short positions. Default: none.
        current: The weights held now; the rest is cash, and `{}` is all cash. Default: unknown.
        max_turnover: The most buys plus sells, as a fraction of the portfolio. Default: none.
        locked: Assets that keep their current weight. Default: none.
        tracking: A `TrackingLimit`. Default: none.
        max_assets: The most assets held. Default: any number.
        min_position: The least weight, long or short, of an asset that is held. Default: none.
        trading_cost: A fraction of the value traded, for all assets or by asset. Default: 0.
        holding_years: The years over which trading costs are spread. Default: 1.
        risk: The measure of risk: `volatility` (the default) for the Sharpe ratio, or `downside`
            for the Sortino ratio.
        target_volatility: The most annual worst-case risk, in that measure. The weights then have
            the most worst-case return within it, and the rest is cash. Default: none.
        min_cash: The least weight of cash. Without a target, more is held only if the other
            limits force it. Default: 0.
        max_cash: The most weight of cash that a target may lead to. Default: 1.
        max_borrowing: The most that may be borrowed to reach a target, as a fraction of the
            portfolio. Default: nothing.
        borrowing_spread: The annual rate on a loan above the risk-free rate. `max_borrowing` needs
            it, and it has no default.
        min_effective_assets: The least (Σw)² / Σw², which is N for N equal weights.
            Default: none.

    Example:
        >>> from sharpe import Constraints
        >>> Constraints(max_weight=0.25, target_volatility=0.1, min_cash=0.05).cash_range
        (0.05, 1.0)
    """

    min_weight: "float | ByAsset | None" = None
    max_weight: "float | ByAsset | None" = None
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    groups: Sequence[Group] = ()
    linear: Sequence[LinearLimit] = ()
    max_leverage: float | None = None
    current: "ByAsset | None" = None
    max_turnover: float | None = None
    locked: Sequence[str] = ()
    tracking: TrackingLimit | None = None
    max_assets: int | None = None
    min_position: float | None = None
    trading_cost: "float | ByAsset" = 0.0
    holding_years: float = Unstated(1.0)
    risk: Risk = "volatility"
    target_volatility: float | None = None
    min_cash: float | None = None
    max_cash: float | None = None
    max_borrowing: float | None = None
    borrowing_spread: float | None = None
    min_effective_assets: float | None = None

    def __post_init__(self) -> None:
        for name in ("min_weight", "max_weight", "trading_cost"):
            if (value := getattr(self, name)) is not None:
                named = hasattr(value, "items")
                _set(self, **{name: by_asset(value, name) if named else finite_number(value, name)})
        for name in _NOT_NEGATIVE:
            if (value := getattr(self, name)) is not None:
                _set(self, **{name: finite_number(value, name)})
                if value < 0:
                    raise InputError(f"{name} must not be negative, but is {value:g}.")
        _set(
            self,
            bounds=_bounds(self.bounds),
            groups=_all_of(Group, self.groups, "groups"),
            linear=_all_of(LinearLimit, self.linear, "linear"),
            current=None if self.current is None else by_asset(self.current, "current"),
            locked=_names(self.locked, "locked"),
        )
        if not isinstance(self.holding_years, Unstated):
            _set(self, holding_years=finite_number(self.holding_years, "holding_years"))
        if not isinstance(self.tracking, TrackingLimit | None):
            raise InputError("tracking must be a sharpe.TrackingLimit(benchmark, max).")
        if self.max_assets is not None:
            count = self.max_assets
            if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
                raise InputError(f"max_assets must be a whole number from 1, not {count!r}.")
            _set(self, max_assets=int(count))
        self._check_trading()
        self._check_risk()
        if fault := cash_fault(self):
            raise InputError(f"{fault}.")

    @property
    def cash_range(self) -> tuple[float, float]:
        """The least and the most cash, as fractions of the portfolio. A loan is negative."""
        least = self.min_cash or 0.0 - (self.max_borrowing or 0.0)
        if self.target_volatility is None:
            return least, least
        return least, 1.0 if self.max_cash is None else self.max_cash

    def _check_risk(self) -> None:
        if not isinstance(self.risk, str) or self.risk not in RISKS:
            raise InputError(f"risk must be {alternatives(map(repr, RISKS))}, not {self.risk!r}.")
        if self.target_volatility == 0:
            raise InputError("target_volatility must be above 0. Write 10% as 0.1.")
        if (count := self.min_effective_assets) is not None and count < 1:
            raise InputError(f"min_effective_assets is a number of assets from 1, not {count:g}.")
        for name in ("min_cash", "borrowing_spread"):
            if (value := getattr(self, name) or 0) >= 1:
                raise InputError(f"{name} must be under 1, not {value:g}. Write 5% as 0.05.")
        if (self.max_cash or 0) > 1:
            raise InputError(f"max_cash must be at most 1, not {self.max_cash:g}. 5% is 0.05.")

    def _check_trading(self) -> None:
        cost = self.trading_cost
        rates = list(cost.values()) if isinstance(cost, dict) else [cost]
        if not all(isinstance(rate, float) and 0 <= rate < 1 for rate in rates):
            raise InputError("trading_cost is a fraction from 0 to under 1: 10 bp is 0.001.")
        if self.holding_years <= 0:
            raise InputError(f"holding_years must be above 0, not {self.holding_years:g}.")
        needs = {
            "max_turnover": self.max_turnover is not None,
            "locked": self.locked,
            "trading_cost": any(rates),
        }
        if self.current is None and (names := [name for name, used in needs.items() if used]):
            raise InputError(
                f"{listing(names)} needs the weights held now. Give current; {{}} means all cash."
            )

    def to_dict(self) -> dict[str, Any]:
        """The arguments as plain data, ready for JSON."""
        return asdict(self) | {"holding_years": float(self.holding_years)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`.

        Args:
            fields: Arguments by name. Those left out keep their defaults.
        """
        tracking = fields.get("tracking")
        parts = {
            "groups": [Group(**group) for group in fields.get("groups", ())],
            "linear": [LinearLimit(**limit) for limit in fields.get("linear", ())],
            "tracking": tracking and TrackingLimit(**tracking),
        }
        return cls(**{**fields, **parts})


def cash_fault(limits: Any) -> str | None:
    """Why the settings on cash and borrowing do not fit together, if they do not."""
    if limits.max_cash is not None and limits.max_cash < (limits.min_cash or 0):
        return (
            f"{option('constraints.min_cash')} ({exact_percent(limits.min_cash)}) is above "
            f"{option('constraints.max_cash')} ({exact_percent(limits.max_cash)})"
        )
    if not limits.max_borrowing:
        return None
    borrowing = option("constraints.max_borrowing")
    if limits.target_volatility is None:
        target = option("constraints.target_volatility")
        return f"{borrowing} needs {target}, which decides how much is borrowed"
    if limits.min_cash:
        return f"{borrowing} and {option('constraints.min_cash')} exclude each other. Keep one"
    if limits.borrowing_spread is None:
        return (
            f"{borrowing} needs {option('constraints.borrowing_spread')}: the annual rate that "
            "the loan costs above the risk-free rate"
        )
    return None


def _set(frozen: object, **values: object) -> None:
    vars(frozen).update(values)


def _names(names: Any, what: str) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of asset names, not {names!r}.")
    return tuple(dict.fromkeys(map(str, names)))


def _read_range(limit: Group | LinearLimit, what: str) -> None:
    if limit.min is None and limit.max is None:
        raise InputError(f"Give {what} a min, a max or both.")
    for side in ("min", "max"):
        if (value := getattr(limit, side)) is not None:
            _set(limit, **{side: finite_number(value, f"The {side} of {what}")})


def _bounds(bounds: Any) -> dict[str, tuple[float | None, ...]]:
    if not isinstance(bounds, Mapping) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in bounds.values()
    ):
        raise InputError('bounds must give (min, max) by asset, such as {"A": (0.05, 0.2)}.')
    return {
        str(asset): tuple(
            None if side is None else finite_number(side, f"A bound of {asset}") for side in pair
        )
        for asset, pair in bounds.items()
    }


def _all_of(kind: type[Group | LinearLimit], limits: Any, what: str) -> tuple[Any, ...]:
    given = tuple(limits) if isinstance(limits, Iterable) else (limits,)
    if not all(isinstance(limit, kind) for limit in given):
        raise InputError(f"{what} must be a list of sharpe.{kind.__name__}.")
    return given
