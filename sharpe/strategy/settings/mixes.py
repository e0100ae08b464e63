"""The [mixes] table of a strategy file, and its short form `60/40=SPY:60%,IEF:40%`."""

import re
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator

from sharpe.fields import FileOrFractions
from sharpe.strategy.settings.backtest import StrategyName

# Tables of results already have a column or a row of each of these names.
TAKEN_NAMES = (*get_args(StrategyName), "benchmark", "date", "row")

_FORM = 'write a mix as "60/40=SPY:60%,IEF:40%", or as NAME=FILE'
# A comma ends a holding unless it is the decimal mark of its weight, as in A:2,5%,0700:97,5%.
_HOLDING = re.compile(r"([^,;]+):\s*([-+−]?(?:\d+,\d+|[\d.]+(?:e-?\d+)?)\s*%?)\s*(?:[,;]\s*|$)")
_FILE_WITH_COLON = re.compile(r"[A-Za-z]:[\\/].*|.*\.[A-Za-z]{2,7}")


def _by_name(given: Any) -> Any:
    """The table that a list of `NAME=...` texts stands for."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple):
        if not all(isinstance(text, str) and "=" in text for text in given):
            raise ValueError(f"each needs a name; {_FORM}")
        pairs = [tuple(text.split("=", 1)) for text in given]
    elif hasattr(given, "items"):
        pairs = list(given.items())
    else:
        return given
    mixes: dict[str, Any] = {}
    for label, holdings in pairs:
        if not (name := str(label).strip()):
            raise ValueError(f"each needs a name; {_FORM}")
        if name in mixes or name in TAKEN_NAMES:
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
        pairs, place = [], 0
        while place < len(text):
            if not (found := _HOLDING.match(text, place)):
                raise ValueError(f"{text[place:]!r:.40} is not ASSET:WEIGHT; {_FORM}")
            pairs.append((found[1].strip(), found[2]))
            place = found.end()
    if not pairs:
        raise ValueError(f"{name} holds nothing; {_FORM}")
    if len(weights := dict(pairs)) < len(pairs):
        raise ValueError(f"{name} lists an asset twice")
    return weights


MixTable = Annotated[dict[str, FileOrFractions], BeforeValidator(_by_name)]
