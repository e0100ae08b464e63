"""What the app calls each setting, and the library's messages put in those words."""

import re

# A label and its tooltip, by dotted key.
SETTINGS: dict[str, tuple[str, str]] = {
    "window": (
        "Window",
        "The history behind each decision: 5y, 18m, 52w or a count of returns. Empty uses it all.",
    ),
    "expanding": ("Expanding window", "Use all history; the window only says when a test starts."),
    "data.files": (
        "Price or return files",
        "CSV, Excel or Parquet, also zipped: one table of all assets, or a file for each.",
    ),
    "data.tickers": ("Yahoo tickers", "Symbols with commas between them, such as SPY, SAP.DE."),
    "data.currency": ("Currency", "Convert Yahoo's prices to this currency, such as EUR."),
    "data.start": ("Start", "The first return to use: 2015-01-31, 2015-01 or 2015."),
    "data.end": ("End", "The last return to use."),
    "data.assets": ("Assets", "Use only these, with commas between them."),
    "data.exclude": ("Exclude", "Leave these assets out."),
    "data.resample": ("Resample", "Turn the data into weekly or monthly returns."),
    "data.risk_free": (
        "Risk-free rate",
        "An annual rate such as 3%, or ^IRX for US bills from Yahoo. Empty means 0, except that "
        "the sample brings its own.",
    ),
    "data.risk_free_column": ("Risk-free column", "The column of a rate file that has several."),
    "data.risk_free_unit": ("Risk-free unit", "The unit of a rate file not from FRED or French."),
    "data.kind": ("Kind", "What the numbers are. A 2% gain is 0.02 in returns and 2 in percent."),
    "data.periods_per_year": ("Periods per year", "For rows without dates: 252, 52 or 12."),
    "data.column": ("Column", "The column of prices, where a file has several for each asset."),
    "data.table": ("Table", "The number or title of the table or sheet, where a file has several."),
    "data.date_order": ("Date order", "01/02/2015 is 1 February in dmy and 2 January in mdy."),
    "data.decimal": ("Decimal mark", "Whether a half is written 0.5 or 0,5."),
    "data.encoding": ("Encoding", "The text encoding of the files, such as cp1252."),
    "scenarios.file": ("Scenario file", "Your own means and covariances, as JSON or NPZ."),
    "scenarios.robustness": (
        "Robustness",
        "0% trusts the single best estimate. 100% guards against every scenario in full.",
    ),
    "scenarios.recipes": (
        "Recipes",
        "- **leave-one-out**: what if one block of history had not happened?\n"
        "- **blocks**: what if one block alone repeats?\n"
        "- **rolling**: overlapping stretches\n"
        "- **bootstrap**: history drawn again at random\n"
        "- **regimes**: calm and stressed markets",
    ),
    "scenarios.blocks": ("Blocks", "The number of parts that the window is cut into."),
    "scenarios.anchor_blocks": (
        "Blocks of calendar years",
        "Deal the years to the blocks in turn. Otherwise each block is one unbroken stretch.",
    ),
    "scenarios.equal_sharpe_pull": (
        "Shrink the means, %",
        "Past means are mostly noise. This pulls the recipes' means towards one Sharpe ratio for "
        "all assets.",
    ),
    "scenarios.rolling_windows": ("Rolling windows", "The number of overlapping stretches."),
    "scenarios.bootstrap_samples": ("Bootstrap samples", "The number of random histories."),
    "scenarios.mean_estimator": (
        "Mean estimator",
        "exponential favours recent returns; shrunk pulls assets towards their average.",
    ),
    "scenarios.covariance_estimator": (
        "Covariance estimator",
        "ledoit-wolf and oas damp the noise in the sample covariance.",
    ),
    "scenarios.box": ("Box, standard errors", "Each asset's mean may be this far off."),
    "scenarios.ellipsoid": ("Ellipsoid, standard errors", "All means together may be so far off."),
    "constraints.max_weight": ("Max weight, %", "Of every asset."),
    "constraints.min_weight": ("Min weight, %", "Of every asset. Below 0 it allows short sales."),
    "constraints.max_leverage": (
        "Max leverage",
        "Longs plus shorts. Above 1 it allows short sales: 1.6 is a 130/30 mandate.",
    ),
    "constraints.max_assets": ("Max assets", "The most assets held."),
    "constraints.min_position": ("Min position, %", "An asset is held at this size or not at all."),
    "constraints.max_turnover": ("Max turnover, %", "Buys plus sells, from the current weights."),
    "constraints.tracking.max": (
        "Max tracking error, %",
        "A year, against equal weights unless the strategy file names another benchmark.",
    ),
    "constraints.current": ("Current weights", "A file of symbol,weight rows. The rest is cash."),
    "constraints.group_table": ("Group file", "A file of symbol,group rows, such as sectors."),
    "constraints.group_column": ("Group column", "The file's column, if it has several."),
    "constraints.group_max": ("Max of each group, %", "For every group of the file."),
    "costs.bps": ("Trading cost, bp", "In basis points of the value traded."),
    "solver.no_edge": (
        "If there is no edge",
        "What to do when no allowed portfolio beats the risk-free rate in every scenario.",
    ),
    "solver.algorithm": ("Algorithm", "2 follows every near-worst covariance; 1 only the worst."),
    "solver.backend": ("Backend", "What solves each step. auto falls back from daqp to conic."),
    "solver.epsilon": (
        "ε, % of the volatility",
        "Algorithm 2 follows every covariance whose volatility is this close to the worst.",
    ),
    "schedule.rebalance": ("Rebalance", "How often the portfolio is brought to a new target."),
    "schedule.band": ("Band, %", "Also rebalance when a weight drifts this many points."),
    "backtest.strategies": ("Strategies", "The first is compared with each of the others."),
    "backtest.lag": ("Lag", "Rows from decision to trade. Empty means 1 for daily data, else 0."),
    "backtest.borrow_bps": ("Borrowing fee, bp", "A year, on the value of short positions."),
    "backtest.benchmark": ("Benchmark file", "One series of prices or returns."),
    "backtest.benchmark_kind": ("Benchmark kind", "What the numbers in that file are."),
    "backtest.benchmark_asset": ("Benchmark asset", "An asset of the data, held throughout."),
    "rebalance.holdings": (
        "Holdings",
        "A file of symbol,shares rows with a CASH row, or a broker's export of positions.",
    ),
    "rebalance.account": ("Account", "For an export of several accounts; all pools them."),
    "rebalance.outside": ("Holdings outside the data", "Whether to keep or sell them."),
    "rebalance.lot": ("Lot", "Orders are multiples of this many shares; 0.001 allows fractions."),
    "rebalance.min_trade": ("Min trade", "The least value of an order."),
    "rebalance.fee_per_order": ("Fee per order", "On top of the trading cost."),
    "rebalance.cash_buffer": ("Cash buffer", "An amount to leave unspent."),
    "rebalance.turnover_limit": ("Turnover limit, %", "Give no orders if they would trade more."),
}
LABELS = {key: label for key, (label, _) in SETTINGS.items()}

