"""Sets up a walk-forward test, runs it, and states what it assumed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sharpe.backtest.benchmark import benchmark_returns
from sharpe.backtest.inputs import limits_as_settings, resolve_market, resolve_settings
from sharpe.backtest.result import Backtest
from sharpe.backtest.sentences import assumptions_of, caveats
from sharpe.backtest.simulation.book import Terms
from sharpe.backtest.simulation.parallel import shared_out
from sharpe.backtest.simulation.rules import CustomStrategy, fixed_rule, make_rules, on_common_dates
from sharpe.backtest.simulation.simulator import FEWEST_PERIODS, Timetable, Track, walk
from sharpe.backtest.simulation.track_tables import (
    drifted_table,
    rebalance_table,
    target_table,
    track_warnings,
)
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.data.series.frequency import is_daily
from sharpe.errors import InputError
from sharpe.notices import Notice, ranked
from sharpe.portfolio import Constraints
from sharpe.progress import Progress
from sharpe.strategy import Settings, Strategy
from sharpe.strategy.inputs.mixes import CURRENT, Mixes, load_mixes
from sharpe.text import listing
from sharpe.wording import option


def run_backtest(
    returns: pd.DataFrame | MarketData | None = None,
    settings: Settings | str | Path | None = None,
    *,
    window: int | str | None = None,
    expanding: bool | None = None,
    rebalance: int | str | None = None,
    band: float | None = None,
    lag: int | None = None,
    cost_bps: float | None = None,
    constraints: Constraints | None = None,
    risk_free: float | pd.Series | None = None,
    periods_per_year: float | None = None,
    strategies: Sequence[str] | None = None,
    extra: Mapping[str, CustomStrategy] | None = None,
    benchmark: pd.Series | None = None,
    mixes: Mapping[str, Any] | Sequence[str] | None = None,
    initial: float | None = None,
    contribution: float | None = None,
    jobs: int | None = None,
    uploads: Mapping[str, bytes] | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Walk forward through the data, deciding at each rebalance from the past alone.

    A keyword that is left out keeps its value in `settings`, whose defaults are given here.

    Args:
        returns: Simple returns, oldest first, one column an asset. Default: the data that
            `settings` name, or else the bundled sample.
        settings: A `Settings` or the path of a strategy file. Default: every default.
        window: The history behind each decision, as `"5y"` or a count of returns. Default: all of
            it, starting after 5 years or half the data.
        expanding: Whether the window grows from its first length. Default: False.
        rebalance: `"weekly"`, `"monthly"` (the default), `"quarterly"`, `"annual"`, `"never"` or a
            number of rows.
        band: Also rebalance when a weight is this fraction from its target. Default: none.
        lag: Rows from a decision to its trade. Default: 1 for daily data, otherwise 0.
        cost_bps: The cost of a trade, in basis points of the value traded. Default: 0.
        constraints: The limits on the optimized strategies. Default: long only.
        risk_free: An annual rate as a fraction, or a Series of returns per row. Default: the
            data's own rate, or else 0.
        periods_per_year: Rows in a year. Default: read from the dates.
        strategies: The built-in strategies to test; the first is compared with the others.
            Default: robust, nominal, min-risk and equal-weight.
        extra: Your own strategies by name. Each function takes the window's returns, and the
            drifted weights if it has a parameter `current`, and returns weights. Default: none.
        benchmark: The simple returns of a benchmark. Default: none.
        mixes: Fixed mixes by name, each as weights by asset or the path of a file. Default: none.
        initial: The money at the start. Default: 10,000.
        contribution: The money added each month; a negative amount is taken out. Default: 0.
        jobs: The most processes to use. It changes only the speed. Default: one for each core.
        uploads: The content of the files that `settings` name, in place of the disk. Default: none.
        progress: Called as `progress(label, done, total)`. To cancel the run, raise an exception
            in it. Default: none.

    Returns:
        The returns, weights and figures of every strategy on the same dates.

    Example:
        >>> import sharpe
        >>> returns = sharpe.load_returns(start=2005)
        >>> mixes = {"60/40": {"NoDur": 0.6, "Utils": 0.4}}
        >>> test = sharpe.run_backtest(returns, rebalance="annual", cost_bps=10, mixes=mixes)
        >>> list(test.returns)
        ['robust', 'nominal', 'min-risk', 'equal-weight', '60/40']
    """
    keywords: dict[str, Any] = {
        "window": window,
        "expanding": expanding,
        "schedule.rebalance": rebalance,
        "schedule.band": band,
        "backtest.lag": lag,
        "backtest.strategies": strategies,
        "costs.bps": cost_bps,
        "mixes": mixes,
        "backtest.initial": initial,
        "backtest.contribution": contribution,
        "backtest.jobs": jobs,
    }
    overrides = {key: value for key, value in keywords.items() if value is not None}
    if constraints is not None:
        overrides = {**limits_as_settings(constraints), **overrides}
    settings = resolve_settings(settings, overrides)
    market, warnings = resolve_market(returns, settings, risk_free, periods_per_year, uploads)
    strategy = strategy_to_test(settings, uploads)
    # One's own strategy may have the name that the current weights would take.
    taken = isinstance(extra, Mapping) and CURRENT in extra
    fixed = load_mixes(settings, market, uploads, current=not taken)
    return simulate(strategy, market, fixed, extra, benchmark, uploads, progress, warnings)


def strategy_to_test(settings: Settings, uploads: Mapping[str, bytes] | None) -> Strategy:
    if settings.scenarios.file is not None:
        raise InputError(
            f"A backtest cannot use the scenario file {settings.scenarios.file}: one fixed set "
            f"would leak the future into every window. Unset {option('scenarios.file')}."
        )
    return Strategy.from_settings(settings, uploads)


