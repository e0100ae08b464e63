"""Turns `Constraints` into named limits on the assets of one scenario set."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sharpe.arrays import Array
from sharpe.names import Universe
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.limits import LONG_ONLY, Bound, Count, Distance, Limit, Row, Size, Tracking
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.text import exact_percent, listing


def named_limits(
    constraints: Constraints, scenarios: ScenarioSet, universe: Universe, current: Array
) -> tuple[Limit, ...]:
    """Every limit but full investment."""
    size = len(current)
    limits: list[Limit] = [*_bounds(constraints, universe), *_rows(constraints, universe)]
    locked = universe.places(constraints.locked, "locked")
    for asset, place in zip(constraints.locked, locked[:, None], strict=True):
        weight = current[place].item()
        limits.append(Bound(f"{asset} locked at {exact_percent(weight)}", place, weight, weight))
    if (leverage := constraints.max_leverage) is not None:
        limits.append(Distance(f"max_leverage {leverage:g}", np.zeros(size), leverage))
    if (turnover := constraints.max_turnover) is not None:
        limits.append(Distance(f"max_turnover {exact_percent(turnover)}", current, turnover))
    if (tracking := constraints.tracking) is not None:
        name = f"tracking error at most {exact_percent(tracking.max)}"
        benchmark = universe.vector(tracking.benchmark, "The benchmark")
        limits.append(Tracking(name, benchmark, scenarios.nominal.risk, tracking.max))
    if (count := constraints.max_assets) is not None and count < size:
        limits.append(Count(f"max_assets {count}", count))
    if least := constraints.min_position:
        tradable = np.delete(np.arange(size), locked)
        limits.append(Size(f"min_position {exact_percent(least)}", tradable, least))
    return tuple(_named_apart(limits) if constraints.groups or constraints.linear else limits)


def _named_apart(limits: Iterable[Limit]) -> Iterator[Limit]:
    """Prices and conflicts go by name, so a name that comes again is numbered."""
    seen: dict[str, int] = {}
    for limit in limits:
        seen[limit.name] = count = seen.get(limit.name, 0) + 1
        yield limit if count == 1 else replace(limit, name=f"{limit.name} ({count})")


def _bounds(constraints: Constraints, universe: Universe) -> Iterator[Bound]:
    bounds = universe.respelled(constraints.bounds, "bounds")
    for side, (key, word) in enumerate((("lower", "least"), ("upper", "most"))):
        setting = ("min_weight", "max_weight")[side]
        general = getattr(constraints, setting)
        own = universe.respelled(general, setting) if isinstance(general, dict) else {}
        own |= {asset: pair[side] for asset, pair in bounds.items() if pair[side] is not None}
        rest = np.arange(len(universe.assets))
        if own:
            places = universe.places(own, f"{setting} or bounds")
            rest = np.delete(rest, places)
            for (asset, value), place in zip(own.items(), places[:, None], strict=True):
                yield Bound(f"{asset} at {word} {exact_percent(value)}", place, **{key: value})
        if not len(rest):
            continue
        if isinstance(general, float) and (general or side):
            yield Bound(f"{setting} {exact_percent(general)}", rest, **{key: general})
        elif not side and (general == 0 or (constraints.max_leverage or 1) <= 1):
            yield Bound(LONG_ONLY, rest, lower=0.0)


def _rows(constraints: Constraints, universe: Universe) -> Iterator[Row]:
    for group in constraints.groups:
        members = np.zeros(len(universe.assets))
        members[universe.places(group.assets, f"Group {group.name!r}")] = 1
        if group.min is not None:
            yield Row(
                f"group {group.name} at least {exact_percent(group.min)}", -members, -group.min
            )
        if group.max is not None:
            yield Row(f"group {group.name} at most {exact_percent(group.max)}", members, group.max)
    for limit in constraints.linear:
        row = universe.vector(limit.coefficients, f"Limit {limit.name!r}")
        unit = float(np.abs(row).max()) or 1.0
        if limit.min is not None:
            yield Row(f"{limit.name} at least {limit.min:g}", -row, -limit.min, unit)
        if limit.max is not None:
            yield Row(f"{limit.name} at most {limit.max:g}", row, limit.max, unit)


def doubts(constraints: Constraints, limits: tuple[Limit, ...], current: Array) -> Iterator[str]:
    """Warnings about settings that are allowed, but may not mean what was meant."""
    leverage = constraints.max_leverage or 1
    if leverage > 1 and not isinstance(constraints.min_weight, float):
        yield f"max_leverage {leverage:g} allows short positions. Set min_weight to limit them."
    lowest = min(
        (limit.lower for limit in limits if isinstance(limit, Bound) and limit.lower > -np.inf),
        default=0.0,
    )
    if leverage == 1 and lowest >= 0:
        caps = [
            limit.name
            for limit in limits
            if (isinstance(limit, Bound) and 1 < limit.upper < np.inf)
            or (isinstance(limit, Distance) and limit.most > 2)
        ]
        caps += [f"group {group.name}" for group in constraints.groups if (group.max or 0) > 1]
        if caps:
            yield f"{listing(caps)} can never bind. Limits are fractions: write 10% as 0.1."
    if constraints.tracking is not None and constraints.tracking.max >= 1:
        yield "The tracking limit is 100% a year or more. It is a fraction: write 3% as 0.03."
    if (total := float(current.sum())) > 10:
        yield f"The current weights sum to {total:g}. They are fractions: write 10% as 0.1."
