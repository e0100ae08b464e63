"""The `shocks` of a strategy file, and their short form `SPY=-30%,IEF=-10%`."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from sharpe.fields import Fraction

_FORM = 'write a shock as "SPY=-30%", or several at once as "SPY=-30%,IEF=-10%"'
# A comma ends a move unless it is its decimal mark, as in A=-2,5%.
_MOVE = re.compile(r"([^,;]+?)\s*[=: ]\s*([-+−]?(?:\d+,\d+|[\d.]+)\s*%?)\s*(?:[,;]\s*|$)")


def _moves(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    moves, place, text = {}, 0, given.strip()
    while place < len(text):
        if not (found := _MOVE.match(text, place)):
            raise ValueError(_FORM)
        if found[1] in moves:
            raise ValueError(f"it moves {found[1]} twice")
        moves[found[1]], place = found[2], found.end()
    return moves


def _plausible(moves: dict[str, float]) -> dict[str, float]:
    if not moves:
        raise ValueError(_FORM)
    for asset, move in moves.items():
        if abs(move) > 1:
            raise ValueError(f'a move is from -100% to 100%; did you mean "{asset}={move:g}%"?')
    return moves


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str | dict) else given


Shock = Annotated[dict[str, Fraction], BeforeValidator(_moves), AfterValidator(_plausible)]
Shocks = Annotated[tuple[Shock, ...], BeforeValidator(_listed)]
