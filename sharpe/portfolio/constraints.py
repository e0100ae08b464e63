"""A mandate in the user's terms: assets by name, weights as fractions of the portfolio."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Any, Self, TypeAlias

import pandas as pd

from sharpe.errors import InputError
from sharpe.names import by_asset, finite_number
from sharpe.text import listing

ByAsset: TypeAlias = "Mapping[str, float] | pd.Series[float]"


class Unstated(float):
    """A default, which a strategy's own value replaces. The same number, when given, stays."""


@dataclass(frozen=True)
class Group:
    """`min` ≤ the net weight of `assets` ≤ `max`."""

    name: str
    assets: Sequence[str]
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        _set(self, assets=_names(self.assets, f"The assets of group {self.name!r}"))
        _read_range(self, f"group {self.name!r}")


@dataclass(frozen=True)
class LinearLimit:
    """`min` ≤ Σ coefficient × weight ≤ `max`. An asset that is left out counts as 0."""

    name: str
    coefficients: ByAsset
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        _set(self, coefficients=by_asset(self.coefficients, f"limit {self.name!r}"))
        _read_range(self, f"limit {self.name!r}")


@dataclass(frozen=True)
class TrackingLimit:
    """The annual volatility of weights − `benchmark` is at most `max`, by the nominal estimate."""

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
    """The allowed portfolios. Weights always sum to 1.

    `min_weight` and `max_weight` are a number for all assets, or one by asset. `bounds` gives
    (min, max) for single assets in their place; None keeps the general bound. Without a
    `min_weight` the portfolio is long-only, unless `max_leverage`, the most Σ|w|, is above 1.

    `current` is what is held now, the rest being cash. `max_turnover` caps Σ|w − current|, and
    `locked` assets keep their weight. `trading_cost` is a fraction of the value traded; divided
    by `holding_years`, it comes off the annual return.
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

    def __post_init__(self) -> None:
        for name in ("min_weight", "max_weight", "trading_cost"):
            if (value := getattr(self, name)) is not None:
                named = hasattr(value, "items")
                _set(self, **{name: by_asset(value, name) if named else finite_number(value, name)})
        for name in ("max_leverage", "max_turnover", "min_position"):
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
        return asdict(self) | {"holding_years": float(self.holding_years)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        tracking = fields.get("tracking")
        parts = {
            "groups": [Group(**group) for group in fields.get("groups", ())],
            "linear": [LinearLimit(**limit) for limit in fields.get("linear", ())],
            "tracking": tracking and TrackingLimit(**tracking),
        }
        return cls(**{**fields, **parts})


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
