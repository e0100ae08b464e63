"""From past returns to a scenario set."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices
from sharpe.data.findings import summarise
from sharpe.data.frames.checks import check_frame
from sharpe.errors import InputError
from sharpe.scenarios.centred import Sample
from sharpe.scenarios.dial import shrink, with_warnings
from sharpe.scenarios.draft import Draft
from sharpe.scenarios.estimators import (
    RiskModel,
    age_weights,
    james_stein_intensity,
    reweigh,
    weighted_means,
)
from sharpe.scenarios.factor_algebra import combine
from sharpe.scenarios.mean_errors import mean_box, mean_ellipsoid
from sharpe.scenarios.periods import add_period
from sharpe.scenarios.pull import pull_sharpe_ratios
from sharpe.scenarios.recipes import Selections, select
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.scenarios.settings import NOMINAL, ScenarioSettings
from sharpe.scenarios.stresses import add_stress
from sharpe.scenarios.views import add_views
from sharpe.scenarios.window import Window, eligible
from sharpe.text import listing

_FEW_ROWS = 24
_WILD_VOLATILITY = 1.2
_DEFAULTS = ScenarioSettings()


def build_scenarios(
    returns: pd.DataFrame,
    settings: ScenarioSettings | None = None,
    *,
    risk_free: "float | pd.Series[float] | None" = None,
    periods_per_year: float | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    **overrides: Any,
) -> ScenarioSet:
    """Scenarios from simple returns, one column per asset.

    `risk_free` is an annual rate or a Series of returns per period. `groups` lists the members
    of the groups that stresses and views name. Any field of `ScenarioSettings` can be given as a
    keyword. Assets that are cash-like, ended or too young are left out and named in `.warnings`.
    """
    settings = _DEFAULTS if settings is None else settings
    if not isinstance(settings, ScenarioSettings):
        raise InputError(
            f"settings must be ScenarioSettings, not {type(settings).__name__}. "
            "Give anything else by keyword, as in risk_free=0.03."
        )
    if overrides:
        settings = settings.replace(**overrides)
    if settings.file is not None:
        raise InputError(
            "build_scenarios works from returns. Read scenarios.file with load_scenarios instead."
        )
    frame = check_frame(returns, risk_free, periods_per_year)
    scenarios = scenarios_from_window(Window.of_frame(frame), settings, groups)
    return with_warnings(scenarios, summarise(frame.findings)) if frame.findings else scenarios


def scenarios_from_window(
    window: Window, settings: ScenarioSettings, groups: Mapping[str, Sequence[str]] | None = None
) -> ScenarioSet:
    """`build_scenarios` on arrays that are already checked. `settings.file` plays no part."""
    mask, left_out = eligible(window, settings)
    kept = mask.nonzero()[0]
    if not len(kept):
        raise InputError(" ".join(("No asset is left to invest in.", *left_out)))
    window, returns = _usable_rows(window, kept)
    assets = window.assets if mask.all() else tuple(window.assets[column] for column in kept)
    per_year = window.periods_per_year
    row_weights = age_weights(
        len(returns), settings.covariance_estimator, settings.covariance_half_life, per_year
    )
    sample = Sample.of(returns, row_weights)
    model = RiskModel.fit(sample.rows, per_year, settings)
    chosen = select(window, sample.rows, settings) if settings.robustness else Selections()
    means, rates = _means(window, returns, sample, chosen, settings)
    risk = model.covariances(sample.rows, _blended(row_weights, chosen, settings))

    nominal_risk = risk.part(slice(1))
    warnings = [*left_out, *_cautions(assets, sample, nominal_risk.variances[0], settings)]
    nominal = ScenarioSet(
        assets,
        means[0],
        rates[0],
        nominal_risk,
        mean_labels=[NOMINAL],
        covariance_labels=[NOMINAL],
        warnings=warnings,
    )
    if not settings.robustness:
        return nominal

    draft = Draft(nominal, nominal_risk, window.assets, groups or {}, warnings)
    draft.add_mean(NOMINAL, means[0])
    pulled = pull_sharpe_ratios(draft, means[1:], rates[1:], settings)
    for label, mean, rate in zip(chosen.means, pulled, rates[1:], strict=True):
        draft.add_mean(f"{label} (shrunk)" if settings.equal_sharpe_pull else label, mean, rate)
    first = int(chosen.covers_window)
    labels = [NOMINAL, *chosen.covariances][first:]
    draft.add_covariances(labels, risk.part(slice(first, None)))
    for period in settings.periods:
        add_period(draft, period, window, kept, sample.rows, model)
    for stress in settings.stresses:
        add_stress(draft, stress)
    if settings.views:
        add_views(draft, settings)
    return shrink(_finish(draft, sample.counts / per_year, settings), settings.robustness)


def _usable_rows(window: Window, kept: Indices) -> tuple[Window, Array]:
    """The window from the first return of a kept asset on, and those assets' returns."""
    returns = window.returns if len(kept) == len(window.assets) else window.returns[:, kept]
    if not np.isnan(returns[0]).all():
        return window, returns
    first = int(np.isnan(returns).all(axis=1).argmin())
    return window.cut(first, len(returns) - 1), returns[first:]


