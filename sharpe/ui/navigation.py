"""The pages, and links between them."""

from pathlib import Path

import streamlit as st

PAGES = ("Data", "Allocation", "Scenarios", "Certificate", "Backtest", "Rebalance", "Downloads")


def path_of(page: str) -> Path:
    return Path(__file__).parent / "pages" / f"{page.lower()}.py"


def link(page: str, label: str) -> None:
    st.page_link(path_of(page), label=label, icon=":material/arrow_forward:")
