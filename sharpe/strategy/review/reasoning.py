"""One true sentence for each asset, on why it has the weight that it has."""

from collections.abc import Iterator
from functools import cached_property
from math import inf

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.names import Universe
from sharpe.portfolio import Group, Result
from sharpe.portfolio.analysis.margins import Margins
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.strategy.review.estimates import cautious_returns, correlations_with, used_returns
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import SHOWN, count, exact_percent, listing, percent

# From this correlation on, two assets are said to move together.
_TOGETHER = 0.5
# A smaller annual gain, or difference of shares, is the solver's rounding.
_NOTHING = 1e-6
# The limits that are on the whole portfolio and say nothing of why one asset lost to another.
_ON_CASH = ("target_volatility", "min_cash", "max_cash", "max_borrowing")
_UNPROVED = "No reason can be given, since the weights are not certified"


def reasons(result: Result) -> dict[str, str]:
    """Why each asset of a result has its weight, in one sentence.

    Args:
        result: What `sharpe.optimize` returned.

    Example:
        >>> import sharpe
        >>> from sharpe.strategy import reasons
        >>> covariance = [[0.01, 0], [0, 0.09]]
        >>> scenarios = sharpe.ScenarioSet(["A", "B"], [0.06, -0.01], 0.02, [covariance])
        >>> print(reasons(sharpe.optimize(scenarios))["B"])
        Left out: it would need 3.00 points more return a year (2.00%, not the -1.00% used).
    """
    return Reasoning(result).sentences()


def cash_reason(result: Result) -> str:
    """Why some of the money is not invested, or is borrowed."""
    limits, cash = result.constraints, result.cash
    if result.certificate.objective in ("hold", "cash"):
        return "Held by the policy for when nothing beats cash in every scenario."
    if not result.certificate.certified:
        return f"{_UNPROVED}."
    if limits.target_volatility is None or cash == limits.min_cash:
        return f"Held at its minimum of {exact_percent(cash)}."
    aim = f"the worst-case {result.risk_name}"
    target = f"the target of {exact_percent(limits.target_volatility)}"
    if _meets_target(result):
        verb = f"Held to keep {aim} down" if cash > 0 else f"Borrowed to raise {aim}"
        return f"{verb} to {target}."
    if cash < 0:
        return f"Borrowed to add return, although {aim} is still below {target}."
    return f"Held since no allowed purchase would add return, although {aim} is below {target}."


def plain_limit(name: str) -> str:
    """A limit's name with a setting's label in place of its key: `max turnover 10%`."""
    key, _, rest = name.partition(" ")
    described = DESCRIBED.get(f"constraints.{key}") if "_" in key else None
    return f"{described.label.lower()} {rest}" if described else name


