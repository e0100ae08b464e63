"""Explains the change in each position: a split, a fill and a reinvested dividend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sharpe.rebalance.orders import shown
from sharpe.rebalance.reconcile.actions import Action, split_name
from sharpe.rebalance.reconcile.statement import Difference, Fill

# Reinvestment adds at most one large payment to a position, and a high yield over the time.
_ONE_PAYMENT, _YIELD_A_DAY = 0.025, 0.06 / 365
# A known dividend may be reinvested at a price this much under today's.
_CHEAPER = 1.25
# Exports show three decimals or more.
_DUST = 1e-3
# A broker may round an order to two decimals.
_DROPPED = 0.01


@dataclass(frozen=True)
class Movement:
    """One position as it was last seen (`held`, before any split) and as it is now (`found`).

    `distributed` are the shares that a large payment could buy, of which the prices show a sign.
    """

    symbol: str
    held: float
    found: float
    price: float | None
    order: Fill | None
    action: Action
    lot: float
    days: int
    distributed: float = 0.0


@dataclass(frozen=True)
class ShareExplanation:
    """`traded` are the signed shares newly filled, and `rest` those that nothing explains.

    A `doubtful` fill is so small that a reinvested dividend alone would look the same. A
    `masked` sale lacks so little that a dividend reinvested in whole shares would look the same.
    """

    order: Fill | None
    traded: float = 0.0
    reinvested: float = 0.0
    rest: float = 0.0
    doubtful: bool = False
    differences: tuple[Difference, ...] = ()
    masked: bool = False

    @property
    def remaining(self) -> float:
        return self.order.remaining if self.order else 0.0

    @property
    def spent(self) -> float:
        """The cash that the new fill took, at the order's price and fee."""
        if not (self.order and self.traded):
            return 0.0
        return (
            self.traded * self.order.price + self.order.fee * abs(self.traded) / self.order.ordered
        )


def explain_all(
    moves: Sequence[Movement], cash_gain: float, deposit_due: float
) -> dict[str, ShareExplanation]:
    """Where a fill and a reinvested dividend look alike, the rest of the account decides."""
    found = {each.symbol: _explain(each) for each in moves}
    others_open = any(e.remaining and not (e.doubtful or e.masked) for e in found.values())
    masked = [each for each in moves if found[each.symbol].masked]
    proceeds = -sum(found[each.symbol].remaining * (each.price or 0.0) for each in masked)
    surplus = cash_gain - deposit_due + sum(each.spent for each in found.values())
    if cash_gain and not others_open and surplus > proceeds / 2:
        found |= {each.symbol: _explain(each, filled=True) for each in masked}
    others_open = any(each.remaining and not each.doubtful for each in found.values())
    for move in moves:
        own = found[move.symbol]
        if own.doubtful and (not cash_gain or (others_open and not own.remaining)):
            found[move.symbol] = _explain(move, filled=False)
    return found


def _explain(move: Movement, filled: bool | None = None) -> ShareExplanation:
    """`filled` says that all of the open order has traded, or none, where that is known."""
    ratio, order = move.action.ratio, _after_split(move.order, move.action.ratio)
    held, remaining = move.held * ratio, order.remaining if order else 0.0
    moved, (known, most) = move.found - held, _reinvested(move, max(held, held + remaining, 0.0))
    traded = _traded(move, moved, remaining, known, most)
    doubtful = bool(traded) and (not moved or (0 < moved <= most and abs(moved - remaining) > 1e-6))
    # The end of a closing sale is never presumed, since to sell it twice would leave a short.
    # A mere sign of a payment needs a second one there: a fraction that no fill could leave.
    large = most + _CHEAPER * move.distributed
    hidden = (known or most) if _in_lots(move, moved) else large
    masked = 0 < moved - remaining <= hidden and traded != remaining
    masked &= remaining < 0 < held + remaining and bool(moved or known)
    if filled is not None:
        traded, doubtful = remaining * filled, False
    rest = moved - traded
    if order and traded:
        done = traded == remaining
        total = order.ordered if done else round(order.filled + abs(traded), 8)
        order = replace(order, filled=total, status="filled" if done else "part-filled")
        if done and abs(rest) < _DROPPED:
            traded, rest = moved, 0.0  # the broker dropped a fraction
    # A split pays a fraction of a share in cash, or rounds it up.
    if abs(rest) < _DUST or (ratio != 1 and abs(rest) < 1 and move.found % 1 == 0):
        rest = 0.0
    reinvested, rest = (rest, 0.0) if 0 < rest <= large else (0.0, rest)
    doubtful |= filled is None and bool(traded) and reinvested > most and 0 < moved <= large

    differences = []
    if ratio != 1 and (move.held or remaining):
        if rest or _is_before_split(move):
            return _split_not_shown(move)
        message = f"{move.symbol} split {split_name(ratio)}."
        differences.append(Difference("split", message, move.symbol, ratio))
    if reinvested:
        message = f"{move.symbol} has {shown(reinvested)} more shares: a reinvested dividend."
        differences.append(Difference("reinvestment", message, move.symbol, round(reinvested, 8)))
    return ShareExplanation(order, traded, reinvested, rest, doubtful, tuple(differences), masked)


