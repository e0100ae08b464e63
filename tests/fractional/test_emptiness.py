"""A polyhedron is called empty only with a proof, and a thin one is solved."""

from dataclasses import replace

import cvxpy as cp
import daqp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

from sharpe.errors import InputError, SolverError
from sharpe.fractional import CvxpyProx, L1Norm, MaxOfAffine, Polyhedron, l1_start
from tests.fractional.cases import Region


def optimality_error(region, x, point, step, slopes, offsets, close):
    """The residual of the KKT conditions, with the best multipliers of all that is near active."""
    heights, identity = slopes @ x + offsets, np.eye(len(x))
    top = slopes[heights >= heights.max() - close]
    normals = [region.a, -region.a, region.c[region.c @ x >= region.d - close]]
    normals += [identity[x >= region.upper - close], -identity[x <= region.lower + close]]
    system = np.vstack([top, *normals])
    shares = np.arange(len(system)) < len(top)
    target = np.append(point - x, step)
    fit = lsq_linear(np.vstack([system.T, shares]), target, (0, np.inf), "bvls", tol=1e-14)
    return np.linalg.norm(fit.fun)


@pytest.mark.seeds(4, 40)
def test_a_hundred_degenerate_polyhedra_are_solved(seed):
    for case in range(100 * seed, 100 * seed + 100):
        region, rng = Region.degenerate(case), np.random.default_rng(case + 10**6)
        size, unit = len(region.inside), (1e-6, 1, 1e6)[case % 3]
        point, step = rng.normal(size=size) * rng.choice([0, 1, 100]), rng.choice([0, 1, 30])
        slopes, offsets = rng.normal(size=(3, size)), rng.normal(size=3)
        scale = max(np.linalg.norm(region.inside), np.linalg.norm(point), step, 1)
        polyhedron = region.polyhedron(unit)
        x = MaxOfAffine(slopes, unit * offsets, polyhedron).prox(unit * point, unit * step) / unit
        assert region.violation(x) <= 1e-9 * scale
        error = optimality_error(region, x, point, step, slopes, offsets, 1e-8 * scale)
        assert error <= 1e-8 * scale
        sparse = L1Norm(polyhedron).prox(unit * point, unit * step) / unit
        start = l1_start(polyhedron) / unit
        assert max(region.violation(sparse), region.violation(start)) <= 1e-9 * scale
        assert abs(start).sum() <= abs(region.inside).sum() + 1e-9 * scale


@pytest.mark.seeds(2, 40)
def test_ten_barely_empty_polyhedra_are_proved_empty(seed):
    for case in range(20 * seed + 1, 20 * seed + 20, 2):
        region = Region.degenerate(case)
        # The inequalities sum to 0 ≤ 0, and now to 0 ≤ a negative number.
        region = replace(region, d=region.d - 1e-4 * max(abs(region.inside).max(), 1))
        polyhedron = region.polyhedron((1e-6, 1, 1e6)[case % 3])
        origin = np.zeros(polyhedron.size)
        with pytest.raises(InputError, match="is empty"):
            MaxOfAffine(origin + 1, 0, polyhedron).prox(origin, 0.0)
        with pytest.raises(InputError, match="is empty"):
            l1_start(polyhedron)


def test_the_tip_of_a_thin_wedge_is_reached():
    region = Region.degenerate(2569)
    x = L1Norm(region.polyhedron()).prox(np.zeros(len(region.inside)), 30.0)
    assert region.violation(x) <= 1e-9


def test_the_word_of_a_solver_is_no_proof(monkeypatch):
    monkeypatch.setattr(daqp, "solve", lambda *_, **__: (None, None, -1, None))
    for case in range(20):
        polyhedron = Region.degenerate(case).polyhedron()
        origin = np.zeros(polyhedron.size)
        with pytest.raises(SolverError, match="did not solve"):
            MaxOfAffine(origin, 0, polyhedron).prox(origin, 1.0)


def test_a_distant_wedge_is_not_called_empty():
    wedge = Polyhedron(2, inequalities=([[1, -1e-11], [-1, 0]], [0, -1]))
    assert wedge.contains(np.array([1, 1e11]))
    with pytest.raises(SolverError, match="Scale the variables"):
        l1_start(wedge)


def test_equations_that_nearly_repeat_do_not_contradict():
    rows = np.array([[1, 1, 0], [1, 1 + 2.0**-36, 0], [0, 1, 1]])
    x = np.array([-(2.0**36), 2.0**36, -(2.0**36)])
    assert Polyhedron(3, equalities=(rows, rows @ x)).rank == 3


def test_curved_constraints_are_not_called_empty_on_trust():
    x = cp.Variable(2)
    with pytest.raises(InputError, match="may be empty"):
        CvxpyProx(x, 0, [cp.norm(x) <= 1, x >= 1]).prox(np.zeros(2), 1.0)
