"""One scheduled run: reconcile, decide whether to act, then plan, record and deliver."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from sharpe import __version__
from sharpe.data import load_market
from sharpe.errors import DataUnavailableError, InputError, SharpeError
from sharpe.notices import Notice
from sharpe.portfolio import result_files
from sharpe.progress import Progress
from sharpe.rebalance import since
from sharpe.rebalance.account import check_flow, given_holdings, value_account
from sharpe.rebalance.due import Ruling, is_placeable, rule, with_sales_checked
from sharpe.rebalance.ledger.record import Run, strategy_digests
from sharpe.rebalance.ledger.state import StateFolder
from sharpe.rebalance.outcome import Outcome, RunStatus
from sharpe.rebalance.planning import make_plan, require_own_data
from sharpe.rebalance.quotes import Quotes, outage
from sharpe.rebalance.reconcile.cash import Flow, new_flow
from sharpe.rebalance.reconcile.compare import Sighting, balance_after, compare
from sharpe.rebalance.reconcile.statement import Check
from sharpe.rebalance.summary import headline, orders_csv, run_text
from sharpe.strategy import Settings, Strategy, dump_settings, load_settings
from sharpe.strategy.schedule import next_period
from sharpe.wording import option


def run_rebalance(
    settings: Settings | str | Path,
    *,
    as_of: date | None = None,
    cash_flow: float = 0.0,
    force: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    accept_holdings: bool = False,
    cash: float | None = None,
    cancel_withdrawal: bool = False,
    deliver: Callable[[Outcome], object] | None = None,
) -> Outcome:
    """Check the holdings against the ledger, give orders if they are due, and record them.

    Args:
        settings: A `Settings` with `rebalance.state` set, or the path of a strategy file.
        as_of: The day of the run. No later price is used. Default: today.
        cash_flow: Money that the holdings do not show yet, in the account's currency: a deposit,
            or a withdrawal if negative. Default: 0.
        force: Act though the run is not due, and supersede the last run. Default: False.
        dry_run: Answer as a real run would, and store nothing. Default: False.
        progress: Called as `progress(label, done, total)` during downloads. Default: none.
        accept_holdings: Go on, on the record, where the reconciliation would stop the run.
            Default: False, which leaves it to `rebalance.accept_holdings`.
        cash: Open a new account with this much money, in place of a holdings file. Default:
            none, which leaves it to `rebalance.cash`.
        cancel_withdrawal: Release the cash that is set aside for a withdrawal. Default: False.
        deliver: Called with the outcome while the state is still locked. If it fails, the next
            run hands over the same orders again. Default: none, so that to return is to deliver.

    Raises:
        ReconciliationError: The holdings differ from the ledger in a way that could make the
            orders wrong.
        SharpeError: Another guard stopped the run. No guard leaves orders behind.

    Example:
        >>> from sharpe.rebalance import run_rebalance
        >>> from datetime import date
        >>> outcome = run_rebalance("data/rebalance.toml", as_of=date(2024, 6, 3), dry_run=True)
        >>> outcome.status
        'orders'
    """
    config = None
    if not isinstance(settings, Settings):
        config, settings = Path(settings), load_settings(settings)
    if cash is not None:
        settings = settings.replace({"rebalance.cash": cash, "rebalance.holdings": None})
    if accept_holdings:
        settings = settings.replace({"rebalance.accept_holdings": True})
    require_own_data(settings)
    check_flow(cash_flow)
    if settings.rebalance.holdings is None:
        given_holdings(settings)  # refuses before a state folder is made
    if settings.rebalance.state is None and config is None:
        # Any default here could differ from the command's, and two ledgers give orders twice.
        raise InputError(f"Set {option('rebalance.state')}, or pass the path of the strategy file.")
    state = StateFolder.locate(settings.rebalance.state, config)
    day = date.today() if as_of is None else date(as_of.year, as_of.month, as_of.day)
    request = _Request(settings, state, day, float(cash_flow), force, dry_run, cancel_withdrawal)
    deliver = deliver or (lambda outcome: None)
    if dry_run:
        deliver(outcome := _answer(request, state.runs(), progress))
        return outcome
    try:
        with state.locked():
            runs = state.runs()
            recovered = tuple(state.recover(runs))
            outcome = _answer(request, runs, progress)
            warnings = (*recovered, *outcome.warnings)
            told = "".join(f" Warning: {warning}" for warning in warnings)
            unlogged = state.log(f"as of {day}: {outcome.status}. {outcome.message}{told}")
            outcome = replace(outcome, warnings=(*warnings, unlogged) if unlogged else warnings)
            # Under the lock, or a rival could take these orders for undelivered.
            deliver(outcome)
            if outcome.status == "orders":
                state.mark_delivered(outcome.run)
    except SharpeError as error:
        state.log_stop(day, error)
        raise
    return outcome


@dataclass(frozen=True)
class _Request:
    settings: Settings
    state: StateFolder
    as_of: date
    cash_flow: float
    force: bool
    dry_run: bool
    cancel_withdrawal: bool
    left_on: bool = False


def _answer(request: _Request, runs: Sequence[Run], progress: Progress | None) -> Outcome:
    state, strategy = request.state, Strategy.from_settings(request.settings)
    today = _read(request, strategy, runs, progress)
    last = next((run for run in reversed(runs) if run.plan.price_date <= today.quotes.day), None)
    is_latest = not runs or last is runs[-1]
    ruling = Ruling("act", "first")
    if last is not None:
        comparison = None
        if is_latest:
            checks = state.ledger.checks(last.id)
            request = replace(request, left_on=_is_left_on(request, last, checks))
            comparison = compare(runs, checks, today, request.cash_flow)
            if request.cancel_withdrawal:
                comparison = comparison.without_withdrawal()

        def weights(flow: float) -> dict[str, float]:
            parts = (today.settings, today.holdings, today.market, today.quotes)
            return value_account(*parts, flow).weights

        undelivered = state.is_undelivered(last)
        ruling = rule(today, last, comparison, weights, request.force, undelivered, request.left_on)
    if last is not None and ruling.action != "act":
        return _wait(request, today, last, ruling)
    if not is_latest and not request.dry_run:
        raise InputError(
            f"The prices end on {today.quotes.day}, but run {runs[-1].id} used those of"
            f" {runs[-1].plan.price_date}. Check the data and {option('as_of')}; to look back, add"
            f" {option('dry_run')}."
        )
    return _act(request, strategy, today, last, ruling, runs)


def _is_left_on(request: _Request, last: Run, checks: Sequence[Check]) -> bool:
    """Whether the holdings are accepted as on every run since they last were. Its end is noted."""
    if checks:
        was_on = checks[-1].accepting
    else:
        was_on = tomllib.loads(last.settings).get("rebalance", {}).get("accept_holdings", False)
    is_on = request.settings.rebalance.accept_holdings
    if was_on and not is_on and not request.dry_run:
        balance = checks[-1].balance if checks else balance_after(last)
        request.state.ledger.append_check(Check(last.id, request.as_of, False, (), balance))
    return was_on and is_on


def _read(
    request: _Request, strategy: Strategy, runs: Sequence[Run], progress: Progress | None
) -> Sighting:
    settings, as_of, state = request.settings, request.as_of, request.state
    holdings, path = given_holdings(settings, opened=bool(runs))
    theirs = next((run.holdings.account for run in reversed(runs) if run.holdings.account), None)
    if theirs and holdings.account and theirs != holdings.account:
        raise InputError(
            f"{state.folder} keeps the runs of account {theirs}, not {holdings.account}. "
            f"Give each account its own {option('rebalance.state')}."
        )
    end = min(as_of, settings.data.end or as_of)
    # A cached history must hold the day's close, and after a stop even that may be the fault.
    fresh_from = end + timedelta(days=1) if state.stopped_for_data() else _weekday(end, 0)
    data = settings.data.model_copy(update={"end": end})
    market = load_market(data, progress=progress, fresh_from=fresh_from).for_allocation()
    strategy.check(market)
    quotes = Quotes.of(market, as_of, settings.rebalance.max_price_age)
    if market.unrefreshed and runs and quotes.day < runs[-1].plan.price_date <= as_of:
        behind = f"No orders: the prices end on {quotes.day}, before those of run {runs[-1].id}."
        raise DataUnavailableError(" ".join([behind, *outage(market), "Run again later."]))
    if stale := quotes.staleness(as_of):
        remedy = f"Unset {option('data.end')}" if end < as_of else "Update them"
        behind_files = [notice for notice in market.notices if notice.code == "different-ends"]
        raise DataUnavailableError(
            " ".join(["No orders: the prices are stale.", stale, *outage(market), *behind_files])
            + f" {remedy}, or use {option('as_of')} {quotes.day} to see that day's orders."
        )
    source = None if path is None else state.name_of(path)
    return Sighting(settings, holdings, market, quotes, state.folder, source)


def _weekday(day: date, back: int) -> date:
    """The last weekday up to `day`, or the one `back` weekdays before that."""
    return date.fromisoformat(str(np.busday_offset(day, -back, roll="backward")))


def _require_refreshed(today: Sighting) -> None:
    """A period's one run is not spent on old closes when a retry may bring the new ones."""
    settings, quotes = today.settings, today.quotes
    allowed = settings.data.offline or settings.rebalance.max_price_age is not None
    if today.market.unrefreshed and not allowed and quotes.day < _weekday(quotes.as_of, 1):
        raise DataUnavailableError(
            " ".join([f"No orders: the prices end on {quotes.day}.", *outage(today.market)])
            + f" Run again later, or allow older closes with {option('rebalance.max_price_age')}."
        )


