"""The assumptions in force, each with what it changed and a button that removes it."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import streamlit as st

from sharpe.errors import SharpeError
from sharpe.strategy.review.assumptions import Assumption
from sharpe.ui import controls, display
from sharpe.ui.analysis import Analysis
from sharpe.ui.labels import word

Pending: TypeAlias = list[tuple[Assumption, Any]]

_ONE_OF = {"Views": "View", "Stresses": "Stress", "Periods": "Period", "Groups": "Group"}


def listed(assumptions: Sequence[Assumption]) -> Pending:
    """Draw the lines. Returns a place for the effect of each, which takes a solve to fill."""
    pending = []
    with st.container(gap=None, key="in-force"):
        for number, each in enumerate(assumptions):
            with st.container(horizontal=True, vertical_alignment="center", gap=None):
                place = st.empty()
                _line(place, each, "" if each.removal else "the default")
                if each.removal:
                    remove = partial(controls.change, each.removal)
                    # The key follows the content, so that a second click cannot hit the next line.
                    key = f"remove {each.setting} {each.text} {assumptions[:number].count(each)}"
                    controls.button("Remove", key, remove, type="tertiary", icon=":material/close:")
                    pending.append((each, place))
    return pending


def show_effects(analysis: Analysis, pending: Pending, *, brief: bool) -> None:
    for each, place in pending:
        try:
            effect = analysis.effect_of(each)
        except SharpeError:
            _line(place, each, "without it there is no answer")
        else:
            _line(place, each, effect.brief if brief else effect.detail)


def _line(place: Any, each: Assumption, effect: str) -> None:
    label, text = _ONE_OF.get(each.label, each.label), word(each.setting, each.text)
    label, text, effect = map(display.markup, (label, text, effect))
    place.html(
        f'<p class=assumed title="{text}"><span><b>{label}</b> {text}</span> <i>{effect}</i></p>'
    )
