"""The commented strategy file of `sharpe init`, made from the settings' own descriptions."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from sharpe.fields.keys import sections_in
from sharpe.strategy.settings.root import DESCRIBED, Settings
from sharpe.strategy.settings.strategy_file import changed_keys

_WIDTH = 100
_INTRODUCTION = """\
## A robust-sharpe strategy. Use it with: sharpe optimize --config THIS_FILE
## Flags override it, and its paths are relative to it. To set a key, remove the # before it.
## A key is shown at its default unless it is marked as an example.
"""
_MORE = "## These are the common keys. `sharpe init --full --out -` prints them all.\n"
_COMMON = (
    "window",
    "mixes",
    "data.files",
    "data.tickers",
    "data.risk_free",
    "constraints.max_weight",
    "constraints.current",
    "constraints.target_volatility",
    "costs.bps",
    "schedule.rebalance",
)


def commented_strategy(settings: Settings, folder: Path, *, full: bool = True) -> str:
    """Every key, or the common ones, described, to be saved in `folder`. Changed keys are set."""
    chosen = changed_keys(settings, folder)
    defaults = Settings(format=settings.format)
    lines = [_INTRODUCTION + ("" if full else _MORE), *_keys(defaults, chosen, "", full)]
    return "\n".join(lines)


def _keys(defaults: BaseModel, chosen: Mapping[str, Any], prefix: str, full: bool) -> Iterator[str]:
    for name, field in type(defaults).model_fields.items():
        inner = next(sections_in(field.annotation), None)
        if inner is not None and not prefix:
            if lines := list(
                _keys(getattr(defaults, name), chosen.get(name, {}), f"{name}.", full)
            ):
                yield from (f"[{name}]", *lines)
            continue
        if not (full or name in chosen or prefix + name in _COMMON):
            continue
        yield from _comment(DESCRIBED[prefix + name].description)
        for key in inner.model_fields if inner and full else ():
            yield from _comment(
                f"{key}: {DESCRIBED[f'{prefix}{name}.{key}'].description}", indent="  "
            )
        default = to_jsonable_python(getattr(defaults, name))
        if name in chosen:
            yield f"{name} = {as_toml(chosen[name])}\n"
        elif default not in (None, [], {}):
            yield f"# {name} = {as_toml(default)}\n"
        elif field.examples:
            yield f"# {name} = {as_toml(field.examples[0])}  # example\n"
        else:
            yield f"## Key: {name}\n"


def _comment(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=f"## {indent}",
        subsequent_indent=f"## {indent * 2}",
        break_on_hyphens=False,
    )


def as_toml(value: Any) -> str:
    """A value on one line, which tomli-w does not offer, so that one # switches it off."""
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else as_toml(key)} = {as_toml(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
