from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import eigh

from sharpe.errors import InputError
from sharpe.fractional import (
    Polyhedron,
    analytic_example,
    bot_csetnek,
    dinkelbach,
    l1_over_l2,
    l1_over_l2_admm,
    l1_start,
    rayleigh_quotient,
)
from tests.fractional.cases import ROOT, definite, sensing

MATRIX, SIGNAL = sensing()
SIGNALS = Polyhedron(len(SIGNAL), equalities=(MATRIX, MATRIX @ SIGNAL), lower=-1, upper=1)


def test_dinkelbach_with_a_global_minimiser_leaves_the_worst_eigenvector():
    rng = np.random.default_rng(0)
    a, b = definite(rng, 10), definite(rng, 10)
    values, vectors = eigh(a, b)
    solution = dinkelbach(
        rayleigh_quotient(a, b),
        vectors[:, -1] / np.linalg.norm(vectors[:, -1]),
        lambda theta, x: (v := eigh(a - theta * b)[1][:, 0]) * np.sign(v[0]),
    )
    assert solution.converged
    assert solution.iterations < 10
    assert solution.value == pytest.approx(values[0], abs=1e-12)


def test_dinkelbach_by_default_solves_each_subproblem_to_the_end():
    solution = dinkelbach(analytic_example(), 1)
    for before, after in pairwise(solution.history):
        assert after.x == pytest.approx([before.value / 2], abs=1e-8)  # argmin of x² − θx
    assert solution.converged
    assert solution.x == pytest.approx([ROOT], abs=1e-8)


def test_bot_csetnek_follows_its_recurrence():
    program = l1_over_l2(Polyhedron(2, lower=[1, -5], upper=5))
    solution = bot_csetnek(program, [2, 1.5], step=0.3)
    for before, after in pairwise(solution.history):
        point = before.x * (1 + 0.3 * before.value / np.linalg.norm(before.x))
        assert after.x == pytest.approx((point - 0.3).clip([1, 0], 5))
    assert solution.converged
    assert solution.value == pytest.approx(1)


def test_admm_matches_a_plain_loop():
    rho, inverse = 50, np.linalg.pinv(MATRIX)
    x = z = l1_start(SIGNALS)
    v = w = np.zeros(len(x))
    for state in l1_over_l2_admm(SIGNALS, x, rho, max_iterations=40).history[1:]:
        d, e = x + v / rho, x + w / rho
        y = d * np.roots([1, -1, 0, -abs(z).sum() / (rho * np.linalg.norm(d) ** 3)]).real.max()
        z = (np.sign(e) * np.maximum(abs(e) - 1 / (rho * np.linalg.norm(y)), 0)).clip(-1, 1)
        v, w = v + rho * (x - y), w + rho * (x - z)
        target = (y - v / rho + z - w / rho) / 2
        x = target - inverse @ MATRIX @ (target - SIGNAL)
        assert state.x == pytest.approx(x, abs=1e-9)


def test_every_baseline_recovers_a_signal_that_l1_misses():
    program, start = l1_over_l2(SIGNALS), l1_start(SIGNALS)
    for solution, error in [
        (dinkelbach(program, start), 1e-9),
        (bot_csetnek(program, start), 1e-9),
        (l1_over_l2_admm(SIGNALS, start), 1e-5),
    ]:
        assert solution.converged
        assert np.linalg.norm(solution.x - SIGNAL) < error


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bot_csetnek(analytic_example(), 1), "whole numerator"),
        (lambda: bot_csetnek(l1_over_l2(SIGNALS), SIGNAL, step=0), "step must be positive"),
        (lambda: dinkelbach(analytic_example(), 1, lambda theta, x: [0, 0]), "shape of x"),
        (lambda: l1_over_l2_admm(Polyhedron(1, inequalities=([1], -1)), -2), "for inequalities"),
        (lambda: l1_over_l2_admm(SIGNALS, SIGNAL, rho=0), "rho must be positive"),
        (lambda: l1_over_l2_admm(SIGNALS, -SIGNAL), "point of the polyhedron"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
