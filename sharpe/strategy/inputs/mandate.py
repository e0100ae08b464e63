"""A strategy's limits and costs with their files read, fitted to the assets of one decision."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Self

import numpy as np

from sharpe.arrays import Array
from sharpe.data.parsing.source import Uploads
from sharpe.data.parsing.vocabulary import symbol_key
from sharpe.data.positions.reader import Positions
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.portfolio import Constraints, Group, LinearLimit, TrackingLimit
from sharpe.strategy.inputs import side_files
from sharpe.strategy.inputs.current import chosen, read_current
from sharpe.strategy.settings.constraints import ConstraintSettings, GroupSettings
from sharpe.strategy.settings.costs import CostSettings
from sharpe.strategy.settings.rebalance import RebalanceSettings
from sharpe.text import listing, percent, suggestion
from sharpe.wording import option

# The limits that mean the same in the settings and in `Constraints`. The rest name assets.
PLAIN_LIMITS = tuple(
    each.name
    for each in fields(Constraints)
    if each.name in ConstraintSettings.model_fields
    and each.name not in ("bounds", "groups", "linear", "current", "locked", "tracking")
)
_NO_LIMITS = GroupSettings()
_SUSPECT_BPS = 0.1  # smaller costs are most likely fractions or percentages


@dataclass(frozen=True)
class Mandate:
    limits: ConstraintSettings
    costs: CostSettings
    current: dict[str, float] | Positions | None
    groups: dict[str, tuple[str, ...]]
    coefficients: dict[str, dict[str, float]]
    benchmark: dict[str, float] | None  # None also for equal weights
    asset_bps: dict[str, float]
    warnings: tuple[Notice, ...] = ()  # of reading the files
    # The last limits that were fitted with nothing held, with and without costs.
    _from_cash: dict[bool, tuple[Sequence[str], Constraints, list[str]]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @classmethod
    def read(
        cls,
        limits: ConstraintSettings,
        costs: CostSettings,
        uploads: Uploads,
        account: RebalanceSettings,
    ) -> Self:
        benchmark, warnings = _benchmark(limits, uploads)
        coefficients = {
            name: side_files.read_coefficients(limit.coefficients, uploads, name, limit.column)
            if isinstance(limit.coefficients, Path)
            else limit.coefficients
            for name, limit in limits.linear.items()
        }
        return cls(
            limits,
            costs,
            read_current(limits.current, uploads, account),
            _groups(limits, uploads),
            coefficients,
            benchmark,
            _asset_bps(costs, uploads),
            warnings,
        )

    def spelled(self, universe: Universe) -> Self:
        """With every asset under the name that the data gives it."""
        limits, respelled = self.limits, universe.respelled
        # A fund's file writes BRK.B where Yahoo has BRK-B.
        alike = {symbol_key(asset): asset for asset in universe.assets}

        def listed(name: str) -> str:
            loose = name not in universe and len(alike) == len(universe.assets)
            return alike.get(symbol_key(name), name) if loose else universe.spelling(name)

        benchmark = respelled(self.benchmark or {}, "the benchmark")
        if len(set(map(listed, benchmark))) == len(benchmark):
            benchmark = {listed(name): weight for name, weight in benchmark.items()}
        own = {
            "bounds": respelled(limits.bounds, option("constraints.bounds")),
            "locked": tuple(map(universe.spelling, limits.locked)),
        }
        return replace(
            self,
            limits=limits.model_copy(update=own),
            groups={n: tuple(dict.fromkeys(map(listed, each))) for n, each in self.groups.items()},
            coefficients={n: respelled(each, n) for n, each in self.coefficients.items()},
            benchmark=benchmark or None,
            asset_bps=respelled(self.asset_bps, option("costs.per_asset")),
        )

    def cost_rates(self, assets: Iterable[str]) -> Array:
        return np.array([self.asset_bps.get(asset, self.costs.bps) for asset in assets]) / 10_000

    def check(
        self, assets: Sequence[str], set_aside: Collection[str] | None, cash: Collection[str] = ()
    ) -> list[str]:
        """Refuse names that the data lacks, and return warnings about what the files leave out.

        `set_aside` are assets that the user excluded; None if that could be any name. The files
        need not list the `cash` columns.
        """
        known, warnings = Universe(assets), list[str](self.warnings)
        risky = [asset for asset in assets if asset not in cash] or assets
        for where, names in self._names():
            unknown = [name for name in names if name not in known]
            known.resolve(chosen(unknown, set_aside), where)
            if unknown:
                message = f"{where} names {listing(unknown)}, outside the chosen assets."
                warnings.append(Notice(message, "limit-outside-assets", assets=unknown))
        if self.benchmark and self.limits.tracking and not self.limits.tracking.drop_missing:
            remedy = f"To track the rest, use {option('constraints.tracking.drop_missing', True)}."
            tracked = (asset for asset, weight in self.benchmark.items() if weight)
            known.resolve(chosen(tracked, set_aside), "The benchmark", remedy)
        if self.limits.group_table is not None:
            grouped = {asset for members in self.groups.values() for asset in members}
            warnings += _gaps(self.limits.group_table, grouped, risky, "no group limit applies")
        for name in self.limits.groups:
            members = self.groups[name]
            if len(chosen((a for a in members if a not in known), set_aside)) == len(members):
                raise InputError(f"None of group {name!r} ({listing(members)}) is in the data.")
        if isinstance(self.costs.per_asset, Path):
            effect = f"{option('costs.bps')} ({self.costs.bps:g}) applies"
            warnings += _gaps(self.costs.per_asset, self.asset_bps, risky, effect)
        costs = {"costs.bps": [self.costs.bps], "costs.per_asset": list(self.asset_bps.values())}
        for key, values in costs.items():
            if 0 < (largest := max(values, default=0)) < _SUSPECT_BPS:
                message = (
                    f"{option(key)} is in basis points, so {largest:g} is next to nothing. "
                    "For a cost of 0.1%, write 10."
                )
                warnings.append(Notice(message, "cost-unit", setting=key))
        return warnings

    def constraints(
        self, assets: Sequence[str], current: Mapping[str, float] | None, with_costs: bool
    ) -> tuple[Constraints, list[str]]:
        """The limits on `assets`, and a warning for each one changed to fit them."""
        if current != {}:
            return self._fit(assets, current, with_costs)
        # A backtest asks for these in window after window.
        last = self._from_cash.get(with_costs)
        if last is None or last[0] != assets:
            last = self._from_cash[with_costs] = (assets, *self._fit(assets, {}, with_costs))
        return last[1], list(last[2])

    def _fit(
        self, assets: Sequence[str], current: Mapping[str, float] | None, with_costs: bool
    ) -> tuple[Constraints, list[str]]:
        limits, present = self.limits, set(assets)
        bounds, warnings = {}, list[str]()
        for asset, bound in limits.bounds.items():
            if asset in present:
                bounds[asset] = (
                    limits.min_weight if bound.min is None else bound.min,
                    limits.max_weight if bound.max is None else bound.max,
                )
            elif (bound.min or 0) > 0 or (bound.max or 0) < 0:
                message = f"The bounds of {asset} are waived: it cannot be held."
                warnings.append(
                    Notice(message, "bounds-waived", assets=[asset], setting="constraints.bounds")
                )
        rates: float | dict[str, float] = self.costs.bps / 10_000 if with_costs else 0.0
        if with_costs and self.asset_bps:
            rates = dict(zip(assets, self.cost_rates(assets).tolist(), strict=True))
        constraints = Constraints(
            **{key: getattr(limits, key) for key in PLAIN_LIMITS if key != "max_turnover"},
            bounds=bounds,
            groups=self._group_limits(present, warnings),
            linear=self._linear_limits(assets),
            current=current,
            locked=tuple(asset for asset in limits.locked if asset in present),
            tracking=self._tracking_limit(assets, warnings),
            trading_cost=rates,
            holding_years=self.costs.holding_years,
        )
        return constraints, warnings

    def _names(self) -> Iterable[tuple[str, Iterable[str]]]:
        """Every list of assets that must be in the data. Reference files may cover more."""
        limits = self.limits
        yield option("constraints.bounds"), limits.bounds
        yield option("constraints.locked"), limits.locked
        for name, group in limits.groups.items():
            yield f"Group {name!r}", group.assets or ()
        for name, limit in limits.linear.items():
            if isinstance(limit.coefficients, dict):
                yield f"Linear limit {name!r}", limit.coefficients
        if isinstance(self.costs.per_asset, dict):
            yield option("costs.per_asset"), self.costs.per_asset

    def _group_limits(self, present: set[str], warnings: list[str]) -> tuple[Group, ...]:
        limits, groups = self.limits, []
        for name, members in self.groups.items():
            own = limits.groups.get(name) or _NO_LIMITS
            low, high = own.min, own.max
            if own.assets is None:
                low = limits.group_min if low is None else low
                high = limits.group_max if high is None else high
            held = tuple(asset for asset in members if asset in present)
            if held and (low, high) != (None, None):
                groups.append(Group(name, held, min=low, max=high))
            elif not held and ((own.min or 0) > 0 or (own.max or 0) < 0):
                message = f"The limit on {name} is waived: none of its assets can be held."
                warnings.append(Notice(message, "group-waived", setting="constraints.groups"))
        return tuple(groups)

    def _linear_limits(self, assets: Sequence[str]) -> tuple[LinearLimit, ...]:
        limits = []
        for name, limit in self.limits.linear.items():
            given = self.coefficients[name]
            missing = [asset for asset in assets if asset not in given]
            if missing and limit.default is None and isinstance(limit.coefficients, Path):
                raise InputError(
                    f"{limit.coefficients} has no {name} for {listing(missing)}. "
                    f"Add the rows, or set {option(f'constraints.linear.{name}.default')}."
                )
            coefficients = {asset: given.get(asset, limit.default or 0.0) for asset in assets}
            limits.append(LinearLimit(name, coefficients, min=limit.min, max=limit.max))
        return tuple(limits)

    def _tracking_limit(self, assets: Sequence[str], warnings: list[str]) -> TrackingLimit | None:
        if self.limits.tracking is None:
            return None
        whole = self.benchmark or dict.fromkeys(assets, 1 / len(assets))
        kept = {asset: whole[asset] for asset in assets if asset in whole}
        if (total := sum(kept.values())) <= 0:
            raise InputError("None of the benchmark can be held. Give the data of its assets.")
        if dropped := [asset for asset, weight in whole.items() if weight and asset not in kept]:
            dropped.sort(key=lambda asset: -whole[asset])
            message = (
                f"Tracking error is measured against the benchmark without {listing(dropped)}, "
                f"rescaled to 100%. That leaves out {percent(1 - total / sum(whole.values()), 1)} "
                "of it."
            )
            if others := [asset for asset in assets if asset not in whole]:
                message += f" It does not list {listing(others)}; check for another spelling."
            warnings.append(Notice(message, "benchmark-reduced", assets=dropped))
        benchmark = {asset: weight / total for asset, weight in kept.items()}
        return TrackingLimit(benchmark, max=self.limits.tracking.max)


def _groups(limits: ConstraintSettings, uploads: Uploads) -> dict[str, tuple[str, ...]]:
    path = limits.group_table
    table = {} if path is None else side_files.read_groups(path, uploads, limits.group_column)
    groups = {name: tuple(members) for name, members in table.items()}
    for name, group in limits.groups.items():
        if group.assets is None and name not in table:
            hint = suggestion(name, table) or f" It has {listing(table)}."
            raise InputError(f"Group {name!r} lists no assets and is not in {path}.{hint}")
        if group.assets is not None and name in table:
            raise InputError(f"Group {name!r} is in {path} too. Rename it, or drop its assets.")
        if group.assets is not None:
            groups[name] = tuple(dict.fromkeys(group.assets))
    return groups


def _benchmark(
    limits: ConstraintSettings, uploads: Uploads
) -> tuple[dict[str, float] | None, tuple[Notice, ...]]:
    if limits.tracking is None or isinstance(given := limits.tracking.benchmark, str):
        return None, ()
    weights, cash = side_files.read_fund(given, uploads) if isinstance(given, Path) else (given, 0)
    if abs((total := sum(weights.values()) + cash) - 1) > side_files.ROUNDING:
        source = given if isinstance(given, Path) else option("constraints.tracking.benchmark")
        raise InputError(f"The weights in {source} sum to {total:g}. A benchmark must sum to 1.")
    message = f"The benchmark leaves out the cash and derivatives of {given} ({percent(cash)})."
    return weights, (Notice(message, "benchmark-cash", "info"),) if cash else ()


def _asset_bps(costs: CostSettings, uploads: Uploads) -> dict[str, float]:
    given = costs.per_asset or {}
    bps = side_files.read_costs(given, uploads) if isinstance(given, Path) else given
    if wrong := [asset for asset, cost in bps.items() if not 0 <= cost < 10_000]:
        source = given if isinstance(given, Path) else option("costs.per_asset")
        raise InputError(
            f"{source}: the cost of {listing(wrong)} must be from 0 to under 10000 bp."
        )
    return bps


def _gaps(path: Path, listed: Collection[str], assets: Sequence[str], effect: str) -> list[str]:
    missing = [asset for asset in assets if asset not in listed]
    if len(missing) == len(assets):
        raise InputError(
            f"{path} lists {listing(listed, 3) or 'nothing'}, but the data has "
            f"{listing(assets, 3)}. Use the data's names."
        )
    message = f"{path} does not list {listing(missing)}, so {effect}."
    return [Notice(message, "not-in-file", assets=missing)] if missing else []
