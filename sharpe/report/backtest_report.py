"""A backtest as one HTML page that needs no network."""

from importlib.resources import files
from typing import Any

from sharpe import __version__
from sharpe.backtest import Backtest
from sharpe.backtest.labels import day
from sharpe.report import backtest_tables as tables
from sharpe.report.palette import GRID, colours
from sharpe.strategy import dump_settings

_MOST_EXCEPTIONS = 200
_AXIS = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "ticklabelstandoff": 4}
_CLEAR = "rgba(0, 0, 0, 0)"
_TEMPLATE = {
    "layout": {"paper_bgcolor": _CLEAR, "plot_bgcolor": _CLEAR, "xaxis": _AXIS, "yaxis": _AXIS}
}


def backtest_html(backtest: Backtest) -> str:
    """The report, with plotly's script and all data inside it."""
    from jinja2 import Environment, StrictUndefined
    from plotly.io.json import to_json_plotly
    from plotly.offline import get_plotlyjs

    from sharpe.report import backtest_charts as charts

    def chart(figure: Any) -> str:
        # The encoder escapes <, > and /, so no name can close the script element.
        return str(to_json_plotly(figure.update_layout(template=_TEMPLATE).to_plotly_json()))

    source = files(__package__).joinpath("backtest_report.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    solved = backtest.rebalances["regime"].notna().any()
    return environment.from_string(source).render(
        backtest=backtest,
        start=day(backtest.returns.index[0]),
        end=day(backtest.returns.index[-1]),
        colours=colours(backtest.returns.columns),
        metrics=tables.metrics(backtest),
        windows=tables.windows(backtest),
        predictions=tables.predictions(backtest),
        in_sample=tables.IN_SAMPLE,
        years=tables.calendar_years(backtest),
        exceptions=_exceptions(backtest),
        growth=chart(charts.growth(backtest)),
        drawdown=chart(charts.drawdown(backtest)),
        rolling_sharpe=chart(charts.rolling_sharpe(backtest)),
        weights={name: chart(charts.weights(backtest, name)) for name in backtest.weights},
        certificates=chart(charts.certificates(backtest)) if solved else None,
        settings=dump_settings(backtest.settings),
        plotly=get_plotlyjs(),
        version=__version__,
    )


def _exceptions(backtest: Backtest) -> tables.TextTable:
    """The decisions that did not go the usual way."""
    record = backtest.rebalances
    notes = {"error": "Failed: ", "policy": "No edge; policy: ", "fallback": "Fallback: "}
    unusual = record[record[list(notes)].notna().any(axis=1)]
    rows = tuple(
        (
            day(row["date"]),
            row["strategy"],
            " ".join(lead + row[key] for key, lead in notes.items() if isinstance(row[key], str)),
        )
        for _, row in unusual.head(_MOST_EXCEPTIONS).iterrows()
    )
    shown = "" if len(rows) == len(unusual) else f", the first {len(rows)} shown"
    title = f"Failures, fallbacks and windows with no edge ({len(unusual)}{shown})"
    return tables.TextTable(title, ("Decided on", "Strategy", "What happened"), rows)
