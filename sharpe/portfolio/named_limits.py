"""Turns `Constraints` into named limits on the assets of one scenario set."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sharpe.names import Universe
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.limits import (
    LONG_ONLY,
    Bound,
    Cone,
    Count,
    Distance,
    Limit,
    Row,
    Size,
    Spread,
    Target,
)
from sharpe.portfolio.risk import Volatility
from sharpe.scenarios.covariances import FactorCovariances
from sharpe.text import exact_percent

if TYPE_CHECKING:
    from sharpe.portfolio.problem import Problem


def named_limits(problem: "Problem") -> tuple[Limit, ...]:
    """Every limit that the problem's constraints ask for."""
    constraints, universe, size = problem.constraints, problem.universe, problem.size
    current = problem.current[:size]
    limits: list[Limit] = [*_bounds(constraints, universe), *_rows(problem)]
    locked = universe.places(constraints.locked, "locked").tolist() if constraints.locked else []
    for asset, place in zip(constraints.locked, locked, strict=True):
        weight = current.item(place)
        name = f"{asset} locked at {exact_percent(weight)}"
        limits.append(Bound(name, np.array([place]), weight, weight))
    if (leverage := constraints.max_leverage) is not None:
        limits.append(Distance(f"max_leverage {leverage:g}", np.zeros(size), leverage))
    if (turnover := constraints.max_turnover) is not None:
        limits.append(Distance(f"max_turnover {exact_percent(turnover)}", current, turnover))
    if problem.has_cash:
        limits += _cash_bounds(constraints, size)
    limits += _cones(problem)
    if (count := constraints.max_assets) is not None and count < size:
        limits.append(Count(f"max_assets {count}", count, size))
    if least := constraints.min_position:
        tradable = np.delete(np.arange(size), locked)
        limits.append(Size(f"min_position {exact_percent(least)}", tradable, least))
    return tuple(_named_apart(limits) if constraints.groups or constraints.linear else limits)


def target_limit(problem: "Problem", most: float) -> Target:
    name = f"target_volatility {exact_percent(most)}"
    origin = np.zeros(len(problem.current))
    return Target(name, problem.risk, most, origin, origin)


def _cash_bounds(constraints: Constraints, cash: int) -> Iterator[Bound]:
    place = np.array([cash])
    if least := constraints.min_cash:
        yield Bound(f"min_cash {exact_percent(least)}", place, lower=least)
    if loan := constraints.max_borrowing:
        yield Bound(f"max_borrowing {exact_percent(loan)}", place, lower=-loan)
    if (most := constraints.max_cash) is not None and constraints.target_volatility is not None:
        yield Bound(f"max_cash {exact_percent(most)}", place, upper=most)


def _cones(problem: "Problem") -> Iterator[Cone]:
    constraints, size, width = problem.constraints, problem.size, len(problem.current)
    if (tracking := constraints.tracking) is not None:
        yield Cone(
            f"tracking error at most {exact_percent(tracking.max)}",
            problem.on_positions(Volatility(problem.scenarios.nominal.risk)),
            tracking.max,
            problem.with_cash(problem.universe.vector(tracking.benchmark, "The benchmark")),
            np.zeros(width),
        )
    if (count := constraints.min_effective_assets) is not None:
        identity = FactorCovariances(np.zeros((0, size)), np.zeros((1, 0)), np.ones((1, size)))
        # The assets' weights sum to 1 less the cash.
        tilt = (np.arange(width) == size) * count**-0.5
        length = problem.on_positions(Volatility(identity))
        yield Spread(f"min_effective_assets {count:g}", length, count**-0.5, np.zeros(width), tilt)
    if constraints.target_volatility is not None:
        yield target_limit(problem, constraints.target_volatility)


def _named_apart(limits: Iterable[Limit]) -> Iterator[Limit]:
    """Prices and conflicts go by name, so a name that comes again is numbered."""
    seen: dict[str, int] = {}
    for limit in limits:
        seen[limit.name] = count = seen.get(limit.name, 0) + 1
        yield limit if count == 1 else replace(limit, name=f"{limit.name} ({count})")


def _bounds(constraints: Constraints, universe: Universe) -> Iterator[Bound]:
    bounds = universe.respelled(constraints.bounds, "bounds") if constraints.bounds else {}
    for side, (key, word) in enumerate((("lower", "least"), ("upper", "most"))):
        setting = ("min_weight", "max_weight")[side]
        general = getattr(constraints, setting)
        own = universe.respelled(general, setting) if isinstance(general, dict) else {}
        if bounds:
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


def _rows(problem: "Problem") -> Iterator[Row]:
    constraints, universe = problem.constraints, problem.universe
    for group in constraints.groups:
        members = np.zeros(len(problem.current))
        members[universe.places(group.assets, f"Group {group.name!r}")] = 1
        if group.min is not None:
            yield Row(
                f"group {group.name} at least {exact_percent(group.min)}", -members, -group.min
            )
        if group.max is not None:
            yield Row(f"group {group.name} at most {exact_percent(group.max)}", members, group.max)
    for limit in constraints.linear:
        row = problem.padded(universe.vector(limit.coefficients, f"Limit {limit.name!r}"))
        unit = float(np.abs(row).max()) or 1.0
        if limit.min is not None:
            yield Row(f"{limit.name} at least {limit.min:g}", -row, -limit.min, unit)
        if limit.max is not None:
            yield Row(f"{limit.name} at most {limit.max:g}", row, limit.max, unit)