def _means(
    window: Window, returns: Array, sample: Sample, chosen: Selections, settings: ScenarioSettings
) -> tuple[Array, Array]:
    """Annual means and risk-free rates: the nominal ones, then those of each selection."""
    per_year, estimator = window.periods_per_year, settings.mean_estimator
    base = age_weights(len(returns), estimator, settings.mean_half_life, per_year)
    weights = base[None]
    means = np.empty((1 + len(chosen.means), len(sample.means)))
    means[:] = weighted_means(returns, base) if estimator == "exponential" else sample.means
    if chosen.means:
        weights = reweigh(base, np.array([np.ones(len(base)), *chosen.means.values()]))
        # A shorter history leaves a mean less certain, in proportion to its standard error.
        means[1:] += (weights[1:] - base) @ sample.rows * np.sqrt(len(base) / sample.counts)
    if estimator == "shrunk":
        intensity = settings.mean_shrinkage
        if intensity is None:
            intensity = james_stein_intensity(sample)
        means += intensity * (means.mean(axis=1, keepdims=True) - means)
    return per_year * means, per_year * (weights @ window.risk_free)


def _blended(base: Array, chosen: Selections, settings: ScenarioSettings) -> Array:
    """Row weights of the nominal covariance, then of each selection blended with it."""
    if not chosen.covariances:
        return base[None]
    own = reweigh(base, np.array(list(chosen.covariances.values())))
    blend = settings.covariance_blend
    return np.concatenate([base[None], blend * own + (1 - blend) * base])


def _cautions(
    assets: Sequence[str], sample: Sample, variances: Array, settings: ScenarioSettings
) -> list[str]:
    length, size = sample.rows.shape
    cautions = []
    if len(short := (sample.counts < length).nonzero()[0]):
        names = listing((assets[column] for column in short), most=50)
        cautions.append(
            f"Shorter history than the window: {names}. Each mean comes from the asset's own "
            "returns, and its risk from those and how they move with the older assets."
        )
    if 2 * np.count_nonzero(variances > _WILD_VOLATILITY**2) > size:
        cautions.append(
            f"Most assets have a volatility above {_WILD_VOLATILITY:.0%} a year. Check that the "
            "returns are fractions (0.01 for 1%) and that their frequency is right."
        )
    if length < _FEW_ROWS:
        cautions.append(f"The estimates rest on only {length} returns and are mostly noise.")
    if size >= length and settings.covariance_estimator in ("sample", "exponential"):
        cautions.append(
            f"With more assets than returns, the {settings.covariance_estimator} covariance "
            "calls some portfolios riskless. Prefer covariance_estimator = 'ledoit-wolf'."
        )
    return cautions


def _finish(draft: Draft, years: Array, settings: ScenarioSettings) -> ScenarioSet:
    means, rates = zip(*draft.means.values(), strict=True)
    return ScenarioSet(
        draft.nominal.assets,
        np.array(means),
        np.array(rates),
        combine(draft.covariances),
        mean_labels=draft.means,
        covariance_labels=draft.covariance_labels,
        mean_box=mean_box(draft, years, settings),
        mean_ellipsoid=mean_ellipsoid(draft, years, settings),
        nominal=draft.nominal,
        warnings=draft.warnings,
    )
