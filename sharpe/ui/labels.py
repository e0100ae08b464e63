"""What the app calls each setting, each of its choices and each strategy."""

import re
from collections.abc import Sequence

from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import alternatives

LABELS = {key: each.label for key, each in DESCRIBED.items()} | {
    "constraints.current": "My weights"
}
STRATEGY_TITLES = {
    "robust": "the suggestion",
    "current": "my portfolio",
    "nominal": "best guess",
    "min-risk": "least risk",
    "equal-weight": "equal weights",
    "inverse-volatility": "inverse volatility",
    "risk-parity": "risk parity",
    "hrp": "hierarchical risk parity",
}
_WORDS = {
    "solver.no_edge": {
        "min-risk": "take the least risk",
        "hold": "keep my weights",
        "cash": "hold cash",
        "fail": "give no weights",
        "max-ratio": "maximise the negative ratio",
    },
    "data.periods_per_year": {"252": "252, daily", "52": "52, weekly", "12": "12, monthly"},
    "data.date_order": {"dmy": "day first", "mdy": "month first", "ymd": "year first"},
    "data.kind": {"returns": "returns, as 0.02", "percent": "returns in percent, as 2"},
    "data.ends": {"common": "stop all on that day", "separate": "count them as delisted"},
    "constraints.risk": {"volatility": "volatility (Sharpe)", "downside": "downside (Sortino)"},
    "rebalance.outside": {"keep": "leave them alone", "sell": "sell them"},
    "rebalance.add_lots": {"true": "yes"},
    "backtest.strategies": STRATEGY_TITLES,
}
# Limits are named by their keys wherever the optimizer speaks of them.
_KEYS = {key: key for key in LABELS if "." in key and "_" in key} | {
    name: key
    for key in LABELS
    if (name := key.removeprefix("constraints.")).startswith(("max_", "min_", "target_", "group_"))
}
_KEY = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, _KEYS))})(?!\w|\.\w)")
# A wrong entry of a table goes by its whole path, such as constraints.bounds.SPY.max.
_TABLES = "|".join(re.escape(key) for key in LABELS if key.count(".") == 1)
_ENTRY = re.compile(rf"(?m)^({_TABLES})\.(.+?)(?:\.(min|max))?(?= cannot be |: )")
# What the library says to write in a strategy file is a button here, and fields take no fractions.
_OF_THE_FILE = {
    "set format = 2 in the strategy file": "choose the current defaults",
    r'add ".+" = \[[\d-]+\] to “Accepted jumps”': "accept it",
    r'add ".+" = ".+" to “Broker\'s symbols”': "say so",
    r" (Limits are fractions|They are fractions|It is a fraction): write \d+% as [\d.]+": "",
}


def word(key: str, choice: object) -> str:
    return _WORDS.get(key, {}).get(str(choice), str(choice))


def as_control(key: str, values: Sequence[object]) -> str:
    """The wording of the app: a setting is the label of its control."""
    label = f"“{LABELS.get(key, key.replace('_', ' ').capitalize()).partition(',')[0]}”"
    if not values or values == (True,):
        return label
    # A choice is quoted where its control has words of its own for it.
    choices = (each if word(key, each) == str(each) else f"“{word(key, each)}”" for each in values)
    return f"{label} set to {alternatives(choices)}"


def plainly(message: str) -> str:
    """With a label in place of each key that the library wrote out."""
    for written, instead in _OF_THE_FILE.items():
        message = re.sub(written, instead, message)
    message = _ENTRY.sub(_entry, message)
    return _KEY.sub(lambda found: as_control(_KEYS[found[1]], ()), message)


def _entry(found: re.Match[str]) -> str:
    key, name, side = found.groups()
    return f"{f'The {side} of ' if side else ''}{name} in {as_control(key, ())}"
