"""Names the limits that cannot hold together."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from sharpe.arrays import Array, total
from sharpe.errors import InfeasibleError, InputError
from sharpe.notices import Notice
from sharpe.portfolio.edge import any_allowed
from sharpe.portfolio.limits import FEASIBILITY, LONG_ONLY, Bound, Count, Limit, Size, Spread
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.ranges import FAR
from sharpe.text import count, exact_percent, listing
from sharpe.wording import option

_SLACK = FEASIBILITY / 100
# The search for a smaller conflict than the first irreducible one stops after this much work.
_MOST_TRIALS = 300
_MOST_SUBSETS = 100_000
_CASH_STEPS = 10_000  # cash that the limits force is found to a basis point


def check_arithmetic(problem: Problem) -> None:
    """Refuse the conflicts that a sum shows, before any solver runs."""
    lower, upper, size = problem.lower, problem.upper, problem.size
    cap, floor = problem.constraints.max_weight, problem.constraints.min_weight
    least, most = (1 - cash for cash in reversed(problem.constraints.cash_range))
    for limit in problem.limits:
        if isinstance(limit, Bound) and len(limit.assets) == size and not limit.assets[0]:
            if cap == limit.upper and size * limit.upper < least - _SLACK:
                key, needed = "constraints.max_weight", _rounded(least / size, math.ceil)
                raise _refusal(
                    f"{size} × {exact_percent(limit.upper)} cannot reach {exact_percent(least)}",
                    f"Raise {option(key)} to at least {exact_percent(needed)}, or add assets.",
                    limit,
                    mend=(key, needed),
                )
            if floor == limit.lower and size * limit.lower > most + _SLACK:
                key, needed = "constraints.min_weight", _rounded(most / size, math.floor)
                raise _refusal(
                    f"{size} × {exact_percent(limit.lower)} exceeds {exact_percent(most)}",
                    f"Lower {option(key)} to at most {exact_percent(needed)}, or drop assets.",
                    limit,
                    mend=(key, needed),
                )
    if np.count_nonzero(lower > upper) or total(lower) > 1 + _SLACK or total(upper) < 1 - _SLACK:
        raise name_conflict(problem.relaxed)
    for limit in problem.limits:
        if isinstance(limit, Count):
            _check_count(problem, limit)
        elif isinstance(limit, Spread):
            _check_spread(problem, limit)
        elif isinstance(limit, Size) and (np.maximum(upper, -lower)[:size] < limit.least).all():
            remedy = (
                f"Lower {option('constraints.min_position')}, or raise "
                f"{option('constraints.max_weight')}."
            )
            raise _refusal("No asset may be held at that size", remedy, limit)


def _rounded(weight: float, direction: Callable[[float], int]) -> float:
    """To the digits that a message shows, and to the side on which its remedy works."""
    return direction(round(weight * 1e6, 6)) / 1e6


def forced_cash(problem: Problem) -> float | None:
    """The least cash that the limits allow, if they allow none as low as `min_cash`."""
    given = problem.constraints
    if not given.min_cash or given.target_volatility is not None:
        return None
    least = given.min_cash
    if given.max_assets is not None:
        least = max(least, 1 - total(np.sort(problem.upper[:-1].clip(0.0))[-given.max_assets :]))

    def with_at_most(cash: float) -> Array | None:
        # A target frees the cash, and `uncapped` then drops the target.
        free = replace(given, target_volatility=1.0, min_cash=min(least, cash), max_cash=cash)
        return any_allowed(Problem(problem.scenarios, free).uncapped.relaxed)

    most = 1.0 if given.max_cash is None else given.max_cash
    steps = (step / _CASH_STEPS for step in range(_CASH_STEPS))
    levels = [cash for cash in steps if least - _SLACK <= cash <= most]
    place = bisect_left(levels, True, key=lambda cash: with_at_most(cash) is not None)
    if place == len(levels) or (weights := with_at_most(levels[place])) is None:
        return None
    # Locks or a turnover cap of 0 can leave only one amount, between two levels.
    for cash in (levels[place], float(weights[-1])):
        fixed = Problem(problem.scenarios, replace(given, min_cash=cash))
        if any_allowed(fixed.relaxed) is not None:
            return cash if cash > given.min_cash + FEASIBILITY else None
    return None


def _check_count(problem: Problem, limit: Count) -> None:
    forced = ((problem.lower > 0) | (problem.upper < 0))[: problem.size].nonzero()[0]
    if len(forced) > limit.most:
        names = listing(problem.scenarios.assets[place] for place in forced)
        remedy = f"Raise {option('constraints.max_assets')}, or drop minimum weights and locks."
        raise _refusal(f"{len(forced)} assets must be held: {names}", remedy, limit)
    largest = np.sort(problem.upper[: problem.size].clip(0.0))[-limit.most :]
    if largest.sum() < (least := problem.invested[0]) - _SLACK:
        alike = largest[0] == largest[-1]
        amount = (
            f"{limit.most} × {exact_percent(largest[0])}" if alike else exact_percent(largest.sum())
        )
        caps = [c for c in problem.limits if isinstance(c, Bound) and c.upper in largest]
        fact = f"{amount} cannot reach {exact_percent(least)}"
        raise _refusal(fact, "Raise one of these limits.", limit, *caps)


def _check_spread(problem: Problem, limit: Spread) -> None:
    """Equal weights have the most effective assets, and bounds keep weights from being equal."""
    key = "constraints.min_effective_assets"
    setting, wanted = option(key), limit.count * (1 - _SLACK)
    for other in problem.limits:
        if isinstance(other, Count) and other.most < wanted:
            fact = f"{count(other.most, 'holding')} cannot make {limit.count:g} effective assets"
            remedy = f"Lower {setting} to at most {other.most}."
            raise _refusal(fact, remedy, limit, other, mend=(key, other.most))
    if problem.size < wanted:
        fact = f"{count(problem.size, 'asset')} cannot make {limit.count:g} effective assets"
        remedy = f"Lower {setting} to at most {problem.size}, or add assets."
        raise _refusal(fact, remedy, limit, mend=(key, problem.size))
    lower, upper = problem.lower[: problem.size], problem.upper[: problem.size]
    least, most = problem.invested
    if least == most:
        levels = np.unique([lower, upper])
        sums = [np.clip(level, lower, upper).sum() for level in levels]
        level = np.interp(most, sums, levels)
        evenest = np.clip(level, lower, upper)
        if (best := most**2 / float(evenest @ evenest)) < wanted:
            bounds = [
                bound
                for bound in problem.limits
                if isinstance(bound, Bound) and bound.assets[0] < problem.size
                if not bound.lower <= level <= bound.upper
            ]
            fact = f"The bounds allow at most {np.floor(100 * best) / 100:g} effective assets"
            raise _refusal(fact, f"Lower {setting}, or relax the others.", limit, *bounds)


def _refusal(
    fact: str, remedy: str, *limits: Limit, mend: tuple[str, float] | None = None
) -> InfeasibleError:
    """`mend` is a setting with the value that ends the conflict."""
    names = tuple(limit.name for limit in limits)
    message = f"{fact} ({listing(names)}). {remedy}"
    if mend:
        message = Notice(message, "infeasible-error", "grave", setting=mend[0], value=mend[1])
    return InfeasibleError(message, names)


def too_far() -> InputError:
    """The error for an answer that depends on weights beyond ±`FAR`."""
    return InputError(
        f"The limits allow positions of over {FAR:g} times the portfolio's value, which are not "
        "considered, and the answer may depend on them. Limit short positions with "
        f"{option('constraints.min_weight')} or {option('constraints.max_leverage')}. "
        "Limits are fractions: write 10% as 0.1."
    )


def name_conflict(
    problem: Problem, find: Callable[[Problem], Array | None] | None = None
) -> InfeasibleError:
    """The error for convex limits that allow no portfolio. `find` is a faster `any_allowed`."""
    assumed = [limit for limit in problem.limits if limit.name == LONG_ONLY]
    kinds = ["long-only"] if assumed else []
    if problem.constraints.cash_range == (0, 0):
        kinds.insert(0, "fully invested")
    # Without a target, cash is fixed at its least, so dropping that limit does not loosen it.
    fixed_cash: list[Limit] = []
    if problem.constraints.target_volatility is None:
        bounds = (limit for limit in problem.limits if isinstance(limit, Bound))
        fixed_cash += (bound for bound in bounds if problem.size in bound.assets)
    search = _ConflictSearch(problem, assumed + fixed_cash, find or any_allowed)
    conflict = search.smallest(search.irreducible([], search.suspects))
    if fixed_cash and any_allowed(problem.under(assumed + conflict)) is not None:
        conflict += fixed_cash
    names = tuple(limit.name for limit in problem.limits if limit in conflict)
    if problem.is_cut:
        kinds.append(f"at most {FAR:g}-fold leveraged")
    kind = f"{', '.join(kinds)} portfolio".lstrip()
    if len(names) == 1:
        return InfeasibleError(f"No {kind} meets this limit: {names[0]}. Relax it.", names)
    return InfeasibleError(
        f"No {kind} meets these limits together: {listing(names, 20)}. Relax one of them.",
        names,
    )


class _ConflictSearch:
    def __init__(
        self, problem: Problem, assumed: list[Limit], find: Callable[[Problem], Array | None]
    ) -> None:
        self.problem, self.assumed, self._find = problem, assumed, find
        self.suspects = [limit for limit in problem.limits if limit not in assumed]
        self.trials = 0
        self._met: list[set[Limit]] = []

    def conflicts(self, limits: list[Limit]) -> bool:
        if any(met.issuperset(limits) for met in self._met):
            return False
        self.trials += 1
        weights = self._find(self.problem.under([*self.assumed, *limits]))
        if weights is not None:
            met = {limit for limit in self.suspects if limit.violation(weights) <= _SLACK}
            self._met.append(met.union(limits))
        return weights is None

    def irreducible(self, kept: list[Limit], candidates: list[Limit]) -> list[Limit]:
        """Candidates that conflict with `kept`, none of them needless. Halves them in turn."""
        if kept and self.conflicts(kept):
            return []
        if len(candidates) <= 1:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        needed = self.irreducible(kept + first, second)
        if needed and self.conflicts(kept + needed):
            return needed
        return self.irreducible(kept + needed, first) + needed

    def smallest(self, known: list[Limit]) -> list[Limit]:
        budget = self.trials + _MOST_TRIALS
        subsets = (s for size in range(1, len(known)) for s in combinations(self.suspects, size))
        for subset in islice(subsets, _MOST_SUBSETS):
            if self.trials > budget:
                break
            if self.conflicts(list(subset)):
                return list(subset)
        return known
