"""The three ways in: tickers, files and an example."""

import re
from functools import partial

import streamlit as st

from sharpe.names import Universe
from sharpe.strategy import Assessment, Settings
from sharpe.strategy.examples import EXAMPLES, SAMPLE
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.text import listing
from sharpe.ui import controls, display, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.controls import setting
from sharpe.ui.work import Work
from sharpe.ui.workspace import current

_SYMBOL = re.compile(r"[\w.^=/-]{1,20}")


def tickers(label: str, *, beside_files: bool = False) -> None:
    """New tickers take the place of the files, unless they are to stand `beside_files`."""

    def use(typed: str) -> None:
        names = [path.name for path in setting("data.files")] if beside_files or both else []
        current().use_data(names, dict.fromkeys(filter(None, re.split(r"[\s,;]+", typed.upper()))))

    both = setting("data.files") and setting("data.tickers")
    controls.bound(
        st.text_input,
        label,
        "data.tickers",
        ", ".join(setting("data.tickers")),
        use,
        placeholder="SPY, TLT, GLD",
        help="Yahoo Finance's symbols, separated by commas or spaces. Enter downloads them.",
    )


def files(label: str, *, add: bool = False) -> None:
    """New files take the place of all the data, unless they are to `add` to it."""

    def use(given: dict[str, bytes]) -> None:
        workspace = current()
        if given.keys() <= set(workspace.work.missing_files):
            workspace.supply(given)
        elif add:
            workspace.use_data(map(str, setting("data.files")), setting("data.tickers"), given)
        else:
            workspace.use_data((), (), given)

    tooltip = DESCRIBED["data.files"].description.partition(". ")[0] + "."
    uploads.field(label, "data", use, tooltip, many=True)


def for_my_holdings(analysis: Analysis, assessment: Assessment | None) -> None:
    """The ways on from holdings that the data lacks."""
    if assessment is None:
        universe = Universe([*analysis.assets(), *setting("data.exclude")])
        lacking = [name for name in analysis.my_symbols() if name not in universe]
        replaces = len(lacking) == len(analysis.my_symbols())
    else:
        outside = (each for each in assessment.notices if each.code == "outside-data")
        lacking, replaces = [name for each in outside for name in each.assets], False
    if not lacking:
        return
    with st.container(horizontal=True):
        if all(map(_SYMBOL.fullmatch, lacking)):
            _offer_prices(lacking, replaces)
        if assessment is None and (mine := analysis.my_weights()).keys() >= set(lacking):
            rest = {a: w for a, w in mine.items() if a not in lacking and a.casefold() != "cash"}
            drop = partial(controls.change, {"constraints.current": rest or None})
            controls.button(
                display.escaped(f"Count {listing(lacking, 4)} as cash"), "as cash", drop
            )


def _offer_prices(lacking: list[str], replaces: bool) -> None:
    """Yahoo's prices replace data that has nothing of what I hold."""
    names, others = ((), ()) if replaces else (setting("data.files"), setting("data.tickers"))
    if replaces or names or others:
        use = partial(
            current().use_data, list(map(str, names)), [*others, *map(str.upper, lacking)]
        )
        label = f"{'Use' if replaces else 'Add'} Yahoo's prices of {listing(lacking, 4)}"
        controls.button(display.escaped(label), "my tickers", use, icon=":material/cloud_download:")


def examples(label: str) -> None:
    chosen = current().work.scratch.get("example")
    shown = chosen if chosen in EXAMPLES else None
    options = {"options": list(EXAMPLES), "placeholder": "Choose an example"}
    controls.bound(st.selectbox, label, "example", shown, open_example, **options)


def open_example(name: str | None) -> None:
    workspace = current()
    before = EXAMPLES.get(workspace.work.scratch.get("example", ""))
    untouched = before and workspace.settings == Settings().replace(before.changes)
    told = () if untouched else ("The example has replaced your data and assumptions.",)
    workspace.open(Work.of_example(name or SAMPLE), *told)
