"""The `mixes` and `shocks` of a strategy file, and their short forms for a command."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator

from sharpe.fields.values import FileOrFractions, Fraction, OneOrMore, named_pairs
from sharpe.strategy.settings.backtest import StrategyName

# Tables of results already have a column or a row of each of these names.
_TAKEN_NAMES = (*get_args(StrategyName), "benchmark", "date", "row")
_MIX = 'write a mix as "60/40=SPY:60%,IEF:40%", or as NAME=FILE'
_SHOCK = 'write a shock as "SPY=-30%", or several at once as "SPY=-30%,IEF=-10%"'
# A comma ends an entry unless it is the decimal mark of its number, as in A:2,5%,0700:97,5%.
_NUMBER = r"\s*([-+−]?(?:\d+,\d+|[\d.]+(?:e-?\d+)?)\s*%?)\s*(?:[,;]\s*|$)"
_HOLDING, _MOVE = re.compile(f"([^,;]+):{_NUMBER}"), re.compile(f"([^,;]+?)[=: ]{_NUMBER}")
_FILE_WITH_COLON = re.compile(r"[A-Za-z]:[\\/].*|.*\.[A-Za-z]{2,7}")


def _entries(text: str, entry: re.Pattern[str], form: str) -> Iterator[tuple[str, str]]:
    """Each asset of a short form, with its number."""
    while text:
        if not (found := entry.match(text)):
            raise ValueError(f"{text!r:.40} is not {form}")
        yield found[1].strip(), found[2]
        text = text[found.end() :]


def _mixes(given: Any) -> dict[str, Any]:
    mixes: dict[str, Any] = {}
    for name, holdings in named_pairs(given, f"each needs a name; {_MIX}"):
        if name in mixes or name in _TAKEN_NAMES:
            raise ValueError(f"the name {name!r} is taken; give each mix a name of its own")
        mixes[name] = _holdings(name, holdings)
    return mixes


def _holdings(name: str, given: Any) -> Any:
    """A file's name as it is, and weights as a table."""
    if hasattr(given, "items"):
        pairs = [(str(asset).strip(), weight) for asset, weight in given.items()]
    elif not isinstance(given, str):
        return given
    elif (text := given.strip()) and (":" not in text or _FILE_WITH_COLON.fullmatch(text)):
        return text
    else:
        pairs = list(_entries(text, _HOLDING, f"ASSET:WEIGHT; {_MIX}"))
    if not pairs:
        raise ValueError(f"{name} holds nothing; {_MIX}")
    if len(weights := dict(pairs)) < len(pairs):
        raise ValueError(f"{name} lists an asset twice")
    return weights


def _moves(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    moves = {}
    for asset, move in _entries(given.strip(), _MOVE, f"ASSET=MOVE; {_SHOCK}"):
        if asset in moves:
            raise ValueError(f"it moves {asset} twice")
        moves[asset] = move
    return moves


def _plausible(moves: dict[str, float]) -> dict[str, float]:
    if not moves:
        raise ValueError(_SHOCK)
    for asset, move in moves.items():
        if abs(move) > 1:
            raise ValueError(f'a move is from -100% to 100%; did you mean "{asset}={move:g}%"?')
    return moves


MixTable = Annotated[dict[str, FileOrFractions], BeforeValidator(_mixes)]
Shock = Annotated[dict[str, Fraction], BeforeValidator(_moves), AfterValidator(_plausible)]
Shocks = Annotated[tuple[Shock, ...], OneOrMore]
