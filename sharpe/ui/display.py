"""Messages, tables and charts in which users' text stays text."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
import streamlit as st

from sharpe.errors import SharpeError
from sharpe.notices import ranked
from sharpe.progress import Progress
from sharpe.text import figure, printable

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and arrows are made after escapes are undone, so a word joiner must break them.
_MADE_AFTER_ESCAPES = re.compile(r"(?i):(?=\S)|@|www(?=\.)|[<>-](?=[-=>])")
_OPEN_WARNINGS = 6
_MOST_ROWS_UNSCROLLED = 14


def escaped(text: object) -> str:
    """Markdown that shows `text` as it is."""
    broken = _MADE_AFTER_ESCAPES.sub("\\g<0>\u2060", printable(str(text)))
    lines = _PUNCTUATION.sub(r"\\\g<0>", broken).splitlines()
    return "  \n".join(line.strip() for line in lines)


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {escaped(line)}" for line in lines)


def error(problem: object) -> None:
    st.error(escaped(problem), icon=":material/error:")


def warnings(lines: Iterable[str]) -> None:
    """The first few in the open, and the rest a click away."""
    distinct = ranked(lines)
    if first := distinct[:_OPEN_WARNINGS]:
        st.warning(bullets(first) if first[1:] else escaped(first[0]), icon=":material/warning:")
    if rest := distinct[_OPEN_WARNINGS:]:
        with st.expander(f"More warnings ({len(rest)})", icon=":material/warning:"):
            st.markdown(bullets(rest))


@contextmanager
def problems() -> Iterator[None]:
    """Show a failure as a message, and go on with the rest of the page."""
    try:
        yield
    except Exception as failure:
        error(describe(failure))


def describe(failure: Exception) -> str:
    if isinstance(failure, SharpeError):
        return str(failure)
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


def section(title: str, explanation: str) -> None:
    st.subheader(title, anchor=False)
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
    _show(frame, config, key)


def text_table(headers: Sequence[str], rows: Iterable[Sequence[str]], key: str) -> None:
    """Figures that are already text, flush right beside the names of their rows."""
    frame = pd.DataFrame(list(rows), columns=[headers[0] or " ", *headers[1:]])
    config = {name: st.column_config.TextColumn(alignment="right") for name in headers[1:]}
    _show(frame, config, key)


def _show(frame: pd.DataFrame, config: Mapping[str, Any], key: str | None) -> None:
    st.dataframe(
        frame,
        height="content" if len(frame) <= _MOST_ROWS_UNSCROLLED else "auto",
        hide_index=True,
        column_config=dict(config),
        placeholder="",
        key=key,
    )


def tiny(value: float) -> str:
    return figure(value, ".1e") if value else "0"


def metrics(*figures: tuple[str, str, str]) -> None:
    """A row of label, value and tooltip."""
    for column, (label, value, tooltip) in zip(st.columns(len(figures)), figures, strict=True):
        column.metric(label, value, help=tooltip)
