"""Rows of positions with their numbers read, and the rows that only sum up others."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, starmap

import pyarrow as pa

from sharpe.data.parsing.numbers import decimal_mark, parse_numbers
from sharpe.data.parsing.vocabulary import is_total, key
from sharpe.data.positions.export_rows import ExportRow
from sharpe.data.settings import DecimalMark
from sharpe.errors import InputError
from sharpe.notices import Notice

# A value further than this from shares × price is not of shares at that price.
_SAME_VALUE = 0.02
# Headers of shares in the languages that write a thousand as 1.000.
_CONTINENTAL = re.compile("stuck|anzahl|bestand|aa?ntal|quantit[ea]|cantidad|quantidade")


@dataclass(frozen=True)
class Entry:
    """A row with its numbers read; NaN where it has none."""

    row: ExportRow
    shares: float
    price: float
    value: float
    exchange_rate: float


def with_numbers(rows: Sequence[ExportRow], source: str) -> list[Entry]:
    # The whole file settles its decimal mark, whichever account is chosen.
    cells = [cell for r in rows for cell in (r.shares, r.price, r.value, r.exchange_rate)]
    numbers = parse_numbers(cells, source, _mark(cells, rows, source)).reshape(-1, 4).tolist()
    return [
        Entry(row, shares, price / 100 if row.in_pence else price, value, rate)
        for row, (shares, price, value, rate) in zip(rows, numbers, strict=True)
    ]


def _mark(cells: Sequence[str], rows: Sequence[ExportRow], source: str) -> DecimalMark:
    """Where 1.200 reads both ways, the columns that are not used may tell."""

    def proven(texts: Sequence[str]) -> DecimalMark:
        return decimal_mark(pa.array(texts, pa.large_string()))

    either = next((cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell)), None)
    if either is None or proven(cells) != "auto":
        return "auto"
    mark = proven([cell for row in rows for cell in row.cells if cell != row.account])
    if mark == "auto" and any(_CONTINENTAL.match(key(header)) for header in rows[0].header):
        raise InputError(
            f"{source}: {either!r} could be {either} or {either.replace('.', '')}. Write it without"
            " a thousands mark, as 1234 or 1.2340."
        )
    return mark


def are_totals(entries: Sequence[Entry]) -> list[bool]:
    """Which rows sum up others."""
    labels = {each.row.label.casefold() for each in entries}
    all_shares, all_values = _sum(e.shares for e in entries), _sum(e.value for e in entries)

    def sums_up(at: int, entry: Entry) -> bool:
        label = entry.row.label or next(filter(is_total, entry.row.cells), "")
        part = re.fullmatch(r"(?:sub-?)?total (.+)|(.+) (?:sub-?)?total:?", label.casefold())
        if part and label.casefold() != "total cash":
            unheld = math.isnan(entry.shares) and math.isnan(entry.price)
            above = accumulate(each.value for each in reversed(entries[:at]))
            adds_up = any(abs(whole - entry.value) < 0.02 for whole in islice(above, 1, None))
            if unheld or adds_up or (part[1] or part[2]) in labels:
                return True
        if not is_total(label):
            return False
        if not abs(entry.shares) > 0 or not (entry.price > 0 or label == "SUM"):
            return True
        # A stock called TOTAL has a price too, but is worth its shares at that price.
        if math.isfinite(entry.value):
            whole = math.isclose(2 * entry.value, all_values, abs_tol=0.02)
            counted = math.isclose(2 * entry.shares, all_shares)
            return (whole and counted) or (entry.price > 0 and not is_priced_per_share(entry))
        return (
            entry.price > 0
            and math.isclose(2 * entry.shares, all_shares)
            and (math.isclose(2 * entry.price, _sum(each.price for each in entries)))
        )

    return list(starmap(sums_up, enumerate(entries)))


def check_total(
    totals: Sequence[Entry], assets: Sequence[Entry], cash: Sequence[Entry], source: str
) -> Iterator[Notice]:
    stated = [each.value for each in totals if math.isfinite(each.value)]
    invested = _sum(each.value for each in assets)
    found = invested + _sum(each.value for each in cash)
    # A grand total or the sum of the subtotals will do, each rounded, with or without the cash.
    if stated and all(
        abs(own - total) > 1 + 0.001 * abs(total)
        for own in (found, invested)
        for total in (*stated, sum(stated))
    ):
        yield Notice(
            f"The rows of {source} come to {found:,.2f}, but its total is {stated[-1]:,.2f}. "
            "Check that no position is missing.",
            "holdings-total",
        )


def is_priced_per_share(entry: Entry) -> bool:
    """Bonds are quoted per 100 and options per share of the underlying."""
    worth = abs(entry.shares * entry.price)
    return entry.price > 0 and not abs(worth - abs(entry.value)) > _SAME_VALUE * worth


def _sum(numbers: Iterable[float]) -> float:
    return sum(filter(math.isfinite, numbers))
