"""Notices and errors, each with its remedy as a button."""

from collections.abc import Iterable, Sequence
from functools import partial

import streamlit as st

from sharpe.errors import AmbiguityError, DataUnavailableError, InfeasibleError, SharpeError
from sharpe.fields.values import is_fraction
from sharpe.notices import Notice, ranked
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import exact_percent, listing
from sharpe.ui import controls, display, navigation
from sharpe.ui.labels import LABELS, as_control, plainly, word
from sharpe.ui.setting_controls import OWN_PLACES, control, generated
from sharpe.ui.workspace import current

_MOST_BUTTONS = 24
_BOXES = {
    "grave": (st.error, ":material/report:"),
    "warning": (st.warning, ":material/warning:"),
    "info": (st.info, ":material/info:"),
}
# What to try where the library names no setting.
_FALLBACKS = {
    "riskless": "data.exclude",
    "short-history": "data.start",
    "wild-volatility": "data.kind",
    "short-backtest": "window",
}
# Where the remedy is more than one setting: the page that has it, and the words of the link.
_PAGES = {
    "not-certified": ("Certificate", "See why, or try another method"),
    "conflict": ("Assumptions", "Change or remove a limit"),
    "limit-in-percent": ("Assumptions", "Change or remove a limit"),
    "limit-outside-assets": ("Assumptions", "Change or remove a limit"),
    "holdings-price-differs": ("Data", "Check the prices"),
    "sell-first": ("Data", "Bring it back into the data"),
}
_ACTIONS = {
    "format": "Use the current defaults",
    "rebalance.accept_jumps": "I have checked: the move is real",
}
_NO_EDGE = "Lower the robustness, the risk-free rate or your stresses, or use a longer window."


def notices(lines: Iterable[str], place: str, *, most_open: int = 3) -> None:
    """The grave ones and the first few warnings in the open, and the rest a click away."""
    told = list(enumerate(ranked(lines)))
    first = [
        (number, each)
        for number, each in told
        if each.severity == "grave" or (each.severity == "warning" and number < most_open)
    ]
    for number, each in first:
        notice(each, f"{place} {number}")
    if rest := told[len(first) :]:
        warned = any(each.severity == "warning" for _, each in rest)
        label = f"{'More warnings' if warned else 'Good to know'} ({len(rest)})"
        with st.expander(label, icon=_BOXES["warning" if warned else "info"][1]):
            for number, each in rest:
                notice(each, f"{place} {number}")


def notice(told: Notice, place: str) -> None:
    box, icon = _BOXES[told.severity]
    with st.container(horizontal=True, vertical_alignment="center", key=f"notice {place}"):
        advice = f" {_NO_EDGE}" * (told.code == "no-edge")
        box(display.escaped(plainly(told) + advice), icon=icon)
        _remedy(told, f"remedy {place}")


def failure(error: SharpeError, place: str = "failure") -> None:
    """An error with the ways to settle it."""
    if isinstance(error, AmbiguityError):
        _settle(error, place)
        return
    told = _facts_of(error)
    notice(told.replace_facts(severity="grave"), place)
    if isinstance(error, DataUnavailableError) and error.causes:
        with st.container(horizontal=True):
            controls.button(
                "Try again", "try again", current().memo.clear, icon=":material/refresh:"
            )
            tickers = controls.setting("data.tickers")
            if unknown := [name for name in tickers if error.causes.get(name.upper()) == "unknown"]:
                names = [path.name for path in controls.setting("data.files")]
                others = partial(
                    current().use_data, names, [t for t in tickers if t not in unknown]
                )
                controls.button(
                    display.escaped(f"Go on without {listing(unknown, 3)}"), "drop", others
                )


def conflict(error: InfeasibleError) -> None:
    """Limits that allow no portfolio."""
    told = _facts_of(error)
    message = f"The limits conflict. {told}"
    notice(told.replace_facts(message=message, code="conflict", severity="grave"), "failure")


def _facts_of(error: SharpeError) -> Notice:
    return next((each for each in error.args if isinstance(each, Notice)), Notice(str(error)))


def _remedy(told: Notice, place: str) -> None:
    key = told.setting or _FALLBACKS.get(told.code)
    if (way := _PAGES.get(told.code)) and told.value is None and st.session_state.page != way[0]:
        navigation.link(*way)
    elif told.code == "old-prices":
        navigation.link(
            "Data" if controls.setting("data.tickers") else "Portfolio", "Update the prices"
        )
    if key not in LABELS:
        return
    value = told.value
    if key == "data.exclude" and told.assets and value is None:
        _offer(f"Leave out {listing(told.assets, 2)}", place, key, _added(key, told.assets))
    elif value is None:
        _offer_control(key, place)
    else:
        _offer(_ACTIONS.get(key) or _in_words(told) or _set_to(key, value), place, key, value)


def _in_words(told: Notice) -> str | None:
    """What the remedy does, where its setting and its value would not say so."""
    assets = listing(told.assets, 2)
    match told.setting, told.value:
        case "data.risk_free", str(source) if source.startswith("asset:"):
            return f"Take the rate from {source.removeprefix('asset:')}"
        case "data.ends", choice:
            return word("data.ends", choice).capitalize()
        case "scenarios.not_cash", _ if told.code == "cash-like":
            return f"Invest in {assets} after all"
        case "rebalance.symbols", _ if told.code == "symbol-near-miss":
            return f"It is {assets}"
    return None


def _set_to(key: str, value: object) -> str:
    label = as_control(key, ())
    if isinstance(value, bool):
        return f"Turn {'on' if value else 'off'} {label}"
    if isinstance(value, dict):
        return f"Change {label}"
    if isinstance(value, float) and is_fraction(DESCRIBED[key].field):
        value = exact_percent(value)
    shown = listing(value, 2) if isinstance(value, list | tuple) else word(key, value)
    return f"Set {label} to {shown}"


def _added(key: str, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*controls.setting(key), *names]))


def _offer(label: str, place: str, key: str, value: object) -> None:
    controls.button(display.escaped(label), place, partial(controls.change, {key: value}))


def _offer_control(key: str, place: str) -> None:
    label = _ACTIONS.get(key, f"Change {as_control(key, ())}")
    if key in OWN_PLACES:
        navigation.link(OWN_PLACES[key], label)
    elif any(each.key == key for each in generated()):
        with st.popover(label):
            control(key, at=place)


def _settle(doubt: AmbiguityError, place: str) -> None:
    """A button for each way to read the input."""
    st.warning(display.escaped(plainly(str(doubt))), icon=":material/help:")
    homes = (f"{section}.{doubt.setting}" for section in ("data", "rebalance"))
    if (key := next((key for key in homes if key in LABELS), None)) is None:
        return
    if not doubt.choices or DESCRIBED[key].repeatable:
        control(key, at=place)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{LABELS[key]}:**", help=DESCRIBED[key].description, width="content")
        for choice in dict.fromkeys(doubt.choices[:_MOST_BUTTONS]):
            _offer(word(key, choice), f"settle {choice}", key, choice)
