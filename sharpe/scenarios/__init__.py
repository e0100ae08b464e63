"""Estimators and recipes that turn past returns into a `ScenarioSet`."""

from sharpe.scenarios.build import build_scenarios, scenarios_from_window
from sharpe.scenarios.covariances import FactorCovariances
from sharpe.scenarios.dial import shrink
from sharpe.scenarios.entries import Period, Stress, View
from sharpe.scenarios.estimation.eligibility import eligible
from sharpe.scenarios.files import (
    load_scenarios,
    save_scenarios,
    scenarios_from_arrays,
    scenarios_from_file,
    scenarios_to_arrays,
)
from sharpe.scenarios.return_rows import ReturnRows
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.scenarios.window import Window

__all__ = [
    "FactorCovariances",
    "Period",
    "ReturnRows",
    "ScenarioSet",
    "ScenarioSettings",
    "Stress",
    "View",
    "Window",
    "build_scenarios",
    "eligible",
    "load_scenarios",
    "save_scenarios",
    "scenarios_from_arrays",
    "scenarios_from_file",
    "scenarios_from_window",
    "scenarios_to_arrays",
    "shrink",
]
