"""Upload fields. Each hands its files to the workspace and empties itself."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.ui import controls, display
from sharpe.ui.workspace import current


def field(
    label: str,
    place: str,
    take: Callable[[dict[str, bytes]], object],
    tooltip: str | None = None,
    *,
    many: bool = False,
) -> None:
    state = st.session_state
    # Streamlit forgets an uploader's files on a change of page; a new key empties it now.
    turn = state.setdefault(f"{place} turn", 0)
    key = f"{place} upload {turn}"

    def receive() -> None:
        given = state[key] if many else [state[key]]
        state[f"{place} turn"] = turn + 1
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


def file_setting(key: str, also: Mapping[str, Any] | None = None, label: str | None = None) -> None:
    """The file of one setting. `also` is changed when the file is added or removed."""
    workspace, value = current(), controls.setting(key)
    label, tooltip = (label, None) if label else (DESCRIBED[key].label, DESCRIBED[key].description)

    def take(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        # A file that a loaded strategy was waiting for keeps the settings that go with it.
        workspace.attach(key, name, content, {} if isinstance(value, Path) else also or {})

    if isinstance(value, Path | dict):
        name = value.name if isinstance(value, Path) else "from the strategy file"
        remove = {**(also or {}), key: None}
        removable(f"{label}: {name}", f"{key} remove", lambda: controls.change(remove))
        if not isinstance(value, Path) or name in workspace.files:
            return
    field(label, f"{key} file", take, tooltip)


def removable(text: str, key: str, remove: Callable[[], object]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(display.escaped(text), width="stretch")
        controls.button("Remove", key, remove, type="tertiary", icon=":material/close:")


def ask_for_missing() -> bool:
    """Ask for the files that a loaded strategy names. True if the allocation needs one of them."""
    workspace = current()
    missing, settings = workspace.missing_files(), workspace.settings
    # Their own pages ask for these.
    later = (settings.rebalance.holdings, settings.backtest.benchmark)
    if needed := [name for name in missing if Path(name) not in later]:
        names = display.escaped(", ".join(missing))
        st.warning(f"The strategy needs these files: {names}.", icon=":material/upload_file:")
        field("Files that the strategy names", "missing", workspace.supply, many=True)
    return bool(needed)
