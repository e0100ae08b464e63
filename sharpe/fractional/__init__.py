"""A general solver for nonsmooth, nonconvex fractional programs."""

from sharpe.fractional.driver import Solution, State, Status
from sharpe.fractional.epsg import solve
from sharpe.fractional.parameters import Parameters
from sharpe.fractional.problem import (
    FractionalProgram,
    MaxOfSmooth,
    Proximable,
    Smooth,
    WeaklyConvex,
)

__all__ = [
    "FractionalProgram",
    "MaxOfSmooth",
    "Parameters",
    "Proximable",
    "Smooth",
    "Solution",
    "State",
    "Status",
    "WeaklyConvex",
    "solve",
]
