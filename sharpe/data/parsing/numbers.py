"""Reads numbers as people write them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sharpe.arrays import Array, Mask
from sharpe.data.settings import DecimalMark, ask
from sharpe.errors import AmbiguityError, InputError

Texts: TypeAlias = Any  # a pyarrow array of strings

_MARKERS = """. .. ... - -- --- – — − ? na n/a n.a. n.a n/d nd n.d. nan -nan nat null (null)
    none nil <na> missing \\n #n/a #na #nv #n/d #n/b #value! #div/0! #ref! #num! #name?
    #null! #wert! k.a. $- -$"""
_MISSING = frozenset(["", *_MARKERS.split()])
_MISSING_START = "#n/a"  # Bloomberg adds a reason, as in "#N/A Invalid Security"

_LARGEST = 1e100  # squares must not overflow
_LONGEST = 64  # in characters; a long run of blanks would take the pattern minutes
_CODES = (
    "USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|TWD|SEK|NOK|DKK|PLN|CZK|HUF"
    "|RUB|TRY|BRL|MXN|ZAR|ILS|zł|Kč|kr\\.?|Ft|Fr\\.|Rs\\.?|руб\\.?|円|元|원"
)
CURRENCY = rf"(?:US|AU|CA|HK|NZ|NT|MX|[ACRS])?\$|[€£¥￥₹₩₽₺₪฿¢]|{_CODES}"
_SPACES = "[ '’\u00a0\u202f\u2009]"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_POINT = rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}$"
_COMMA = rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_NUMBER_LIKE = re.compile(
    rf"""[-+−–('="\s]*(?:{CURRENCY})?[-+−(\s]*[.,]?\d(?:[\d.,]|{_SPACES})*{_EXPONENT}"""
    rf"""\s*(?:%|[KMB]|{CURRENCY})?[-)"%\s]*"""
)


def is_missing(cell: str) -> bool:
    folded = cell.lower()
    return folded in _MISSING or folded.startswith(_MISSING_START)


def looks_numeric(cell: str) -> bool:
    return len(cell) <= _LONGEST and _NUMBER_LIKE.fullmatch(cell) is not None


def matches(cells: Texts, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(cells, pattern))


def are_empty(cells: Texts) -> Mask:
    """From where each cell starts, which is several times quicker than comparing them."""
    if not len(cells):
        return np.zeros(0, dtype=bool)
    kind = np.int64 if pa.types.is_large_string(cells.type) else np.int32
    starts = np.frombuffer(cells.buffers()[1], kind, cells.offset + len(cells) + 1)[cells.offset :]
    return np.asarray(starts[1:] == starts[:-1])


def as_mask(flags: Any) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


@dataclass(frozen=True)
class Numbers:
    """Values as written, NaN where missing, and which of them carried a percent sign."""

    values: Array
    percent: Mask


def parse_numbers(cells: Iterable[str], where: str, decimal: DecimalMark = "auto") -> Array:
    """A column of text as floats: `3%` is 0.03, `(1,200.50)` is −1200.5 and a blank is NaN.

    Args:
        cells: The numbers as they are written.
        where: The name of the column, for errors.
        decimal: The decimal mark, `point` or `comma`. Default: `auto`, by which the cells settle
            it among themselves.

    Example:
        >>> from sharpe.data import parse_numbers
        >>> parse_numbers(["3%", "(1,200.50)"], "costs").tolist()
        [0.03, -1200.5]
    """
    texts = pc.utf8_trim_whitespace(pa.array([str(cell) for cell in cells], pa.large_string()))
    try:
        numbers = read_numbers(texts, lambda _: where, decimal)
    except AmbiguityError as error:
        # These files have no setting for the decimal mark.
        doubt = str(error).partition(" Use ")[0]
        raise InputError(f"{doubt} Write it without a thousands mark, as 1234 or 1.2340.") from None
    return np.where(numbers.percent, numbers.values / 100, numbers.values)


