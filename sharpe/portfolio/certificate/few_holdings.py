"""What must be checked over several choices of holdings, under max_assets and min_position."""

from collections.abc import Callable

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.edge import allows, has_edge, look_for_edge
from sharpe.portfolio.held_set import Sides, branches, forced_sides, room_of, sides_of, with_choices
from sharpe.portfolio.linear import maximise
from sharpe.portfolio.problem import Problem

# Five times the solver's budget, since the two need not try the choices in the same order.
_MOST_CHOICES = 2000
# Opening a position of at most this size still counts as a small change.
_SMALL_POSITION = 0.01


def rules_out_edge(problem: Problem) -> bool:
    """Whether no choice of holdings has an edge. False also if there are too many to try."""
    choices = [forced_sides(problem)]
    for _ in range(_MOST_CHOICES):
        narrower = with_choices(problem, sides := choices.pop())
        weights = look_for_edge(narrower)
        if weights is not None and has_edge(narrower, weights):
            if allows(problem, weights) or not (splits := branches(problem, weights, sides)):
                return False
            choices += [sides | split for split in splits]
        if not choices:
            return True
    return False


def promising_entry(
    problem: Problem, weights: Array, is_optimal: Callable[[Problem], bool], tolerance: float
) -> Sides | None:
    """Holdings with a free slot filled, where a small change may beat `weights`, or else None.

    `problem` has the ratio that is maximised, and `tolerance` is a gain in it that is rounding.
    `is_optimal` says whether the weights are proved best under some convex limits.
    """
    most, least = room_of(problem)
    sides = sides_of(problem, weights)
    held = {asset: side for asset, side in sides.items() if side}
    unheld = [a for a, side in sides.items() if not side and problem.lower[a] < problem.upper[a]]
    if len(held) >= most or not unheld:
        return None
    if not least.any():
        return _entry_of_any_size(problem, weights, held, unheld, is_optimal)
    if least.max() > _SMALL_POSITION:
        return None
    best, entry = problem.ratio(weights) + tolerance, None
    for asset in unheld:
        for side in (1, -1) if problem.lower[asset] < 0 else (1,):
            for moved in _openings(weights, asset, side * least[asset]):
                if (ratio := problem.ratio(moved)) > best and allows(problem, moved):
                    best, entry = ratio, sides | {asset: side}
    return entry


def _entry_of_any_size(
    problem: Problem,
    weights: Array,
    held: Sides,
    unheld: list[int],
    is_optimal: Callable[[Problem], bool],
) -> Sides | None:
    """Tries every way to fill the slots: two assets may help together where neither does alone."""
    most, _ = room_of(problem)
    choices, tried = [held], 0
    while choices:
        narrower = with_choices(problem, sides := choices.pop())
        if is_optimal(narrower):
            continue
        tried += 1
        undecided = [asset for asset in unheld if asset not in sides]
        if not undecided or sum(map(abs, sides.values())) >= most or tried > _MOST_CHOICES:
            return dict.fromkeys(undecided, 0) | sides
        asset = undecided[int(_promise(narrower, weights)[undecided].argmax())]
        choices += [sides | {asset: 0}, sides | {asset: 1}]
    return None


def _promise(problem: Problem, weights: Array) -> Array:
    """How much the linear model wants to move each asset. This only orders the search."""
    tangent, ratio = Tangent(problem, weights), problem.ratio(weights)
    risk = tangent.minus_risk if ratio > 0 else tangent.risks(tangent.active())
    # The numerator of the least risk is constant.
    terms = [tangent.gain, risk.times(abs(ratio))] if problem.gain.slopes.any() else [risk]
    if problem.target is not None:
        terms = [tangent.gain]
    region, owner = tangent.region, problem.pieces.owner
    reach = np.where(weights[owner], np.inf, _SMALL_POSITION)
    near = region._replace(lower=region.lower.clip(min=-reach), upper=region.upper.clip(max=reach))
    if (answer := maximise(terms, near)) is None:
        return np.zeros(len(weights))
    step, proof = answer
    # An asset that stops short of its bound has no price, but still comes before an idle one.
    return np.asarray(np.bincount(owner, np.abs(step) * (1 + np.abs(proof.reduced))), dtype=float)


def _openings(weights: Array, asset: int, size: float) -> Array:
    """The weights with a new position, paid for by all holdings in proportion, or by any one."""
    held = weights.nonzero()[0]
    moved = np.tile(weights, (len(held) + 1, 1))
    moved[0] *= 1 - size
    moved[np.arange(1, len(moved)), held] -= size
    moved[:, asset] = size
    return moved