_FLAGS = {
    "--" + key.rpartition(".")[2].replace("_", "-"): label.partition(",")[0]
    for key, label in LABELS.items()
}
_FLAG = re.compile(r"(?:\b([Pp])ass )?(--[a-z]+(?:-[a-z]+)*)(?: FILE)?")
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_CROSSED = re.compile(
    rf"constraints\.(?:bounds|groups)\.(.+): min {_NUMBER} is above max {_NUMBER}"
)
_FOR_THE_TERMINAL = (
    (r"No input was given, so this", "This"),
    (r"; `sharpe data` lists them all", "; the Data page lists them all"),
    (r" \(periods_per_year in Python\)", ""),
    (r", or pass --offline to use the cache", ""),
    # The app's fields are in percent already.
    (r"= \S+ means (\S+%)\. For \S+ percent write [^\n]*", r"cannot be \1."),
)


def in_app_words(message: str) -> str:
    """With the app's controls in place of the command line's flags."""

    def control(match: re.Match[str]) -> str:
        if match[2] not in _FLAGS:
            return match[0]
        verb = {"P": "Set ", "p": "set ", None: ""}[match[1]]
        return f"{verb}“{_FLAGS[match[2]]}”"

    for pattern, replacement in _FOR_THE_TERMINAL:
        message = re.sub(pattern, replacement, message)
    message = _CROSSED.sub(
        lambda m: f"{m[1]}: min {100 * float(m[2]):g}% is above max {100 * float(m[3]):g}%", message
    )
    return _FLAG.sub(control, message)
