"""An assessment as sentences and tables of text, for the terminal, the report and the app."""

from collections.abc import Iterable
from math import isnan

import pandas as pd

from sharpe.data import bundled
from sharpe.portfolio import Result
from sharpe.strategy.review.assessment import SUGGESTED, Assessment
from sharpe.strategy.review.losses import CRISES, DRAWDOWN
from sharpe.text import SHOWN, TextTable, count, figure, listing, number, percent

CAVEAT = (
    "Worst case means the least favourable of the estimates of a long-run average. It is not your "
    "worst year, which can be far worse. The estimates are in-sample: neither a forecast nor a "
    "guarantee."
)
HINDSIGHT = (
    "Hindsight: each portfolio's weights are held fixed through the past, with no costs. That "
    "flatters the suggestion, which was chosen knowing this past; a backtest is the fair test."
)
CASH = "Cash"

# Up to this many assets, those that are not held are listed with the others.
_FEW_ASSETS = 20
_MOST_IN_HEADLINE = 5  # holdings that one sentence can name


def headline(assessment: Assessment) -> str:
    """What to hold, in one sentence."""
    weights, cash = assessment.assets["weight"], assessment.result.cash
    long, short = weights[weights > 0], weights[weights < 0]
    parts = [f"{_share(w)} {asset}" for asset, w in long.head(_MOST_IN_HEADLINE).items()]
    if len(rest := long.iloc[_MOST_IN_HEADLINE:]) == 1:
        parts.append(f"{_share(rest.sum())} {rest.index[0]}")
    elif len(rest):
        parts.append(f"{_share(rest.sum())} in {len(rest):,} other assets")
    if cash > 0:
        parts.append(f"{_share(cash)} cash")
    *first, last = parts or ["nothing long"]
    holdings = f"{', '.join(first)} and {last}" if first else last
    if len(short):
        holdings += f", with {_share(-short.sum())} sold short in {count(len(short), 'asset')}"
    if cash < 0:
        holdings += f", with {_share(-cash)} borrowed"
    if not assessment.result.certificate.certified:
        return f"Not certified, so do not trade on it: {holdings}."
    if assessment.result.regime == "no-edge":
        return f"No edge: nothing beats cash in every scenario. The fallback is {holdings}."
    return f"Hold {holdings}."


def sample_note(assessment: Assessment) -> str | None:
    """The line that says that no data was given, if none was."""
    return bundled.NOTICE if bundled.NOTICE in assessment.decision.reading else None


def key_figures(assessment: Assessment) -> list[tuple[str, str]]:
    """The suggestion's few figures that matter most, each with its label."""
    own = assessment.comparison.figures.loc[SUGGESTED].to_dict()
    pairs = [
        ("Estimated return a year", percent(own["expected_return"], 1)),
        ("Estimated volatility", percent(own["expected_volatility"], 1)),
        (f"Worst-case {assessment.result.ratio_name}", number(own["worst_case_ratio"], 2)),
    ]
    if (result := assessment.result).constraints.target_volatility is not None:
        pairs.insert(
            2, (f"Worst-case {result.risk_name}", percent(result.worst_case.volatility, 1))
        )
    if not isnan(fall := assessment.losses.changes[SUGGESTED].get(DRAWDOWN, float("nan"))):
        # A short history hides the worst, so the label says how far back it goes.
        year = assessment.losses.replayed[SUGGESTED][:4]
        label = f"Largest drawdown since {year}" if year.isdigit() else "Largest past drawdown"
        pairs.append((label, percent(fall, 1)))
    return pairs


def main_assets(assessment: Assessment) -> pd.DataFrame:
    """The rows of `assets` that are held or sold, and the others too if there are few."""
    table = assessment.assets
    return table[table["weight"].ne(0) | table["current"].ne(0) | (len(table) <= _FEW_ASSETS)]


def weights(assessment: Assessment) -> TextTable:
    """Each of the `main_assets` and cash, with the return that it had and the one used."""
    table, current = main_assets(assessment), assessment.decision.current
    past, headers = assessment.market is not None, {"weight": "Weight"}
    headers |= {"current": "Current", "change": "Change"} if current else {}
    headers["risk_share"] = "Risk share"
    headers |= {"historical_return": "Past return"} if past else {}
    headers["used_return"] = "Return used"
    rows = [(str(asset), *(_cell(c, row[c]) for c in headers)) for asset, row in table.iterrows()]
    before = 1 - sum(current.values()) if current else 0.0
    if max(abs(assessment.result.cash), abs(before)) >= SHOWN:
        cash = {
            "weight": assessment.result.cash,
            "current": before,
            "change": assessment.result.cash - before,
        }
        rows.append((CASH, *(_cell(c, cash[c]) if c in cash else "" for c in headers)))

    notes, whole = [], assessment.assets
    if len(others := whole.index.difference(table.index, sort=False)):
        notes.append(f"Not held: {listing(others, 12)}.")
    if (short := -whole["weight"].clip(upper=0).sum()) >= SHOWN:
        long = whole["weight"].clip(lower=0).sum()
        notes.append(f"Long {percent(long)}, short {percent(short)}, leverage {long + short:.2f}.")
    if current:
        notes.append(f"Turnover, buys plus sells: {percent(whole['change'].abs().sum())}.")
    if past:
        notes.append(
            "Past return is the annual average over the window; return used is what the "
            f"optimizer counts on{', or for a short position guards against' * bool(short)}."
        )
    return TextTable("Weights", ("Asset", *headers.values()), tuple(rows), tuple(notes))