class Reasoning:
    """The sentences of one result. An asset is known here by its place among the scenarios'."""

    def __init__(self, result: Result) -> None:
        self.result, self.limits, self.assets = result, result.constraints, result.scenarios.assets
        self.objective: str = result.certificate.objective
        self.weights: Array = np.asarray(result.weights, dtype=float)
        # Below its target a portfolio is after return alone, and risk is the reason for nothing.
        self.risk_counts = self.objective != "target" or _meets_target(result)
        self.universe = Universe(self.assets)
        self.current = self._by_place(self.limits.current or {})
        self.costly = self._by_place(self.limits.trading_cost) > 0
        self.locked = self._by_place(dict.fromkeys(self.limits.locked, 1.0)) > 0

    def sentences(self) -> dict[str, str]:
        return {asset: f"{self._sentence(place)}." for place, asset in enumerate(self.assets)}

    def _sentence(self, place: int) -> str:
        weight = self.weights[place]
        if self.objective in ("hold", "cash"):
            kept = "keep the current weights" if self.objective == "hold" else "hold cash"
            verb = "Kept" if weight else self._out(place)
            return f"{verb}: nothing beats cash in every scenario, and the policy then is to {kept}"
        if not self.result.certificate.certified:
            return _UNPROVED
        if self.locked[place]:
            return f"Locked at its current weight of {percent(weight, 1)}"
        return self._held(place) if abs(weight) > FEASIBILITY else self._unheld(place)

    def _held(self, place: int) -> str:
        weight, floor, cap = self.weights[place], *self._bounds(place)
        at_floor, at_cap = weight <= floor + FEASIBILITY, weight >= cap - FEASIBILITY
        if at_floor and at_cap:
            return f"Fixed at {exact_percent(cap)} by its bounds"
        bound = f"its {'cap' if at_cap else 'minimum'} of {exact_percent(cap if at_cap else floor)}"
        if abs(weight - self.current[place]) <= FEASIBILITY and (why := self._why_kept(place)):
            return f"Kept at {bound}" if at_floor or at_cap else f"Kept as it is: {why}"
        stopped = (at_floor or at_cap) and self._margins.gain(place, 1 if at_cap else -1) > _NOTHING
        stopped = stopped and self._margins.exact
        if stopped and at_floor == (weight > 0):
            verb = "Held" if weight > 0 else "Sold short"
            return f"{verb} at {bound}, and would be smaller without it"
        least = self.limits.min_position
        if least and abs(weight) <= least + FEASIBILITY and not (at_floor or at_cap):
            bound, at_floor = f"the smallest position allowed, {exact_percent(least)}", True
        clauses = [self._long(place) if weight > 0 else self._short(place)]
        if at_floor or at_cap:
            clauses.append(f"it is stopped by {bound}" if stopped else f"it is at {bound}")
        return "; ".join([*clauses, *self._full_groups(place)])

    def _why_kept(self, place: int) -> str | None:
        cap = self.limits.max_turnover
        if cap is not None and np.abs(self.weights - self.current).sum() >= cap - FEASIBILITY:
            spent = "is used up by trades that matter more" if cap else "allows no trade"
            return f"the turnover limit {spent}"
        return (
            "no allowed trade in it would gain more than it costs" if self.costly[place] else None
        )

    def _long(self, place: int) -> str:
        if self.objective == "min-risk":
            risk = percent(np.sqrt(self.result.scenarios.nominal.risk.variances[0, place]), 1)
            return f"Held as part of the least risky mix, with a volatility of its own of {risk}"
        if self.objective == "max-ratio":
            return "Held by the policy of maximising a negative ratio, which rewards risk"
        if np.count_nonzero(self.weights) == 1:
            return "The only holding: no allowed mix with other assets was found to do better"
        money, risk = self.weights[place] / self.weights.sum(), self._risk_shares[place]
        shares = f"it is {_two_shares(money, risk)}"
        edge = self._edges[place]
        earns = f"{_points(edge)} a year above the portfolio's on the cautious estimates"
        calms = self.risk_counts and risk < money - _NOTHING
        if edge > _NOTHING:
            also = f", and as a diversifier: {shares}" if calms else ""
            return f"Held for its return, {earns}{also}"
        if calms:
            return f"Held as a diversifier: {shares}"
        if not self.risk_counts and edge >= -_NOTHING:
            return "Held for its return, which equals the portfolio's on the cautious estimates"
        if not self.risk_counts:
            return f"Held as the best return that is left, given {self._obstacles()}"
        if max(-edge, risk - money) <= _NOTHING:
            return "Held on a par with the rest, in both return and risk"
        return f"Held for want of better, given {self._obstacles()}: {shares}"

    def _short(self, place: int) -> str:
        partner = self._moves_with(place)
        if self.risk_counts and self._risk_shares[place] < -_NOTHING:
            return f"Sold short as a hedge: it lowers the risk{partner and f', and {partner}'}"
        if self.objective in ("sharpe", "target") and (edge := self._edges[place]) < -_NOTHING:
            return (
                f"Sold short to pay for the rest: its return is {_points(-edge)} a year below the "
                "portfolio's on the cautious estimates"
            )
        return f"Sold short to balance the rest, given {self._obstacles()}"

    def _unheld(self, place: int) -> str:
        out, cap = self._out(place), self._bounds(place)[1]
        if cap <= 0:
            return f"{out}: its cap is {exact_percent(cap)}"
        partner = self._moves_with(place)
        if self.result.certificate.few_holdings:
            return f"{out}: {self._crowded_out(place, partner)}"
        if (gain := self._margins.gain(place, 1)) == -inf:
            return f"{out}: no return would get it in, given {self._obstacles()}"
        if self.objective == "min-risk":
            need = "adding it would not lower the risk"
        elif self.objective == "max-ratio":
            need = "adding a little of it would not raise the ratio"
        else:
            need = self._need(place, max(-gain, 0.0))
        reached = " and ".join([*self._full_groups(place, "cap"), *self._shared_limits])
        return f"{out}: {partner and f'{partner}, and '}{need}{reached and f' while {reached}'}"

    def _need(self, place: int, extra: float) -> str:
        # A first, small purchase may be barred by the limits on the count and size of holdings.
        lumpy = self.limits.min_position or self.limits.max_assets == np.count_nonzero(self.weights)
        least = "at least " if lumpy or not self._margins.exact else ""
        used, cost = self._used[place], " after costs" * bool(self.costly[place])
        return (
            f"it would need {least}{_points(extra)} more return a year "
            f"({percent(used + extra)}, not the {percent(used)} used){cost}"
        )

    def _crowded_out(self, place: int, partner: str) -> str:
        most, least = self.limits.max_assets, self.limits.min_position
        rules = [f"at most {count(most, 'asset')}"] if most else []
        rules += [f"no position under {exact_percent(least)}"] if least else []
        rule = f"the rule of {' and '.join(rules)}"
        witness = self.result.witness
        if witness is not None and abs(witness[place]) > FEASIBILITY:
            return f"{rule} stops it, and without that it would be {percent(witness[place])}"
        return f"{partner}{partner and ', and '}it would not be held even without {rule}"

    def _out(self, place: int) -> str:
        held = self.current[place]
        return "Sold" if held > 0 else "Bought back" if held < 0 else "Left out"

    def _moves_with(self, place: int) -> str:
        longs, correlations = self._correlations
        if not self.risk_counts or (closest := correlations[:, place].max(initial=0)) < _TOGETHER:
            return ""
        partner = self.assets[longs[correlations[:, place].argmax()]]
        return f"it moves with {partner} (correlation {closest:.2f})"

    def _full_groups(self, place: int, *sides: str) -> Iterator[str]:
        for group, members, side in self._tight_groups:
            if members[place] and (not sides or side in sides):
                limit = exact_percent((group.max if side == "cap" else group.min) or 0.0)
                yield f"its group {group.name} is at its {side} of {limit}"

    def _obstacles(self) -> str:
        names = self.result.certificate.binding_limits
        binding = listing((plain_limit(name) for name in names if not name.startswith(_ON_CASH)), 3)
        limits = f"the limits ({binding})" if binding else "the limits"
        if not self.costly.any():
            return limits
        return f"{limits} and the cost of trading" if binding else "the cost of trading"

    def _bounds(self, place: int) -> tuple[float, float]:
        return float(self._margins.floors[place]), float(self._margins.caps[place])

    def _by_place(self, values: object) -> Array:
        return self.universe.vector(values, "The constraints")

    @cached_property
    def _margins(self) -> Margins:
        return Margins(self.result)

    @cached_property
    def _used(self) -> Array:
        return used_returns(self.result.scenarios, self.weights)

    @cached_property
    def _risk_shares(self) -> Array:
        return np.asarray(self.result.risk_shares, dtype=float)

    @cached_property
    def _edges(self) -> Array:
        """Each asset's return less that of the invested money, where the worst case binds."""
        shares = list(self.result.certificate.mean_multipliers.values())
        returns = cautious_returns(self.result.scenarios, self.weights, shares)
        return np.asarray(returns - returns @ self.weights / (self.weights.sum() or 1.0))

    @cached_property
    def _correlations(self) -> tuple[Indices, Array]:
        longs = np.flatnonzero(self.weights > FEASIBILITY)
        return longs, correlations_with(self.result.scenarios, longs)

    @cached_property
    def _tight_groups(self) -> list[tuple[Group, Array, str]]:
        tight = []
        for group in self.limits.groups:
            members = self._by_place(dict.fromkeys(group.assets, 1.0))
            for side, limit in (("cap", group.max), ("minimum", group.min)):
                if limit is not None and abs(members @ self.weights - limit) <= _NOTHING:
                    tight.append((group, members, side))
                    break
        return tight

    @cached_property
    def _shared_limits(self) -> list[str]:
        """The clause on the limits that bind and are on neither single assets nor groups."""
        others = ("group ", *_ON_CASH)
        names = [
            plain_limit(name)
            for name in self.result.certificate.binding_limits
            if name not in self._margins.bound_names and not name.startswith(others)
        ]
        return [f"the portfolio is at its limit ({listing(names, 3)})"] if names else []


def _meets_target(result: Result) -> bool:
    return result.worst_case.volatility >= (result.constraints.target_volatility or 0) - _NOTHING


def _points(difference: float) -> str:
    """A difference of returns, in percentage points."""
    return f"{100 * difference:.2f} points" if difference >= SHOWN else "under 0.01 points"


def _two_shares(money: float, risk: float) -> str:
    """With as many digits as it takes to tell them apart."""
    digits = 0
    while digits < 3 and percent(money, digits) in (percent(risk, digits), percent(0, digits)):
        digits += 1
    return f"{percent(money, digits)} of the invested money and {percent(risk, digits)} of the risk"
