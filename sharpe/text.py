"""Numbers, lists and tables as text, in which users' own text stays text."""

import csv
import difflib
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# A smaller fraction prints as 0.00%.
SHOWN = 5e-5
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


@dataclass(frozen=True)
class TextTable:
    """Text cells. The first column names the row, and `notes` belong under the table."""

    title: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()


def printable(text: str) -> str:
    """Spell out the control characters that would steer a terminal."""
    return _CONTROLS.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def to_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def to_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def from_cell(cell: str) -> str:
    """Undo `to_cell`, so that the files we write read back with the same names."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def comma_separated(text: str) -> list[str]:
    """The words between commas, trimmed, without the empty ones."""
    return [word.strip() for word in text.split(",") if word.strip()]


def listing(names: Iterable[object], most: int = 8) -> str:
    """`A, B, C and 4 more`."""
    words = [str(name) for name in names]
    shown = ", ".join(words[:most])
    return shown if len(words) <= most else f"{shown} and {len(words) - most} more"


def alternatives(words: Iterable[object]) -> str:
    """`A, B or C`."""
    *others, last = map(str, words)
    return f"{', '.join(others)} or {last}" if others else last


def count(number: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float | None, form: str) -> str:
    """`value` in a format such as `,.2f`, never as −0, and `n/a` where there is none."""
    return "n/a" if value is None or not math.isfinite(value) else format(value, "z" + form)


def number(value: float | None, digits: int = 3) -> str:
    return figure(value, f",.{digits}f")


def percent(value: float | None, digits: int = 2) -> str:
    return figure(value, f",.{digits}%")


def amount(money: float) -> str:
    """Whole units, unless the amount is so small that they would hide its growth."""
    return number(money, 0 if abs(money) >= 100 or float(money).is_integer() else 2)


def exact_percent(fraction: float) -> str:
    """A limit as the user gave it: `25%`, `0.125%`."""
    return f"{100 * fraction:.6g}%"


def aligned(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> list[str]:
    """The lines of a table, its first `left` columns flush left. No cell is ever cut short."""
    from rich.cells import cell_len

    lines = [[" ".join(printable(cell).split()) for cell in row] for row in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - cell_len(cell))
        return cell + gap if place < left else gap + cell

    return ["  ".join(padded(*each) for each in enumerate(line)).rstrip() for line in lines]


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean 'x'?` for the nearest known word, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
