"""Names the limits that cannot hold together."""

from itertools import combinations, islice

import numpy as np

from sharpe.errors import InfeasibleError, InputError
from sharpe.portfolio.edge import any_allowed
from sharpe.portfolio.limits import FEASIBILITY, LONG_ONLY, Bound, Count, Limit, Size
from sharpe.portfolio.problem import FAR, Problem
from sharpe.text import exact_percent, listing
from sharpe.wording import option

_SLACK = FEASIBILITY / 100
# The search for a smaller conflict than the first irreducible one stops after this much work.
_MOST_TRIALS = 300
_MOST_SUBSETS = 100_000


def check_arithmetic(problem: Problem) -> None:
    """Refuse the conflicts that a sum shows, before any solver runs."""
    lower, upper, size = problem.lower, problem.upper, len(problem.lower)
    cap, floor = problem.constraints.max_weight, problem.constraints.min_weight
    for limit in problem.limits:
        if isinstance(limit, Bound) and len(limit.assets) == size:
            if cap == limit.upper and size * limit.upper < 1 - _SLACK:
                remedy = f"Raise max_weight to at least {exact_percent(1 / size)}, or add assets."
                raise _refusal(
                    f"{size} × {exact_percent(limit.upper)} cannot reach 100%", remedy, limit
                )
            if floor == limit.lower and size * limit.lower > 1 + _SLACK:
                remedy = f"Lower min_weight to at most {exact_percent(1 / size)}, or drop assets."
                raise _refusal(f"{size} × {exact_percent(limit.lower)} exceeds 100%", remedy, limit)
    if (lower > upper).any() or lower.sum() > 1 + _SLACK or upper.sum() < 1 - _SLACK:
        raise name_conflict(problem.relaxed)
    for limit in problem.limits:
        if isinstance(limit, Count):
            _check_count(problem, limit)
        elif isinstance(limit, Size) and (np.maximum(upper, -lower) < limit.least).all():
            remedy = "Lower min_position, or raise max_weight."
            raise _refusal("No asset may be held at that size", remedy, limit)


def _check_count(problem: Problem, limit: Count) -> None:
    forced = ((problem.lower > 0) | (problem.upper < 0)).nonzero()[0]
    if len(forced) > limit.most:
        names = listing(problem.scenarios.assets[place] for place in forced)
        remedy = "Raise max_assets, or drop minimum weights and locks."
        raise _refusal(f"{len(forced)} assets must be held: {names}", remedy, limit)
    largest = np.sort(problem.upper.clip(0.0))[-limit.most :]
    if largest.sum() < 1 - _SLACK:
        alike = largest[0] == largest[-1]
        amount = (
            f"{limit.most} × {exact_percent(largest[0])}" if alike else exact_percent(largest.sum())
        )
        caps = [c for c in problem.limits if isinstance(c, Bound) and c.upper in largest]
        raise _refusal(f"{amount} cannot reach 100%", "Raise one of these limits.", limit, *caps)


def _refusal(fact: str, remedy: str, *limits: Limit) -> InfeasibleError:
    names = tuple(limit.name for limit in limits)
    return InfeasibleError(f"{fact} ({listing(names)}). {remedy}", names)


def too_far() -> InputError:
    """The error for an answer that depends on weights beyond ±`FAR`."""
    return InputError(
        f"The limits allow positions of over {FAR:g} times the portfolio's value, which are not "
        "considered, and the answer may depend on them. Limit short positions with "
        f"{option('constraints.min_weight')} or {option('constraints.max_leverage')}. "
        "Limits are fractions: write 10% as 0.1."
    )


def name_conflict(problem: Problem) -> InfeasibleError:
    """The error for convex limits that allow no portfolio."""
    assumed = [limit for limit in problem.limits if limit.name == LONG_ONLY]
    search = _ConflictSearch(problem, assumed)
    conflict = search.smallest(search.irreducible([], search.suspects))
    names = tuple(limit.name for limit in problem.limits if limit in conflict)
    kind = "fully invested, long-only" if assumed else "fully invested"
    if problem.is_cut:
        kind = f"{kind}, at most {FAR:g}-fold leveraged"
    if len(names) == 1:
        return InfeasibleError(
            f"No {kind} portfolio meets this limit: {names[0]}. Relax it.", names
        )
    return InfeasibleError(
        f"No {kind} portfolio meets these limits together: {listing(names, 20)}. "
        "Relax one of them.",
        names,
    )


class _ConflictSearch:
    def __init__(self, problem: Problem, assumed: list[Limit]) -> None:
        self.problem, self.assumed = problem, assumed
        self.suspects = [limit for limit in problem.limits if limit not in assumed]
        self.trials = 0
        self._met: list[set[Limit]] = []

    def conflicts(self, limits: list[Limit]) -> bool:
        if any(met.issuperset(limits) for met in self._met):
            return False
        self.trials += 1
        weights = any_allowed(self.problem.under([*self.assumed, *limits]))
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
