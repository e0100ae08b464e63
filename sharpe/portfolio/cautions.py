"""What the user is told about the limits, the weights and the views that changed nothing."""

from collections.abc import Callable, Iterator
from copy import copy

import numpy as np
import pandas as pd

from sharpe.arrays import Array, total
from sharpe.errors import SharpeError
from sharpe.notices import Notice
from sharpe.portfolio.certificate import Certificate
from sharpe.portfolio.edge import has_edge
from sharpe.portfolio.limits import FEASIBILITY, Bound, Distance
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.result import volatility_figures
from sharpe.scenarios.scenario_set import Opinion, ScenarioSet
from sharpe.text import SHOWN, count, exact_percent, listing, percent
from sharpe.wording import option

# Weights within this share of the target have reached it.
_REACHED = 1e-4
# A downside deviation from n losses is uncertain by about 1/√n: a quarter, and a half.
_FEW_LOSSES, _TOO_FEW_LOSSES = 16, 4
_NOTABLE = 0.001  # a smaller change of weight is not worth a trade
_MOST_TESTED = 25  # each takes a solve of its own


def about_limits(problem: Problem) -> Iterator[Notice]:
    """Settings that are allowed, but may not mean what was meant."""
    constraints = problem.constraints
    leverage = constraints.max_leverage or 1
    if leverage > 1 and not isinstance(constraints.min_weight, float):
        yield Notice(
            f"max_leverage {leverage:g} allows short positions. "
            f"Set {option('constraints.min_weight')} to limit them.",
            "shorts-allowed",
            setting="constraints.min_weight",
        )
    if leverage == 1 and not constraints.max_borrowing and (idle := _idle_caps(problem)):
        message = f"{listing(idle)} can never bind. Limits are fractions: write 10% as 0.1."
        yield Notice(message, "limit-in-percent")
    tracking = constraints.tracking and constraints.tracking.max
    for name, limit in (("tracking limit", tracking), ("target", constraints.target_volatility)):
        if (limit or 0) >= 1:
            message = f"The {name} is 100% a year or more. It is a fraction: write 3% as 0.03."
            yield Notice(message, "limit-in-percent")
    if (held := total(problem.current[: problem.size])) > 10:
        message = f"The current weights sum to {held:g}. They are fractions: write 10% as 0.1."
        yield Notice(message, "weights-in-percent", setting="constraints.current")


def _idle_caps(problem: Problem) -> list[str]:
    bounds = [limit for limit in problem.limits if isinstance(limit, Bound)]
    if any(-np.inf < bound.lower < 0 for bound in bounds):
        return []
    return [
        *(bound.name for bound in bounds if 1 < bound.upper < np.inf),
        *(limit.name for limit in problem.limits if isinstance(limit, Distance) and limit.most > 2),
        *(f"group {group.name}" for group in problem.constraints.groups if (group.max or 0) > 1),
    ]


def more_cash(problem: Problem, cash: float) -> Notice:
    asked = exact_percent(problem.constraints.min_cash or 0)
    return Notice(
        f"The other limits cannot invest more than {percent(1 - cash)}, so the least cash is raised"
        f" from {asked} to {percent(cash)}. Relax them to invest more.",
        "more-cash",
        setting="constraints.min_cash",
    )


def about_answer(problem: Problem, weights: Array, certificate: Certificate) -> Iterator[Notice]:
    if certificate.weight_cap is not None:
        message = (
            f"The limits allow positions of over {certificate.weight_cap:g} times the portfolio's "
            "value. These were not considered, and the weights found are far from that size."
        )
        yield Notice(message, "bounds-cut", "info")
    if certificate.objective == "target" and certificate.certified:
        yield from _about_target(problem, weights, certificate.risk_name)
    if certificate.objective not in ("hold", "cash") and np.count_nonzero(weights[: problem.size]):
        if certificate.risk == "downside":
            yield from _about_losses(problem, weights)
        elif problem.worst_risk(weights) <= 2 * problem.riskless:
            message = "These weights have no risk in any scenario: the covariances are singular."
            yield Notice(message, "riskless", "grave")
    if not certificate.certified:
        yield Notice(certificate.sentence, "not-certified", "grave")


