import subprocess
import sys
from dataclasses import replace
from itertools import islice, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

from sharpe.errors import InputError
from sharpe.fractional import (
    Box,
    FractionalProgram,
    MaxOfSmooth,
    Parameters,
    Smooth,
    Status,
    WeaklyConvex,
    analytic_example,
    classify,
    solve,
)
from sharpe.fractional.epsg import iterate
from tests.fractional.cases import ROOT, wavy

PAPER = Parameters(delta=4, epsilon=2)
ONE = WeaklyConvex(lambda x: 1.0, np.zeros_like, differentiable=True)


def parabola(offset):
    """(x − 1)² + offset, written as a user would for one variable."""
    return Smooth(lambda x: (x - 1) ** 2 + offset, lambda x: 2 * (x - 1), lipschitz=2)


def near_the_limits(program, share):
    parameters = Parameters(delta=3, zeta=0.7 / np.sqrt(program.denominator.beta), epsilon=0.3)
    parameters = replace(parameters, restart=7).extrapolated(program, share)
    return replace(parameters, kappa=0.99 * parameters.kappa_limit(program))


def test_algorithm_1_stays_at_zero_which_is_lifted_but_not_strong():
    solution = solve(analytic_example(), 0, PAPER, algorithm=1)
    assert solution.converged
    assert solution.x == 0
    assert classify(analytic_example(), solution.x).level == "lifted"


@pytest.mark.parametrize("parameters", [PAPER, None])
@pytest.mark.parametrize(("start", "end"), [(0, ROOT), (1, ROOT), (-1, -ROOT), (-1e-3, -ROOT)])
def test_algorithm_2_reaches_a_strong_point(start, end, parameters):
    solution = solve(analytic_example(), start, parameters, tolerance=1e-12)
    assert solution.converged
    assert solution.x == pytest.approx([end], abs=1e-10)
    assert solution.value == pytest.approx(2 * ROOT, abs=1e-14)
    assert classify(analytic_example(), solution.x).level == "strong"


def test_algorithm_1_follows_the_recurrence_in_the_paper():
    history = solve(analytic_example(), 1, replace(PAPER, kappa=0.9), algorithm=1).history
    for before, after in pairwise(state.x.item() for state in history):
        assert after == pytest.approx(2 / 3 * (before + (before**2 + 1) / (4 * (before + 1))))


def test_the_history_records_the_active_set_and_breaks_a_tie_by_index():
    first, second = solve(analytic_example(), 0, Parameters(delta=4, epsilon=0.1)).history[1:3]
    assert (first.active, first.chosen, first.step) == ((0, 1), 0, pytest.approx(1 / 6))
    assert (second.active, second.chosen) == ((0,), 0)


def test_more_extrapolation_is_faster_on_the_analytic_example():
    program = analytic_example()
    runs = [solve(program, 1, PAPER.extrapolated(program, a)) for a in (0, 0.5, 0.7, 0.99)]
    distances = [abs(run.history[20].x.item() - ROOT) for run in runs]
    assert all(later < earlier / 2 for earlier, later in pairwise(distances))


