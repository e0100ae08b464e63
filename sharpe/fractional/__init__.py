"""A general solver for nonsmooth, nonconvex fractional programs."""

from sharpe.fractional.baselines import bot_csetnek, dinkelbach, l1_over_l2_admm
from sharpe.fractional.cvxpy_prox import CvxpyProx
from sharpe.fractional.driver import Solution, State, Status
from sharpe.fractional.epsg import solve
from sharpe.fractional.examples import analytic_example, l1_over_l2, rayleigh_quotient
from sharpe.fractional.l1_norm import L1Norm, l1_start
from sharpe.fractional.max_of_affine import MaxOfAffine
from sharpe.fractional.min_of_quadratics import MinOfQuadratics
from sharpe.fractional.parameters import Parameters
from sharpe.fractional.polyhedron import Polyhedron
from sharpe.fractional.problem import (
    FractionalProgram,
    MaxOfSmooth,
    Proximable,
    Smooth,
    WeaklyConvex,
)
from sharpe.fractional.projections import Box, Sphere
from sharpe.fractional.stationarity import Stationarity, classify

__all__ = [
    "Box",
    "CvxpyProx",
    "FractionalProgram",
    "L1Norm",
    "MaxOfAffine",
    "MaxOfSmooth",
    "MinOfQuadratics",
    "Parameters",
    "Polyhedron",
    "Proximable",
    "Smooth",
    "Solution",
    "Sphere",
    "State",
    "Stationarity",
    "Status",
    "WeaklyConvex",
    "analytic_example",
    "bot_csetnek",
    "classify",
    "dinkelbach",
    "l1_over_l2",
    "l1_over_l2_admm",
    "l1_start",
    "rayleigh_quotient",
    "solve",
]