def _after_split(order: Fill | None, ratio: float) -> Fill | None:
    if order is None or ratio == 1:
        return order
    ordered, filled = round(order.ordered * ratio, 8), round(order.filled * ratio, 8)
    return replace(order, ordered=ordered, filled=filled, price=order.price / ratio)


def _reinvested(move: Movement, shares: float) -> tuple[float, float]:
    """The most shares that the known dividends can have added, and that any dividends can."""
    known = _CHEAPER * move.action.dividend / move.price if move.price else 0.0
    return shares * known, shares * max(_ONE_PAYMENT + _YIELD_A_DAY * move.days, known)


def _traded(move: Movement, moved: float, remaining: float, known: float, most: float) -> float:
    """The part of the open order that best accounts for `moved`, beside some reinvestment."""
    if abs(remaining) < _DUST:
        return remaining
    if not moved:
        return 0.0
    ratio = move.action.ratio
    progress, lot = moved * math.copysign(1, remaining), move.lot * min(ratio, 1)
    short = abs(remaining) - progress
    if progress > 0 and short < (_DROPPED if ratio == 1 else 1):
        return remaining
    # Reinvestment hides the end of a sale. With no dividend known, its only sign is a fraction
    # that no fill could leave.
    in_lots = _in_lots(move, moved)
    if remaining < 0 and short <= (known or most) and (not in_lots or (known and lot < 1)):
        return remaining
    if progress <= 0:
        return 0.0
    # Reinvestment only adds shares, so rounding down is right for a sale too.
    return round(math.floor(moved / lot + 1e-6) * lot, 8)


def _in_lots(move: Movement, shares: float) -> bool:
    lots = shares / (move.lot * min(move.action.ratio, 1))
    return abs(lots - round(lots)) < 1e-4


def _is_before_split(move: Movement) -> bool:
    """Whether the count is just what it would be, before or after the order, with no split."""
    counts = (move.held, move.held + (move.order.remaining if move.order else 0.0))
    return bool(move.found) and any(abs(move.found - count) < _DUST for count in counts)


def _split_not_shown(move: Movement) -> ShareExplanation:
    """The file is read in the old shares, so that its fills still account for its cash."""
    ratio, old = move.action.ratio, _explain(replace(move, action=Action()))
    if old.rest:
        old = ShareExplanation(move.order)
    order = _after_split(old.order, ratio)
    expected = (move.held + old.traded + old.reinvested) * ratio
    message = (
        f"{move.symbol} has split {split_name(ratio)}, going by its prices: expected"
        f" {expected_shares(expected, order)} shares, found {shown(move.found)}."
    )
    fault = Difference("split-not-shown", message, move.symbol, ratio, stops=True)
    return ShareExplanation(order, old.traded * ratio, differences=(fault,))


def expected_shares(shares: float, order: Fill | None) -> str:
    """`100`, or `100 to 130` while an order is open."""
    counts = {shares, shares + (order.remaining if order else 0.0)}
    return " to ".join(map(shown, sorted(counts)))
