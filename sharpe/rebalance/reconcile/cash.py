"""Explains the change in cash, and decides how much of a declared flow is new."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sharpe.notices import Notice
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.reconcile.statement import Balance, Difference, Reconciliation
from sharpe.wording import option

CENT = 0.005
# Dividends and interest bring in up to this share of the account, which can blur a flow.
_INCOME = 0.02
# A withdrawal that small is taken to have left after this long, since nothing may ever show it.
LAPSE_DAYS = 90
# Known dividends show a withdrawal behind them if the cash agrees to this share of it.
_CLOSE_MATCH = 0.02
# Less money than this is not worth holding back.
_TRIFLE = 1.0
# Fills that cost less than this share of the doubted cash could match its change by chance.
_TELLING = 0.05


@dataclass(frozen=True)
class CashFacts:
    """`expected` is the last cash seen, less the new fills at their order prices and fees.

    `slippage` is the most that those fills can have cost besides, and `dividends` the most that
    is known to have been paid in cash. `announced` are flows that the user has named and that no
    order rests on. `tolerance` is the most money that may come or go with no known cause.
    """

    found: float
    expected: float
    value: float
    slippage: float
    dividends: float
    announced: tuple[float, ...]
    tolerance: float


@dataclass(frozen=True)
class CashExplanation:
    """`shown` is the announced flow that the holdings have just shown, if any."""

    set_aside: float
    deposit_due: float
    received: float
    shown: float
    differences: tuple[Difference, ...]
    held_back: float


def explain_cash(before: Balance, facts: CashFacts) -> CashExplanation:
    rest, slack = facts.found - facts.expected, facts.slippage + facts.dividends + CENT
    corrected = min(before.held_back, max(-rest, 0.0))
    rest += corrected
    arrived, left = _declared(before, rest, slack, facts.value)
    if abs(rest - facts.dividends + before.set_aside) < _CLOSE_MATCH * before.set_aside:
        left = before.set_aside if abs(rest) >= CENT else left
    rest += left - arrived
    shown = next((flow for flow in facts.announced if includes(rest, flow, facts.value)), 0.0)
    rest -= shown
    doubted = _doubted(before, facts, arrived - left + shown, rest - corrected)
    dividends = min(max(rest, 0.0), facts.dividends)
    rest -= dividends
    slippage = rest if abs(rest) <= facts.slippage else 0.0
    rest -= slippage
    beyond = abs(rest) > facts.tolerance + facts.slippage
    cause = "a deposit, dividends or interest" if rest > 0 else "a withdrawal or a charge"
    parts = [
        ("deposit", arrived + max(shown, 0), "a declared deposit"),
        ("withdrawal", min(shown, 0) - left, "a declared withdrawal"),
        ("other-cash", -corrected, "taken from the cash that was held back"),
        ("dividend", dividends, "dividends"),
        ("fees-and-slippage", slippage, "fees, and fills away from the close"),
        ("other-cash", 0.0 if beyond else rest, f"taken for {cause}"),
    ]
    differences = [
        Difference(kind, f"Cash {amount:+,.2f}: {words}.", amount=round(amount, 2))
        for kind, amount, words in parts
        if abs(amount) >= CENT
    ]
    if beyond:
        why = f"That is more than {option('rebalance.cash_tolerance')} allows."
        differences.append(_unexplained(facts.found - rest, facts.found, why))
    set_aside = before.set_aside - left
    if left:
        set_aside = min(set_aside, max(facts.found, 0.0))
    due = round(before.deposit_due - arrived, 2)
    doubted = round(min(doubted, max(facts.found + due - set_aside, 0.0)), 2)
    received = before.received + rest + shown - corrected
    if doubted:  # so that it can be named as a deposit
        received = max(received, doubted)
    return CashExplanation(round(set_aside, 2), due, received, shown, tuple(differences), doubted)


def _doubted(before: Balance, facts: CashFacts, flows: float, surplus: float) -> float:
    """The cash that is not there if filled shares were typed in and their cost was not.

    A deposit of about that cost looks just the same, so the run goes on without that cash. The
    doubt lasts until the cash makes a large move, or moves as later fills say that it should.
    """
    gain, spent = facts.found - before.cash, before.cash - facts.expected
    unpaid = before.held_back + spent
    follows = abs(spent) > max(_TRIFLE, _TELLING * unpaid) and abs(gain + spent) < abs(spent) / 2
    if follows or min(abs(gain), abs(gain - flows)) >= unpaid / 2:
        return 0.0
    doubted = min(before.held_back + surplus, unpaid) if before.held_back else surplus
    return doubted if doubted > _TRIFLE else 0.0


def may_lapse(set_aside: float, value: float) -> bool:
    """Whether dividends and interest could hide that this much has left an account of `value`."""
    return 0 < set_aside <= _INCOME * value


def lapsed_withdrawal(
    runs: Sequence[Run], since: Sequence[Difference], set_aside: float, value: float, day: date
) -> Difference | None:
    """Give up a small, old withdrawal that other cash may have hidden. `since` follow the runs."""
    named = next((run for run in reversed(runs) if run.declared < 0), None)
    if named is None or not may_lapse(set_aside, value) or (day - named.as_of).days <= LAPSE_DAYS:
        return None
    seen = [*since, *(each for run in runs[named.id :] for each in run.reconciliation.differences)]
    if not {"dividend", "other-cash", "withdrawal", "fees-and-slippage"} & {d.kind for d in seen}:
        return None
    message = (
        f"{set_aside:,.2f} of the withdrawal of run {named.id} is taken to have left, hidden by"
        " other cash, and is no longer set aside. If it is still to come, name it again."
    )
    return Difference("withdrawal-lapsed", message, amount=set_aside)


def includes(change: float, flow: float, value: float) -> bool:
    """Whether a `change` in the cash of an account of `value` is `flow`, beside other cash.

    In doubt a deposit has arrived, since to count it twice would overdraw the account. One that
    dividends could hide must match, or they would always keep it from being invested.
    """
    return change >= flow > _INCOME * value or _near(change, flow, abs(flow))


def _near(amount: float, flow: float, slack: float) -> bool:
    """Whether `amount` is `flow`, but for `slack` or a quarter of it, whichever is less."""
    return bool(flow) and abs(amount - flow) <= min(slack, abs(flow) / 4)


def _declared(before: Balance, rest: float, slack: float, value: float) -> tuple[float, float]:
    """How much of the deposit that is due has arrived, and of the cash set aside has left."""
    due, aside = before.deposit_due, before.set_aside
    if (
        due
        and aside
        and min((0, due, -aside, due - aside), key=lambda x: abs(rest - x)) == due - aside != 0
    ):
        return due, aside

    def settled(pending: float, seen: float, margin: float) -> float:
        if seen >= pending - margin:
            return pending
        return seen if seen > slack else 0.0

    # To think a withdrawal gone too early would spend it, so that needs the stronger sign.
    return (
        settled(due, rest, min(slack, due / 2)),
        settled(aside, -rest, min(slack + _INCOME * value, aside / 4)),
    )


def _unexplained(expected: float, found: float, why: str) -> Difference:
    message = f"Cash: expected about {expected:z,.2f}, found {found:z,.2f}. {why}"
    return Difference("cash", message, amount=round(found - expected, 2), stops=True)


@dataclass(frozen=True)
class Flow:
    """What new orders must allow for: `amount` in or out, and an earlier withdrawal's cash."""

    amount: float
    set_aside: float = 0.0
    notice: Notice | None = None


