"""Splits CSV and similar text into cells."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sharpe.data import limits
from sharpe.data.grid import Grid, trim
from sharpe.errors import InputError

# The comma is last because it also stands inside numbers and dates.
_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE = 2**18
_QUOTED = re.compile(r'"[^"\n]*"')
_FOREIGN = {
    rb"<(?:!doctype|html|\?xml|head|body|table)": "a web page or XML",
    rb'\{\s*"|\[\s*[\[{]': "JSON",
    rb"%PDF": "a PDF",
}


def split_text(name: str, text: bytes, most_cells: int) -> Grid:
    """`text` is UTF-8 with \\n line ends. Row numbers stay line numbers."""
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, text[:200].lstrip(), re.IGNORECASE):
            raise InputError(f"{name} is {what}, not a table. Export it as CSV or Excel.")
    if text.lstrip()[:3] == b"```":
        text = re.sub(rb"(?m)^```\w*$", b"", text)
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1].decode(), text[declared.end() :]
    else:
        lines = _sample_lines(text)
        if 2 * sum(map(_is_wrapped, lines)) > len(lines) > 1:
            # A spreadsheet that did not know the separator saved each line as one cell.
            text = re.sub(rb'(?m)^"(.*)"$', lambda line: line[1].replace(b'""', b'"'), text)
            lines = _sample_lines(text)
        separator = _separator(lines)
    if len(text) > min(most_cells, limits.MAX_ROWS):
        rows = text.count(b"\n")
        limits.check_limit(name, rows, limits.MAX_ROWS, "rows")
        limits.check_limit(name, rows + text.count(separator.encode()), most_cells, "cells")
    if separator == " ":
        text = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", text)

    # Only lines up to the last quote need the slower parser.
    cut = 0 if (quote := text.rfind(b'"')) < 0 else text.find(b"\n", quote) + 1 or len(text)
    quoted = Grid.of_rows(name, _quoted_rows(name, text[:cut].decode(), separator))
    rest = text[cut:]
    unsplit = pc.split_pattern(pa.array([rest], pa.large_string()), "\n").flatten()
    split = pc.split_pattern(unsplit, separator)
    cells = split.flatten()
    if not rest.isascii() or b" " in rest or b"\t" in rest:
        cells = trim(cells)
    widths = np.concatenate([quoted.widths, np.diff(split.offsets.to_numpy())])
    return Grid(name, pa.concat_arrays([quoted.cells, cells]) if cut else cells, widths, separator)


def _sample_lines(text: bytes) -> list[str]:
    lines = text[:_SAMPLE].decode(errors="ignore").split("\n", 300)[:300]
    return [line for line in lines if line.strip() and not line.startswith("#")]


def _is_wrapped(line: str) -> bool:
    whole = re.fullmatch(r'"((?:[^"]|"")*)"', line)
    return bool(whole and re.search(r"[;\t]|,.*[,.]|[^\d],|\d[-/]\d.*,", whole[1]))


def _separator(lines: list[str]) -> str:
    bare = [_QUOTED.sub("x", line).replace(",\t", ",").strip(" ") for line in lines]
    counts = {mark: sum(mark in line for line in bare) for mark in _SEPARATORS}
    # Tabs that only pad the ends of lines separate nothing.
    counts["\t"] = sum("\t" in line.strip() for line in bare)
    spaced = sum(bool(re.search(r"\S +[-+]?[\d.]+%?$", line)) for line in bare)
    most = max(counts.values())
    if spaced > 2 * most and 2 * spaced >= len(bare):
        return " "
    return next((mark for mark in _SEPARATORS if 2 * counts[mark] > most), ",")


def _quoted_rows(name: str, text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    swallowed = re.compile(rf"\n.*\d{re.escape(separator)}|\n.*{re.escape(separator)}\d")
    line = 0
    try:
        for row in reader:
            extra = reader.line_num - line - 1
            if extra and any(map(swallowed.search, row)):
                raise csv.Error
            yield row
            yield from [[]] * extra
            line = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {line + 1}: a quotation mark opens and does not close. Remove it."
        ) from None
