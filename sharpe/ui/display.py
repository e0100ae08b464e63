"""Messages, tables and charts in which users' text stays text."""

import html
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
import streamlit as st

from sharpe.errors import SharpeError
from sharpe.progress import Progress
from sharpe.text import TextTable, figure, printable
from sharpe.ui.labels import plainly

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and arrows are made after escapes are undone, so a word joiner must break them.
_MADE_AFTER_ESCAPES = re.compile(r"(?i):(?=\S)|@|www(?=\.)|[<>-](?=[-=>])")
_MOST_ROWS_UNSCROLLED = 14


def escaped(text: object) -> str:
    """Markdown that shows `text` as it is."""
    broken = _MADE_AFTER_ESCAPES.sub("\\g<0>\u2060", printable(str(text)))
    lines = _PUNCTUATION.sub(r"\\\g<0>", broken).splitlines()
    return "  \n".join(line.strip() for line in lines)


def markup(text: object) -> str:
    """HTML that shows `text` as it is."""
    return html.escape(printable(str(text)))


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {escaped(line)}" for line in lines)


def error(problem: object) -> None:
    st.error(escaped(problem), icon=":material/error:")


@contextmanager
def problems() -> Iterator[None]:
    """Show a failure as a message, and go on with the rest of the page."""
    try:
        yield
    except Exception as failure:
        error(describe(failure))


def describe(failure: Exception) -> str:
    if isinstance(failure, SharpeError):
        return plainly(str(failure))
    if isinstance(failure, MemoryError):
        return "Out of memory. Use fewer assets, rows or scenarios."
    logging.getLogger(__name__).error("A page failed", exc_info=failure)
    return (
        f"Unexpected {type(failure).__name__}. Your settings are kept, and the terminal that "
        "runs the app has the details."
    )


@contextmanager
def progress() -> Iterator[Progress]:
    """Yield `report(label, done, total)`, which draws a bar until the block ends."""
    place, shown = st.empty(), -1

    def report(label: str, done: int, total: int) -> None:
        nonlocal shown
        if (share := 100 * done // max(total, 1)) != shown:
            shown = share
            place.progress(share, escaped(f"{label}: {done:,} of {total:,}"))

    try:
        yield report
    finally:
        place.empty()


def section(title: str, explanation: str = "") -> None:
    st.subheader(title, anchor=False)
    if explanation:
        st.caption(explanation)


def chart(drawing: Any, key: str) -> None:
    buttons = [["toImage", "zoom2d", "resetScale2d"]]
    st.plotly_chart(drawing, key=key, config={"displaylogo": False, "modeBarButtons": buttons})


def table(
    columns: Mapping[str, Any], formats: Mapping[str, str] | None = None, *, key: str | None = None
) -> None:
    """Numbers stay numbers, so that they sort. A format ending in %% is for fractions."""
    frame = pd.DataFrame({name: list(values) for name, values in columns.items()})
    config = {}
    for name, form in (formats or {}).items():
        frame[name] = frame[name].astype(float) * (100 if form.endswith("%%") else 1)
        config[name] = st.column_config.NumberColumn(format=form)
    st.dataframe(
        frame,
        height="content" if len(frame) <= _MOST_ROWS_UNSCROLLED else "auto",
        hide_index=True,
        column_config=config,
        placeholder="",
        key=key,
    )


def text_table(table: TextTable, *, strong: int | None = None) -> None:
    """Figures that are already text, with the notes under them. `strong` marks one column."""

    def row(cells: Sequence[str], tag: str) -> str:
        marked = [
            f"<{tag}{' class=strong' * (place == strong)}>{markup(cell)}</{tag}>"
            for place, cell in enumerate(cells)
        ]
        return f"<tr>{''.join(marked)}</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    head = row(table.headers, "th")
    st.html(f"<div class=figures><table><thead>{head}</thead><tbody>{body}</tbody></table></div>")
    if table.notes:
        st.caption(escaped(" ".join(table.notes)))


def tiny(value: float) -> str:
    return figure(value, ".1e") if value else "0"


def metrics(*figures: tuple[str, str, str]) -> None:
    """A row of label, value and tooltip."""
    with st.container(horizontal=True, gap="medium"):
        for label, value, tooltip in figures:
            st.metric(label, value, help=tooltip, width="content")
