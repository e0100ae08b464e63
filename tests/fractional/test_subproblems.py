import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from sharpe.errors import InputError, SolverError
from sharpe.fractional import (
    Box,
    CvxpyProx,
    FractionalProgram,
    L1Norm,
    MaxOfAffine,
    MaxOfSmooth,
    MinOfQuadratics,
    Polyhedron,
    Sphere,
    WeaklyConvex,
    classify,
    l1_start,
    solve,
)
from sharpe.fractional.cvxpy_prox import ATTEMPTS
from sharpe.fractional.min_of_quadratics import trust_region
from tests.fractional.cases import Region, definite, minimum

# In the last, a short step from far outside leaves the epigraph variable slack at first.
SEEDS = [*range(40), 366]


@pytest.mark.parametrize("kind", ["l1", "affine"])
@pytest.mark.parametrize("seed", SEEDS)
def test_polyhedral_proximal_maps_match_a_conic_solver_at_any_scale(seed, kind):
    region, rng = Region.random(seed), np.random.default_rng(seed + 10**6)
    x, limits = region.posed()
    point = rng.normal(size=x.size) * rng.choice([0.1, 1, 5])
    step = rng.choice([0, 1e-3, 0.1, 1, 30, 1e3])
    slopes = rng.normal(size=(rng.integers(1, 8), x.size))
    offsets = rng.normal(size=len(slopes))
    function = cp.norm1(x) if kind == "l1" else cp.max(slopes @ x + offsets)
    objective = step * function + cp.sum_squares(x - point) / 2
    least = minimum(objective, limits)
    for unit in (1e-6, 1, 1e6):
        polyhedron = region.polyhedron(unit)
        ours = (
            L1Norm(polyhedron) if kind == "l1" else MaxOfAffine(slopes, unit * offsets, polyhedron)
        )
        ours.prox(-unit * point, unit)  # what one solve leaves behind must not affect the next
        x.value = ours.prox(unit * point, unit * step) / unit
        assert region.violation(x.value) <= 1e-9
        assert objective.value == pytest.approx(least, rel=1e-7, abs=1e-7)
        assert ours.value(unit * x.value) / unit == pytest.approx(function.value)


@pytest.mark.parametrize("seed", range(15))
def test_the_l1_start_matches_a_conic_solver_at_any_scale(seed):
    region = Region.random(seed)
    x, limits = region.posed()
    least = minimum(cp.norm1(x), limits)
    for unit in (1e-9, 1, 1e9):
        start = l1_start(region.polyhedron(unit)) / unit
        assert region.violation(start) <= 1e-9
        assert abs(start).sum() == pytest.approx(least, abs=1e-7)


def assert_global_minimiser(curvatures, slope, radius):
    """The conditions of Moré and Sorensen, which are necessary and sufficient."""
    x = trust_region(curvatures, slope, radius)
    length, gradient = np.linalg.norm(x), curvatures * x + slope
    multiplier = -(gradient @ x) / radius**2
    assert length <= radius * (1 + 1e-12)
    assert gradient + multiplier * x == pytest.approx(0 * x, abs=1e-10)
    assert multiplier >= max(0, -curvatures[0]) - 1e-10
    assert multiplier * (radius - length) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("lean", [1, 1e-6, 1e-12, 1e-15, 1e-300, 0])
def test_trust_region_solves_are_global_in_and_near_the_hard_case(lean):
    rng = np.random.default_rng(0)
    for _ in range(100):
        size = rng.integers(1, 8)
        curvatures = np.sort(rng.integers(-3, 5, size)).astype(float)
        slope = rng.normal(size=size) * np.where(curvatures == curvatures[0], lean, 1)
        assert_global_minimiser(curvatures, slope, rng.choice([0.1, 1, 10]))


