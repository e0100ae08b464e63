"""The forms that add a view, a stress, a period, a shock or a mix."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.scenarios import Stress
from sharpe.strategy.examples import STRESS_PRESETS
from sharpe.text import exact_percent
from sharpe.ui import controls, uploads
from sharpe.ui.analysis import pasted_weights
from sharpe.ui.controls import fraction, plain_number, setting

_EARLIEST = date(1900, 1, 1)


def view(assets: Sequence[str]) -> None:
    def add(given: Mapping[str, Any]) -> None:
        subject, other = given["asset"], given["other"]
        if subject in (None, other):
            raise InputError("Choose an asset and, for a relative view, a different one to beat.")
        if not given["return"].strip():
            raise InputError("Type the return that you expect: 8 means 8% a year.")
        annual, sure = (
            fraction(given["return"], "The return"),
            fraction(given["confidence"], "Confidence"),
        )
        if abs(annual) > 1 or not 0 < sure <= 1:
            raise InputError(
                "A return is from -100 to 100, and a confidence above 0 and up to 100."
            )
        assets = {subject: 1} | ({} if other is None else {other: -1})
        _add("scenarios.views", {"assets": assets, "annual_return": annual, "confidence": sure})

    st.caption("What you expect an asset to return in the long run, or to beat another by.")
    with controls.form("view", "Add the view", add) as key:
        left, right = st.columns(2)
        left.selectbox("Asset", assets, None, key=key("asset"), placeholder="Choose")
        right.text_input("Return a year, %", key=key("return"), placeholder="for example 8")
        left, right = st.columns(2)
        left.selectbox("More than", assets, None, key=key("other"), placeholder="optional")
        tooltip = "At 50 the estimate moves halfway to your view, and at 100 all the way."
        right.text_input("Confidence, %", "50", key=key("confidence"), help=tooltip)


def stress_presets() -> None:
    def add(preset: Stress) -> None:
        _add("scenarios.stresses", preset)
        controls.renew("presets")

    st.caption(
        "A stress is one more future that the weights must hold up in. These hit all assets."
    )
    taken = {each.name for each in setting("scenarios.stresses")}
    for preset in STRESS_PRESETS:
        label = f"**{preset.name}**: {_effects(preset)}"
        used = preset.name in taken
        controls.button(
            label, f"preset {preset.name}", partial(add, preset), disabled=used, width="stretch"
        )


def stress(assets: Sequence[str], groups: Sequence[str]) -> None:
    def add(given: Mapping[str, Any]) -> None:
        entry = {
            "name": _name(given["name"], "stress", "scenarios.stresses"),
            "assets": given["assets"],
            "groups": given["groups"],
            "volatility": plain_number(given["volatility"]) or 1,
            "correlation": fraction(given["correlation"], "The rise of correlations"),
            "return_cut": fraction(given["cut"], "The cut"),
        }
        _add("scenarios.stresses", entry)

    st.caption("Or make your own. It hits the assets that you choose, or all if you choose none.")
    with controls.form("stress", "Add the stress", add) as key:
        name, hit, hit_groups = st.columns(3)
        name.text_input("Name", key=key("name"), placeholder="for example oil shock")
        hit.multiselect("Assets", assets, key=key("assets"), placeholder="all")
        hit_groups.multiselect("Groups", groups, key=key("groups"), placeholder="none")
        volatility, correlation, cut = st.columns(3)
        volatility.text_input("Volatility times", "1.5", key=key("volatility"))
        correlation.text_input(
            "Correlations, % to 1",
            "0",
            key=key("correlation"),
            help="At 50 each moves halfway to 1.",
        )
        cut.text_input("Return cut a year, %", "0", key=key("cut"))


def period() -> None:
    def add(given: Mapping[str, Any]) -> None:
        if None in (given["start"], given["end"]):
            raise InputError("A period needs its first and its last day.")
        name = _name(given["name"], "period", "scenarios.periods")
        _add("scenarios.periods", {**given, "name": name})

    st.caption("A stretch of your data whose risk could come again.")
    with controls.form("period", "Add the period", add) as key:
        name, start, end = st.columns(3)
        name.text_input("Name", key=key("name"), placeholder="for example 2008")
        start.date_input("First day", None, _EARLIEST, key=key("start"), format="YYYY-MM-DD")
        end.date_input("Last day", None, _EARLIEST, key=key("end"), format="YYYY-MM-DD")
        st.checkbox("Its returns could come again too", key=key("means"))


def shocks(assets: Sequence[str]) -> None:
    def add(given: Mapping[str, Any]) -> None:
        if not given["assets"] or not (move := fraction(given["move"], "The move")):
            raise InputError("Choose an asset, and type its move: -30 is a fall of 30%.")
        if abs(move) > 1:
            raise InputError("A move is from -100 to 100.")
        _add("shocks", dict.fromkeys(given["assets"], move))

    for place, shock in enumerate(given := setting("shocks")):
        others = {"shocks": given[:place] + given[place + 1 :]}
        uploads.removable(
            _moves(shock),
            f"remove shock {shock} {given[:place].count(shock)}",
            partial(controls.change, others),
        )
    with controls.form("shock", "Show the loss", add) as key:
        left, right = st.columns(2)
        left.multiselect("If these assets", assets, key=key("assets"), placeholder="Choose")
        right.text_input("move by, %", "-30", key=key("move"))


def mixes(assets: Sequence[str]) -> None:
    given = setting("mixes")

    def add(typed: Mapping[str, Any]) -> None:
        if not typed["weights"].strip():
            raise InputError("Type an asset and its weight on each line.")
        name = typed["name"].strip() or f"Mix {len(given) + 1}"
        controls.change({"mixes": {**given, name: pasted_weights(typed["weights"])}})

    for name, mix in given.items():
        others = {"mixes": {other: each for other, each in given.items() if other != name}}
        text = f"{name}: {_moves(mix) if isinstance(mix, dict) else mix}"
        uploads.removable(text, f"remove mix {name}", partial(controls.change, others))
    example = "\n".join(
        f"{asset}, {weight}" for asset, weight in zip(assets, (60, 40), strict=False)
    )
    with controls.form("mix", "Add the mix", add) as key:
        left, right = st.columns(2)
        left.text_input("Name", key=key("name"), placeholder="for example 60/40")
        right.text_area(
            "Asset and weight in %, one a line", key=key("weights"), placeholder=example, height=80
        )


def _add(key: str, entry: object) -> None:
    controls.change({key: [*setting(key), entry]})


def _name(typed: str, kind: str, key: str) -> str:
    """The typed name, or else the first free one of `stress 1`, `stress 2` and so on."""
    taken = {entry.name for entry in setting(key)}
    names = (f"{kind} {number}" for number in range(1, len(taken) + 2))
    return typed.strip() or next(name for name in names if name not in taken)


def _moves(table: Mapping[str, float]) -> str:
    return ", ".join(f"{asset} {exact_percent(share)}" for asset, share in table.items())


def _effects(stress: Stress) -> str:
    effects = {
        f"volatility × {stress.volatility:g}": stress.volatility != 1,
        f"correlations {stress.correlation:.0%} of the way to 1": stress.correlation,
        f"returns {100 * stress.return_cut:g} points a year lower": stress.return_cut,
    }
    return ", ".join(text for text, applies in effects.items() if applies)
