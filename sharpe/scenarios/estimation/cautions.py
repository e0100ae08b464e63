"""What the user should know about the estimates behind a scenario set."""

from collections.abc import Iterator

import numpy as np

from sharpe.arrays import Array
from sharpe.data.series.cash_like import CASH_VOLATILITY
from sharpe.notices import Notice
from sharpe.scenarios.estimation.centred import Sample
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.text import listing
from sharpe.wording import option

_FEW_ROWS = 24  # two years of months
_WILD_VOLATILITY = 1.2  # above that of most coins
_INVENTED_SHARPE = 0.1  # a quarter of a stock market's Sharpe ratio
_DISTORTION = 1.2  # twice the sampling error of a volatility from 60 returns
_UPGRADE = "To upgrade, set format = 2 in the strategy file and compare the weights."


def cautions(
    draft: Draft, sample: Sample, periods_per_year: float, settings: ScenarioSettings
) -> Iterator[Notice]:
    length, size = sample.rows.shape
    variances, estimator = draft.nominal_risk.variances[0], settings.covariance_estimator
    if short := [draft.assets[column] for column in (sample.counts < length).nonzero()[0]]:
        yield Notice(
            f"Shorter history than the window: {listing(short, most=50)}. Each mean comes from the "
            "asset's own returns, and its risk from those and how they move with the older assets.",
            "short-history",
            assets=short,
        )
    if 2 * np.count_nonzero(variances > _WILD_VOLATILITY**2) > size:
        yield Notice(
            f"Most assets have a volatility above {_WILD_VOLATILITY:.0%} a year. Check that the "
            "returns are fractions (0.01 for 1%) and that their frequency is right.",
            "wild-volatility",
        )
    if length < _FEW_ROWS:
        message = f"The estimates rest on only {length} returns and are mostly noise."
        yield Notice(message, "few-returns", setting="window")
    if size >= length and estimator in ("sample", "exponential"):
        key, better = "scenarios.covariance_estimator", "shrunk-correlation"
        yield Notice(
            f"With more assets than returns, the {estimator} covariance calls some portfolios "
            f"riskless. Prefer {option(key, better)}.",
            "singular-covariance",
            setting=key,
            value=better,
        )
    if settings.mean_estimator == "shrunk":
        yield from _raised_means(draft, periods_per_year * sample.means, settings)
    by_format_1 = is_from_format_1(settings, "cash_volatility")
    if by_format_1 or estimator in ("ledoit-wolf", "oas"):
        own = np.sqrt(np.einsum("ti,ti->i", sample.rows, sample.rows) / length * periods_per_year)
        if estimator in ("ledoit-wolf", "oas"):
            yield from _distorted_volatilities(draft, own, settings)
        steady = [draft.assets[column] for column in (own < CASH_VOLATILITY).nonzero()[0]]
        if by_format_1 and (steady := [name for name in steady if name not in settings.not_cash]):
            yield Notice(
                f"{listing(steady)} moves as little as cash does, but counts as an investment and"
                f" can crowd out the others. {_UPGRADE}",
                "cash-as-investment",
                assets=steady,
                setting="format",
                value=2,
            )


def invented_returns(draft: Draft, gifts: Array, settings: ScenarioSettings) -> Iterator[Notice]:
    """A notice of the assets whose Sharpe ratio a pull raises by much. `gifts` are those rises."""
    if not len(raised := _largest_first(gifts, _INVENTED_SHARPE)):
        return
    first, names = raised[0], [draft.assets[column] for column in raised]
    past = draft.nominal_mean[first]
    credited = past + gifts[first] * np.sqrt(draft.nominal_risk.variances[0, first])
    problem = (
        f"The scenarios invent return for {listing(names)} by pulling all Sharpe ratios together:"
        f" {names[0]} earned {past:.1%} a year and is credited {credited:.1%}."
    )
    key = "equal_sharpe" if settings.equal_sharpe else "equal_sharpe_pull"
    yield _with_remedy(problem, "invented-return", names, key, settings)


def _raised_means(draft: Draft, past: Array, settings: ScenarioSettings) -> Iterator[Notice]:
    gifts = (draft.nominal_mean - past) / np.sqrt(draft.nominal_risk.variances[0])
    if raised := _largest_first(gifts, _INVENTED_SHARPE):
        first, names = raised[0], [draft.assets[column] for column in raised]
        key = "scenarios.mean_estimator"
        also = f" and {option('scenarios.mean_shrinkage')}" * (settings.mean_shrinkage is not None)
        yield Notice(
            f"The shrunk mean invents return for {listing(names)} by pulling all means together:"
            f" {names[0]} earned {past[first]:.1%} a year and is estimated at"
            f" {draft.nominal_mean[first]:.1%}. Leave out {option(key)}{also} to avoid that.",
            "invented-return",
            assets=names,
            setting=key,
            value=None if also else "sample",
        )


def is_from_format_1(settings: ScenarioSettings, key: str) -> bool:
    """Whether `key` has a value that nobody chose, and that is not today's default."""
    default = ScenarioSettings.model_fields[key].default
    return key not in settings.model_fields_set and getattr(settings, key) != default


def _distorted_volatilities(
    draft: Draft, own: Array, settings: ScenarioSettings
) -> Iterator[Notice]:
    used = np.sqrt(draft.nominal_risk.variances[0])
    with np.errstate(divide="ignore"):
        distorted = _largest_first(np.maximum(used / own, own / used), _DISTORTION)
    if len(distorted):
        first, names = distorted[0], [draft.assets[column] for column in distorted]
        problem = (
            f"The {settings.covariance_estimator} covariance distorts the volatility of"
            f" {listing(names)}: that of {names[0]} was {own[first]:.1%} and counts as"
            f" {used[first]:.1%}."
        )
        yield _with_remedy(problem, "distorted-volatility", names, "covariance_estimator", settings)


def _largest_first(sizes: Array, limit: float) -> list[int]:
    return sorted((sizes > limit).nonzero()[0].tolist(), key=lambda column: -sizes[column])


def _with_remedy(
    problem: str, code: str, names: list[str], key: str, settings: ScenarioSettings
) -> Notice:
    if is_from_format_1(settings, key):
        return Notice(f"{problem} {_UPGRADE}", code, assets=names, setting="format", value=2)
    chosen = ("equal_sharpe", "equal_sharpe_pull") if key.startswith("equal") else (key,)
    keys = (option(f"scenarios.{each}") for each in chosen if each in settings.model_fields_set)
    remedy = f"Leave out {' and '.join(keys)} to get the default, which does not."
    if is_from_format_1(settings, "cash_volatility"):
        remedy += " Then set format = 2 in the strategy file."
    value = ScenarioSettings.model_fields[key].default
    return Notice(
        f"{problem} {remedy}", code, assets=names, setting=f"scenarios.{key}", value=value
    )
