import numpy as np
import pytest
from scipy.linalg import eigh

from sharpe.errors import InputError
from sharpe.fractional import (
    Parameters,
    Polyhedron,
    classify,
    l1_over_l2,
    l1_start,
    rayleigh_quotient,
    solve,
)
from tests.fractional.cases import Region, definite, sensing


@pytest.mark.parametrize("alpha", [0, 0.99])
@pytest.mark.parametrize("size", [1, 2, 10, 50])
def test_the_rayleigh_quotient_reaches_the_lowest_eigenvalue(size, alpha):
    rng = np.random.default_rng(size)
    a, b = definite(rng, size), definite(rng, size)
    program, start = rayleigh_quotient(a, b), np.ones(size) / np.sqrt(size)
    solution = solve(program, start, Parameters.scaled(program, start).extrapolated(program, alpha))
    values, vectors = eigh(a, b)
    assert solution.converged
    assert solution.value == pytest.approx(values[0], abs=1e-12)
    assert abs(solution.x @ vectors[:, 0]) == pytest.approx(np.linalg.norm(vectors[:, 0]))


def test_the_rayleigh_quotient_converges_at_the_predicted_linear_rate():
    # Near the solution a step multiplies the error by I − 2(A − λB)/(ℓ + δ), and then projects.
    rng = np.random.default_rng(1)
    a, b = definite(rng, 8), definite(rng, 8)
    program, lowest = rayleigh_quotient(a, b), eigh(a, b)[0][0]
    rate = (1 - 2 * eigh(a - lowest * b)[0][1] / (program.lipschitz + 1)) ** 2
    history = solve(program, np.eye(8)[0], Parameters(delta=1)).history
    gaps = np.array([state.value - lowest for state in history])
    tail = gaps[(gaps < 1e-7) & (gaps > 1e-11)]
    assert len(tail) > 20
    assert 1 - tail[1:] / tail[:-1] == pytest.approx(1 - rate, rel=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_signal_that_l1_misses_is_recovered_at_any_scale(unit):
    matrix, signal = sensing()
    polyhedron = Polyhedron(
        len(signal), equalities=(matrix, unit * matrix @ signal), lower=-unit, upper=unit
    )
    start = l1_start(polyhedron)
    solution = solve(l1_over_l2(polyhedron), start)
    assert solution.converged
    assert np.linalg.norm(start / unit - signal) > 1e-2
    assert np.linalg.norm(solution.x / unit - signal) < 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_l1_over_l2_under_every_kind_of_constraint(seed):
    region = Region.random(seed)
    region.lower, region.upper = region.lower.clip(min=-9), region.upper.clip(max=9)
    polyhedron = region.polyhedron()
    program, start = l1_over_l2(polyhedron), l1_start(polyhedron)
    solution = solve(program, start, Parameters.scaled(program, start).extrapolated(program))
    lengths = [np.linalg.norm(state.x) for state in solution.history]
    assert solution.converged
    assert region.violation(solution.x) <= 1e-9
    assert program.bounds[0] - 1e-9 <= min(lengths) <= max(lengths) <= program.bounds[1]
    assert np.diff([state.merit for state in solution.history]).max() <= 1e-10
    assert classify(program, solution.x).level == "strong"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rayleigh_quotient(np.eye(2), np.eye(3)), "must agree"),
        (lambda: rayleigh_quotient(np.eye(2), np.ones((2, 2))), "B must be positive definite"),
        (lambda: rayleigh_quotient(-np.eye(2), np.eye(2)), "A must be positive definite"),
        (lambda: rayleigh_quotient([1, 2], np.eye(2)), "A must be a square matrix"),
        (lambda: solve(rayleigh_quotient(np.eye(2), np.eye(2)), [1, 0, 0]), "point of shape"),
        (lambda: l1_over_l2(Polyhedron(2, equalities=([1, 1], 0))), "holds the origin"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
