"""What has happened since the last run, in words: to the weights, the account and the strategy."""

import tomllib
from collections.abc import Iterator, Mapping

from sharpe.notices import Notice
from sharpe.rebalance.ledger.record import Run, strategy_digests
from sharpe.rebalance.outcome import RunStatus
from sharpe.rebalance.reconcile.cash import LAPSE_DAYS, may_lapse
from sharpe.rebalance.reconcile.compare import Sighting
from sharpe.rebalance.reconcile.statement import Reconciliation
from sharpe.rebalance.summary import orders_text
from sharpe.strategy import Settings
from sharpe.text import listing
from sharpe.wording import option

# Less cash than this share of the account is no loss to leave idle for a while.
_NOTABLE = 0.005
_ROUTINE = {"fees-and-slippage", "dividend", "reinvestment"}


def drift(last: Run, weights: Mapping[str, float]) -> float:
    """The furthest that a weight is from both its target and where the orders left it.

    Whole shares can leave a weight outside the band, which must not make every day due.
    """
    aims = {p.asset: (p.target, p.weight_after) for p in last.plan.positions if p.asset}
    gaps = (
        min(abs(weights.get(asset, 0.0) - aim) for aim in aims.get(asset, (0.0,)))
        for asset in {*aims, *weights}
    )
    return max(gaps, default=0.0)


def standing(
    last: Run, today: Sighting, found: Reconciliation, drifted: float | None
) -> tuple[RunStatus, str]:
    """The status of a run that does not act, with a sentence."""
    earlier = f"run {last.id} at the close of {last.plan.price_date}"
    band = today.settings.schedule.band
    if today.quotes.day == last.plan.price_date:
        return "already-done", f"Already done: this period has {earlier}."
    if found.open_orders and drifted is None:
        shown = "its orders" if found.untouched else "all its orders"
        return "already-done", (
            f"Already done: this period has {earlier}. The holdings do not show {shown} yet."
        )
    if band and drifted is not None:
        return "within-band", (
            f"Within the band: the drift since {earlier} is {drifted:.2%} of {band:.2%}."
        )
    return "not-due", f"Not due: the last rebalance was {earlier}."


def changes(last: Run, today: Sighting, found: Reconciliation, cash_flow: float) -> dict[str, str]:
    """Each thing that differs from what `last` started from, with a sentence."""
    changed, before, holdings = {}, last.holdings, today.holdings
    same_close = today.quotes.day == last.plan.price_date
    moved = _different(before.shares, holdings.shares) + ["cash"] * (before.cash != holdings.cash)
    # Once the orders are filled, the holdings are meant to change between runs.
    if moved and (same_close or found.open_orders):
        filled = found.orders and all(each.status == "filled" for each in found.orders)
        how = ", as its orders asked" if filled else f": {listing(moved)}"
        changed["holdings"] = f"The holdings have changed since run {last.id}{how}."
    if keys := _different(last.strategy, strategy_digests(today.settings, today.market)):
        changed["strategy"] = f"The strategy has changed since run {last.id}: {listing(keys)}."
    elif same_close and today.market.fingerprint != last.fingerprint:
        changed["data"] = f"The prices or rates have been revised since run {last.id}."
    pending = same_close or found.open_orders or found.set_aside or found.deposit_due
    if cash_flow and not (pending and cash_flow == last.plan.cash_flow):
        changed["cash-flow"] = "This deposit or withdrawal is in no orders."
    return changed


def surprises(changed: Mapping[str, str], found: Reconciliation) -> set[str]:
    """Those of the `changes` that a person may want new orders for. Fills are none."""
    routine = all(each.kind in _ROUTINE for each in found.differences)
    return changed.keys() - ({"holdings"} if routine else set())


def account_notices(
    found: Reconciliation, accepted: bool, today: Sighting, acting: bool, value: float
) -> Iterator[Notice]:
    """What a person should know of a reconciliation that lets the run go on."""
    rules, accept = today.settings.rebalance, option("rebalance.accept_holdings", True)
    if accepted:
        causes = listing((each.message.rstrip(".") for each in found.differences if each.stops), 3)
        yield Notice(
            f"The holdings were accepted though they do not agree with run {found.run}: {causes}."
            f" This is on the record. Leave {accept} out of later runs.",
            "holdings-accepted",
        )
    dropped = [each for each in found.orders if each.status == "cancelled"]
    if acting and dropped:
        advice = ""
        if not rules.advisory:
            advice = (
                " Cancel those first. If they were filled, do not place these: export the holdings"
                f" afresh and run again with {option('force')}."
            )
        yield Notice(
            f"The holdings do not show the orders of run {found.run} in full, and these orders"
            f" replace them: {orders_text(dropped)}.{advice}",
            "orders-replaced",
            "info" if rules.advisory else "warning" if accepted else "grave",
        )
    elif found.open_orders and not found.untouched and not rules.advisory:
        yield Notice(
            f"Run {found.run} has open orders: {orders_text(found.open_orders)}. No new orders are"
            " given until the holdings show them filled. If they never will be, cancel them and"
            f" run once with {option('force')} and {accept}.",
            "orders-open",
        )
    if found.held_back:
        yield Notice(
            f"{found.held_back:,.2f} of the cash is not spent, because the cash has hardly changed"
            " with the fills. If you typed in the shares, correct the cash. If it is a deposit or"
            " a dividend, it is invested once the cash changes again as it should, or when you"
            f" name it with {option('deposit', found.held_back)}.",
            "cash-held-back",
            "warning" if found.held_back > _NOTABLE * value else "info",
        )
    if found.set_aside:
        lapse = (
            f" Dividends could hide so small an amount, so take it within {LAPSE_DAYS} days of"
            " naming it, or name it again."
        )
        yield Notice(
            f"{found.set_aside:,.2f} of the cash is set aside for a withdrawal that has not left"
            f" yet. To invest it after all, run once with {option('cancel_withdrawal', True)}."
            + lapse
            * may_lapse(found.set_aside, value),
            "cash-set-aside",
            "info",
        )
    if found.deposit_due and not acting and not found.untouched:
        yield Notice(
            f"The holdings do not show {found.deposit_due:,.2f} of the deposit that run"
            f" {found.run} invested. Check that it is on its way.",
            "deposit-due",
        )


def new_defaults(last: Run | None, settings: Settings) -> Iterator[Notice]:
    """Tell of defaults that have changed since `last`, unless the strategy keeps the old ones."""
    if last is None or settings.scenarios.file or settings.format == 1:
        return
    if tomllib.loads(last.settings).get("format") == 1:
        yield Notice(
            f"The default scenarios have changed since run {last.id}, so the targets may move"
            " more than prices would move them. Returns are now cut by a haircut, each asset keeps"
            " its own volatility, steady funds count as cash, and costs are spread over three"
            " months. To keep the earlier weights, write format = 1 at the top of the strategy"
            " file.",
            "new-defaults",
            setting="format",
            value=1,
        )


def _different(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]
