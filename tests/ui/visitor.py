"""One visitor of the app, driven through AppTest."""

import base64
import html
import json
import re
import secrets
from pathlib import Path

import numpy as np
import pandas as pd
from streamlit.testing.v1 import AppTest

from sharpe.ui import hosting
from sharpe.ui.analysis import Analysis
from sharpe.ui.navigation import path_of

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "data"


def prices(names=("AAA", "BBB", "CCC", "DDD"), seed=0, drift=0.004, rows=260):
    """Weekly prices as CSV."""
    noise = np.random.default_rng(seed).normal(0, 0.02, (rows, len(names)))
    returns = noise - noise.mean(axis=0) + drift * np.linspace(0.7, 1.3, len(names))
    index = pd.date_range("2015-01-02", periods=rows, freq="W-FRI", name="date")
    return pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), index, names).to_csv().encode()


def plain(markdown):
    return re.sub(r"\\(.)", r"\1", markdown).replace("\u2060", "")


def _unpacked(part):
    """plotly sends arrays in base64."""
    if "bdata" not in part:
        return part
    return np.frombuffer(base64.b64decode(part["bdata"]), part["dtype"]).tolist()


def _cells(row):
    return [html.unescape(cell) for cell in re.findall(r"<t[hd].*?>(.*?)</t[hd]>", row)]


class Visitor:
    """With `token=None`, the owner of a local server."""

    def __init__(self, token=""):
        self.token = secrets.token_hex(32) if token == "" else token
        self.workspace = hosting.SERVER.workspace(self.token)
        self.app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
        self.app.session_state["token"] = self.token

    def run(self, states=None):
        self.app._run(states) if states else self.app.run()
        assert not self.app.exception
        assert "Unexpected" not in self.said("error")
        return self

    def open(self, page="Portfolio"):
        if page != "Portfolio" and not getattr(self.app, "_registered_pages", True):
            self.run()  # only then are the pages known
        self.app.switch_page(str(path_of(page).relative_to(ROOT)))
        return self.run()

    def widgets(self):
        """By their place: the key without the number of its turn."""
        keyed = (node for node in self.app._tree if isinstance(getattr(node, "key", None), str))
        return {re.sub(r" #\d+$", "", node.key): node for node in keyed}

    def widget(self, place):
        return self.widgets()[place]

    def set(self, values):
        for place, value in values.items():
            self.widget(place).set_value(value)
        return self.run()

    def click(self, place, values=None):
        return self.set({**(values or {}), place: True})

    def press(self, words):
        """The one button whose label has these words."""
        (button,) = (each for each in self.app.button if words in plain(each.label))
        button.click()
        return self.run()

    def remove(self, key):
        return self.click(next(p for p in self.widgets() if p.startswith(f"remove {key} ")))

    def upload(self, place, files):
        field = self.widget(f"{place} upload")
        given = [(name, content, "text/csv") for name, content in files.items()]
        field.set_value(given if field.accept_multiple_files else given[0])
        return self.run()

    def use(self, content, name="prices.csv"):
        """Other data, with no page drawn."""
        self.workspace.use_data((), (), {name: content})
        return self

    def given(self, changes):
        self.workspace.change(changes)
        return self

    def load(self, strategy, name="strategy.toml"):
        content = strategy.encode() if isinstance(strategy, str) else strategy
        return self.open("Saved").upload("strategy", {name: content})

    def type(self, pasted=None, **cells):
        """In the table of the first page, as its script reports it."""
        typed = {"pasted": pasted, "cells": cells, "stamp": secrets.token_hex(4)}
        (table,) = self.app.get("bidi_component")
        return self._send(table.proto.id, json_value=json.dumps({"typed": typed}))

    def edit(self, place, name, **cells):
        """Type in a row of an editable table, as the browser reports it."""
        sheet = self.app.session_state[f"{place} sheet"]
        row = list(sheet.first).index(name)
        rows = {**sheet.edits, row: {**sheet.edits.get(row, {}), **cells}}
        edits = {"edited_rows": rows, "added_rows": [], "deleted_rows": []}
        return self._send(self.widget(sheet.key).proto.id, string_value=json.dumps(edits))

    def _send(self, widget, **value):
        states = self.app._tree.get_widget_states()
        for state in [state for state in states.widgets if state.id == widget]:
            states.widgets.remove(state)
        states.widgets.add(id=widget, **value)
        return self.run(states)

    def backtest(self):
        self.click("run").workspace.backtest.wait()
        return self.run()

    def said(self, *kinds):
        kinds = kinds or ("error", "warning", "info", "success", "markdown", "caption", "html")
        return "\n".join(
            html.unescape(re.sub("<script>.*|<.*?>", " ", each.proto.body))
            if kind == "html"
            else plain(each.value)
            for kind in kinds
            for each in (self.app.main.get(kind) if kind == "html" else getattr(self.app, kind))
        )

    def table(self, first_column, other_column):
        """Of numbers or of text."""
        frames = [each.value for each in self.app.dataframe]
        for each in self.app.main.get("html"):
            if rows := list(map(_cells, re.findall("<tr>(.*?)</tr>", each.proto.body))):
                frames.append(pd.DataFrame(rows[1:], columns=rows[0]))
        frame = next(f for f in frames if f.columns[0] == first_column and other_column in f)
        return frame.set_index(first_column)

    def chart(self, key):
        charts = self.app.get("plotly_chart")
        spec = next(each.proto.spec for each in charts if each.proto.id.endswith(f"-{key}"))
        return json.loads(spec, object_hook=_unpacked)

    @property
    def analysis(self):
        return Analysis.of(self.workspace)

    @property
    def metrics(self):
        return {each.label: each.value for each in self.app.metric}

    @property
    def rows(self):
        """Of the table of the first page, by asset."""
        tables = self.app.get("bidi_component")
        return {row["asset"]: row for each in tables for row in json.loads(each.proto.json)["rows"]}

    @property
    def weights(self):
        """The sizes of the suggested weights, as that table has them."""
        return {name: row["size"] for name, row in self.rows.items() if "fixed" not in row}

    @property
    def badge(self):
        labels = [
            each.proto.label
            for each in self.app.get("page_link")
            if each.proto.page == "certificate"
        ]
        return labels[0] if labels else None

    @property
    def settings(self):
        return self.workspace.settings
