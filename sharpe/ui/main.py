"""The frame around every page."""

import streamlit as st

from sharpe.ui import display
from sharpe.ui.labels import as_control
from sharpe.ui.navigation import PAGES, path_of
from sharpe.wording import worded

# Streamlit's margins would cost a laptop a fifth of its screen, and its captions are faint.
_STYLE = """<style>
[data-testid=stMainBlockContainer] {padding: 3.75rem 2.5rem 4rem}
[data-testid=stCaptionContainer] {opacity: 0.75}
[data-testid=stMainBlockContainer] :is(h1, h3) {padding-bottom: 0.5rem}
</style>"""


def main() -> None:
    st.set_page_config("Robust Sharpe", layout="wide")
    st.html(_STYLE)
    pages = [st.Page(path_of(name), title=name, default=name == "Allocation") for name in PAGES]
    page = st.navigation(pages, position="top")
    if st.session_state.get("page") != page.title:
        st.session_state.update(page=page.title, visit=st.session_state.get("visit", 0) + 1)
    with worded(as_control), display.problems():
        page.run()
