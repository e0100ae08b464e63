"""Lots are added up. A summary with its lots, several days and several accounts never are."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from sharpe.data.parsing.date_shapes import is_day
from sharpe.data.parsing.numbers import is_missing, looks_numeric
from sharpe.data.parsing.vocabulary import is_date_word, key, rank
from sharpe.data.positions.export_rows import FINANCING, ExportRow, naming
from sharpe.errors import AmbiguityError, InputError
from sharpe.notices import Notice
from sharpe.text import listing
from sharpe.wording import option

_SUMMARY = {"summary", "position", "position summary"}
_LOT = {"lot", "tax lot", "detail", "details"}
# Headers of what belongs to one purchase, and of amounts, in which lots always differ.
_OF_A_LOT = re.compile(r"^(?:tax)?lot|acqui|purchase|bought|^open(?:ed|date|$)|tradedate|kauf")
_AMOUNT = re.compile(
    r"cost|basis|gain|loss|pnl|^pl$|unreali|profit|result|paid|commission|fee|change|term$|value"
    r"|amount|income|dividend"
)
_REMARK = re.compile(r"comment|note|memo|remark|^code$")
_TIME = re.compile("date|time|^value(?:day|month)|asof")
# A year with a month or a fraction, or a spreadsheet's number of a day from 1995 to 2050.
_NUMBERED_DAY = re.compile(r"(?:19|20)\d\d[.,]\d+|(?:3[5-9]|4\d|5[0-4])\d{3}(?:[.,]\d+)?")
_VALUED_ON = re.compile(r"asof|^valu\w*date|^stand$|snapshot|bewertung")
# A summary that is rounded apart from its lots differs from their sum by less than this.
_ROUNDING = 0.01
_SNAPSHOT = re.compile(r"(?:report|statement|snapshot|position|holdings?)date|stichtag")


def without_lots_of_summaries(rows: Sequence[ExportRow]) -> list[ExportRow]:
    """Where a cell calls one row the summary and others its lots, the summary stands for them."""
    summed = {(row.account, row.label) for row in rows if _says(row, _SUMMARY)}
    return [row for row in rows if (row.account, row.label) not in summed or not _says(row, _LOT)]


def check_one_day(rows: Sequence[ExportRow], source: str, date_is_named: bool) -> None:
    if any(row.side.casefold() in ("buy", "sell") for row in rows):
        raise InputError(f"{source} lists buys and sells, not positions. Export the positions.")
    days: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        dated = [c for h, c in zip(row.header, row.cells, strict=True) if _SNAPSHOT.search(key(h))]
        days[row.account].update(filter(None, [row.date] if date_is_named else dated[:1]))
    if several := next((sorted(own) for own in days.values() if len(own) > 1), None):
        raise InputError(
            f"{source} has positions on several dates ({listing(several, 3)}). Keep the rows of "
            "one day."
        )


def mixed_days(rows: Sequence[ExportRow], source: str) -> Iterator[Notice]:
    """A fund may be dated a day before a stock, but an older row may also have been sold since."""
    cells = {pair for row in rows for pair in zip(row.header, row.cells, strict=True)}
    dated = [(header, cell) for header, cell in cells if not is_of_a_lot(header)]
    named = {h for h, _ in dated if is_date_word(h) or _VALUED_ON.search(key(h))}
    days = {cell for header, cell in dated if header in named and _is_any_day(cell)}
    if len(days) > 1:
        yield Notice(
            f"The rows of {source} have several dates ({listing(sorted(days), 3)}). Check that "
            "they are all still held.",
            "holdings-dates",
        )


def check_lots(rows: Sequence[ExportRow], amounts: Sequence[float], source: str) -> None:
    """Refuse rows of one symbol and account unless nothing speaks against their being lots."""
    if all(_says(row, _LOT) for row in rows):
        return
    label = rows[0].label

    def doubt(problem: str, remedy: str) -> AmbiguityError:
        return AmbiguityError(
            f"{source} has {problem}. {remedy}, or use {option('rebalance.add_lots', True)} if "
            "each row is a purchase of its own.",
            "add_lots",
            ("true",),
        )

    if len({row.cells for row in rows}) < len(rows):
        raise doubt(f"the same row of {label} twice", "Drop one")
    if len({row.table for row in rows}) > 1:
        raise doubt(f"{label} in several tables", "Keep the table of one account and day")
    columns = zip(rows[0].header, zip(*(row.cells for row in rows), strict=True), strict=True)
    differing = [(header, cells) for header, cells in columns if len(set(cells)) > 1]
    are_lots = any(_tells_lots(header, cells) for header, cells in differing)
    for header, cells in differing:
        if is_of_a_lot(header) or _tells_lots(header, cells):
            continue
        shown = f"{header!r} ({listing((cell or 'empty' for cell in dict.fromkeys(cells)), 3)})"
        days = list(filter(is_day, cells))
        counted = all(cell == row.shares for cell, row in zip(cells, rows, strict=True))
        dated = days and not (is_amount(header) and all(map(looks_numeric, days)))
        if dated or (are_numbered_days(header, cells) and not counted):
            raise doubt(f"{label} on several dates, under {shown}", "Keep the rows of one day")
        of_lots = rank(header, "price") is not None or is_remark(header)
        if not (counted or (are_lots if of_lots else _may_differ(header, cells))):
            raise doubt(
                f"rows of {label} that differ in {shown}",
                f"Keep one, name a column of accounts with {naming('account')}",
            )
    whole = sum(amounts)
    margin = min(_ROUNDING, abs(whole) / 1000)
    sums = [at for at, each in enumerate(amounts) if abs(2 * each - whole) < margin]
    if are_lots and (len(rows) < 3 or all(_is_own_lot(differing, at) for at in sums)):
        return
    if sums:
        raise doubt(
            f"a row of {label} that is the sum of its others, as a summary is of its lots",
            "Keep the summary alone",
        )


def check_one_list(groups: Sequence[Sequence[ExportRow]], source: str) -> None:
    """`groups` are the repeated rows of the cash and of assets. Cash has no lots."""
    cells = [zip(*(row.cells for row in rows), strict=True) for rows in groups]
    if not any(
        len(set(own)) > 1 and _tells_lots(header, own)
        for rows, columns in zip(groups, cells, strict=True)
        for header, own in zip(rows[0].header, columns, strict=True)
    ):
        raise AmbiguityError(
            f"{source} repeats {listing(rows[0].label for rows in groups)}, as a list of several"
            f" days or accounts would. Keep one, or use {option('rebalance.add_lots', True)} to add"
            " them up.",
            "add_lots",
            ("true",),
        )


def _says(row: ExportRow, words: set[str]) -> bool:
    return any(cell.casefold() in words and cell != row.label for cell in row.cells)


def _tells_lots(header: str, cells: Sequence[str]) -> bool:
    """A summary has no day of purchase, no lot number and no one way of financing."""
    if is_of_a_lot(header) and not re.search("price|cost|value|preis|kurs", key(header)):
        return all(re.search(r"\d", cell) for cell in cells)
    return set(map(str.casefold, cells)) <= FINANCING


def _is_own_lot(differing: Sequence[tuple[str, Sequence[str]]], at: int) -> bool:
    """A summary may bear the date of its first lot, the number 0, or a count such as `3 lots`."""
    return any(
        cells.count(cells[at]) == 1 and not re.fullmatch(r"0+|\d+ \D+", cells[at])
        for header, cells in differing
        if _tells_lots(header, cells)
    )


def is_amount(header: str) -> bool:
    known = any(rank(header, meaning) is not None for meaning in ("shares", "value", "currency"))
    dated = _TIME.search(key(header))
    return known or "%" in header or bool(_AMOUNT.search(key(header)) and not dated)


def is_remark(header: str) -> bool:
    return bool(_REMARK.search(key(header)))


def is_of_a_lot(header: str) -> bool:
    return bool(_OF_A_LOT.search(key(header)))


def are_numbered_days(header: str, cells: Sequence[str]) -> bool:
    """As 2024.01 or 45292 are, unless the header says that they are money."""
    money = (is_amount(header) and "change" not in key(header)) or rank(header, "price") is not None
    return not money and all(map(_NUMBERED_DAY.fullmatch, cells))


def _is_any_day(cell: str) -> bool:
    return is_day(cell) or bool(_NUMBERED_DAY.fullmatch(cell))


def _may_differ(header: str, cells: Sequence[str]) -> bool:
    """Whole numbers and words could stand for accounts or days. Other numbers are amounts."""
    filled = [cell for cell in cells if not is_missing(cell)]
    numbers = all(map(looks_numeric, filled)) and not all(map(str.isdecimal, filled))
    return is_amount(header) or (numbers and not is_date_word(header))