def _act(
    request: _Request,
    strategy: Strategy,
    today: Sighting,
    last: Run | None,
    ruling: Ruling,
    runs: Sequence[Run],
) -> Outcome:
    settings, market, state = request.settings, today.market, request.state
    _require_refreshed(today)
    found, flow = ruling.reconciliation, Flow(request.cash_flow)
    if last is not None and ruling.comparison is not None:
        # Given to lift a stop, it says nothing of a deposit that was left in the command.
        confirmed = settings.rebalance.accept_holdings and not (ruling.accepted or request.left_on)
        flow = new_flow(request.cash_flow, runs, found, ruling.comparison.shown, confirmed)
    unspent = flow.set_aside + found.held_back
    account = value_account(
        settings, today.holdings, market, today.quotes, flow.amount, set_aside=unspent
    )
    if last is not None:
        ruling = with_sales_checked(ruling, today, last, account.to_sell, request.left_on)
        found = ruling.reconciliation
    targets = last.plan.targets if last else None
    plan, decision = make_plan(strategy, market, today.quotes, account, targets)
    told = [
        *since.account_notices(
            replace(found, set_aside=flow.set_aside), ruling.accepted, today, True, plan.value
        ),
        *filter(None, [flow.notice]),
        *since.new_defaults(last, settings),
    ]
    replaces = ruling.reason is None or any(each.status == "cancelled" for each in found.orders)
    run = Run(
        id=len(runs) + 1,
        created=datetime.now().astimezone().replace(microsecond=0),
        version=__version__,
        as_of=request.as_of,
        last_return=market.returns.index[-1].date(),
        trigger=ruling.reason or "forced",
        supersedes=last.id if last is not None and replaces else None,
        settings=dump_settings(settings, state.folder),
        strategy=strategy_digests(settings, market),
        fingerprint=market.fingerprint,
        reading=market.reading,
        holdings=today.holdings,
        plan=replace(plan, warnings=(*told, *plan.warnings)),
        reconciliation=found,
        source=today.source,
        declared=request.cash_flow,
    )
    if not request.dry_run:
        files = {"orders.csv": orders_csv(plan.orders), "summary.txt": run_text(run)}
        state.store(run, result_files(decision.result, decision.to_dict()), files)
    label = "Dry run, nothing stored" if request.dry_run else f"Run {run.id}"
    outcome = _outcome(request, today, ruling, "orders", f"{label}. {headline(run)}", run)
    folder = None if request.dry_run else outcome.folder
    return replace(
        outcome, warnings=run.plan.warnings, folder=folder, placeable=not request.dry_run
    )


