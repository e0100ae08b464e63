from dataclasses import replace

import numpy as np
import pytest

from sharpe.errors import InputError
from sharpe.fractional import (
    Box,
    FractionalProgram,
    MaxOfSmooth,
    Smooth,
    WeaklyConvex,
    analytic_example,
    classify,
    rayleigh_quotient,
)
from tests.fractional.cases import ROOT


@pytest.mark.parametrize(
    ("x", "level"),
    [(ROOT, "strong"), (-ROOT, "strong"), (0, "lifted"), (ROOT + 1e-4, "none"), (2, "none")],
)
def test_the_stationary_points_of_the_analytic_example(x, level):
    assert classify(analytic_example(), x).level == level


def test_only_active_pieces_are_tested():
    assert list(classify(analytic_example(), -ROOT).residuals) == [1]


@pytest.mark.parametrize(
    ("gradient", "level"), [([0.7, 0.1], "lifted"), ([0.5, 0.5], "lifted"), ([0.6, 0.5], "none")]
)
def test_a_point_is_lifted_when_the_gradient_of_f_is_in_the_hull(gradient, level):
    slopes, gradient = np.array([[1.0, 0], [0, 1], [-1, -1]]), np.array(gradient)
    program = FractionalProgram(
        smooth=Smooth(lambda x: 1 + gradient @ x, lambda x: gradient, lipschitz=0),
        nonsmooth=Box(),
        denominator=MaxOfSmooth(lambda x: 1 + slopes @ x, lambda x, i: slopes[i]),
    )
    assert classify(program, [0, 0]).level == level


def test_one_subgradient_cannot_prove_a_point_strong():
    program = replace(analytic_example(), denominator=WeaklyConvex(lambda x: abs(x) + 1, np.sign))
    assert classify(program, 0).level == "lifted"


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_every_eigenvector_is_stationary_whatever_the_scale(scale):
    program = rayleigh_quotient(scale * np.diag([1, 2, 3]), np.eye(3))
    assert {classify(program, x).level for x in np.eye(3)} == {"strong"}
    assert classify(program, [0.6, 0.8, 0]).level == "none"


def test_a_tolerance_that_would_pass_anything_is_refused():
    with pytest.raises(InputError, match="tolerance"):
        classify(analytic_example(), 0, tolerance=1)
