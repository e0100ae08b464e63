"""The files of `sharpe backtest --out` and `sharpe sweep --out`."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from sharpe.backtest import Backtest, Sweep
from sharpe.backtest.timeline import shown
from sharpe.report.backtest_report import backtest_html
from sharpe.report.backtest_tables import setting_text
from sharpe.storage import to_json
from sharpe.strategy import dump_settings
from sharpe.text import to_cell

BACKTEST_FILES: dict[str, Callable[[Backtest], str]] = {
    "returns.csv": lambda backtest: _csv(_by_date(backtest.returns)),
    "values.csv": lambda backtest: _csv(_by_date(backtest.values)),
    "weights.csv": lambda backtest: _csv(_targets(backtest)),
    "rebalances.csv": lambda backtest: _csv(_rebalances(backtest)),
    "metrics.csv": lambda backtest: _csv(backtest.metrics),
    "backtest.json": lambda backtest: to_json(backtest.to_dict()),
    "report.html": backtest_html,
}
SWEEP_FILES: dict[str, Callable[[Sweep, Path], str]] = {
    "sweep.csv": lambda sweep, folder: _csv(_cells(sweep)),
    "sweep-returns.csv": lambda sweep, folder: _csv(_by_date(sweep.returns)),
    "walk-forward.csv": lambda sweep, folder: _csv(_walk_forward(sweep)),
    "sweep.json": lambda sweep, folder: to_json(sweep.to_dict()),
    "best.toml": lambda sweep, folder: dump_settings(sweep.best_settings, folder),
}


def backtest_files(backtest: Backtest) -> dict[str, bytes]:
    """File names with their content."""
    return {name: make(backtest).encode() for name, make in BACKTEST_FILES.items()}


def sweep_files(sweep: Sweep, folder: Path) -> dict[str, bytes]:
    """File names with their content. Paths in the winner's strategy are relative to `folder`."""
    return {name: make(sweep, folder).encode() for name, make in SWEEP_FILES.items()}


def _by_date(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(shown(table.index).rename("date"))


def _rebalances(backtest: Backtest) -> pd.DataFrame:
    record = backtest.rebalances
    record = record.assign(traded=shown(record["traded"])).set_index("date")
    return _by_date(record).sort_index(kind="stable")


def _targets(backtest: Backtest) -> pd.DataFrame:
    dated = {name: _by_date(table) for name, table in backtest.targets.items()}
    targets = pd.concat(dated, names=["strategy"]).swaplevel().fillna(0.0)
    return targets.iloc[targets.index.get_level_values("date").argsort(kind="stable")]


def _cells(sweep: Sweep) -> pd.DataFrame:
    table = sweep.table.copy()
    for key in sweep.keys:
        table[key] = table[key].map(lambda v: v if isinstance(v, int | float) else setting_text(v))
    return table


def _walk_forward(sweep: Sweep) -> pd.DataFrame:
    """Each row's return, the cell that earned it, and the cost of the switch that it pays for."""
    if (followed := sweep.walk_forward) is None:
        return pd.DataFrame(columns=["return", "cell", "cost"]).rename_axis("date")
    index = followed.returns.index
    choices = followed.choices.set_axis(index[index.searchsorted(followed.choices.index, "right")])
    table = {
        "return": followed.returns,
        "cell": choices["cell"].reindex(index, method="ffill"),
        "cost": choices["cost"].reindex(index, fill_value=0.0),
    }
    return _by_date(pd.DataFrame(table))


def _csv(table: pd.DataFrame) -> str:
    """The index first, numbers in full precision, and text that no spreadsheet will run."""
    table = table.reset_index(allow_duplicates=True)
    for place, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            table.isetitem(place, table.iloc[:, place].map(_inert).array)
    headers = [to_cell(str(name)) for name in table.columns]
    return table.to_csv(index=False, header=headers, lineterminator="\n")


def _inert(value: object) -> object:
    return to_cell(value) if isinstance(value, str) else value