def simulate(
    strategy: Strategy,
    market: MarketData,
    mixes: Mixes | None = None,
    extra: Mapping[str, CustomStrategy] | None = None,
    benchmark: pd.Series | None = None,
    uploads: Mapping[str, bytes] | None = None,
    progress: Progress | None = None,
    warnings: tuple[str, ...] = (),
) -> Backtest:
    """`run_backtest` once the settings and the data are settled."""
    settings, mixes = strategy.settings, mixes or Mixes({}, market, ())
    mixes, timetable = on_common_dates(mixes, plan(strategy, market), set(settings.mixes))
    rules = make_rules(strategy, market, settings.backtest.strategies, extra or {})
    common = _terms(strategy, market)
    # A mix may hold assets that are kept from the other strategies.
    wider = common if mixes.market is market else _terms(strategy, mixes.market)
    rules |= {name: fixed_rule(name, mixes, wider) for name in mixes.weights}
    if not rules:
        raise InputError(f"There is no strategy to test. Use {option('backtest.strategies')}.")
    terms = {name: wider if name in mixes.weights else common for name in rules}
    data = {name: mixes.market if name in mixes.weights else market for name in rules}
    compared = benchmark_returns(benchmark, settings, market, timetable.start, uploads)
    with shared_out(rules, common, timetable, settings.backtest.jobs) as shared:
        tracks = walk(shared, terms, timetable, progress)
    _require_a_decision(tracks, timetable.index)

    index = timetable.index[timetable.start :]
    net, turnover, costs = (
        pd.DataFrame({name: getattr(track.book, part) for name, track in tracks.items()}, index)
        for part in ("returns", "turnover", "costs")
    )
    assumptions = tuple(assumptions_of(strategy, market, timetable, wider, mixes))
    warnings += (*mixes.market.warnings, *mixes.warnings, *caveats(settings, mixes))
    warnings += tuple(track_warnings(tracks, mixes.market))
    benchmark_name = None
    if compared is not None:
        net["benchmark"], benchmark_name, notes = compared
        turnover["benchmark"] = costs["benchmark"] = 0.0
        assumptions += (f"The benchmark is {benchmark_name}, held throughout at no cost.",)
        warnings += notes
    result = Backtest(
        returns=net,
        risk_free=market.risk_free.iloc[timetable.start :],
        turnover=turnover,
        costs=costs,
        weights={
            name: pd.DataFrame(track.book.held, index, data[name].labels, copy=False)
            for name, track in tracks.items()
        },
        targets={name: target_table(track, data[name]) for name, track in tracks.items()},
        rebalances=rebalance_table(tracks, timetable.index),
        periods_per_year=market.periods_per_year,
        settings=settings,
        fingerprint=market.fingerprint,
        reading=market.reading,
        assumptions=assumptions,
        warnings=warnings,
        opening=timetable.index[timetable.start - 1],
        benchmark_name=benchmark_name,
        currency=market.currency,
        drifted={name: drifted_table(track, data[name]) for name, track in tracks.items()},
    )
    return replace(result, warnings=ranked((*warnings, *_of_figures(result))))


def _terms(strategy: Strategy, market: MarketData) -> Terms:
    settings, per_year = strategy.settings, market.periods_per_year
    return Terms(
        market.returns_as_they_came(),
        market.risk_free.to_numpy(dtype=float),
        strategy.cost_rates(market.returns.columns),
        settings.backtest.borrow_bps / 10_000 / per_year,
        (settings.constraints.borrowing_spread or 0.0) / per_year,
        settings.backtest.delisting_return,
    )


def _of_figures(result: Backtest) -> Iterator[Notice]:
    if result.span_years < 1:
        message = f"Annual figures are extrapolated from only {len(result.returns)} returns."
        yield Notice(message, "short-backtest")
    emptied = {result.labels[n]: when for n, when in result.ran_out.items() if when is not None}
    if emptied and result.settings.backtest.contribution < 0:
        dates = listing((f"{name} on {row_name(when)}" for name, when in emptied.items()), most=20)
        yield Notice(
            f"The money ran out under {dates}. Later withdrawals could not be made.",
            "ran-out-of-money",
            setting="backtest.contribution",
        )


def lag_of(settings: Settings, periods_per_year: float) -> int:
    """A day's close is known too late to trade at; a month's is close enough to the next day's."""
    lag = settings.backtest.lag
    return int(is_daily(periods_per_year)) if lag is None else lag


def plan(strategy: Strategy, market: MarketData) -> Timetable:
    """The timetable of a backtest, or an error if its settings cannot work on this data."""
    settings, index = strategy.settings, market.returns.index
    strategy.check(market)
    lag = lag_of(settings, market.periods_per_year)
    first_row = strategy.first_row(market)
    timetable = Timetable(settings.schedule, index, market.periods_per_year, first_row, lag)
    if len(index) < timetable.start + FEWEST_PERIODS:
        raise InputError(
            f"The data has {len(index)} returns, but a window of {first_row + 1}, a lag of {lag} "
            f"and {FEWEST_PERIODS} to test on need {timetable.start + FEWEST_PERIODS}. "
            f"Use a shorter {option('window')} or more data."
        )
    return timetable


def _require_a_decision(tracks: Mapping[str, Track], index: pd.Index) -> None:
    """A strategy that fails in every window has a fault in its settings, not a bad window."""
    for name, track in tracks.items():
        errors = [each.choice.error for each in track.rebalances]
        if all(errors) and (error := errors[-1]) is not None:
            when = row_name(index[track.rebalances[-1].row])
            setting, value = error.remedy or (None, None)
            message = f"{name} failed at every rebalance. On {when}: {error}"
            error.args = (Notice(message, "failed-rebalances", setting=setting, value=value),)
            raise error
