"""The frame around every page."""

from pathlib import Path

import streamlit as st

from sharpe.ui import display, hosting
from sharpe.ui.labels import as_control
from sharpe.ui.navigation import MENUS, PAGES, path_of
from sharpe.wording import worded

_STYLE = Path(__file__).with_name("style.css")


def main() -> None:
    st.set_page_config("Robust Sharpe", layout="wide")
    menus = {
        menu: [st.Page(path_of(name), title=name, default=name == PAGES[0]) for name in names]
        for menu, names in MENUS.items()
    }
    page = st.navigation(menus, position="top")
    st.html(_STYLE)
    if st.session_state.get("page") != page.title:
        st.session_state.update(page=page.title, visit=st.session_state.get("visit", 0) + 1)
    with worded(as_control), display.problems():
        workspace = hosting.admit()
        workspace.keep()  # the edit that started this run, before anything slow
        page.run()