def _wait(request: _Request, today: Sighting, last: Run, ruling: Ruling) -> Outcome:
    found, comparison, state = ruling.reconciliation, ruling.comparison, request.state
    if comparison is not None and comparison.is_news and not request.dry_run:
        check = Check(last.id, request.as_of, ruling.accepted, comparison.new, comparison.balance)
        state.ledger.append_check(replace(check, accepting=ruling.accepted or request.left_on))
    shown = comparison is not None and comparison.shown
    changed = since.changes(last, today, found, 0.0 if shown else request.cash_flow)
    status, message = since.standing(last, today, found, ruling.drift)
    surprises = since.surprises(changed, found)
    sentences = [message, *changed.values()]
    if surprises and comparison is not None:
        waits = found.open_orders and request.as_of != last.as_of
        advisory = today.settings.rebalance.advisory
        when = "Once its orders are filled, " if waits and not advisory else ""
        sentences.append(f"{when}{option('force')} gives new orders and supersedes run {last.id}.")
    unrefreshed = outage(today.market)
    warnings = [
        *unrefreshed,
        *since.account_notices(found, ruling.accepted, today, False, last.plan.value),
        *since.new_defaults(last, request.settings),
        *(last.plan.warnings if status == "already-done" else today.holdings.warnings),
    ]
    if ruling.action == "deliver":
        status, sentences = "orders", [f"Run {last.id}, delivered late. {headline(last)}"]
        warnings = [_undelivered(last), *unrefreshed, *last.plan.warnings]
    return replace(
        _outcome(request, today, ruling, status, " ".join(sentences), last),
        warnings=tuple(dict.fromkeys(warnings)),
        changes=tuple(changed),
        idle=not (found.open_orders or surprises or unrefreshed or ruling.accepted),
        redelivered=ruling.action == "deliver",
        placeable=is_placeable(last, found, today) and not request.dry_run,
    )


def _undelivered(run: Run) -> Notice:
    return Notice(
        f"The orders of run {run.id} were recorded on {run.as_of} but never delivered, because"
        " that run was cut short. These are the same orders. Place them once, unless you have"
        " already taken them from its orders file.",
        "undelivered",
    )


def _outcome(
    request: _Request, today: Sighting, ruling: Ruling, status: RunStatus, message: str, run: Run
) -> Outcome:
    calendar, due = request.settings.schedule.rebalance, None
    if isinstance(calendar, str) and calendar != "never" and not request.settings.data.resample:
        due = next_period(calendar, pd.Timestamp(run.last_return)).date()
    return Outcome(
        status=status,
        message=message,
        as_of=request.as_of,
        price_date=today.quotes.day,
        run=run,
        cash=today.holdings.cash,
        warnings=(),
        reading=today.market.reading,
        drift=ruling.drift,
        next_due=due,
        dry_run=request.dry_run,
        folder=request.state.run_folder(run).absolute(),
        reconciliation=ruling.reconciliation,
    )
