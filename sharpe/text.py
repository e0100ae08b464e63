"""Keeps users' text as text in terminals, spreadsheets and messages."""

import difflib
import re
from collections.abc import Iterable

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def printable(text: str) -> str:
    """Spell out the control characters that would steer a terminal."""
    return _CONTROLS.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def to_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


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


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean 'x'?` for the nearest known word, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