def read_numbers(
    cells: Texts,
    where: Callable[[int], str],
    decimal: DecimalMark = "auto",
    fallback: Callable[[str], DecimalMark] = lambda text: "point" if "." in text else "auto",
) -> Numbers:
    """`where` describes the cell at a position.

    When every number reads both ways, `fallback` is shown one and answers from the rest of the
    file, with "auto" if that settles nothing.
    """
    if (values := plain_numbers(cells, decimal)) is not None:
        return Numbers(values, np.zeros(len(values), dtype=bool))
    bare, percent = _strip_symbols(cells)
    missing = are_missing(cells) | are_missing(bare)
    mark = decimal if decimal != "auto" else _decide(cells, bare, where, fallback)
    wrong = ~missing & ~matches(bare, _POINT if mark == "point" else _COMMA)
    if wrong.any():
        at = int(wrong.argmax())
        rule = f" with a decimal {mark}" if looks_numeric(cells[at].as_py()) else ""
        raise InputError(
            f"{where(at)}: {cells[at].as_py()[:60]!r} is not a number{rule}. "
            "Correct it or leave the cell empty."
        )
    bare = pc.replace_substring(bare, "," if mark == "point" else ".", "")
    bare = pc.if_else(pa.array(missing), "nan", pc.replace_substring(bare, ",", "."))
    values = np.array(pc.cast(bare, pa.float64()))
    if (huge := np.abs(values) > _LARGEST).any():
        raise InputError(f"{where(int(huge.argmax()))}: the number is too large.")
    return Numbers(values, percent)


def decimal_mark(cells: Texts) -> DecimalMark:
    """The mark that the numbers among `cells` prove, or "auto" if they prove none or both."""
    bare = _strip_symbols(pc.replace_substring_regex(cells, r"(\d)[KMB]$", r"\1"))[0]
    point, comma = matches(bare, _POINT), matches(bare, _COMMA)
    only_point, only_comma = (point & ~comma).any(), (comma & ~point).any()
    return "auto" if only_point == only_comma else "point" if only_point else "comma"


def _decide(
    cells: Texts, bare: Texts, where: Callable[[int], str], fallback: Callable[[str], DecimalMark]
) -> DecimalMark:
    point, comma = matches(bare, _POINT), matches(bare, _COMMA)
    only_point, only_comma = point & ~comma, comma & ~point
    if only_point.any() and only_comma.any():
        usual, odd = sorted((only_point, only_comma), key=lambda flags: -int(flags.sum()))
        at = int(odd.argmax())
        raise InputError(
            f"{where(at)}: {cells[at].as_py()!r} has another decimal mark than "
            f"{cells[int(usual.argmax())].as_py()!r}. Use one mark throughout."
        )
    if only_point.any() or only_comma.any():
        return "point" if only_point.any() else "comma"
    either = matches(bare, _EITHER)
    if not either.any():
        return "point"
    at = int(either.argmax())
    text = bare[at].as_py()
    mark = fallback(text)
    if mark == "auto":
        both = f"{text.replace(',', '.')} or {re.sub('[.,]', '', text)}"
        raise ask(f"{where(at)}: {text!r} could be {both}.", "decimal", ("point", "comma"))
    return mark


def plain_numbers(cells: Texts, decimal: DecimalMark) -> Array | None:
    """The fast path: nothing but programmers' numbers and empty cells."""
    if decimal == "comma" or (decimal == "auto" and _dots_in_doubt(cells)):
        return None
    if (empty := are_empty(cells)).any():
        cells = pc.if_else(pa.array(empty), "nan", cells)
    try:
        # A failing cast is slow, so a few cells go first.
        pc.cast(cells[:200], pa.float64())
        values = np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None
    return None if (np.abs(values) > _LARGEST).any() else values


def _dots_in_doubt(cells: Texts) -> bool:
    """Could every dot be a thousands mark?"""
    for part in (cells[:50], cells[:5000], cells):
        either = matches(part, _EITHER)
        if (as_mask(pc.match_substring(part, ".")) & ~either).any():
            return False
    return bool(either.any())


def are_missing(cells: Texts) -> Mask:
    folded = pc.utf8_lower(cells)
    listed = pc.is_in(folded, pa.array(sorted(_MISSING), pa.large_string()))
    return as_mask(pc.or_(listed, pc.starts_with(folded, _MISSING_START)))


def _strip_symbols(cells: Texts) -> tuple[Texts, Mask]:
    """Only signs, digits and marks are left. Also says which cells were percentages."""
    percent = as_mask(pc.match_substring(cells, "%"))
    if not matches(cells, r"[^\d.,+\-]|\d-$").any():
        return cells, percent
    cells = pc.utf8_normalize(cells, "NFKC")
    for pattern, replacement in (
        (r'^="(.*)"$', r"\1"),
        ("[−–]", "-"),
        (rf"^'|{CURRENCY}|%", ""),
        (rf"(\d){_SPACES}(\d\d\d)", r"\1\2"),
        (rf"(\d){_SPACES}(\d\d\d)", r"\1\2"),
        (rf"^{_SPACES}*([-+(]?){_SPACES}*|{_SPACES}+$", r"\1"),
        (rf"^\((.*?){_SPACES}*\)$", r"-\1"),
        (r"^(.*\d)-$", r"-\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells, percent
