"""One scheduled run: decide whether to act, then plan and record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from sharpe import __version__
from sharpe.data import MarketData, load_market
from sharpe.errors import DataUnavailableError, InputError, SharpeError
from sharpe.portfolio import result_files
from sharpe.progress import Progress
from sharpe.rebalance import since
from sharpe.rebalance.account import Account, value_account
from sharpe.rebalance.holdings import Holdings, read_holdings
from sharpe.rebalance.ledger.record import Run, strategy_digests
from sharpe.rebalance.ledger.state import StateFolder
from sharpe.rebalance.outcome import Outcome, RunStatus
from sharpe.rebalance.planning import make_plan, require_own_data
from sharpe.rebalance.quotes import Quotes
from sharpe.rebalance.summary import headline, orders_csv, run_text
from sharpe.strategy import Settings, Strategy, dump_settings, load_settings
from sharpe.strategy.schedule import next_period, trigger
from sharpe.wording import option


def run_rebalance(
    settings: Settings | str | Path,
    *,
    as_of: date | None = None,
    cash_flow: float = 0.0,
    force: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Give orders if the schedule says so, and record them. A guard raises, and gives none.

    `settings` is a `Settings` or a strategy file. No price after `as_of`, by default today, is
    used. `cash_flow` is a deposit that the holdings do not show yet, or a withdrawal if negative.
    """
    config = None
    if not isinstance(settings, Settings):
        config, settings = Path(settings), load_settings(settings)
    require_own_data(settings)
    if settings.rebalance.holdings is None:
        raise InputError(
            "A rebalance needs the holdings. Give a symbol,shares file with a CASH row, or a "
            f"broker's export, with {option('rebalance.holdings')}."
        )
    if settings.rebalance.state is None and config is None:
        # Any default here could differ from the command's, and two ledgers give orders twice.
        raise InputError("Set rebalance.state, or pass the path of the strategy file.")
    state = StateFolder.locate(settings.rebalance.state, config)
    day = date.today() if as_of is None else date(as_of.year, as_of.month, as_of.day)
    request = _Request(settings, settings.rebalance.holdings, day, cash_flow, force, dry_run)
    if dry_run:
        return _answer(request, state, state.runs(), progress)
    try:
        with state.locked():
            runs = state.runs()
            recovered = tuple(state.recover(runs))
            outcome = _answer(request, state, runs, progress)
    except SharpeError as error:
        state.log(f"as of {day}: stopped with exit code {error.exit_code}. {error}")
        raise
    warnings = (*recovered, *outcome.warnings)
    told = "".join(f" Warning: {warning}" for warning in warnings)
    unlogged = state.log(f"as of {day}: {outcome.status}. {outcome.message}{told}")
    return replace(outcome, warnings=(*warnings, unlogged) if unlogged else warnings)


@dataclass(frozen=True)
class _Request:
    settings: Settings
    holdings: Path
    as_of: date
    cash_flow: float
    force: bool
    dry_run: bool


@dataclass(frozen=True)
class _Day:
    """A request with its files read."""

    request: _Request
    strategy: Strategy
    market: MarketData
    quotes: Quotes
    holdings: Holdings

    def account(self, cash_flow: float) -> Account:
        settings = self.request.settings
        return value_account(settings, self.holdings, self.market, self.quotes, cash_flow)


def _answer(
    request: _Request,
    state: StateFolder,
    runs: Sequence[Run],
    progress: Progress | None,
) -> Outcome:
    day = _read(request, progress)
    if runs:
        _require_same_account(runs[-1], day.holdings, state)
    last = next((run for run in reversed(runs) if run.plan.price_date <= day.quotes.day), None)
    reason, drift = _reason(day, last)
    if last is not None and reason is None and not request.force:
        return _wait(day, last, drift, state, runs)
    if runs and last is not runs[-1] and not request.dry_run:
        raise InputError(
            f"The prices end on {day.quotes.day}, but run {runs[-1].id} used those of"
            f" {runs[-1].plan.price_date}. Check the data and {option('as_of')}; to look back, add"
            f" {option('dry_run')}."
        )
    return replace(_act(day, last, reason, len(runs) + 1, state), drift=drift)


def _read(request: _Request, progress: Progress | None) -> _Day:
    settings, as_of = request.settings, request.as_of
    rules, data = settings.rebalance, settings.data
    holdings = read_holdings(
        request.holdings, account=rules.account, cash_symbols=rules.cash_symbols
    )
    strategy = Strategy.from_settings(settings)
    end = min(as_of, data.end or as_of)
    market = load_market(settings.replace({"data.end": end}).data, progress=progress)
    strategy.check(market)
    quotes = Quotes.of(market, as_of, rules.max_price_age)
    if stale := quotes.staleness(as_of):
        remedy = "Unset data.end" if end < as_of else "Update them"
        raise DataUnavailableError(
            f"No orders: the prices are stale. {stale} {remedy}, or use {option('as_of')}"
            f" {quotes.day} to see that day's orders."
        )
    return _Day(request, strategy, market, quotes, holdings)


