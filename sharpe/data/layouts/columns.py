"""Tells a table's columns apart by their cells, and picks the one that holds the price."""

from collections.abc import Sequence

import numpy as np

from sharpe.arrays import Array
from sharpe.data.layouts.headers import Heading
from sharpe.data.layouts.tables import Table
from sharpe.data.parsing.grid import spread
from sharpe.data.parsing.numbers import are_missing, is_missing, looks_numeric, matches
from sharpe.data.parsing.vocabulary import Field, field_of, fields_of, rank
from sharpe.errors import AmbiguityError
from sharpe.text import listing
from sharpe.wording import option

MOST_BAR_COLUMNS = 12  # no export has more for one asset
_SAMPLED_ROWS = 15  # enough for a majority of words or of numbers


def text_columns(table: Table, columns: Sequence[int]) -> list[int]:
    """Those of `columns` that hold mostly words."""
    rows = spread(table.rows, _SAMPLED_ROWS)
    plain = matches(table.grid.block(rows, columns), r"^-?[\d.]+(e-?\d+)?$")
    counts = plain.reshape(len(rows), len(columns)).sum(axis=0)
    found = []
    for column in np.array(columns, dtype=np.intp)[2 * counts <= len(rows)].tolist():
        cells = table.grid.block(rows, [column]).to_pylist()
        cells = [cell for cell in cells if not is_missing(cell)]
        if len(cells) < 3:
            whole = table.grid.block(table.rows, [column])
            cells = whole.filter(~are_missing(whole))[:_SAMPLED_ROWS].to_pylist()
        if 2 * sum(map(looks_numeric, cells)) < len(cells):
            found.append(column)
    return found


def price_columns(
    source: str, fields: Sequence[Heading], chosen: str | None
) -> tuple[Heading, Heading | None]:
    """Among one asset's columns: the one to read, and the price as quoted if that differs."""
    meanings = fields_of([heading.field or "price" for heading in fields])
    usable = [field for field in meanings if field is not None and field <= Field.VALUE]
    unknown = meanings.count(None)
    if chosen is not None and fields[0].field:
        best = [heading for heading in fields if heading.field.casefold() == chosen.casefold()]
        doubt = f"has no column {chosen!r}"
    elif len(fields) == 1 and meanings[0] is None:
        return fields[0], None
    else:
        first = min(usable, default=None)
        best = [h for h, field in zip(fields, meanings, strict=True) if usable and field == first]
        doubt = "does not say which column is the closing price"
        if unknown >= len(fields) - unknown and len(fields) - unknown < 3:
            best = []
    if len(best) != 1:
        raise column_doubt(f"{source} {doubt}.", [heading.field for heading in fields])
    meaning = field_of(best[0].field)
    quoted = (Field.CLOSE,) if meaning == Field.ADJUSTED else (Field.CLOSE, Field.LAST)
    plain = [h for h, field in zip(fields, meanings, strict=True) if field in quoted]
    wanted = meaning in (Field.ADJUSTED, Field.RETURN) and len(plain) == 1
    return best[0], plain[0] if wanted else None


def event_columns(
    fields: Sequence[Heading], price: Heading, close: Heading | None
) -> dict[str, Heading]:
    """The dividends, capital gains and splits, unless what is read includes them for certain."""
    meaning = field_of(price.field)
    if meaning == Field.RETURN or (meaning == Field.ADJUSTED and close is None):
        return {}
    found = {
        kind: heading
        for kind in ("dividends", "gains", "splits")
        for heading in fields
        if heading.column != price.column and rank(heading.field, kind) is not None
    }
    # Only yfinance's adjusted closes are checked against their dividends.
    return found if "dividends" in found and (close is None or "splits" in found) else {}


def column_doubt(problem: str, headers: Sequence[str]) -> AmbiguityError:
    choices = [header for header in dict.fromkeys(headers) if header]
    if len(choices) < 2 <= len(headers):
        return AmbiguityError(f"{problem} Put each column's name in a header row.")
    return AmbiguityError(
        f"{problem} Use {option('data.column')} with one of {listing(choices, 12)}.",
        "column",
        choices,
    )


def has_high_and_low(values: Array) -> bool:
    """Do four neighbouring columns behave like one asset's open, high, low and close?"""
    for first in range(values.shape[1] - 3):
        four = values[:, first : first + 4]
        four = four[(four > 0).all(axis=1)]
        if len(four) < 8:
            continue
        high, low = four.max(axis=1), four.min(axis=1)
        top = (four == high[:, None]).mean(axis=0) > 0.97
        bottom = (four == low[:, None]).mean(axis=0) > 0.97
        if top.sum() == bottom.sum() == 1 and np.median(high / low) < 1.3:
            one, other = four[:, ~top & ~bottom].T
            if min((one > other).mean(), (one < other).mean()) >= 0.2:
                return True
    return False
