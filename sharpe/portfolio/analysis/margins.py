"""What a little more or less of one asset would do to an optimal portfolio."""

from math import inf

import numpy as np

from sharpe.arrays import Mask
from sharpe.errors import SolverError
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.held_set import on_holdings_of
from sharpe.portfolio.limits import FEASIBILITY, Bound
from sharpe.portfolio.linear import Minimum, Region, maximise, prove_at_origin
from sharpe.portfolio.result import Result

# A scenario or a limit this near to binding binds, as in the certificate.
_BINDS = 1e-7
# How far the other weights may move for each unit of the one in question.
_REACH = 100.0
# One linear program an asset takes seconds in all beyond this, so the rest get a bound.
_MOST_PROGRAMS = 500


class Margins:
    """The gain in annual return, net of the risk added, from moving one weight by one unit.

    The other weights make room in the best way that their limits allow. The optimum's
    multipliers give every gain at once, unless several sets of them fit, as when a group's cap
    and its members' caps are reached together. Each gain then takes a linear program.

    `floors` and `caps` are each asset's own bounds, and are infinite where it has none.
    """

    def __init__(self, result: Result) -> None:
        problem, certificate = result._problem, result.certificate
        weights = problem.positions(result.weights.to_numpy())
        self.floors, self.caps = np.full(len(weights), -inf), np.full(len(weights), inf)
        bounds = [limit for limit in problem.limits if isinstance(limit, Bound)]
        self.bound_names = {bound.name for bound in bounds}
        for bound in bounds:
            self.floors[bound.assets] = self.floors[bound.assets].clip(min=bound.lower)
            self.caps[bound.assets] = self.caps[bound.assets].clip(max=bound.upper)
        if certificate.few_holdings:
            problem = on_holdings_of(problem, weights)
        tangent = Tangent(problem, weights)
        terms = {"min-risk": [tangent.minus_risk], "target": [tangent.gain]}.get(
            certificate.objective, [tangent.gain, tangent.minus_risk.times(tangent.sharpe)]
        )
        region = tangent.region
        falls, rises = region.lower < -FEASIBILITY, region.upper > FEASIBILITY
        tight = region.limits <= _BINDS
        self._owner, self._falls, self._rises = problem.pieces.owner, falls, rises
        self._terms = [_binding(term) for term in terms]
        self._moves = Region(
            np.where(falls, -_REACH, 0.0),
            np.where(rises, _REACH, 0.0),
            region.rows[tight],
            np.zeros(tight.sum()),
            0.0,
        )
        proof = prove_at_origin(terms, region)
        if proof.bound > _BINDS * tangent.risk and (answer := maximise(terms, region)):
            proof = answer[1]
        self._gains = proof.reduced
        self._unique = self._fixes_multipliers(falls & rises)
        self._programs = 0

    @property
    def exact(self) -> bool:
        """Whether gains are still exact. If not, the true ones may be lower."""
        return self._unique or self._programs < _MOST_PROGRAMS

    def gain(self, asset: int, direction: int) -> float:
        """Of buying (1) or selling (−1), past its own bounds if need be. −∞ if it cannot move."""
        own = np.flatnonzero(self._owner == asset)[::direction]
        is_open = (self._rises if direction > 0 else self._falls)[own]
        piece = own[is_open.argmax() if is_open.any() else -1]
        if self._unique or not self.exact:
            return direction * float(self._gains[piece])
        self._programs += 1
        lower, upper = self._moves.lower.copy(), self._moves.upper.copy()
        lower[own] = upper[own] = 0.0
        lower[piece] = upper[piece] = direction
        try:
            answer = maximise(self._terms, self._moves._replace(lower=lower, upper=upper))
        except SolverError:  # an explanation must not cost the answer
            self._programs = _MOST_PROGRAMS
            return direction * float(self._gains[piece])
        return -inf if answer is None else sum(term.at(answer[0]) for term in self._terms)

    def _fixes_multipliers(self, free: Mask) -> bool:
        ties = [term.slopes[1:] - term.slopes[0] for term in self._terms]
        system = np.vstack([*ties, self._moves.rows, np.ones(len(free))])
        sizes = np.abs(system).max(axis=1, keepdims=True)
        system = (system / np.where(sizes > 0, sizes, 1.0))[:, free]
        return bool(free.any() and np.linalg.matrix_rank(system, tol=_BINDS) == len(system))


def _binding(term: Minimum) -> Minimum:
    binds = term.values <= term.values.min() + _BINDS * np.abs(term.slopes).max()
    slopes = np.unique(term.slopes[binds], axis=0)
    return Minimum(np.zeros(len(slopes)), slopes)
