"""Adding and removing stresses, views and historical periods."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.scenarios import Period, Stress, View
from sharpe.text import listing
from sharpe.ui import controls, uploads
from sharpe.ui.controls import from_percent, setting

_EARLIEST = date(1900, 1, 1)


def listed() -> None:
    kinds: dict[str, Callable[[Any], str]] = {
        "stresses": _stress_text,
        "views": _view_text,
        "periods": _period_text,
    }
    with st.container(gap=None):
        for kind, describe in kinds.items():
            entries = _entries(kind)
            for place, entry in enumerate(setting(f"scenarios.{kind}")):
                others = {f"scenarios.{kind}": entries[:place] + entries[place + 1 :]}
                remove = partial(controls.change, others)
                uploads.removable(describe(entry), f"remove {kind} {place}", remove)


def forms(assets: Sequence[str], groups: Sequence[str]) -> None:
    stress, view, period = st.tabs(["Add a stress", "Add a view", "Add a period"])
    with stress, st.form("stress", border=False):
        _stress_form(assets, groups)
    with view, st.form("view", border=False):
        _view_form(assets)
    with period, st.form("period", border=False):
        _period_form()


def _stress_form(assets: Sequence[str], groups: Sequence[str]) -> None:
    state = st.session_state
    st.caption("A shock to some assets, or to all if you choose none.")
    name, hit, hit_groups = st.columns(3)
    name.text_input("Name", key="stress name", placeholder="for example oil shock")
    hit.multiselect("Assets", assets, key="stress assets", placeholder="all")
    hit_groups.multiselect("Groups", groups, key="stress groups", placeholder="none")
    volatility, correlation, cut = st.columns(3)
    volatility.number_input("Volatility times", 0.1, 10.0, 1.5, 0.1, "%g", key="stress volatility")
    correlation.number_input(
        "Correlations, % of the way to 1", 0.0, 100.0, 0.0, 10.0, "%g", key="stress correlation"
    )
    cut.number_input("Annual return cut, points", 0.0, 100.0, 0.0, 1.0, "%g", key="stress cut")
    _submit(
        "stress",
        "stresses",
        lambda: {
            "name": _name("stress", "stresses"),
            "assets": state["stress assets"],
            "groups": state["stress groups"],
            "volatility": state["stress volatility"],
            "correlation": from_percent(state["stress correlation"]),
            "return_cut": from_percent(state["stress cut"]),
        },
    )


def _view_form(assets: Sequence[str]) -> None:
    state = st.session_state

    def entry() -> dict[str, Any]:
        subject, other = state["view asset"], state["view other"]
        if subject in (None, other):
            raise InputError("Choose an asset and, for a relative view, a different one to beat.")
        return {
            "assets": {subject: 1} | ({} if other is None else {other: -1}),
            "annual_return": from_percent(state["view return"]),
            "confidence": from_percent(state["view confidence"]),
        }

    st.caption(
        "What you expect an asset to return, or to beat another by. A view moves every scenario "
        "towards it, as far as your confidence says."
    )
    subject, other, amount, confidence = st.columns(4)
    subject.selectbox("Asset", assets, None, key="view asset")
    other.selectbox("Over", assets, None, key="view other", placeholder="nothing")
    amount.number_input("Annual return, %", -100.0, 100.0, 2.0, 1.0, "%g", key="view return")
    confidence.number_input("Confidence, %", 1.0, 100.0, 50.0, 10.0, "%g", key="view confidence")
    _submit("view", "views", entry)


def _period_form() -> None:
    state = st.session_state

    def entry() -> dict[str, Any]:
        days = {key: state[f"period {key}"] for key in ("start", "end")}
        if None in days.values():
            raise InputError("A period needs its first and its last day.")
        return {"name": _name("period", "periods"), **days, "means": state["period means"]}

    st.caption("A stretch of your data whose risk could come again.")
    name, start, end = st.columns(3)
    name.text_input("Name", key="period name", placeholder="for example 2008")
    start.date_input("First day", None, _EARLIEST, key="period start", format="YYYY-MM-DD")
    end.date_input("Last day", None, _EARLIEST, key="period end", format="YYYY-MM-DD")
    st.checkbox("Its returns could come again too", key="period means")
    _submit("period", "periods", entry)


def _submit(form: str, kind: str, entry: Callable[[], dict[str, Any]]) -> None:
    def add() -> None:
        controls.change({f"scenarios.{kind}": [*_entries(kind), entry()]})

    st.form_submit_button(
        f"Add the {form}", key=f"add {form}", on_click=controls.attempt, args=(form, add)
    )
    controls.show_refusal(form)


def _entries(kind: str) -> list[dict[str, Any]]:
    return [entry.model_dump(exclude_unset=True) for entry in setting(f"scenarios.{kind}")]


def _name(form: str, kind: str) -> str:
    """The typed name, or else the first free one of `stress 1`, `stress 2` and so on."""
    taken = {entry["name"] for entry in _entries(kind)}
    names = (f"{form} {number}" for number in range(1, len(taken) + 2))
    typed: str = st.session_state[f"{form} name"]
    return typed.strip() or next(name for name in names if name not in taken)


def _stress_text(stress: Stress) -> str:
    effects = {
        f"volatility × {stress.volatility:g}": stress.volatility != 1,
        f"correlations {stress.correlation:.0%} of the way to 1": stress.correlation,
        f"annual return cut by {100 * stress.return_cut:g} points": stress.return_cut,
    }
    hit = listing((*stress.assets, *stress.groups)) or "all assets"
    return f"Stress “{stress.name}” on {hit}: {listing(text for text in effects if effects[text])}."


def _view_text(view: View) -> str:
    terms = [
        f"{'−' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} × '}{name}"
        for name, weight in (*view.assets.items(), *view.groups.items())
    ]
    return (
        f"View: {' '.join(terms).removeprefix('+ ')} returns {100 * view.annual_return:g}% a "
        f"year, with {view.confidence:.0%} confidence."
    )


def _period_text(period: Period) -> str:
    what = "risk and returns" if period.means else "risk"
    return f"Period “{period.name}”: the {what} of {period.start} to {period.end}."
