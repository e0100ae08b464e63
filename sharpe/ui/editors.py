"""The editable tables of bounds and of groups."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from uuid import uuid4

import pandas as pd
import streamlit as st

from sharpe.errors import InputError
from sharpe.ui import controls
from sharpe.ui.analysis import Analysis
from sharpe.ui.controls import from_percent, setting, to_percent
from sharpe.ui.setting_controls import control

Rows: TypeAlias = dict[str, dict[str, Any]]

_SIDES = {"Min": "min", "Max": "max"}
_TYPES = {"Min": float, "Max": float, "Locked": bool, "Remove": bool}


def bounds(assets: Sequence[str]) -> None:
    limits = setting("constraints")
    # Names that the data lacks are listed first, so that their limits can be cleared.
    strays = [name for name in (*limits.bounds, *limits.locked) if name not in assets]
    rows = {
        name: {**_sides(limits.bounds.get(name)), "Locked": name in limits.locked}
        for name in (*strays, *sorted(assets, key=str.casefold))
    }
    locked = st.column_config.CheckboxColumn(help="Keep it at my weight.")
    _editor("bounds", "Asset", rows, _edit_bound, {"Locked": locked})
    if limits.bounds or limits.locked:
        cleared = {"constraints.bounds": None, "constraints.locked": None}
        controls.button("Clear all bounds", "clear bounds", lambda: controls.change(cleared))


def groups(analysis: Analysis, assets: Sequence[str]) -> None:
    members, limits = analysis.groups(), setting("constraints.groups")
    rows = {
        name: {
            **_sides(limits.get(name)),
            "Assets": ", ".join(members.get(name, ())),
            "Remove": False,
        }
        for name in (*members, *limits)
    }
    if rows:
        columns = {
            "Assets": st.column_config.TextColumn(width="small"),
            "Remove": st.column_config.CheckboxColumn(help="A file's group loses only its limits."),
        }
        _editor("groups", "Group", rows, _edit_group, columns)
    with st.expander("Add a group", expanded=not members):
        _group_form(assets)
    with st.expander("Groups from a file"):
        control("constraints.group_table")
        if setting("constraints.group_table"):
            for key in ("group_min", "group_max", "group_column"):
                control(f"constraints.{key}")


def _group_form(assets: Sequence[str]) -> None:
    def add(given: Mapping[str, Any]) -> None:
        if not (name := given["name"].strip()) or not given["assets"]:
            raise InputError("A group needs a name and at least one asset.")
        sides = {side: from_percent(given[side]) for side in _SIDES.values()}
        group = {"assets": given["assets"], **sides}
        controls.change({"constraints.groups": {**_dumped("groups"), name: group}})

    with controls.form("group", "Add the group", add) as key:
        name, low, high = st.columns([3, 2, 2])
        name.text_input("Name", key=key("name"))
        low.text_input("Min, %", key=key("min"))
        high.text_input("Max, %", key=key("max"))
        st.multiselect("Assets", assets, key=key("assets"), placeholder="Choose")


def _sides(limits: Any) -> dict[str, float | None]:
    return {column: to_percent(getattr(limits, side, None)) for column, side in _SIDES.items()}


def _dumped(key: str) -> Rows:
    entries = setting(f"constraints.{key}")
    return {name: entry.model_dump(exclude_none=True) for name, entry in entries.items()}


def _with_sides(key: str, edits: Rows) -> Rows:
    entries = _dumped(key)
    for name, cells in edits.items():
        typed = {side: from_percent(cells[head]) for head, side in _SIDES.items() if head in cells}
        merged = {**entries.get(name, {}), **typed}
        entries[name] = {part: value for part, value in merged.items() if value is not None}
    return {name: entry for name, entry in entries.items() if entry}


def _edit_bound(edits: Rows) -> None:
    locks = dict.fromkeys(setting("constraints.locked"), True)
    locks |= {name: cells["Locked"] for name, cells in edits.items() if "Locked" in cells}
    locked = [name for name, held in locks.items() if held]
    controls.change(
        {"constraints.bounds": _with_sides("bounds", edits), "constraints.locked": locked}
    )


def _edit_group(edits: Rows) -> None:
    entries = _with_sides("groups", edits)
    kept = {name: entry for name, entry in entries.items() if not edits.get(name, {}).get("Remove")}
    controls.change({"constraints.groups": kept})


@dataclass
class _Sheet:
    """Streamlit reports edits against the rows that an editor was first given."""

    first: Rows
    key: str
    visit: int  # the browser forgets the edits on a change of page
    edits: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def shown(self) -> Rows:
        return {
            name: {**cells, **self.edits.get(place, {})}
            for place, (name, cells) in enumerate(self.first.items())
        }


def _editor(
    place: str,
    heading: str,
    wanted: Rows,
    apply: Callable[[Rows], None],
    columns: Mapping[str, Any],
) -> None:
    state = st.session_state
    sheet: _Sheet | None = state.get(f"{place} sheet")
    # A new editor loses its scroll position, so one is made only if it differs from the settings.
    if not (sheet and sheet.key in state and sheet.visit == state.visit and sheet.shown == wanted):
        sheet = state[f"{place} sheet"] = _Sheet(wanted, f"{place} {uuid4()}", state.visit)
    key = sheet.key

    def receive() -> None:
        before = sheet.shown
        sheet.edits = {int(row): dict(cells) for row, cells in state[key]["edited_rows"].items()}
        apply(
            {
                name: {head: value for head, value in cells.items() if value != before[name][head]}
                for name, cells in sheet.shown.items()
                if cells != before[name]
            }
        )

    frame = pd.DataFrame([{heading: name, **cells} for name, cells in sheet.first.items()])
    sides = {side: st.column_config.NumberColumn(f"{side}, %", format="%g") for side in _SIDES}
    st.data_editor(
        frame.astype({name: kind for name, kind in _TYPES.items() if name in frame}),
        hide_index=True,
        disabled=[heading, "Assets"],
        column_config={**sides, **columns},
        placeholder="",
        key=key,
        on_change=controls.attempt,
        args=(place, receive),
    )
    controls.show_refusal(place)
