"""One visitor of the app, driven through AppTest."""

import base64
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
from streamlit.testing.v1 import AppTest

from sharpe.ui import exports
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


class Visitor:
    def __init__(self):
        self.app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
        self.run()

    def run(self):
        self.app.run()
        assert not self.app.exception
        assert "Unexpected" not in self.said("error")
        return self

    def open(self, page):
        self.app.switch_page(str(path_of(page).relative_to(ROOT)))
        return self.run()

    def widget(self, key):
        return next(node for node in self.app._tree if getattr(node, "key", None) == key)

    def set(self, values):
        for key, value in values.items():
            self.widget(key).set_value(value)
        return self.run()

    def click(self, key, values=None):
        return self.set({**(values or {}), key: True})

    def upload(self, place, files):
        field = next(each for each in self.app.file_uploader if each.key.startswith(f"{place} up"))
        given = [(name, content, "text/csv") for name, content in files.items()]
        field.set_value(given if field.accept_multiple_files else given[0])
        return self.run()

    def use(self, content, name="prices.csv"):
        return self.open("Data").upload("data", {name: content})

    def load(self, strategy, name="strategy.toml"):
        content = strategy.encode() if isinstance(strategy, str) else strategy
        return self.open("Downloads").upload("strategy", {name: content})

    def edit(self, place, name, **cells):
        """Type in a row of an editable table, as the browser reports it."""
        sheet = self.app.session_state[f"{place} sheet"]
        row = list(sheet.first).index(name)
        rows = {**sheet.edits, row: {**sheet.edits.get(row, {}), **cells}}
        states = self.app._tree.get_widget_states()
        editor = self.widget(sheet.key).proto.id
        for state in [state for state in states.widgets if state.id == editor]:
            states.widgets.remove(state)
        edits = {"edited_rows": rows, "added_rows": [], "deleted_rows": []}
        states.widgets.add(id=editor, string_value=json.dumps(edits))
        self.app._run(states)
        assert not self.app.exception
        return self

    def said(self, *kinds):
        kinds = kinds or ("error", "warning", "info", "success", "markdown", "caption")
        return "\n".join(plain(each.value) for kind in kinds for each in getattr(self.app, kind))

    def table(self, first_column, other_column):
        frames = [each.value for each in self.app.dataframe]
        frame = next(f for f in frames if f.columns[0] == first_column and other_column in f)
        return frame.set_index(first_column)

    def chart(self, key):
        charts = self.app.get("plotly_chart")
        spec = next(each.proto.spec for each in charts if each.proto.id.endswith(f"-{key}"))
        return json.loads(spec, object_hook=_unpacked)

    def download(self, name):
        assert not self.widget(name).disabled
        return exports.FILES[name](Analysis.of(self.workspace))

    @property
    def metrics(self):
        return {each.label: each.value for each in self.app.metric}

    @property
    def weights(self):
        """As the Allocation page shows them."""
        return (self.table("Asset", "Robust")["Robust"] / 100).to_dict()

    @property
    def workspace(self):
        return self.app.session_state["workspace"]

    @property
    def settings(self):
        return self.workspace.settings
