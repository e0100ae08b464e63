"""The control of any setting, drawn from its description and its type."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, get_args, get_origin

import streamlit as st

from sharpe.errors import InputError
from sharpe.fields.keys import sections_in
from sharpe.fields.section import Described
from sharpe.fields.values import is_fraction
from sharpe.strategy.review.assumptions import removal
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.ui import controls, uploads
from sharpe.ui.controls import from_percent, plain_number, setting, to_percent
from sharpe.ui.labels import LABELS, word
from sharpe.ui.work import SERVER_KEYS
from sharpe.ui.workspace import current

# These have a form or a table of their own, on that page.
OWN_PLACES = {
    **dict.fromkeys(("data.files", "data.tickers", "data.refresh"), "Data"),
    **dict.fromkeys(("scenarios.views", "scenarios.stresses", "scenarios.periods"), "Assumptions"),
    **dict.fromkeys(("constraints.bounds", "constraints.groups"), "Assumptions"),
    **dict.fromkeys(("mixes", "shocks"), "Risk"),
    **dict.fromkeys(("constraints.linear", "format"), "Saved"),
    "rebalance.accept_jumps": "Orders",
}
# These speak the paper's language, so they are on the Certificate page alone.
SOLVER_KEYS = tuple(
    key for key in DESCRIBED if key.startswith("solver.") and key != "solver.no_edge"
)
# The types cannot tell that these are not typed in percent, name assets, or are money.
_NOT_IN_PERCENT = ("constraints.max_leverage", "scenarios.market_weights")
_OF_ASSETS = (
    "data.exclude",
    "constraints.locked",
    "scenarios.not_cash",
    "backtest.benchmark_asset",
)
_MONEY = ("rebalance.cash", "backtest.initial", "backtest.contribution")
_CHOICES = re.compile(" (Any|One) of: .*")  # the control lists them itself
_RATE, _TRACKING = "data.risk_free", "constraints.tracking"
_BENCHMARKS = ("backtest.benchmark", "backtest.benchmark_ticker", "backtest.benchmark_asset")


def generated() -> Iterator[Described]:
    """The settings that `control` can draw."""
    for key, each in DESCRIBED.items():
        apart = any(key == other or key.startswith(f"{other}.") for other in OWN_PLACES)
        if not (apart or key in SERVER_KEYS or any(sections_in(each.field.annotation))):
            yield each


def control(
    key: str, *, at: str = "", empty: str = "not set", label: str = "", assets: Sequence[str] = ()
) -> None:
    """`at` tells two controls of one setting on a page apart. `empty` says what no value means."""
    described, value = DESCRIBED[key], setting(key)
    kinds, place = set(_kinds(described.field.annotation)), f"{at} {key}".strip()

    def draw(
        widget: Any, shown: Any, read: Callable[[Any], Any], unit: str = "", **options: Any
    ) -> None:
        def write(typed: Any) -> None:
            controls.change(with_others(key, read(typed)))

        tooltip = _CHOICES.sub("", described.description) + " Type 3 for 3%." * bool(unit)
        controls.bound(
            widget, (label or LABELS[key]) + unit, place, shown, write, help=tooltip, **options
        )

    percent = key == _RATE or (is_fraction(described.field) and key not in _NOT_IN_PERCENT)
    numeric = float in kinds or (int in kinds and str not in kinds)
    read: Callable[[str], Any] = from_percent if percent else plain_number if numeric else _stripped
    if key in _MONEY:
        read = partial(_money, LABELS[key])
    unit, words = ", %" * percent, partial(word, key)
    if Path in kinds and (key != _RATE or isinstance(value, Path)):
        file_control(key, at=at)
    elif bool in kinds:
        draw(st.toggle, bool(value), bool)
    elif dict in kinds:
        lines = "\n".join(f"{name} = {_text(item, percent)}" for name, item in value.items())
        draw(
            st.text_area, lines, partial(_table, read), unit, placeholder="NAME = value, one a line"
        )
    elif key != _RATE and (described.choices or key in _OF_ASSETS):
        own = list(value) if described.repeatable else [] if value is None else [str(value)]
        options: dict[str, Any] = {
            "options": list(dict.fromkeys([*(described.choices or assets), *own])),
            "format_func": words,
            "placeholder": empty,
            "accept_new_options": int in kinds or not described.choices,
        }
        if described.repeatable:
            draw(st.multiselect, own, list, **options)
        else:
            _one_of(draw, own, options, empty if described.field.default is None else None)
    else:
        draw(st.text_input, _text(value, percent), read, unit, placeholder=empty)


def file_control(key: str, *, at: str = "", label: str | None = None) -> None:
    """The upload of the file that a setting names."""
    if key == f"{_TRACKING}.benchmark" and setting(_TRACKING) is None:
        st.caption(
            f"**{LABELS[key]}**: equal weights. To give a file, set the max tracking error first."
        )
    else:
        uploads.file_setting(key, partial(with_others, key), f"{at} {key}".strip(), label)


def with_others(key: str, value: Any) -> dict[str, Any]:
    """One change, with those of the settings that cannot stand beside it or without it."""
    others: dict[str, Any] = {}
    if key in _BENCHMARKS and value is not None:
        others = dict.fromkeys(_BENCHMARKS)
    elif key == f"{_TRACKING}.max":
        if value is None:
            return {_TRACKING: None}
        others = {f"{_TRACKING}.benchmark": setting(f"{_TRACKING}.benchmark") or "equal-weight"}
    elif key == f"{_TRACKING}.benchmark":
        value = value or "equal-weight"
    elif key == f"{_TRACKING}.drop_missing" and setting(_TRACKING) is None:
        raise InputError("Set the max tracking error first.")
    elif value is None:
        return removal(current().settings, key)
    return {**others, key: value}


def _one_of(
    draw: Callable[..., None], own: list[str], options: dict[str, Any], empty: str | None
) -> None:
    """`empty` names the choice of none, where there is one."""
    words = options["format_func"]
    if empty is not None:
        options["options"].insert(0, "")
        options["format_func"] = lambda choice: words(choice) or empty
    draw(st.selectbox, own[0] if own else "", lambda choice: choice or None, **options)


def _kinds(annotation: Any) -> Iterator[Any]:
    """Each type within a type, such as `dict`, `str` and `float` in `dict[str, float] | None`."""
    if isinstance(kind := get_origin(annotation) or annotation, type):
        yield kind
    for argument in get_args(annotation):
        yield from _kinds(argument)


def _text(value: Any, percent: bool) -> str:
    if isinstance(value, float):
        return f"{to_percent(value):.12g}" if percent else f"{value:,.12g}"
    return ", ".join(value) if isinstance(value, tuple) else "" if value is None else str(value)


def _money(label: str, typed: str) -> float | None:
    return controls.amount(typed, label) if typed.strip() else None


def _stripped(typed: str) -> str | None:
    return typed.strip() or None


def _table(read: Callable[[str], Any], typed: str) -> dict[str, Any] | None:
    pairs = [line.rpartition("=") for line in typed.splitlines() if line.strip()]
    if not all(name.strip() and value.strip() for name, _, value in pairs):
        raise InputError("Write each line as NAME = value.")
    return {name.strip(): read(value) for name, _, value in pairs} or None
