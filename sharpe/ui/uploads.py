"""Upload fields. Each hands its files to the workspace and empties itself."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.strategy.review.assumptions import removal
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import listing
from sharpe.ui import controls, display
from sharpe.ui.labels import LABELS
from sharpe.ui.work import file_names, value_of
from sharpe.ui.workspace import current


def field(
    label: str,
    place: str,
    take: Callable[[dict[str, bytes]], object],
    tooltip: str | None = None,
    *,
    many: bool = False,
) -> None:
    state, place = st.session_state, f"{place} upload"
    key = controls.fresh(place)

    def receive() -> None:
        given = state[key] if many else [state[key]]
        controls.renew(place)
        files = {file.name: file.getvalue() for file in given if file is not None}
        if len(files) < len(given) and many:
            raise InputError("Two of the files have the same name. Rename one.")
        if files:
            take(files)

    st.file_uploader(
        label,
        accept_multiple_files=many,
        key=key,
        help=tooltip,
        on_change=controls.attempt,
        args=(place, receive),
    )
    controls.show_refusal(place)


def file_setting(
    key: str, changes: Callable[[Path | None], Mapping[str, Any]], place: str, label: str | None
) -> None:
    """The file of one setting. `changes` gives all that changes with a new value."""
    workspace, value = current(), controls.setting(key)
    label, tooltip = (label, None) if label else (LABELS[key], DESCRIBED[key].description)

    def take(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        workspace.attach(key, name, content, changes(Path(name)))

    if isinstance(value, Path | dict):
        name = value.name if isinstance(value, Path) else "a table"
        removable(f"{label}: {name}", f"{place} remove", lambda: controls.change(changes(None)))
        if isinstance(value, Path) and name in workspace.work.files:
            return
    field(label, place, take, tooltip)


def removable(text: str, key: str, remove: Callable[[], object]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(display.escaped(text), width="stretch")
        controls.button("Remove", key, remove, type="tertiary", icon=":material/close:")


def ask_for_missing() -> bool:
    """Ask for the files that a loaded strategy names. True if the allocation needs one of them."""
    workspace = current()
    missing, settings = workspace.work.missing_files, workspace.settings
    # Their own pages ask for these.
    later = {settings.rebalance.holdings, settings.backtest.benchmark}
    if isinstance(settings.constraints.current, Path):
        later.discard(settings.constraints.current)
    if needed := [name for name in missing if Path(name) not in later]:
        names = display.escaped(", ".join(missing))
        st.warning(f"The strategy needs these files: {names}.", icon=":material/upload_file:")
        field("Files that the strategy names", "missing", workspace.supply, many=True)
        if not set(needed) & set(map(str, settings.data.files)):
            controls.button("Go on without them", "without missing", partial(_drop, needed))
    return bool(needed)


def _drop(missing: list[str]) -> None:
    """Remove each setting that names one of these files, and say which."""
    workspace = current()
    before, settings = workspace.work, workspace.settings
    changes: dict[str, Any] = {}
    for key in LABELS:
        if key.count(".") == 1 or key == "mixes":
            own = removal(settings, key)
            with suppress(InputError):  # one that cannot go by itself names no file
                if not set(missing) <= set(file_names(settings.replace(own))):
                    changes |= own
    workspace.change(changes)
    gone = listing(LABELS[key] for key in changes if value_of(settings, key))
    workspace.told, workspace.previous = (f"These were removed: {gone}.",), before
