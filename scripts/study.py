"""Compare scenario recipes out of sample on a folder of panels, and print Markdown tables.

    python scripts/study.py FOLDER [--risk-free FILE] [--only TEXT] [--expanding]

Each recipe walks forward with a 5-year window, quarterly trades at the close, drifting weights
and costs of 10 bp. study_panels.toml says how to read the files that it names. Any other file in
the folder is a further panel, read as `sharpe data` would.
"""

import argparse
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from sharpe import SharpeError, run_backtest
from sharpe.backtest.uncertainty import compare
from sharpe.data import MarketData, load_market
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError
from sharpe.strategy import Settings
from sharpe.text import printable

PROTOCOL = {"window": "5y", "schedule.rebalance": "quarterly", "backtest.lag": 0, "costs.bps": 10}
NOMINAL, DEFAULT = "nominal", "the default"
_OLD_RISK = {"scenarios.covariance_estimator": "ledoit-wolf"}
_SINGLE = {"scenarios.robustness": 0}
# Each candidate's strategy, and how its settings differ from the defaults.
CANDIDATES: dict[str, tuple[str, dict[str, Any]]] = {
    "equal weight": ("equal-weight", {}),
    "minimum variance": ("min-risk", _SINGLE | _OLD_RISK),
    NOMINAL: ("nominal", _SINGLE | _OLD_RISK),
    "nominal, own volatilities": ("nominal", _SINGLE),
    DEFAULT: ("robust", {}),
    "costs over a year": ("robust", {"costs.holding_years": 1}),
    "no haircut": ("robust", {"scenarios.haircut": 0}),
    "a third of trend": ("robust", {"scenarios.trend": 1 / 3}),
    "format 1": ("robust", {"format": 1}),
}
RESAMPLES = 2000


@dataclass(frozen=True)
class Panel:
    name: str
    market: MarketData


def candidates() -> dict[str, Settings]:
    return {
        name: Settings().replace({**PROTOCOL, **changes, "backtest.strategies": [strategy]})
        for name, (strategy, changes) in CANDIDATES.items()
    }


def read_panels(
    folder: Path, risk_free: str | None, periods_per_year: float | None
) -> Iterator[Panel]:
    """The panels of a folder. A file that cannot be read is named and left out."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    known = tomllib.loads(Path(__file__).with_name("study_panels.toml").read_text("utf-8"))
    entries = {name: entry for name, entry in known.items() if (folder / entry["file"]).exists()}
    for path in sorted(folder.iterdir()):
        if path.is_file() and all(path.name != entry["file"] for entry in known.values()):
            reading = {"periods_per_year": periods_per_year}
            entries[path.name] = {"file": path.name, "data": reading, "excess": bool(risk_free)}
    for name, entry in entries.items():
        if entry.get("excess") and not risk_free:
            raise InputError(f"{entry['file']} needs --risk-free, such as French's factors file.")
        rate = risk_free if entry.get("excess") else None
        try:
            reading = entry.get("data", {})
            settings = DataSettings(files=folder / entry["file"], risk_free=rate, **reading)
            yield Panel(name, load_market(settings))
        except SharpeError as error:
            _tell(f"Left out {name}: {error}")


def walk(panel: Panel, name: str, settings: Settings) -> dict[str, Any]:
    """One candidate's figures on one panel, or the reason why there are none."""
    try:
        test = run_backtest(panel.market, settings)
    except SharpeError as error:
        return {"panel": panel.name, "error": str(error)}
    return {
        "panel": panel.name,
        "candidate": name,
        "excess": test.returns.iloc[:, 0] - test.risk_free,
        "periods_per_year": test.periods_per_year,
        **test.metrics.iloc[0][["sharpe", "turnover"]],
        **test.windows.iloc[0][["rebalances", "no_edge", "failed"]],
    }


def run(panels: list[Panel], tried: dict[str, Settings], jobs: int) -> pd.DataFrame:
    """A row for each panel and candidate. A panel that fails for one is left out for all."""
    walks = (delayed(walk)(panel, *candidate) for panel in panels for candidate in tried.items())
    rows = Parallel(jobs)(walks)
    errors = {row["panel"]: row["error"] for row in rows if "error" in row}
    for panel, error in errors.items():
        _tell(f"Left out {panel}: {error}")
    if len(errors) == len(panels):
        raise InputError("No panel could be tested. Each needs more than 5 years of returns.")
    return pd.DataFrame([row for row in rows if row["panel"] not in errors])


def summary(results: pd.DataFrame) -> list[list[str]]:
    """Each candidate's means over the panels, and on how many it trails the nominal portfolio."""
    nominal = results[results["candidate"] == NOMINAL].set_index("panel")["sharpe"]
    table = [["Recipe", "Sharpe", "Turnover", "No edge", "Losses"]]
    for name, rows in results.set_index("panel").groupby("candidate", sort=False):
        losses = f"{(rows['sharpe'] < nominal).sum()} of {len(rows)}"
        table.append(
            [
                str(name),
                f"{rows['sharpe'].mean():.3f}",
                f"{rows['turnover'].mean():.2f}",
                f"{(rows['no_edge'] / rows['rebalances']).mean():.0%}",
                "" if name == NOMINAL else losses,
            ]
        )
    return table


def against_nominal(results: pd.DataFrame, candidate: str) -> list[list[str]]:
    """One candidate beside the nominal portfolio, panel by panel."""
    table = [["Panel", "Sharpe", "Nominal", "Difference", "95% interval", "Turnover", "Nominal"]]
    for panel, rows in results.set_index("candidate").groupby("panel", sort=False):
        pair = rows.loc[[candidate, NOMINAL]]
        excess = pd.concat(pair["excess"].tolist(), axis=1).to_numpy()
        gap = compare(candidate, NOMINAL, excess, pair["periods_per_year"].iloc[0], RESAMPLES, 0)
        table.append(
            [
                str(panel),
                *(f"{value:.2f}" for value in pair["sharpe"]),
                f"{gap.difference:+.2f}",
                f"{gap.low:+.2f} to {gap.high:+.2f}",
                *(f"{value:.2f}" for value in pair["turnover"]),
            ]
        )
    return table


def report(results: pd.DataFrame) -> str:
    parts = [
        _markdown(f"Means over {', '.join(results['panel'].unique())}", summary(results)),
        _markdown("The default, panel by panel", against_nominal(results, DEFAULT)),
    ]
    failed, decisions = results[["failed", "rebalances"]].sum()
    return "\n\n".join([*parts, f"{failed} of {decisions:,} decisions failed or were uncertified."])


def _markdown(title: str, table: list[list[str]]) -> str:
    head, *body = ([cell.replace("|", r"\|") for cell in row] for row in table)
    lines = (f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])
    return printable("\n".join([f"## {title}", "", *lines]))


def _tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--risk-free", help="a rate or a file, for the French and further panels")
    parser.add_argument("--periods-per-year", type=float, help="of the further panels")
    parser.add_argument("--only", default="", help="only recipes whose name holds this text")
    parser.add_argument("--expanding", action="store_true", help="use all the history so far")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; the default is all cores")
    options = parser.parse_args(arguments)
    tried = {
        name: settings.replace({"expanding": options.expanding})
        for name, settings in candidates().items()
        if options.only in name or name in (NOMINAL, DEFAULT)
    }
    try:
        panels = list(read_panels(options.folder, options.risk_free, options.periods_per_year))
        print(report(run(panels, tried, options.jobs)))
    except SharpeError as error:
        _tell(str(error))
        return error.exit_code
    return 0


if __name__ == "__main__":
    sys.exit(main())