def reasons(assessment: Assessment, assets: Iterable[str] | None = None) -> TextTable:
    """The sentence of each of `assets`; by default of the `main_assets` and of cash."""
    names = main_assets(assessment).index if assets is None else assets
    rows = [(asset, assessment.reasons[asset]) for asset in names]
    if assets is None and assessment.cash_reason:
        rows.append((CASH, assessment.cash_reason))
    return TextTable("Why these weights", ("Asset", "Reason"), tuple(rows))


def comparison(assessment: Assessment) -> TextTable:
    """A column for each portfolio."""
    compared = assessment.comparison
    lines = {
        "expected_return": ("Estimated return a year", ".1%"),
        "expected_volatility": ("Estimated volatility", ".1%"),
        "worst_case_ratio": (f"Worst-case {assessment.result.ratio_name}", ".2f"),
        "past_return": ("Past return a year, compounded", ".1%"),
        "past_volatility": ("Past volatility", ".1%"),
        "drawdown": ("Largest past drawdown", ".1%"),
        "crisis_loss": (compared.crisis or "", ".1%"),
    }
    rows = tuple(
        (label, *(figure(value, form) for value in compared.figures[key]))
        for key, (label, form) in lines.items()
        if compared.figures[key].notna().any()
    )
    dates = [f"Past figures are hindsight, all on {compared.dates}."] if compared.dates else []
    headers = ("", *assessment.titles.values())
    return TextTable("Side by side", headers, rows, (*dates, *compared.notes))


def losses(assessment: Assessment) -> TextTable:
    """A row for each crisis, worst period and shock, and a column for each portfolio."""
    lost, titles = assessment.losses, assessment.titles
    rows = []
    for event, changes in lost.changes.iterrows():
        details, known = lost.details.loc[str(event)], changes.notna()
        if event in lost.crises:
            dates = details[known].iloc[0] if known.any() else ""
        else:
            dates = details[SUGGESTED] if known[SUGGESTED] and event not in lost.shocks else ""
        rows.append((str(event), *(percent(change, 1) for change in changes), str(dates)))

    notes = []
    for name, title in titles.items():
        unknown = lost.details[name][lost.changes[name].isna()]
        for why in dict.fromkeys(unknown):
            notes.append(f"{title} is n/a for {listing(unknown.index[unknown == why])}: {why}.")
    if len(set(lost.replayed.values())) > 1:
        spans = "; ".join(f"{titles[name]}, {span}" for name, span in lost.replayed.items())
        notes.append(f"The histories differ: {spans}.")
    if lost.replayed:
        if outside := [crisis.name for crisis in CRISES if crisis.name not in lost.crises]:
            some = f"the {listing(outside)}" if lost.crises else "any of the named crises"
            market = assessment.market
            dated = market is not None and isinstance(market.returns.index, pd.DatetimeIndex)
            undated = "The rows have no dates, so no crisis can be replayed."
            notes.append(f"The data does not cover {some}." if dated else undated)
        notes.append(HINDSIGHT)
    if lost.shocks:
        notes.append("In a shock, each other asset moves by its beta to those named; cash stays.")
    headers = ("", *titles.values(), "When" if len(titles) == 1 else "When (suggested)")
    title = "Losses, in hindsight" if lost.replayed else "Losses"
    return TextTable(title, headers, tuple(rows), tuple(notes))


def estimates(result: Result) -> TextTable:
    """The figures that were optimised, beside those of the single best estimate."""
    both = (result.worst_case, result.nominal)
    net = ", net of costs" if result.constraints.trading_cost else ""
    rows = (
        (f"Excess return{net}", *(percent(figures.excess_return) for figures in both)),
        (result.risk_name.capitalize(), *(percent(figures.volatility) for figures in both)),
        (result.ratio_name, *(number(figures.sharpe, 4) for figures in both)),
    )
    headers = ("Long-run estimate, a year", "Worst case", "Nominal")
    return TextTable("", headers, rows, (CAVEAT,))


def assumptions(assessment: Assessment) -> TextTable:
    rows = tuple((each.label, each.text) for each in assessment.assumptions)
    return TextTable("Assumptions", ("Assumption", "In force"), rows)


def _share(weight: float) -> str:
    if weight < 0.001:
        return "under 0.1%"
    return percent(weight, 0 if 0.01 <= weight <= 0.99 or weight >= 1 - SHOWN else 1)


def _cell(column: str, value: float) -> str:
    if column == "change":
        return f"{value:+.2%}" if abs(value) >= SHOWN else ""
    return percent(value)
