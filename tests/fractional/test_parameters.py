from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from sharpe.errors import InputError
from sharpe.fractional import Parameters, analytic_example, solve
from sharpe.fractional.parameters import fista_weights
from tests.fractional.cases import wavy


def test_the_limits_are_those_of_the_analytic_example_in_the_paper():
    program, parameters = analytic_example(), Parameters(delta=4)
    assert parameters.kappa_limit(program) == pytest.approx(1)
    assert parameters.extrapolated(program, 0.7).mu == pytest.approx(0.7 * np.sqrt(2))


def test_the_limits_with_positive_beta_are_those_of_step_1():
    program, _ = wavy(0)
    p, ell, (m, big_m) = Parameters(delta=3, zeta=0.1, mu=0.2), program.lipschitz, program.bounds
    room = p.delta * (1 - np.sqrt(program.denominator.beta) * p.zeta)
    assert p.mu_limit(program) == pytest.approx(room * np.sqrt(m * big_m) / (2 * big_m))
    assert p.kappa_limit(program) ** 2 == pytest.approx(
        m * room / (ell * big_m) - 2 * m * p.mu / (ell * np.sqrt(m * big_m))
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"delta": 0}, "delta must be positive"),
        ({"epsilon": np.nan}, "epsilon must be positive"),
        ({"zeta": -1}, "zeta must be positive"),
        ({"restart": 0}, "restart must be a whole number"),
        ({"mu": 1.4143}, r"mu must lie in \[0, 1.41421\)"),
        ({"mu": -0.1}, "mu must lie"),
        ({"kappa": 1.0001}, r"kappa must lie in \[0, 1\)"),
        ({"mu": 1, "kappa": 0.6}, "kappa must lie"),
    ],
)
def test_values_outside_the_proof_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solve(analytic_example(), 1, replace(Parameters(delta=4), **changes))


def test_zeta_is_bounded_by_beta():
    program, start = wavy(0)
    with pytest.raises(InputError, match="zeta must be below"):
        solve(program, start, Parameters(zeta=1.01 / np.sqrt(program.denominator.beta)))


def test_extrapolation_needs_bounds_and_a_share_below_one():
    unbounded = replace(analytic_example(), bounds=None)
    with pytest.raises(InputError, match="needs bounds"):
        solve(unbounded, 1, Parameters(kappa=0.1))
    with pytest.raises(InputError, match="needs bounds"):
        Parameters().extrapolated(unbounded)
    with pytest.raises(InputError, match="alpha"):
        Parameters().extrapolated(analytic_example(), 1)


def test_the_fista_weights_rise_towards_one_and_restart():
    weights = list(islice(fista_weights(50), 100))
    assert weights[:4] == pytest.approx([0, 0, 0.281754, 0.434043], abs=1e-6)
    assert 0.9 < max(weights) == weights[49] < 1
    assert weights[50:] == weights[:50]