@pytest.mark.parametrize("algorithm", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_each_step_is_the_one_printed_in_the_paper(seed, algorithm):
    """Steps 2 and 3 to the letter, with each argmin taken by a general-purpose solver."""
    program, start = wavy(seed)
    p = replace(near_the_limits(program, 0.5), epsilon=1.0)
    f, g, (m, big_m) = program.smooth, program.denominator, program.bounds
    history = solve(program, start, p, algorithm=algorithm, tolerance=0, max_iterations=12).history

    def subproblem(z, u, pull, tau):
        value = f.gradient(u) @ z + (z - pull) @ (z - pull) / (2 * tau)
        slope = f.gradient(u) + (z - pull) / tau + f.lipschitz * (z - u)
        return value + f.lipschitz / 2 * (z - u) @ (z - u), slope

    for n in range(len(history) - 1):
        x, previous = history[n].x, history[max(n - 1, 0)].x
        if n % p.restart == 0:
            nu = [1.0, 1.0]
        weight = (nu[-2] - 1) / nu[-1]
        nu.append((1 + np.sqrt(1 + 4 * nu[-1] ** 2)) / 2)
        theta = f.value(x) / max(g.values(x))
        tau = 1 / max(np.sqrt(g.beta) * theta / p.zeta, p.delta)
        mu = p.mu * tau * weight
        u, v = x + p.kappa * weight * (x - previous), x + mu * (x - previous)
        floor = max(g.values(x)) - (p.epsilon if algorithm == 2 else 0)
        points = [
            minimize(
                subproblem,
                x,
                args=(u, v + tau * theta * g.gradient(x, i), tau),
                jac=True,
                bounds=[(-1, 1)] * len(x),
                tol=1e-14,
            ).x
            for i in np.flatnonzero(g.values(x) >= floor)
        ]
        c = ((1 - np.sqrt(g.beta) * p.zeta) / tau - big_m * mu / np.sqrt(m * big_m) / tau) / 2
        scores = [f.value(w) - theta * max(g.values(w)) + c * (w - x) @ (w - x) for w in points]
        assert history[n + 1].x == pytest.approx(points[np.argmin(scores)], abs=1e-7)


@pytest.mark.parametrize(("tau", "chosen"), [(1.9, 0), (2.1, 1)])
def test_the_selection_step_charges_for_distance(tau, chosen):
    # From 0 with θ = 1, the pieces lead to τ and to −2τ. Their scores are −τ/2 and 3 − 2τ,
    # and without the charge they would be −τ and 3 − 4τ.
    slopes = np.array([1.0, -2.0])
    program = FractionalProgram(
        smooth=Smooth(lambda x: 10.0, np.zeros_like, lipschitz=0),
        nonsmooth=Box(),
        denominator=MaxOfSmooth(lambda x: slopes * x + [10, 7], lambda x, i: slopes[i]),
    )
    parameters = Parameters(delta=1 / tau, epsilon=5)
    assert solve(program, 0, parameters, max_iterations=1).history[1].chosen == chosen


@pytest.mark.parametrize(("gain", "chosen"), [(0.443, 0), (0.444, 1)])
def test_extrapolation_lowers_that_charge(gain, chosen):
    # At the third step μ = 0.2 × 0.281754, so moving by 1 costs (1 − √(M/m)·μ)/2 = 0.44365.
    points = iter([0, 0, 0, 0, 0, 1])
    scripted = SimpleNamespace(value=lambda x: 1 - gain * x, prox=lambda *_: next(points))
    flat = MaxOfSmooth(lambda x: [1, 1], lambda x, i: 0)
    program = FractionalProgram(scripted, flat, bounds=(1, 4))
    *_, third = islice(iterate(program, np.zeros(1), Parameters(mu=0.2), enhanced=True), 4)
    assert third.chosen == chosen


@pytest.mark.parametrize("algorithm", [1, 2])
@pytest.mark.parametrize("share", [0, 0.5, 0.99])
@pytest.mark.parametrize("seed", range(10))
def test_the_merit_function_falls_as_the_theorem_says_with_positive_beta(seed, share, algorithm):
    program, start = wavy(seed)
    p, (m, big_m) = near_the_limits(program, share), program.bounds
    solution = solve(program, start, p, algorithm=algorithm)
    c = program.lipschitz * p.kappa**2 / (2 * m) + p.mu / (2 * np.sqrt(m * big_m))
    alpha = p.delta * 0.3 / (2 * big_m) - p.mu / (2 * np.sqrt(m * big_m)) - c
    assert alpha > 0
    for before, after in pairwise(solution.history):
        distance = np.sum((after.x - before.x) ** 2)
        assert after.merit == pytest.approx(program.ratio(after.x) + c * distance, rel=1e-12)
        assert after.merit + alpha * distance <= before.merit + 1e-14
    assert solution.converged
    polished = minimize(program.ratio, solution.x, bounds=[(-1, 1)] * 3, tol=1e-14)
    assert solution.value == pytest.approx(polished.fun, abs=1e-10)


@pytest.mark.parametrize(("top", "bottom"), [(1e-8, 1), (1e8, 1), (1, 1e-8), (1e4, 1e8)])
def test_the_units_of_f_and_g_do_not_change_the_iterates(top, bottom):
    program, start = wavy(0)
    f, g = program.smooth, program.denominator
    rescaled = FractionalProgram(
        smooth=Smooth(lambda x: top * f.value(x), lambda x: top * f.gradient(x), top * f.lipschitz),
        nonsmooth=program.nonsmooth,
        denominator=MaxOfSmooth(
            lambda x: bottom * g.values(x), lambda x, i: bottom * g.gradient(x, i), bottom * g.beta
        ),
    )
    plain, other = (solve(each, start, max_iterations=10) for each in (program, rescaled))
    assert other.x == pytest.approx(plain.x, abs=1e-12)


def test_the_status_says_why_the_run_stopped():
    program = analytic_example()
    capped = solve(program, 1, max_iterations=3)
    assert (capped.status, capped.iterations, capped.converged) == ("max-iterations", 3, False)
    stopped = solve(program, 1, stop=lambda state: state.value < 0.83)
    assert stopped.status is Status.STOPPED
    assert stopped.value < 0.83 <= stopped.history[-2].value
    negative = solve(FractionalProgram(Box(), ONE, parabola(-1)), 5)
    assert negative.status is Status.NEGATIVE_NUMERATOR
    assert negative.value < 0


def test_a_numerator_that_is_negative_only_by_rounding_converges():
    solution = solve(FractionalProgram(Box(), ONE, parabola(-1e-15)), 2)
    assert solution.converged
    assert solution.x == pytest.approx([1], abs=1e-8)


def test_a_point_with_no_ratio_ends_the_run_and_is_dropped():
    vanishing = WeaklyConvex(lambda x: 1.0 if x > 2 else 0.0, np.zeros_like)
    solution = solve(FractionalProgram(Box(), vanishing, parabola(1)), 5)
    assert solution.status is Status.NOT_FINITE
    assert solution.x > 2


def test_a_piece_that_fails_is_not_passed_over():
    broken = MaxOfSmooth(lambda x: [1 + x[0], 1 - x[0]], lambda x, i: [1.0, np.nan][i])
    assert solve(replace(analytic_example(), denominator=broken), 0).status is Status.NOT_FINITE


def test_a_prox_that_reuses_its_buffer_does_not_end_the_run_early():
    class InPlace(Box):
        buffer = np.zeros(1)

        def value(self, x):
            return 0.0

        def prox(self, point, step):
            return np.clip(point, -1, 1, out=self.buffer)

    solution = solve(replace(analytic_example(), nonsmooth=InPlace()), 1)
    assert solution.x == pytest.approx([ROOT], abs=1e-8)


def test_the_variable_may_be_a_matrix():
    target = np.arange(6.0).reshape(2, 3)
    smooth = Smooth(lambda x: np.sum((x - target) ** 2), lambda x: 2 * (x - target), 2)
    program = FractionalProgram(Box(upper=3), ONE, smooth)
    solution = solve(program, np.zeros((2, 3)), tolerance=1e-12)
    assert solution.x == pytest.approx(target.clip(max=3))
    assert classify(program, solution.x).level == "strong"


@pytest.mark.parametrize(
    ("changes", "start", "options", "message"),
    [
        ({}, 2, {}, "outside the set"),
        ({}, np.nan, {}, "start must not hold NaN"),
        ({}, "abc", {}, "start must be a dense array"),
        ({}, 1j, {}, "real numbers"),
        ({}, [0, 0], {}, "point of shape"),
        ({}, 0, {"algorithm": 3}, "1 or 2"),
        ({}, 0, {"tolerance": -1}, "tolerance"),
        ({}, 0, {"max_iterations": 1e3}, "max_iterations must be a whole number"),
        ({"denominator": ONE}, 0, {"algorithm": 2}, "needs a MaxOfSmooth"),
        ({"smooth": parabola(-5)}, 0, {}, "needs f ≥ 0"),
        ({"smooth": Smooth(np.sum, lambda x: x[:, None], 1)}, 1, {}, "gradient of f must have"),
        ({"denominator": WeaklyConvex(np.sum, lambda x: [1, 1])}, 1, {}, "gradient of g must have"),
        ({"denominator": WeaklyConvex(lambda x: [1, 1], np.sign)}, 1, {}, "return one number"),
        ({"bounds": (2, 1)}, 0, {}, "0 < m ≤ M"),
        ({"unit": 0}, 0, {}, "unit must be positive"),
        ({"smooth": Smooth(np.sum, np.sign, -1)}, 0, {}, "lipschitz"),
        ({"denominator": replace(ONE, beta=-1)}, 0, {}, "beta"),
    ],
)
def test_bad_input_is_named(changes, start, options, message):
    with pytest.raises(InputError, match=message):
        solve(replace(analytic_example(), **changes), start, **options)


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, sharpe.fractional; print({'scipy', 'cvxpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
