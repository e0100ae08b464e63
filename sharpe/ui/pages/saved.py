"""Named strategies, and the strategy as a file to take away or to bring back."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from sharpe.errors import InputError, SharpeError
from sharpe.strategy import dump_settings
from sharpe.strategy.examples import SAMPLE
from sharpe.ui import controls, display, exports, hosting, opening, remedies, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.shelf import KEPT_DAYS, VISITOR_MB, slot_of
from sharpe.ui.work import STRATEGY, Work
from sharpe.ui.workspace import current


def show() -> None:
    shelf = current().shelf
    kept = (
        f"This server keeps up to {VISITOR_MB} MB of your work for {KEPT_DAYS} days after your "
        "last visit. Only this browser can open it."
        if shelf.limited
        else display.escaped(f"Your work is kept as you go, on this computer, in {shelf.folder}.")
    )
    # Nothing is read or solved before the ways out are drawn, since that may be what fails.
    opening.title("Saved", kept)
    with st.container():
        opening.last_step()
    analysis = Analysis.of(current())
    left, right = st.columns(2, gap="large")
    with left:
        _named()
        _opening()
    with right:
        downloads = st.container()
        _text(analysis)
        _discarding()
    with downloads:
        _downloads(analysis)


def _named() -> None:
    workspace = current()
    shelf, saved = workspace.shelf, workspace.shelf.strategies()

    def save(given: Mapping[str, Any]) -> None:
        if (name := given["name"].strip()) in saved:
            raise InputError(f"“{name}” is taken. Choose another name, or replace that strategy.")
        store(name)

    def store(name: str) -> None:
        shelf.save(name, workspace.work)
        st.toast(display.escaped(f"Saved as “{name}”."))

    def reopen(name: str) -> None:
        if (work := shelf.read(slot_of(name))) is None:
            raise InputError(f"“{name}” has been deleted.")
        workspace.open(work, f"“{name}” is open.")

    display.section("My strategies", "Each keeps its data, my weights and all assumptions.")
    with controls.form("strategy name", "Save", save) as key:
        st.text_input("Save this strategy as", key=key("name"), placeholder="a name")
    for name, day in saved.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"**{display.escaped(name)}** :gray[{display.escaped(day)}]", width="stretch"
            )
            controls.button("Open", f"open {name}", partial(reopen, name))
            with st.popover("Replace or delete", type="tertiary"):
                controls.button(
                    "Replace it with the work in hand", f"replace {name}", partial(store, name)
                )
                controls.button("Delete it for good", f"delete {name}", partial(shelf.delete, name))


def _opening() -> None:
    workspace = current()

    def take(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        workspace.load_strategy(content, name)

    def reread(path: Path) -> None:
        file = hosting.SERVER.opened = hosting.StrategyFile.read(path)
        workspace.open(file.work, f"{path.name} is open, as it is on the disk.")
        workspace.note(file.work.scratch)

    display.section("Open a file")
    uploads.field("A strategy.toml or strategy.zip", "strategy", take, "It replaces every setting.")
    uploads.ask_for_missing()
    if file := hosting.opened():
        controls.button(
            display.escaped(f"Open {file.path.name} again"), "reread", partial(reread, file.path)
        )


def _downloads(analysis: Analysis) -> None:
    settings, with_account = analysis.settings, False
    display.section(
        "Download",
        "Beside its files, `sharpe optimize --config strategy.toml` gives the same weights.",
    )
    if settings.rebalance.holdings or isinstance(settings.constraints.current, Path):
        tooltip = "Without it, the strategy has your weights, but no shares, amounts or account."
        with_account = st.checkbox("Include my broker's file", key="with account", help=tooltip)
    with st.container(horizontal=True):
        bundle, strategy = (
            partial(make, analysis, with_account=with_account)
            for make in (exports.bundle, exports.strategy)
        )
        exports.button("Strategy with its files", "strategy.zip", bundle)
        exports.button("Strategy alone", STRATEGY, strategy)
        with suppress(SharpeError):  # the Portfolio page says why there are no weights
            assessment = analysis.assessment()
            exports.button("Weights as CSV", "weights.csv", partial(exports.weights, analysis))
            exports.report_button(analysis)
            remedies.notices(
                [each for each in opening.notices(assessment) if each.severity == "grave"], "grave"
            )


def _text(analysis: Analysis) -> None:
    state, text = st.session_state, dump_settings(analysis.settings)

    def edit(typed: str) -> None:
        state["draft"] = (text, typed)
        current().load_strategy(typed.encode(), "The edited strategy", edited=True)
        del state["draft"]

    # Text that was refused stays in the field to be corrected, until the settings change.
    basis, draft = state.get("draft", (text, text))
    shown = draft if basis == text else text
    with st.expander("Edit the strategy as text"):
        tooltip = "This reaches linear limits too. `sharpe init` explains each line."
        controls.bound(
            st.text_area,
            "The strategy file",
            "strategy text",
            shown,
            edit,
            height=260,
            help=tooltip,
        )
        if shown != text:
            st.warning("This text is not in force. The files come from the last valid settings.")
        st.button("Apply", key="apply")  # leaving the field is what sends it


def _discarding() -> None:
    workspace = current()
    with st.container(horizontal=True):
        afresh = partial(
            workspace.open, Work.of_example(SAMPLE), "You are back at the first example."
        )
        controls.button("Start afresh", "reset", afresh)
        with st.popover("Delete everything"):
            controls.button(
                "Delete my work, files and strategies for good", "forget", workspace.forget
            )


if __name__ == "__main__":
    show()