def new_flow(
    declared: float, runs: Sequence[Run], found: Reconciliation, shown: bool, confirmed: bool
) -> Flow:
    """The part of a `declared` flow that neither the holdings nor earlier `runs` have counted.

    `shown` says that the holdings show this flow, and `confirmed` that the user vouches for it.
    """
    aside, name = found.set_aside, "deposit" if declared > 0 else "withdrawal"
    earlier = runs[-1].declared
    if shown:
        message = (
            f"The holdings already show this {name} of {abs(declared):,.2f}, so it is not counted"
            " a second time."
        )
        if declared > 0:
            message += " If it is still to come, it is invested once they show it too."
        return Flow(0.0, aside, Notice(message, "flow-shown", "info"))
    if declared < 0:
        # Named again, or corrected before any order was filled, it is the same withdrawal.
        if earlier < 0 and found.untouched:
            return Flow(declared, max(aside + earlier, 0.0))
        same = declared in (earlier, -aside)
        return Flow(declared, max(aside + declared, 0.0) if same else aside)
    unspent = found.deposit_due == round(declared, 2) and not any(o.filled for o in found.orders)
    if declared and (first := _also_given(declared, runs)) and not (unspent or confirmed):
        message = (
            f"Run {first.id} was given a deposit of {declared:,.2f} too, so this one is not"
            " invested. If it was left in a scheduler's command, remove it. If it is new money, it"
            " is invested once the holdings show it, or now if you run again with"
            f" {option('force', True)} and {option('rebalance.accept_holdings', True)}, which"
            " counts only after a run without it."
        )
        return Flow(0.0, aside, Notice(message, "deposit-repeated"))
    return Flow(declared, aside)


def _also_given(deposit: float, runs: Sequence[Run]) -> Run | None:
    """A run with the same deposit, unless the scheduler has run without it since."""
    for run in reversed(runs):
        if run.declared == deposit:
            return run
        if run.trigger != "forced" and run.reconciliation.status != "accepted" and not run.declared:
            break
    return None
