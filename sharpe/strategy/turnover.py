"""One optimization from the weights held now, some of which may have to be sold."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sharpe.errors import InfeasibleError, InputError
from sharpe.notices import Notice
from sharpe.portfolio import Constraints, Result
from sharpe.strategy.inputs.current import Held
from sharpe.strategy.inputs.mandate import Mandate
from sharpe.text import listing
from sharpe.wording import option

_DUST = 1e-9  # a smaller forced trade is the weights' rounding


def solve_target(
    solve: Callable[[Constraints], Result],
    mandate: Mandate,
    assets: Sequence[str],
    held: Held,
    with_costs: bool,
) -> tuple[Result, list[str]]:
    """Solve under the mandate for `assets`, selling whatever else is `held`.

    Those sales count against the turnover cap. For live weights, they and the investing of cash
    are exempted when nothing meets the cap otherwise. A first purchase always is. Live weights
    whose risk the cap keeps above the target move as far towards it as the cap allows.
    """
    present = set(assets)
    kept = {asset: weight for asset, weight in held.weights.items() if asset in present}
    sold = {asset: weight for asset, weight in held.weights.items() if asset not in present}
    if stuck := [asset for asset in mandate.limits.locked if asset in sold]:
        raise InputError(
            f"{listing(stuck)} is locked, but its risk cannot be estimated from this window. "
            "Unlock it, or leave it out of the current weights."
        )
    constraints, warnings = mandate.constraints(assets, kept, with_costs)
    if sold:
        positions = listing(f"{asset} ({weight:.2%})" for asset, weight in sold.items())
        message = f"Sells {positions}, which cannot be held."
        warnings.append(Notice(message, "forced-sale", assets=sold))
    if idle := [asset for asset in constraints.locked if asset not in kept]:
        message = f"{listing(idle)} is locked and not held, so it stays at 0."
        warnings.append(
            Notice(message, "locked-at-zero", assets=idle, setting="constraints.locked")
        )

    cap = mandate.limits.max_turnover
    if cap is not None and not held.weights:
        message = "The first purchase from cash is exempt from the turnover cap."
        warnings.append(Notice(message, "first-purchase", "info"))
    if cap is None or not held.weights:
        return solve(constraints), warnings

    cash, (least, most) = 1 - sum(kept.values()), constraints.cash_range
    if constraints.min_cash and not held.live:
        most = 1.0 if constraints.max_cash is None else constraints.max_cash
    sales, uninvested = sum(map(abs, sold.values())), max(least - cash, cash - most, 0.0)
    forced = sales + uninvested
    try:
        if forced > cap + _DUST:
            goal = "becoming fully invested" if least == most == 0 else "meeting the limits on cash"
            selling = f"selling what cannot be held ({listing(sold)}: {sales:.2%})"
            steps = " and ".join([selling] * bool(sales) + [goal] * (uninvested > _DUST))
            raise InfeasibleError(
                f"{steps[0].upper()}{steps[1:]} takes a turnover of {forced:.2%}, but the cap is "
                f"{cap:.2%}. Raise {option('constraints.max_turnover')}.",
                ("max_turnover",),
            )
        capped = replace(constraints, max_turnover=max(cap - sales, 0.0))
        if held.live and forced <= _DUST:
            return _towards_target(solve, capped, warnings)
        return solve(capped), warnings
    except InfeasibleError as error:
        if forced <= _DUST or not held.live:
            if sales and forced <= cap + _DUST:
                spent = f"Forced sales use {sales:.2%} of the turnover cap of {cap:.2%}."
                raise InfeasibleError(f"{error} {spent}", error.conflict) from None
            raise
    message = (
        f"Forced sales and investing cash ({forced:.2%} of the portfolio) are exempt from the "
        "turnover cap, which could not be met otherwise."
    )
    warnings.append(Notice(message, "turnover-exempt", setting="constraints.max_turnover"))
    return _towards_target(solve, replace(constraints, max_turnover=cap + uninvested), warnings)


def _towards_target(
    solve: Callable[[Constraints], Result], constraints: Constraints, warnings: list[str]
) -> tuple[Result, list[str]]:
    """Refusing to trade would leave the risk where it is, at this rebalance and at the next."""
    try:
        return solve(constraints), warnings
    except InfeasibleError as error:
        key, least = error.remedy or (None, None)
        capped = any(name.startswith("max_turnover") for name in error.conflict)
        if key != "constraints.target_volatility" or not capped or not isinstance(least, float):
            raise
        conflict = listing(error.conflict)
    result = solve(replace(constraints, target_volatility=least))
    message = (
        f"The target is missed, since these limits cannot hold together: {conflict}. The trades "
        f"bring the worst-case {result.risk_name} down as far as the turnover cap allows, to "
        f"{least:.2%}. Raise {option('constraints.max_turnover')} to get there sooner."
    )
    return result, [*warnings, Notice(message, "target-missed", setting="constraints.max_turnover")]
