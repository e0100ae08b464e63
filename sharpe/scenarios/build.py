"""From past returns to a scenario set."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices
from sharpe.data.findings import summarise
from sharpe.data.frames.checks import check_frame
from sharpe.errors import InputError
from sharpe.scenarios.array_checks import check_risky
from sharpe.scenarios.covariances import FactorCovariances, combine
from sharpe.scenarios.dial import shrink, with_warnings
from sharpe.scenarios.estimation.cautions import cautions
from sharpe.scenarios.estimation.centred import Sample
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.estimation.eligibility import eligible
from sharpe.scenarios.estimation.estimators import (
    CovarianceEstimator,
    PlugInRisk,
    RiskModel,
    age_weights,
    james_stein_intensity,
    reweigh,
    weighted_means,
)
from sharpe.scenarios.estimation.recipes import Selections, select
from sharpe.scenarios.estimation.shrinkage import add_recipe_means, mean_box, mean_ellipsoid
from sharpe.scenarios.judgement.opinions import add_opinions, opinions_in
from sharpe.scenarios.judgement.own_estimates import use_own_estimates, with_files_read
from sharpe.scenarios.judgement.periods import add_period
from sharpe.scenarios.judgement.views import Picked
from sharpe.scenarios.keywords import ScenarioKeywords, shows_keywords
from sharpe.scenarios.return_rows import Stretch, joined
from sharpe.scenarios.scenario_set import Opinion, ScenarioSet
from sharpe.scenarios.settings import NOMINAL, ScenarioSettings
from sharpe.scenarios.window import Window

_Groups: TypeAlias = Mapping[str, Sequence[str]] | None
_Built: TypeAlias = tuple[ScenarioSet, dict[str | None, Picked]]

_DEFAULTS = ScenarioSettings()


@shows_keywords
def build_scenarios(
    returns: pd.DataFrame,
    settings: ScenarioSettings | None = None,
    *,
    risk_free: "float | str | pd.Series[float] | None" = None,
    periods_per_year: float | None = None,
    groups: _Groups = None,
    **overrides: Unpack[ScenarioKeywords],
) -> ScenarioSet:
    """Turn past returns into the means and covariances that a portfolio must stand up to.

    Assets that are cash-like, ended or too young are left out and named in `.warnings`.

    Args:
        returns: Simple returns per period as fractions, one column per asset.
        settings: How the scenarios are made. Default: `ScenarioSettings()`.
        risk_free: An annual rate as a fraction, a Series of returns per period, or `asset:NAME`
            for the returns of a cash-like column. Default: the rate that `load_returns` found,
            or else 0.
        periods_per_year: The rows in a year. Default: from the dates.
        groups: The members of each group that stresses and views name. Default: none.
        **overrides: Any field of `ScenarioSettings`, in place of its value in `settings`.

    Example:
        >>> import sharpe
        >>> returns = sharpe.load_returns().tail(60)
        >>> scenarios = sharpe.build_scenarios(returns, views=["Hlth-Utils=2%@90%"])
        >>> len(scenarios.means), list(scenarios.asset_returns)
        (5, ['historical', 'estimate', 'long', 'short'])
    """
    settings = _DEFAULTS if settings is None else settings
    if not isinstance(settings, ScenarioSettings):
        raise InputError(
            f"settings must be ScenarioSettings, not {type(settings).__name__}. "
            "Give anything else by keyword, as in risk_free=0.03."
        )
    if own := overrides.keys() & {"mean", "means", "mu", "cov", "covariance", "covariances"}:
        raise InputError(
            f"build_scenarios has no keyword {min(own)!r}. Give your own annual means as "
            "expected_returns=, or your own means and covariances to sharpe.ScenarioSet."
        )
    if overrides:
        # Replacing checks every field again, which takes a twentieth of a small allocation.
        change: Any = ScenarioSettings if settings is _DEFAULTS else settings.replace
        settings = change(**overrides)
    if settings.file is not None:
        raise InputError(
            "build_scenarios works from returns. Read a scenario file with load_scenarios instead."
        )
    frame = check_frame(returns, risk_free, periods_per_year)
    scenarios = scenarios_from_window(Window.of_frame(frame), settings, groups)
    return with_warnings(scenarios, summarise(frame.findings)) if frame.findings else scenarios


def scenarios_from_window(
    window: Window,
    settings: ScenarioSettings,
    groups: _Groups = None,
    plug_in: CovarianceEstimator | None = None,
    *,
    downside: bool = False,
) -> ScenarioSet:
    """`build_scenarios` on arrays that are already checked.

    Args:
        window: The returns and risk-free rates.
        settings: How the scenarios are made. Its `file` plays no part.
        groups: The members of each group that stresses and views name. Default: none.
        plug_in: A covariance estimator in scikit-learn's manner, to use in place of the one in
            `settings`. Default: none.
        downside: Whether the set is for downside risk. Views and market weights then act through
            the covariance of the returns themselves, which that risk is measured on. Default:
            False.
    """
    settings = with_files_read(settings)
    build = partial(_build, window, groups, plug_in, downside)
    scenarios, views = build(settings)
    scenarios.opinions = tuple(
        Opinion(name, f"scenarios.{key}", label, partial(_rebuild, build, settings, rest), subject)
        for name, key, label, rest, subject in opinions_in(scenarios, settings, views)
    )
    if not settings.robustness:
        # The scenarios were skipped for speed, and are made if someone asks.
        scenarios._whole = partial(_rebuild, build, settings, {}, 1.0)
    return scenarios


def _rebuild(
    build: Callable[[ScenarioSettings], _Built],
    settings: ScenarioSettings,
    changes: Mapping[str, Any],
    robustness: float,
) -> ScenarioSet:
    return build(settings.model_copy(update={**changes, "robustness": robustness}))[0]


def _build(
    whole: Window,
    groups: _Groups,
    plug_in: CovarianceEstimator | None,
    downside: bool,
    settings: ScenarioSettings,
) -> _Built:
    """The set, and the views that went into it."""
    mask, left_out = eligible(whole, settings)
    kept = mask.nonzero()[0]
    if not len(kept):
        raise InputError(" ".join(("No asset is left to invest in.", *left_out)))
    window, returns = _usable_rows(whole, kept)
    assets = window.assets if mask.all() else tuple(window.assets[column] for column in kept)
    per_year = window.periods_per_year
    row_weights = age_weights(
        len(returns), settings.covariance_estimator, settings.covariance_half_life, per_year
    )
    sample = Sample.of(returns, row_weights)
    model = (
        RiskModel.fit(sample.rows, per_year, settings)
        if plug_in is None
        else PlugInRisk(plug_in, per_year)
    )
    chosen = select(window, sample.rows, settings) if settings.robustness else Selections()
    means, rates = _means(window, returns, sample, chosen, settings)
    weights = _blended(row_weights, chosen, settings)
    risk = model.covariances(sample.rows, weights)
    rows = partial(Stretch, sample.rows, sample.means, window.risk_free)
    check_risky(risk.variances[:1], assets)
    nominal = links = risk.part(slice(1))
    if downside:
        # Shrunk correlations would credit a hedge with a return that its rows make riskless.
        links = FactorCovariances(sample.rows, per_year * weights[:1], np.zeros((1, len(assets))))

    draft = Draft(
        assets,
        means[0],
        rates[0],
        nominal,
        window.assets,
        groups or {},
        list(left_out),
        centre=means[0],
        box=np.zeros(len(assets)),
        nominal_rows=rows([NOMINAL], per_year * weights[:1]),
        links=links,
    )
    draft.warnings += cautions(draft, sample, per_year, settings)
    if chosen.means:
        add_recipe_means(draft, list(chosen.means), means[1:], rates[1:], sample.rows, settings)
    use_own_estimates(draft, settings)
    if not chosen.means or settings.pull is not None or not settings.haircut:
        # The haircut's box holds the nominal mean already, and would be charged on it twice.
        draft.means = {NOMINAL: (draft.nominal_mean, draft.rate), **draft.means}
    first = int(chosen.covers_window)
    labels = [NOMINAL, *chosen.covariances][first:]
    draft.add_covariances(labels, risk.part(slice(first, None)))
    draft.stretches.append(rows(labels, per_year * weights[first:]))
    from_history = len(draft.means)
    for period in settings.periods if settings.robustness else ():
        add_period(draft, period, window, kept, sample.rows, model)
    views = add_opinions(draft, settings)
    return _finish(draft, sample, per_year, settings, from_history), views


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
    if settings.trend:
        means += settings.trend * (_recent_means(window, sample, base) - means[0])
    return per_year * means, per_year * (weights @ window.risk_free)


def _recent_means(window: Window, sample: Sample, base: Array) -> Array:
    """The means of the last year without its last month, which tends to reverse.

    They are put on the window's risk-free rate, so that a rise in rates is no trend.
    """
    month = min(round(window.periods_per_year / 12), len(base) - 1)
    year = slice(-max(1, round(window.periods_per_year)), len(base) - month)
    rates = window.risk_free
    return np.asarray(
        sample.means + sample.rows[year].mean(axis=0) - rates[year].mean() + base @ rates
    )


def _blended(base: Array, chosen: Selections, settings: ScenarioSettings) -> Array:
    """Row weights of the nominal covariance, then of each selection blended with it."""
    if not chosen.covariances:
        return base[None]
    own = reweigh(base, np.array(list(chosen.covariances.values())))
    blend = settings.covariance_blend
    return np.concatenate([base[None], blend * own + (1 - blend) * base])


def _finish(
    draft: Draft, sample: Sample, per_year: float, settings: ScenarioSettings, from_history: int
) -> ScenarioSet:
    """The first `from_history` means are the recipes', and the rest the user's own."""
    make = partial(
        ScenarioSet,
        draft.assets,
        warnings=draft.warnings,
        historical_means=per_year * sample.means,
        check_units=False,
    )
    labels = [NOMINAL]
    nominal = make(
        draft.nominal_mean,
        draft.rate,
        draft.nominal_risk,
        mean_labels=labels,
        covariance_labels=labels,
        rows=partial(joined, [draft.nominal_rows], labels),
    )
    if not settings.robustness:
        nominal.robustness = 0.0
        return nominal
    means, rates = zip(*draft.means.values(), strict=True)
    years = sample.counts / per_year
    whole = make(
        np.array(means),
        np.array(rates),
        combine(draft.covariances),
        mean_labels=draft.means,
        covariance_labels=draft.covariance_labels,
        mean_box=draft.box + mean_box(draft, years, settings),
        mean_ellipsoid=mean_ellipsoid(draft, years, settings),
        nominal=nominal,
        rows=partial(joined, draft.stretches, draft.covariance_labels),
    )
    pulled = settings.pull is not None
    whole._centre = whole.means[:from_history].mean(axis=0) if pulled else draft.centre
    return shrink(whole, settings.robustness)
