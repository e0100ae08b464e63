"""Reads a file of any supported type into rows of text."""

import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from sharpe.data.parsing import input_size
from sharpe.data.parsing.decoding import looks_western, to_utf8
from sharpe.data.parsing.delimited import split_text
from sharpe.data.parsing.grid import Grid
from sharpe.data.parsing.source import Uploads, read_source, unpack
from sharpe.data.parsing.typed_files import read_parquet, read_workbook
from sharpe.errors import InputError
from sharpe.text import from_cell, listing


def read_rows(path: str | Path, uploads: Uploads = None) -> list[list[str]]:
    """The trimmed cells of a small table, such as weights or holdings, a list for each line.

    The separator is found out. Titles and empty rows are kept. Text must be Unicode or Western
    European, since a few names are too little to tell other code pages apart.

    Args:
        path: A text, Excel or Parquet file with one table, which may be packed.
        uploads: Contents by file name. With them, `path` is looked up there and never on disk.
            Default: none.
    """
    members = unpack(str(path), read_source(path, uploads))
    if len(members) > 1:
        raise InputError(f"{path} holds {len(members)} files. Unpack it and name one of them.")
    grids, guessed = read_grids(*members[0], most_cells=input_size.MAX_SMALL_CELLS)
    if guessed and not (guessed == "cp1252" and looks_western(members[0][1])):
        raise InputError(
            f"{path} is not Unicode, so its names could be misread. Save it as CSV UTF-8 or as "
            "an Excel workbook."
        )
    tables = [grid for grid in grids if (grid.filled > 1).sum() > 1]
    if len(tables) > 1:
        raise InputError(
            f"{path} has tables on several sheets ({listing(grid.sheet for grid in tables)}). "
            "Save the one that you mean as a file of its own."
        )
    grid = (tables or grids)[0]
    last = int(grid.filled.nonzero()[0][-1])
    return [list(map(from_cell, grid.row(row))) for row in range(last + 1)]


def read_grids(
    name: str, content: bytes, encoding: str | None = None, most_cells: int = input_size.MAX_CELLS
) -> tuple[list[Grid], str | None]:
    """The sheets that are not empty, and the text encoding if it had to be guessed.

    The content tells the type, since downloads often have the wrong ending.
    """
    guessed = None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            grids = [_split_up(g, most_cells) for g in read_workbook(name, content, most_cells)]
        except (zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{name} is damaged ({error}). Save it again.") from None
    elif content.startswith(b"PAR1"):
        grids = [read_parquet(name, content, most_cells)]
    else:
        text, guessed = to_utf8(name, content, encoding)
        grids = [split_text(name, text, most_cells)]
    if not (grids := [grid for grid in grids if grid.filled.any()]):
        raise InputError(f"{name} is empty. Export it again.")
    return grids, guessed


def _split_up(sheet: Grid, most_cells: int) -> Grid:
    """A sheet that has a line of CSV text in each row's first cell."""
    if sheet.widths.max(initial=0) != 1:
        return sheet
    lines = sheet.cells.to_pylist()
    if 2 * sum(any(mark in line for mark in ",;\t") for line in lines) < len(lines):
        return sheet
    text = "\n".join(lines).encode()
    return replace(
        split_text(sheet.source, text, most_cells), sheet=sheet.sheet, from_1904=sheet.from_1904
    )
