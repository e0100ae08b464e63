"""Every setting, drawn from its description, so that a new one needs no edit in the app."""

from collections import defaultdict

import streamlit as st

from sharpe.fields.section import Described
from sharpe.ui import controls, navigation, opening
from sharpe.ui.labels import LABELS
from sharpe.ui.setting_controls import OWN_PLACES, SOLVER_KEYS, control, generated

_COLUMNS = 3
# The headings of --help that have too few settings here to stand alone.
_JOINED = {"Strategy": "Limits and costs", "Solver": "Risk and cash", "Schedule": "Backtest"}


def show() -> None:
    analysis = opening.begin("Settings", "Every setting. Empty a field to bring its default back.")
    groups: dict[str, list[Described]] = defaultdict(list)
    for each in generated():
        if each.key not in SOLVER_KEYS:
            groups[_JOINED.get(each.heading, each.heading)].append(each)
    left, right = st.columns([1, 4], gap="large")
    with left:
        words = (
            st.text_input("Find a setting", key="find", icon=":material/search:").casefold().split()
        )
        heading = controls.scratch(
            st.radio,
            "Group",
            "settings group",
            "Limits and costs",
            options=sorted(groups),
            disabled=bool(words),
        )

    def found(key: str, text: str) -> bool:
        return all(word in f"{LABELS[key]} {text}".casefold() for word in words)

    everything = (each for group in groups.values() for each in group)
    shown = (
        [each for each in everything if found(each.key, each.description)]
        if words
        else groups[heading]
    )
    elsewhere = {key: page for key, page in OWN_PLACES.items() if words and found(key, "")}
    assets = analysis.assets()
    with right:
        for first in range(0, len(shown), _COLUMNS):
            for column, each in zip(
                st.columns(_COLUMNS, vertical_alignment="bottom"), shown[first:], strict=False
            ):
                with column:
                    control(each.key, assets=assets)
        for key, page in elsewhere.items():
            navigation.link(page, f"{LABELS[key]}: on the {page} page")
        if not shown and not elsewhere:
            st.info("No setting has those words.")


if __name__ == "__main__":
    show()