def _about_target(problem: Problem, weights: Array, risk_name: str) -> Iterator[Notice]:
    assert problem.target is not None
    constraints, key = problem.constraints, "constraints.target_volatility"
    target, risk, cash = problem.target.most, problem.worst_risk(weights), float(weights[-1])
    if risk < target * (1 - _REACHED) and has_edge(problem, weights):
        remedy = f"Lower {option(key)}, or relax the limits"
        if cash <= constraints.cash_range[0] + FEASIBILITY and not constraints.min_cash:
            more = "more " if constraints.max_borrowing else ""
            remedy += f", or allow {more}borrowing with {option('constraints.max_borrowing')}"
        yield Notice(
            f"The {risk_name} target of {exact_percent(target)} cannot be reached with any gain. "
            f"The most worst-case return that the limits allow comes at {percent(risk)}, and these "
            f"are its weights. {remedy}.",
            "target-not-reached",
            setting=key,
        )
    if cash < -FEASIBILITY:
        yield Notice(
            f"These weights borrow {percent(-cash)} of the portfolio's value, at "
            f"{exact_percent(problem.loan_rate)} a year above the risk-free rate. Margin calls "
            "are not modelled.",
            "borrowing",
            "info",
        )
    if constraints.risk != "volatility":
        ordinary = volatility_figures(problem, weights).volatility
        yield Notice(
            f"The target caps the worst-case {risk_name}, which is the chosen measure of risk. "
            f"The worst-case volatility of these weights is {percent(ordinary)}.",
            "target-measure",
            "info",
        )


def _about_losses(problem: Problem, weights: Array) -> Iterator[Notice]:
    rows = problem.scenarios.rows
    worst = int(problem.readings(weights).risk.values.argmax())
    returns = (rows.excess @ weights[: problem.size])[rows.weights[worst] > 0]
    # An optimum can break even in many rows, which rounding must not turn into losses.
    if (losses := int((returns < -1e-5 * np.abs(returns).max()).sum())) < _FEW_LOSSES:
        yield Notice(
            f"These weights earned less than the risk-free rate in only {losses} of "
            f"{count(len(returns), 'row')}, too few to measure their downside deviation by. Use "
            "more history or more frequent returns, or "
            f"{option('constraints.risk', 'volatility')}.",
            "few-losses",
            "grave" if losses < _TOO_FEW_LOSSES else "warning",
            setting="constraints.risk",
            value="volatility",
        )


def untested(scenarios: ScenarioSet) -> ScenarioSet:
    """The same set for a solve on the side, which need not tell what its opinions changed."""
    if not scenarios.opinions:
        return scenarios
    plain = copy(scenarios)
    plain.opinions = ()
    return plain


def without_effect(
    scenarios: ScenarioSet,
    weights: Array,
    solve: Callable[[ScenarioSet], "pd.Series[float]"],
    ignores_returns: bool,
) -> Iterator[Notice]:
    """A notice for each opinion that leaves `weights` as they are, or moves them the wrong way."""
    for opinion in scenarios.opinions[:_MOST_TESTED]:
        try:
            without = opinion.without(scenarios.robustness)
            others: Array = np.asarray(solve(without), dtype=float)
        except SharpeError:
            continue  # there is no answer without it, which is an effect
        if np.abs(others - weights).max() > SHOWN:
            if not ignores_returns:
                yield from _reversed(opinion, scenarios, without, weights, others)
            continue
        if ignores_returns and opinion.label not in scenarios.covariance_labels:
            reason = "these weights do not depend on returns"
        elif opinion.label is None:
            reason = "the same weights are best without it, as when an asset stays at 0 or a limit"
        else:
            reason = "for these weights, another scenario is at least as bad"
            if opinion.setting == "scenarios.views":
                reason += ". To move every scenario, a view needs no scenario label and format = 2"
        name = opinion.name[0].upper() + opinion.name[1:]
        yield Notice(f"{name} had no effect: {reason}.", "not-binding", setting=opinion.setting)
    if untested := len(scenarios.opinions[_MOST_TESTED:]):
        yield Notice(
            f"Only the first {_MOST_TESTED} views, stresses and periods were tested for an effect"
            f" on the weights. The other {untested:,} are used too, but may have had none.",
            "effects-untested",
            "info",
        )


def _reversed(
    opinion: Opinion, scenarios: ScenarioSet, without: ScenarioSet, weights: Array, others: Array
) -> Iterator[Notice]:
    """A view on one asset also moves those correlated with it, which can outweigh its own move."""
    if opinion.subject is None or len(places := opinion.subject.nonzero()[0]) > 1:
        return
    place = int(places[0])
    after, before = (each.asset_returns["long"].iloc[place] for each in (scenarios, without))
    if np.sign(after - before) * (weights[place] - others[place]) < -_NOTABLE:
        asset, verb = scenarios.assets[place], "raises" if after > before else "lowers"
        yield Notice(
            f"With {opinion.name}, the weight of {asset} goes from {percent(others[place])} to"
            f" {percent(weights[place])}, although the view {verb} its return."
            " That is because it also moves the returns of correlated assets. To change the return"
            f" of {asset} alone, use {option('scenarios.expected_returns')}.",
            "view-reversed",
            assets=[asset],
            setting=opinion.setting,
        )
