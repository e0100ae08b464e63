"""Sets up a walk-forward test, runs it, and states what it assumed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sharpe.backtest.assumptions import assumptions_of, caveats
from sharpe.backtest.benchmark import benchmark_returns
from sharpe.backtest.book import Terms
from sharpe.backtest.constraint_settings import limits_as_settings
from sharpe.backtest.inputs import (
    resolve_market,
    resolve_settings,
    returns_as_they_came,
)
from sharpe.backtest.labels import day, is_daily
from sharpe.backtest.result import Backtest
from sharpe.backtest.rules import CustomStrategy, make_rules
from sharpe.backtest.simulator import Timetable, Track, walk
from sharpe.backtest.track_tables import rebalance_table, target_table, track_warnings
from sharpe.data import MarketData
from sharpe.errors import InputError
from sharpe.portfolio import Constraints
from sharpe.progress import Progress
from sharpe.strategy import Settings, Strategy
from sharpe.wording import option

_FEWEST_PERIODS = 2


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
    uploads: Mapping[str, bytes] | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Walk forward through simple `returns`, deciding from the past alone.

    `settings` is a `Settings` or a strategy file; its `[data]` section is loaded when `returns`
    is None. The keywords override it. `extra` maps names to your own functions, which take the
    window's returns (and `current` weights, if they have that parameter) and return weights.
    `benchmark` is a series of simple returns. `progress(label, done, total)` reports the rows.
    """
    keywords: dict[str, Any] = {
        "window": window,
        "expanding": expanding,
        "schedule.rebalance": rebalance,
        "schedule.band": band,
        "backtest.lag": lag,
        "backtest.strategies": strategies,
        "costs.bps": cost_bps,
    }
    overrides = {key: value for key, value in keywords.items() if value is not None}
    if constraints is not None:
        overrides = {**limits_as_settings(constraints), **overrides}
    settings = resolve_settings(settings, overrides)
    market, warnings = resolve_market(returns, settings, risk_free, periods_per_year, uploads)
    strategy = strategy_to_test(settings, uploads)
    return simulate(strategy, market, extra, benchmark, uploads, progress, warnings)


def strategy_to_test(settings: Settings, uploads: Mapping[str, bytes] | None) -> Strategy:
    if settings.scenarios.file is not None:
        raise InputError(
            f"A backtest cannot use the scenario file {settings.scenarios.file}: one fixed set "
            "would leak the future into every window. Unset scenarios.file."
        )
    return Strategy.from_settings(settings, uploads)


def simulate(
    strategy: Strategy,
    market: MarketData,
    extra: Mapping[str, CustomStrategy] | None = None,
    benchmark: pd.Series | None = None,
    uploads: Mapping[str, bytes] | None = None,
    progress: Progress | None = None,
    warnings: tuple[str, ...] = (),
) -> Backtest:
    """`run_backtest` once the settings and the data are settled."""
    settings, data = strategy.settings, market.returns
    timetable = plan(strategy, market)
    rules = make_rules(strategy, market, settings.backtest.strategies, extra or {})
    if not rules:
        raise InputError("There is no strategy to test. Name one in backtest.strategies.")
    terms = Terms(
        returns_as_they_came(market),
        market.risk_free.to_numpy(dtype=float),
        strategy.cost_rates(data.columns),
        settings.backtest.borrow_bps / 10_000 / market.periods_per_year,
        settings.backtest.delisting_return,
    )
    compared = benchmark_returns(benchmark, settings, market, timetable.start, uploads)
    tracks = walk(rules, terms, timetable, progress)
    _require_a_decision(tracks, data.index)

    index = data.index[timetable.start :]
    accounts = {name: track.account for name, track in tracks.items()}
    net = pd.DataFrame({name: account.returns for name, account in accounts.items()}, index)
    assumptions = tuple(assumptions_of(strategy, market, timetable, terms))
    warnings += (*market.warnings, *caveats(settings), *track_warnings(tracks, market))
    if len(index) < market.periods_per_year:
        warnings += (f"Annual figures are extrapolated from only {len(index)} returns.",)
    if compared is not None:
        net["benchmark"], name, notes = compared
        assumptions += (f"The benchmark is {name}, held throughout at no cost.",)
        warnings += notes
    return Backtest(
        returns=net,
        risk_free=market.risk_free.iloc[timetable.start :],
        turnover=pd.DataFrame(
            {name: account.turnover for name, account in accounts.items()}, index
        ).reindex(columns=net.columns, fill_value=0.0),
        costs=pd.DataFrame(
            {name: account.costs for name, account in accounts.items()}, index
        ).reindex(columns=net.columns, fill_value=0.0),
        weights={
            name: pd.DataFrame(account.held, index, data.columns, copy=False)
            for name, account in accounts.items()
        },
        targets={name: target_table(track, data) for name, track in tracks.items()},
        rebalances=rebalance_table(tracks, data.index),
        periods_per_year=market.periods_per_year,
        settings=settings,
        fingerprint=market.fingerprint,
        reading=market.reading,
        assumptions=assumptions,
        warnings=warnings,
    )


def plan(strategy: Strategy, market: MarketData) -> Timetable:
    """The timetable of a backtest, or an error if its settings cannot work on this data."""
    settings, index = strategy.settings, market.returns.index
    strategy.check(market)
    lag = settings.backtest.lag
    if lag is None:
        lag = int(is_daily(market.periods_per_year))
    first_row = strategy.first_row(market)
    timetable = Timetable(settings.schedule, index, market.periods_per_year, first_row, lag)
    if len(index) < timetable.start + _FEWEST_PERIODS:
        raise InputError(
            f"The data has {len(index)} returns, but a window of {first_row + 1}, a lag of {lag} "
            f"and {_FEWEST_PERIODS} to test on need {timetable.start + _FEWEST_PERIODS}. "
            f"Use a shorter {option('window')} or more data."
        )
    return timetable


def _require_a_decision(tracks: Mapping[str, Track], index: pd.Index) -> None:
    """A strategy that fails in every window has a fault in its settings, not a bad window."""
    for name, track in tracks.items():
        errors = [each.choice.error for each in track.rebalances]
        if all(errors) and (error := errors[-1]) is not None:
            when = day(index[track.rebalances[-1].row])
            error.args = (f"{name} failed at every rebalance. On {when}: {error}",)
            raise error
