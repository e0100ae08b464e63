"""The commented strategy file of `sharpe init`, made from the settings' own descriptions."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from sharpe.strategy.settings.keys import sections_in
from sharpe.strategy.settings.root import Settings
from sharpe.strategy.settings.strategy_file import changed_keys

_WIDTH = 100
_INTRODUCTION = """\
## A robust-sharpe strategy. Use it with: sharpe optimize --config THIS_FILE
## Flags override it, and its paths are relative to it. To set a key, remove the # before it.
## A key is shown at its default unless it is marked as an example.
"""
# For keys with no value by default, unless the field has its own example.
_EXAMPLES: dict[str, Any] = {
    "data.files": ["prices.csv"],
    "data.tickers": ["SPY", "TLT", "GLD"],
    "data.periods_per_year": 252,
    "data.start": "1990-01-01",
    "data.end": "2016-12-31",
    "data.assets": ["Enrgy", "Utils", "Hlth"],
    "data.exclude": ["Other"],
    "data.resample": "monthly",
    "data.column": "Adj Close",
    "data.table": "Prices",
    "data.encoding": "cp1252",
    "data.currency": "EUR",
    "data.cache": "yahoo-cache",
    "data.risk_free": "3%",
    "scenarios.file": "scenarios.json",
    "scenarios.bootstrap_block": "6m",
    "scenarios.mean_shrinkage": 0.5,
    "scenarios.min_history": "2y",
    "scenarios.box_widths": {"BusEq": 0.03},
    "scenarios.periods": [{"name": "2008", "start": "2007-10-01", "end": "2009-03-31"}],
    "scenarios.stresses": [{"name": "oil", "assets": ["Enrgy"], "return_cut": 0.05}],
    "scenarios.views": [{"assets": {"Hlth": 1, "Utils": -1}, "annual_return": 0.02}],
    "scenarios.market_weights": {"Enrgy": 1500, "Utils": 800, "Hlth": 2700},
    "rebalance.symbols": {"VOD.L": "VOD"},
    "rebalance.cash_symbols": ["SPAXX"],
    "rebalance.lots": {"7203.T": 100},
    "rebalance.accept_jumps": {"AAPL": ["2000-09-29"]},
}


def commented_strategy(settings: Settings, folder: Path) -> str:
    """Every key with its description, to be saved in `folder`. Changed keys are set."""
    chosen = changed_keys(settings, folder)
    lines = [_INTRODUCTION, *_keys(Settings, chosen, "")]
    return "\n".join(lines)


def _keys(section: type[BaseModel], chosen: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for name, field in section.model_fields.items():
        inner = next(sections_in(field.annotation), None)
        if inner is not None and not prefix:
            yield f"\n[{name}]"
            yield from _keys(inner, chosen.get(name, {}), f"{name}.")
            continue
        yield from _comment(_described(field))
        for key, part in inner.model_fields.items() if inner else ():
            yield from _comment(f"{key}: {_described(part)}", indent="  ")
        default = to_jsonable_python(field.get_default(call_default_factory=True))
        if name in chosen:
            yield f"{name} = {_toml(chosen[name])}\n"
        elif default not in (None, [], {}):
            yield f"# {name} = {_toml(default)}\n"
        elif (example := (field.examples or [_EXAMPLES.get(prefix + name)])[0]) is not None:
            yield f"# {name} = {_toml(example)}  # example\n"
        else:
            yield f"## Key: {name}\n"


def _described(field: FieldInfo) -> str:
    text = field.description or ""
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if not all(choice in text for choice in choices):
        text += f" One of: {', '.join(choices)}."
    return text


def _comment(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"## {indent}",
        subsequent_indent=f"## {indent * 2}",
        break_on_hyphens=False,
    )


def _toml(value: Any) -> str:
    """A value on one line, which tomli-w does not offer, so that one # switches it off."""
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
