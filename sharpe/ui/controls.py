"""Widgets that each edit one setting.

The settings are the only state. A widget is drawn from them, and an edit that they refuse is
undone with a message, so that a page never shows a value that its results did not use.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias

import streamlit as st

from sharpe.data import AmbiguityError
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.ui import display
from sharpe.ui.labels import LABELS, as_control
from sharpe.ui.workspace import current, value_of
from sharpe.wording import worded

Apply: TypeAlias = Callable[[Any], object]

_MOST_BUTTONS = 24


def to_percent(fraction: float | None) -> float | None:
    return None if fraction is None else float(Decimal(repr(fraction)) * 100)


def from_percent(percent: float | None) -> str | None:
    return None if percent is None else f"{percent:.15g}%"


def setting(key: str) -> Any:
    return value_of(current().settings, key)


def change(changes: Mapping[str, Any]) -> None:
    current().change(changes, LABELS)


def attempt(place: str, action: Callable[[], object]) -> None:
    """Run an edit in a widget's callback, and keep its failure for `show_refusal(place)`."""
    try:
        with worded(as_control):
            action()
    except Exception as failure:
        st.session_state[f"{place} refused"] = display.describe(failure)


def show_refusal(place: str) -> None:
    if refusal := st.session_state.pop(f"{place} refused", None):
        display.error(f"Not applied. {refusal}")


def button(label: str, key: str, action: Callable[[], object], **options: Any) -> None:
    st.button(label, key=key, on_click=attempt, args=(key, action), **options)
    show_refusal(key)


def percent(key: str, empty: str = "none", step: float = 1.0, apply: Apply | None = None) -> None:
    def write(value: float | None) -> None:
        (apply or _setter(key))(from_percent(value))

    options = {"value": None, "step": step, "format": "%g", "placeholder": empty}
    _bound(st.number_input, key, to_percent(setting(key)), write, unit=", %", **options)


def number(key: str, empty: str = "none", step: float = 1.0) -> None:
    options = {"value": None, "step": step, "format": "%.12g", "placeholder": empty}
    _bound(st.number_input, key, setting(key), None, **options)


def count(key: str, empty: str = "none") -> None:
    _bound(st.number_input, key, setting(key), None, value=None, step=1, placeholder=empty)


def dial(key: str) -> None:
    def write(value: float) -> None:
        change({key: from_percent(value)})

    options = {"min_value": 0.0, "max_value": 100.0, "step": 5.0, "format": "%g%%"}
    _bound(st.slider, key, to_percent(setting(key)), write, **options)


def text(key: str, empty: str = "", shown: str | None = None, apply: Apply | None = None) -> None:
    def write(typed: str) -> None:
        (apply or _setter(key))(typed.strip() or None)

    if shown is None:
        value = setting(key)
        shown = ", ".join(value) if isinstance(value, tuple) else str(value or "")
    _bound(st.text_input, key, shown, write, placeholder=empty)


def switch(key: str) -> None:
    _bound(st.toggle, key, setting(key), None)


def choice(
    key: str,
    options: Iterable[Any] | None = None,
    words: Mapping[Any, str] | None = None,
    empty: str | None = None,
    apply: Apply | None = None,
) -> None:
    """One of `options`, by default the words that the setting allows. `empty` makes it optional."""
    value, names = setting(key), words or {}
    known = [*(options or DESCRIBED[key].choices), *([] if value is None else [value])]
    _bound(
        st.selectbox,
        key,
        value,
        apply,
        options=list(dict.fromkeys(known)),
        format_func=lambda option: names.get(option, str(option)),
        index=None if empty else 0,
        placeholder=empty,
    )


def choices(key: str, options: Sequence[str] | None = None, empty: str = "none") -> None:
    """Any of `options`, and other names too; by default, of the words that the setting allows."""
    value = list(setting(key))
    known = dict.fromkeys([*(DESCRIBED[key].choices if options is None else options), *value])
    extras = {"placeholder": empty, "accept_new_options": options is not None}
    _bound(st.multiselect, key, value, None, options=list(known), **extras)


def side_by_side(draw: Callable[[str, str], None], empty_by_key: Mapping[str, str]) -> None:
    for key in empty_by_key:
        show_refusal(key)  # at full width
    for column, (key, empty) in zip(st.columns(2), empty_by_key.items(), strict=True):
        with column:
            draw(key, empty)


def settle(doubt: AmbiguityError, section: str) -> None:
    """Show an ambiguity with a button for each way to read the input."""
    key = f"{section}.{doubt.setting}"
    st.warning(display.escaped(doubt), icon=":material/help:")
    if key not in LABELS or not doubt.choices:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{LABELS[key]}:**", help=DESCRIBED[key].description, width="content")
        for option in dict.fromkeys(doubt.choices[:_MOST_BUTTONS]):
            button(display.escaped(option), f"settle {option}", partial(change, {key: option}))


def scratch(widget: Callable[..., Any], label: str, key: str, default: Any, **options: Any) -> Any:
    """A widget that is no setting, but whose value survives a change of page as well."""
    state, kept = st.session_state, current().scratch
    state[key] = kept.get(key, default)
    return widget(label, key=key, on_change=lambda: kept.update({key: state[key]}), **options)


def _bound(
    widget: Callable[..., Any], key: str, shown: Any, apply: Apply | None, **options: Any
) -> None:
    state, write = st.session_state, apply or _setter(key)
    state[key] = shown  # on every run: after a change of page, the browser has only the default
    label, tooltip = LABELS[key] + options.pop("unit", ""), DESCRIBED[key].description
    edit = (key, lambda: write(state[key]))
    widget(label, key=key, help=tooltip, on_change=attempt, args=edit, **options)
    show_refusal(key)


def _setter(key: str) -> Apply:
    return lambda value: change({key: value})
