"""The flags that several commands share, each with the setting that it overrides."""

from functools import partial

from sharpe.cli.options import Flag

_data = partial(Flag, panel="Data")
_reading = partial(Flag, panel="Reading files")
_yahoo = partial(Flag, panel="Yahoo")
_scenarios = partial(Flag, panel="Scenarios")
_limits = partial(Flag, panel="Limits and costs")
_solver = partial(Flag, panel="Solver")

DATA = (
    _data("--start", "data.start", "DATE", "The first return to use, as 2015-01-31 or 2015."),
    _data("--end", "data.end", "DATE", "The last return to use."),
    _data("--assets", "data.assets", "A,B", "Use only these assets.", many=True),
    _data("--exclude", "data.exclude", "A,B", "Leave these assets out.", many=True),
    _data("--resample", "data.resample", "PERIOD", "weekly or monthly."),
    _data("--risk-free", "data.risk_free", "RATE", "0.03, 3%, a FRED or French file, or ^IRX."),
    _reading("--kind", "data.kind", "KIND", "auto, prices, returns, percent or log-returns."),
    _reading("--periods-per-year", "data.periods_per_year", "N", "Needed for undated rows."),
    _reading("--column", "data.column", "NAME", "The price column, if there are several."),
    _reading("--table", "data.table", "NAME", "The number or title of a table or sheet, or all."),
    _reading("--date-order", "data.date_order", "ORDER", "dmy, mdy or ymd."),
    _reading("--decimal", "data.decimal", "MARK", "point or comma."),
    _reading("--encoding", "data.encoding", "NAME", "The text encoding, such as cp1252."),
    _reading(
        "--risk-free-unit",
        "data.risk_free_unit",
        "UNIT",
        "Of a rate file: annual, annual-percent, period or period-percent.",
    ),
    _reading("--risk-free-column", "data.risk_free_column", "NAME", "Of a rate file with several."),
    _yahoo("--tickers", "data.tickers", "A,B", "Symbols to download.", many=True),
    _yahoo("--currency", "data.currency", "CODE", "Convert prices to this currency."),
    _yahoo("--offline", "data.offline", None, "Use only cached prices."),
    _yahoo("--refresh", "data.refresh", None, "Download even if the cache is fresh."),
    _yahoo("--cache", "data.cache", "DIR", "The folder of the cache."),
)

STRATEGY = (
    _scenarios("--window", "window", "SPAN", "History per decision: 5y, 18m, 260 or all."),
    _scenarios("--scenarios", "scenarios.file", "FILE", "A JSON or NPZ scenario file."),
    _scenarios("--robustness", "scenarios.robustness", "0..1", "0 is the nominal estimate alone."),
    _scenarios(
        "--recipes",
        "scenarios.recipes",
        "A,B",
        "Any of leave-one-out, blocks, rolling, bootstrap and regimes.",
        many=True,
    ),
    _limits("--min-weight", "constraints.min_weight", "W", "Of every asset: 0.01 or 1%."),
    _limits("--max-weight", "constraints.max_weight", "W", "Of every asset: 0.1 or 10%."),
    _limits("--max-leverage", "constraints.max_leverage", "L", "Σ|w|; above 1 allows shorts."),
    _limits("--current", "constraints.current", "FILE", "The weights held now: symbol,weight."),
    _limits("--max-turnover", "constraints.max_turnover", "T", "Σ|Δw|, buys plus sells."),
    _limits("--lock", "constraints.locked", "A,B", "Keep their current weights.", many=True),
    _limits("--max-assets", "constraints.max_assets", "N", "The most assets held."),
    _limits("--min-position", "constraints.min_position", "W", "The least size of a holding."),
    _limits("--groups", "constraints.group_table", "FILE", "Groups of assets: symbol,group."),
    _limits("--group-max", "constraints.group_max", "W", "The most weight of each of them."),
    _limits("--cost-bps", "costs.bps", "BP", "Trading cost, in basis points of the value traded."),
    _solver("--no-edge", "solver.no_edge", "POLICY", "min-risk, max-ratio, hold, cash or fail."),
    _solver("--backend", "solver.backend", "NAME", "auto, daqp or conic."),
    _solver("--algorithm", "solver.algorithm", "N", "2, the enhanced e-PSG, or 1."),
)

SCHEDULE = (
    Flag(
        "--rebalance",
        "schedule.rebalance",
        "WHEN",
        "weekly, monthly, quarterly, annual, never, or every N rows.",
        panel="Schedule",
    ),
    Flag("--band", "schedule.band", "W", "Also when a weight drifts this far.", panel="Schedule"),
)
