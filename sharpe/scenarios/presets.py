"""Stresses to start from. Each hits every asset."""

from sharpe.scenarios.entries import Stress

STRESS_PRESETS = (
    Stress(name="Diversification fails", correlation=0.5),
    Stress(name="Market panic", volatility=2, correlation=0.3),
    Stress(name="Lean years", return_cut=0.02),
)