def _require_same_account(last: Run, holdings: Holdings, state: StateFolder) -> None:
    theirs, ours = last.holdings.account, holdings.account
    if theirs and ours and theirs != ours:
        raise InputError(
            f"{state.folder} keeps the runs of account {theirs}, not {ours}. "
            f"Give each account its own {option('rebalance.state')}."
        )


def _reason(day: _Day, last: Run | None) -> tuple[str | None, float | None]:
    """Why the run is due, by the backtest's own rule, and the drift if it was measured."""
    if last is None:
        return "first", None
    schedule, index = day.request.settings.schedule, day.market.returns.index
    previous, drift = pd.Timestamp(last.last_return), None
    # Unfilled orders are not drift: acting on it would give the same orders twice.
    if schedule.band and index[-1] > previous and not since.looks_unfilled(last, day.holdings):
        drift = since.drift(last, day.account(0.0).weights)
    return trigger(schedule, index, day.market.periods_per_year, -1, previous, drift or 0.0), drift


def _act(
    day: _Day, last: Run | None, reason: str | None, number: int, state: StateFolder
) -> Outcome:
    request, market = day.request, day.market
    account = day.account(request.cash_flow)
    plan, decision = make_plan(
        day.strategy, market, day.quotes, account, last.plan.targets if last else None
    )
    if last is not None and since.looks_unfilled(last, day.holdings) and plan.orders:
        caution = (
            f"The holdings do not show the orders of run {last.id}. These orders replace them: "
            f"if those were placed, update the holdings and run again with {option('force')}."
        )
        plan = replace(plan, warnings=(caution, *plan.warnings))
    run = Run(
        id=number,
        created=datetime.now().astimezone().replace(microsecond=0),
        version=__version__,
        as_of=request.as_of,
        last_return=market.returns.index[-1].date(),
        trigger=reason or "forced",
        supersedes=last.id if last is not None and reason is None else None,
        settings=dump_settings(request.settings, state.folder),
        strategy=strategy_digests(request.settings, market),
        fingerprint=market.fingerprint,
        reading=market.reading,
        holdings=day.holdings,
        plan=plan,
    )
    if not request.dry_run:
        files = {"orders.csv": orders_csv(plan.orders), "summary.txt": run_text(run)}
        state.store(run, result_files(decision.result, decision.to_dict()), files)
    label = "Dry run, nothing stored" if request.dry_run else f"Run {run.id}"
    folder = None if request.dry_run else state.run_folder(run)
    return _outcome(day, "orders", f"{label}. {headline(run)}", run, plan.warnings, folder)


def _wait(
    day: _Day, last: Run, drift: float | None, state: StateFolder, runs: Sequence[Run]
) -> Outcome:
    request, band = day.request, day.request.settings.schedule.band
    same_day = day.quotes.day == last.plan.price_date
    changed = dict(
        since.changes(last, day.holdings, strategy_digests(request.settings, day.market))
    )
    status: RunStatus
    earlier = f"run {last.id} at the close of {last.plan.price_date}"
    unfilled = since.looks_unfilled(last, day.holdings)
    if same_day or unfilled:
        status, message = "already-done", f"Already done: this period has {earlier}."
        if not same_day:
            message += " The holdings do not show its orders yet."
    else:
        changed.pop("holdings", None)  # they are meant to change between runs
        status, message = "not-due", f"Not due: the last rebalance was {earlier}."
        if band and drift is not None:
            status = "within-band"
            message = f"Within the band: the drift since {earlier} is {drift:.2%} of {band:.2%}."
    if same_day and day.market.fingerprint != last.fingerprint and "strategy" not in changed:
        changed["data"] = f"The prices or rates have been revised since run {last.id}."
    if request.cash_flow and (status != "already-done" or request.cash_flow != last.plan.cash_flow):
        changed["cash-flow"] = "This deposit or withdrawal is in no orders."
    sentences = [message, *changed.values()]
    surprises = changed.keys() - ({"holdings"} if since.looks_filled(last, day.holdings) else set())
    if surprises and last is runs[-1]:
        sentences.append(f"{option('force')} gives new orders and supersedes run {last.id}.")
    warnings = last.plan.warnings if status == "already-done" else day.holdings.warnings
    outcome = _outcome(day, status, " ".join(sentences), last, warnings, state.run_folder(last))
    return replace(outcome, changes=tuple(changed), drift=drift, idle=not (unfilled or surprises))


def _outcome(
    day: _Day,
    status: RunStatus,
    message: str,
    run: Run,
    warnings: Sequence[str],
    folder: Path | None,
) -> Outcome:
    settings, due = day.request.settings, None
    calendar = settings.schedule.rebalance
    if isinstance(calendar, str) and calendar != "never" and not settings.data.resample:
        due = next_period(calendar, pd.Timestamp(run.last_return)).date()
    return Outcome(
        status=status,
        message=message,
        as_of=day.request.as_of,
        price_date=day.quotes.day,
        run=run,
        cash=day.holdings.cash,
        warnings=tuple(warnings),
        reading=day.market.reading,
        next_due=due,
        dry_run=day.request.dry_run,
        folder=folder and folder.absolute(),
    )
