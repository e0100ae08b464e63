"""Splits CSV and similar text into cells."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sharpe.arrays import Indices, Mask
from sharpe.data.parsing import input_size
from sharpe.data.parsing.grid import Grid, in_threads, trim
from sharpe.data.parsing.numbers import Texts
from sharpe.errors import InputError

# The comma is last because it also stands inside numbers and dates.
_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE = 2**18  # bytes enough for several lines of a wide file
_SLAB = 2**20  # bytes that one thread splits while they are in the processor's cache
_QUOTED = re.compile(r'"[^"\n]*"')
_AS_WORKBOOK = "Open it in Excel or LibreOffice and save it as .xlsx."
_FOREIGN = {
    rb"<.*office:spreadsheet": f"an Excel 2003 XML spreadsheet. {_AS_WORKBOOK}",
    rb"<(?:!doctype|html|head|body|table|meta|div).*<t[dh]\b": f"a web page. {_AS_WORKBOOK}",
    rb"<(?:!doctype|html|\?xml|head|body|table)": "a web page or XML. Export a table as CSV.",
    rb'\{\s*"|\[\s*[\[{]': "JSON, not a table. Export it as CSV or Excel.",
    rb"%PDF": "a PDF, not a table. Export it as CSV or Excel.",
}


def split_text(name: str, text: bytes, most_cells: int) -> Grid:
    """`text` is UTF-8 with \\n line ends. Row numbers stay line numbers."""
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, text[:5000].lstrip(b" \t\n\xef\xbb\xbf"), re.IGNORECASE | re.DOTALL):
            raise InputError(f"{name} is {what}")
    if text[:200].lstrip()[:3] == b"```":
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
    if len(text) > min(most_cells, 2 * input_size.MAX_ROWS):
        rows = text.count(b"\n")
        input_size.check_limit(name, rows, input_size.MAX_ROWS, "rows")
        input_size.check_limit(name, rows + text.count(separator.encode()), most_cells, "cells")
    if separator == " ":
        text = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", text)

    # Only lines up to the last quote need the slower parser.
    cut = 0 if (quote := text.rfind(b'"')) < 0 else text.find(b"\n", quote) + 1 or len(text)
    quoted = Grid.of_rows(name, _quoted_rows(name, text[:cut].decode(), separator))
    cells, widths = _split_unquoted(memoryview(text)[cut:], separator)
    widths = np.concatenate([quoted.widths, widths])
    input_size.check_limit(name, len(widths), input_size.MAX_ROWS, "rows")
    return Grid(name, pa.concat_arrays([quoted.cells, cells]) if cut else cells, widths, separator)


def _split_unquoted(text: memoryview, separator: str) -> tuple[Texts, Indices]:
    """The cells and each line's count of them, with the text copied only once."""
    codes = np.frombuffer(text, dtype=np.uint8)
    starts = range(0, len(codes), _SLAB)

    def edges_from(start: int) -> Mask:
        part = codes[start : start + _SLAB]
        edges: Mask = part == ord(separator)
        edges |= part == ord("\n")
        return edges

    before = np.cumsum([0, *in_threads(lambda at: np.count_nonzero(edges_from(at)), starts)])
    count = int(before[-1])
    bare, offsets = np.empty(len(codes) - count, np.uint8), np.empty(count + 2, np.int64)
    offsets[0], offsets[-1] = 0, len(bare)

    def split(start: int) -> tuple[Indices, bool]:
        part, edges, first = codes[start : start + _SLAB], edges_from(start), before[start // _SLAB]
        places = edges.nonzero()[0]
        shifts = np.arange(first - start, first - start + len(places))
        np.subtract(places, shifts, out=offsets[first + 1 : first + 1 + len(places)])
        kept = _without(part, edges)
        bare[start - first : start - first + len(kept)] = kept
        # As signed bytes, blanks and all that is not ASCII are below "!".
        padded = kept.view(np.int8).min(initial=127) < ord("!")
        return first + np.flatnonzero(part[places] == ord("\n")), bool(padded)

    slabs = in_threads(split, starts)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(bare)]
    cells = pa.Array.from_buffers(pa.large_string(), count + 1, buffers)
    widths = np.diff(np.concatenate([[-1], *(ends for ends, _ in slabs), [count]]))
    return trim(cells) if any(padded for _, padded in slabs) else cells, widths


def _without(codes: NDArray[np.uint8], dropped: Mask) -> NDArray[np.uint8]:
    """`codes[~dropped]`, which Arrow does in under half the time."""
    bits = pa.py_buffer(~np.packbits(dropped, bitorder="little"))
    kept = pa.array(codes).filter(pa.Array.from_buffers(pa.bool_(), len(codes), [None, bits]))
    return np.asarray(kept)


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
