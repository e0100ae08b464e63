"""Tells the user which views, stresses and periods left the weights as they would be anyway."""

from collections.abc import Callable, Iterator
from copy import copy

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.errors import SharpeError
from sharpe.notices import Notice
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.text import SHOWN

_MOST_TESTED = 25  # each takes a solve of its own


def untested(scenarios: ScenarioSet) -> ScenarioSet:
    """The same set for a solve on the side, which need not tell what its opinions changed."""
    if not scenarios.opinions:
        return scenarios
    plain = copy(scenarios)
    plain.opinions = ()
    return plain


def without_effect(
    scenarios: ScenarioSet,
    weights: Array,
    solve: Callable[[ScenarioSet], "pd.Series[float]"],
    ignores_returns: bool,
) -> Iterator[Notice]:
    """A notice for each opinion in `scenarios` without which `solve` gives the same `weights`."""
    for opinion in scenarios.opinions[:_MOST_TESTED]:
        try:
            others = solve(opinion.without(scenarios.robustness))
        except SharpeError:
            continue  # there is no answer without it, which is an effect
        if np.abs(others.to_numpy() - weights).max() > SHOWN:
            continue
        if ignores_returns and opinion.label not in scenarios.covariance_labels:
            reason = "these weights do not depend on returns"
        elif opinion.label is None:
            reason = "the same weights are best without it, as when an asset stays at 0 or a limit"
        else:
            reason = "for these weights, another scenario is at least as bad"
            if opinion.setting == "scenarios.views":
                reason += ". To move every scenario, a view needs no scenario label and format = 2"
        name = opinion.name[0].upper() + opinion.name[1:]
        yield Notice(f"{name} had no effect: {reason}.", "not-binding", setting=opinion.setting)
    if untested := len(scenarios.opinions[_MOST_TESTED:]):
        yield Notice(
            f"Only the first {_MOST_TESTED} views, stresses and periods were tested for an effect"
            f" on the weights. The other {untested:,} are used too, but may have had none.",
            "effects-untested",
            "info",
        )
