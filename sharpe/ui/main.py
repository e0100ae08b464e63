"""The frame around every page."""

import streamlit as st

from sharpe.ui import display
from sharpe.ui.navigation import PAGES, path_of


def main() -> None:
    st.set_page_config("Robust Sharpe", layout="wide")
    # Streamlit's margins would cost a laptop a fifth of its screen.
    st.html("<style>[data-testid=stMainBlockContainer] {padding: 4.5rem 2.5rem 4rem}</style>")
    pages = [st.Page(path_of(name), title=name, default=name == "Allocation") for name in PAGES]
    page = st.navigation(pages, position="top")
    with display.problems():
        page.run()
