"""Constraints, the robust Sharpe solver, its certificate, and explanations of its results."""

from sharpe.portfolio.analysis.explain import (
    comparison_portfolios,
    limit_costs,
    price_of_robustness,
    scenario_table,
)
from sharpe.portfolio.analysis.frontier import frontier
from sharpe.portfolio.certificate import Certificate, certify
from sharpe.portfolio.constraints import Constraints, Group, LinearLimit, TrackingLimit
from sharpe.portfolio.optimizer import optimize
from sharpe.portfolio.result import Figures, Result, figures
from sharpe.portfolio.saved import result_files, save_result, verify, verify_files

__all__ = [
    "Certificate",
    "Constraints",
    "Figures",
    "Group",
    "LinearLimit",
    "Result",
    "TrackingLimit",
    "certify",
    "comparison_portfolios",
    "figures",
    "frontier",
    "limit_costs",
    "optimize",
    "price_of_robustness",
    "result_files",
    "save_result",
    "scenario_table",
    "verify",
    "verify_files",
]
