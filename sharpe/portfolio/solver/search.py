"""Chooses few holdings by branch and bound, within a budget of convex solves."""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.edge import allows
from sharpe.portfolio.held_set import branches, forced_sides, room_of, sides_of, with_choices
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.problem import Problem

_MOST_SOLVES = 400
# A problem of more holdings than this is dearer, and counts as several solves.
_CHEAP_HOLDINGS = 25


class Candidate(NamedTuple):
    weights: Array
    ratio: float


class Found(NamedTuple):
    best: Candidate | None
    exhausted: bool  # every other choice was ruled out


def choose_holdings(
    problem: Problem, root: Candidate, solve: Callable[[Problem, Array], Candidate | None]
) -> Found:
    """`root` solves the convex limits. `solve` does so for narrower ones, from a warm start."""
    return _BranchAndBound(problem, solve).run(root)


class _BranchAndBound:
    def __init__(
        self, problem: Problem, solve: Callable[[Problem, Array], Candidate | None]
    ) -> None:
        self.problem, self._solve, self.solves = problem, solve, 0.0
        self.most, self.least = room_of(problem)
        self.forced = forced_sides(problem)

    def solve(
        self, sides: dict[int, int], parent: Candidate, weight: float = 1
    ) -> Candidate | None:
        narrower = with_choices(self.problem, sides)
        if allows(narrower, parent.weights):
            return parent
        self.solves += weight
        return self._solve(narrower, parent.weights)

    def run(self, root: Candidate) -> Found:
        best = self.thin_out(root)
        order = count(0, -1)
        weight = max(1.0, float(np.count_nonzero(root.weights)) / _CHEAP_HOLDINGS) ** 1.5
        queue = [(-root.ratio, next(order), self.forced, root)]
        while queue and self.solves < _MOST_SOLVES:
            _, _, sides, parent = heapq.heappop(queue)
            if not _beats(parent, best) or not (node := self.solve(sides, parent, weight)):
                continue
            if not _beats(node, best):
                continue
            if allows(self.problem, node.weights):
                best = node
                continue
            for choice in branches(self.problem, node.weights, sides):
                heapq.heappush(queue, (-node.ratio, next(order), sides | choice, node))
        return Found(best, not any(_beats(parent, best) for *_, parent in queue))

    def thin_out(self, node: Candidate) -> Candidate | None:
        """A first answer: drop the smallest holdings, or raise them, until the limits are met."""
        sides = {
            asset: 0 for asset, side in sides_of(self.problem, node.weights).items() if not side
        }
        sides |= self.forced
        batch = len(node.weights)
        while not allows(self.problem, node.weights) and self.solves < _MOST_SOLVES:
            sizes = np.abs(node.weights[: self.problem.size])
            held = [int(a) for a in sizes.argsort(kind="stable") if sizes[a] > FEASIBILITY]
            surplus = len(held) - self.most
            open_ = [
                a for a in held if a not in sides and (surplus > 0 or sizes[a] < self.least[a])
            ]
            if not open_:
                return (
                    self.solve(sides_of(self.problem, node.weights), node) if surplus <= 0 else None
                )
            batch = max(1, min(batch, (surplus if surplus > 0 else len(open_)) // 3))
            choices = [dict.fromkeys(open_[:batch], 0)]
            if batch == 1:
                choices.append({open_[0]: int(np.sign(node.weights[open_[0]]))})
                if surplus <= 0 and 2 * sizes[open_[0]] > self.least[open_[0]]:
                    choices.reverse()
            for choice in choices:
                if narrower := self.solve(sides | choice, node):
                    sides, node = sides | choice, narrower
                    break
            else:
                if batch == 1:
                    return None
                batch //= 2
        return node if allows(self.problem, node.weights) else None


def _beats(candidate: Candidate, best: Candidate | None) -> bool:
    return best is None or candidate.ratio > best.ratio + 1e-9 * abs(best.ratio)
