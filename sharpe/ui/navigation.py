"""The pages, and links between them."""

from pathlib import Path

import streamlit as st

# By the menu that they are in. The first is the one that opens.
MENUS = {
    "": ("Portfolio", "Assumptions", "Risk", "Backtest", "Orders", "Saved"),
    "More": ("Data", "Scenarios", "Certificate", "Settings"),
}
PAGES = tuple(page for pages in MENUS.values() for page in pages)


def path_of(page: str) -> Path:
    return Path(__file__).parent / "pages" / f"{page.lower()}.py"


def link(page: str, label: str) -> None:
    st.page_link(path_of(page), label=label, icon=":material/arrow_forward:", icon_position="right")