def test_the_hard_case_in_a_rotated_basis_has_its_closed_form():
    # In the eigenbasis the subproblem is −y₀² + y₁² − 2y₁ on ‖y‖ ≤ 1, least at (±√3/2, 1/2).
    basis = np.array([[0.6, -0.8], [0.8, 0.6]])
    function = MinOfQuadratics([basis @ np.diag([-1.5, 0.5]) @ basis.T], 0, 0)
    y = function.prox(basis @ [0, 2], 1.0) @ basis
    assert [abs(y[0]), y[1]] == pytest.approx([np.sqrt(3) / 2, 0.5], abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_a_minimum_of_nonconvex_quadratics_against_a_grid(seed):
    rng = np.random.default_rng(seed)
    q, slopes, offsets = rng.normal(size=(3, 2, 2)), rng.normal(size=(3, 2)), 40 + rng.random(3)
    q = q + q.transpose(0, 2, 1)
    function, point = MinOfQuadratics(q, slopes, offsets, radius=2), rng.normal(size=2)
    disc = np.outer(np.linspace(0, 2, 100), np.exp(2j * np.pi * np.arange(600) / 600)).ravel()

    def plain(z):
        return (np.einsum("ni,kij,nj->nk", z, q, z) + z @ slopes.T + offsets).min(axis=1)

    best = function.prox(point, 0.7)
    points = np.vstack([best, np.column_stack([disc.real, disc.imag])])
    objective = 0.7 * plain(points) + ((points - point) ** 2).sum(axis=1) / 2
    assert np.linalg.norm(best) <= 2 + 1e-12
    assert objective.argmin() == 0

    program = FractionalProgram(function, WeaklyConvex(lambda x: 9 - x @ x, lambda x: -2 * x, 2))
    solution = solve(program, [0, 0])
    near = solution.x + 1e-3 * points
    near = near[np.linalg.norm(near, axis=1) <= 2]
    assert solution.converged
    assert solution.value <= (plain(near) / (9 - (near**2).sum(axis=1))).min() + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_a_maximum_of_convex_quadratics_under_quadratic_constraints(seed):
    """Over an affine denominator the ratio is quasiconvex, so a local solver gives the truth."""
    rng, x = np.random.default_rng(seed), cp.Variable(3)
    pieces = [(definite(rng, 3), rng.normal(size=3)) for _ in range(3)]
    shapes, slope = [8 * definite(rng, 3) for _ in range(2)], rng.normal(size=3)
    program = FractionalProgram(
        CvxpyProx(
            x,
            cp.maximum(*(cp.quad_form(x - centre, q) for q, centre in pieces)),
            [cp.quad_form(x, shape) <= 1 for shape in shapes],
        ),
        WeaklyConvex(lambda z: 3 + slope @ z, lambda z: slope, differentiable=True),
    )

    def room(v):
        z, ratio = v[:3], v[3]
        below = [ratio * (3 + slope @ z) - (z - c) @ q @ (z - c) for q, c in pieces]
        return [*below, *(1 - z @ shape @ z for shape in shapes)]

    truth = minimize(
        lambda v: v[3], [0, 0, 0, 9], constraints={"type": "ineq", "fun": room}, tol=1e-12
    )
    solution = solve(program, np.zeros(3))
    assert solution.converged
    assert solution.value == pytest.approx(truth.fun, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_a_maximum_of_affine_functions_over_a_maximum_of_norms(seed):
    """The paper's Sharpe ratio problem, with two assets so that a grid can check it."""
    rng = np.random.default_rng(seed)
    slopes, matrices = rng.random((3, 2)), np.array([definite(rng, 2) for _ in range(3)])
    program = FractionalProgram(
        MaxOfAffine(slopes, 0.1, Polyhedron(2, equalities=([1, 1], 1), lower=0)),
        MaxOfSmooth(
            lambda x: np.sqrt(matrices @ x @ x),
            lambda x, i: matrices[i] @ x / np.sqrt(matrices[i] @ x @ x),
        ),
    )
    solution = solve(program, [0.5, 0.5])
    near = (solution.x[0] + np.linspace(-1e-3, 1e-3, 21)).clip(0, 1)
    assert classify(program, solution.x).level == "strong"
    assert solution.value <= min(program.ratio(np.array([t, 1 - t])) for t in near) + 1e-10


def test_the_cvxpy_adapter_keeps_the_attributes_and_shape_of_its_variable():
    x, point = cp.Variable((2, 2), nonneg=True), np.array([[3.0, -2.0], [0.5, 1.5]])
    function = CvxpyProx(x, cp.sum(x))
    assert function.prox(point, 1.0) == pytest.approx(np.array([[2, 0], [0, 0.5]]), abs=1e-9)
    assert function.value(abs(point)) == 7
    assert function.value(point) == np.inf


def test_the_cvxpy_adapter_falls_back_and_says_so(monkeypatch):
    monkeypatch.setitem(ATTEMPTS["scs"], "max_iters", 2)
    function = disc()
    assert function.prox(np.array([3.0, 4.0]), 1.0) == pytest.approx([0.6, 0.8], abs=1e-6)
    assert function.solves == {"clarabel": 1}
    for name in ("clarabel", "clarabel-rough"):
        monkeypatch.setitem(ATTEMPTS[name], "max_iter", 1)
    with pytest.raises(SolverError, match="Neither SCS nor Clarabel"):
        function.prox(np.array([-3.0, 4.0]), 1.0)


def test_projections():
    assert Sphere(10).prox(np.array([3.0, -4.0]), 1) == pytest.approx([6, -8])
    assert np.linalg.norm(Sphere(2).prox(np.zeros(3), 1)) == pytest.approx(2)
    assert Box(0, [1, 2]).prox(np.array([-5.0, 5.0]), 1) == pytest.approx([0, 2])


def disc():
    x = cp.Variable(2)
    return CvxpyProx(x, 0, [cp.norm(x) <= 1])


@pytest.mark.parametrize(
    "function",
    [
        Box(0, 1),
        Sphere(),
        L1Norm(Polyhedron(2, inequalities=([1, 1], 1))),
        MaxOfAffine([0, 0], 0, Polyhedron(2, equalities=([1, 1], 1))),
        MinOfQuadratics([np.eye(2)], 0, 0),
        disc(),
    ],
)
def test_the_value_is_infinite_outside_the_set(function):
    assert function.value(np.array([1.0, 0.0])) < np.inf
    assert function.value(np.array([1.00001, 0.0])) == np.inf


X = cp.Variable(2)
NOWHERE = Polyhedron(2, equalities=([1, 1], 5), upper=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Polyhedron(0), "number of variables"),
        (lambda: Polyhedron(2, lower=[0, 2], upper=1), r"x\[1\]"),
        (lambda: Polyhedron(2, lower=[0, 0, 0]), "lower must have shape"),
        (lambda: Polyhedron(2, equalities=np.eye(2)), "must be a pair"),
        (lambda: Polyhedron(2, inequalities=(np.eye(3), 0)), "2 columns"),
        (lambda: Polyhedron(2, equalities=([[1, 1], [2, 2]], [1, 3])), "contradict"),
        (lambda: L1Norm(NOWHERE).prox(np.zeros(2), 1), "is empty"),
        (lambda: L1Norm(NOWHERE).value(np.zeros(3)), "point of shape"),
        (lambda: MaxOfAffine([1, 0], 0, NOWHERE).prox(np.zeros(2), 1), "is empty"),
        (lambda: MinOfQuadratics(np.eye(2), 0, 0), "pieces, n, n"),
        (lambda: MinOfQuadratics([[[0, 1], [0, 0]]], 0, 0), "symmetric"),
        (lambda: Sphere(0), "radius"),
        (lambda: Box(1, 0), "lower ≤ upper"),
        (lambda: Box([0, 0]).prox(np.zeros(3), 1), "do not fit"),
        (lambda: CvxpyProx(cp.Variable(), 0), "with a shape"),
        (lambda: CvxpyProx(X, -cp.norm(X)), "prove convex"),
        (lambda: CvxpyProx(X, 0, [cp.norm(X) >= 1]), r"constraints\[0\]"),
        (lambda: CvxpyProx(X, cp.Variable()), "one continuous variable"),
        (lambda: CvxpyProx(X, 0, [X >= 1, X <= 0]).prox(np.zeros(2), 1), "is empty"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
