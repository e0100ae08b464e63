"""Widgets that edit the work.

The work is the only state. A widget is drawn from it, and an edit that it refuses is undone with a
message, so that a page never shows a value that its results did not use.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.fields.values import parse_fraction
from sharpe.ui import display
from sharpe.ui.labels import as_control
from sharpe.ui.work import value_of
from sharpe.ui.workspace import current
from sharpe.wording import worded

_BARE_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[.,]?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([, ]\d{3})+(\.\d+)?")


def to_percent(fraction: float | None) -> float | None:
    return None if fraction is None else float(Decimal(repr(fraction)) * 100)


def from_percent(typed: float | str | None) -> str | None:
    """`3` is `3%`. Other text, such as `3%` itself, stays for the setting to judge."""
    text = f"{typed:.15f}".rstrip("0") if isinstance(typed, float | int) else (typed or "").strip()
    return f"{text.rstrip('.')}%" if _BARE_NUMBER.fullmatch(text) else text or None


def fraction(typed: str, what: str) -> float:
    """The value of a percent field that is no setting of its own. An empty one is 0."""
    try:
        return parse_fraction(from_percent(typed) or "0")
    except ValueError:
        raise InputError(f"{what} cannot be {typed!r:.40}. Type a number: 3 means 3%.") from None


def plain_number(typed: str) -> str | None:
    """`100,000` is `100000`, and `2,5` is `2.5`."""
    text = typed.strip().replace("−", "-")
    return (
        re.sub("[, ]", "", text) if _THOUSANDS.fullmatch(text) else text.replace(",", ".") or None
    )


def amount(typed: str, what: str) -> float:
    """Money, with or without its sign and its commas. An empty field is 0."""
    text = plain_number(re.sub("[$€£]", "", typed)) or "0"
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        raise InputError(f"In {typed!r} the point may mark thousands or decimals. Leave it out.")
    if not re.fullmatch(r"[-+]?\d{1,15}(\.\d*)?", text):
        raise InputError(f"{what} cannot be {typed!r:.40}. Type an amount such as 100,000.")
    return float(text)


def setting(key: str) -> Any:
    return value_of(current().settings, key)


def change(changes: Mapping[str, Any]) -> None:
    current().change(changes)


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


def bound(
    widget: Callable[..., Any],
    label: str,
    place: str,
    shown: Any,
    write: Callable[[Any], object],
    **options: Any,
) -> None:
    """A widget that shows `shown`, and hands each edit to `write`.

    One that has come to differ from `shown` is replaced under a new key. Setting its state instead
    would wipe out what is being typed in it, and would not reach a closed popover.
    """
    state = st.session_state
    # What the browser's widget holds. Streamlit's own record is lost whenever a run skips it.
    holds = state.setdefault(f"{place} holds", [shown])
    if holds != [shown]:
        renew(place)
        holds = state[f"{place} holds"] = [shown]
    key = fresh(place)

    def receive() -> None:
        if holds != [state[key]]:
            holds[0] = state[key]
            write(state[key])

    if widget is st.selectbox or widget is st.radio:
        start = {"index": None if shown is None else options["options"].index(shown)}
    else:
        start = {"default" if widget is st.multiselect else "value": shown}
    widget(label, key=key, on_change=attempt, args=(place, receive), **start, **options)
    show_refusal(place)


def scratch(widget: Callable[..., Any], label: str, key: str, default: Any, **options: Any) -> Any:
    """A widget that is no setting, but whose value is kept with the work."""
    value = current().work.scratch.get(key, default)
    if value not in options.get("options", [value]):
        value = default
    bound(widget, label, key, value, lambda new: current().note({key: new}), **options)
    return value


def fresh(place: str) -> str:
    """The key of the widget at `place`."""
    return f"{place} #{st.session_state.get(f'{place} turn', 0)}"


def renew(place: str) -> None:
    """Give the widget at `place` a new key, which empties or closes it."""
    st.session_state[f"{place} turn"] = st.session_state.get(f"{place} turn", 0) + 1


@contextmanager
def form(
    place: str, label: str, submit: Callable[[Mapping[str, Any]], object]
) -> Iterator[Callable[[str], str]]:
    """Yields the key of a field by its name. A form is emptied only once `submit` has taken it."""
    state, own = st.session_state, fresh(place)
    keys: dict[str, str] = {}

    def take() -> None:
        submit({name: state[key] for name, key in keys.items()})
        renew(place)

    with st.form(own, border=False):
        yield lambda name: keys.setdefault(name, f"{place} {name} {own.removeprefix(f'{place} ')}")
        st.form_submit_button(label, key=f"add {own}", on_click=attempt, args=(place, take))
    show_refusal(place)
