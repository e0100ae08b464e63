"""Reads the user's files of market data, choosing among their members, sheets and tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath

from sharpe.data.findings import Journal
from sharpe.data.layouts.detection import RawPanel, read_table
from sharpe.data.layouts.large_files import read_in_pieces
from sharpe.data.layouts.tables import Table, find_tables
from sharpe.data.parsing import input_size
from sharpe.data.parsing.rows import read_grids
from sharpe.data.parsing.source import TABLE_SUFFIXES, Uploads, read_source, unpack
from sharpe.data.settings import DataSettings
from sharpe.errors import AmbiguityError, InputError
from sharpe.text import listing
from sharpe.wording import option

_SUFFIXES = TABLE_SUFFIXES | {".bz2", ".xz", ".zip", ".pq", ".dat"}
_EVERY_TABLE = "all"


def read_files(settings: DataSettings, uploads: Uploads, journal: Journal) -> Iterator[RawPanel]:
    paths = [found for path in settings.files for found in _expand(path, uploads)]
    input_size.check_limit("The input", len(paths), input_size.MAX_ASSETS, "files")
    repeated = _repeated_names(paths)
    for path in paths:
        members = unpack(str(path), read_source(path, uploads))
        wanted = settings.table
        if named := [member for member in members if wanted in _member_names(member[0])]:
            members, wanted = named, None
        shared = repeated | _repeated_names([name for name, _ in members])
        alone = len(paths) == len(members) == 1
        while members:
            name, asset = members[0][0], _stem(members[0][0])
            asset = f"{PurePath(name).parent.name}/{asset}" if asset in shared else asset
            # Popped, so that the bytes of a large file are freed before its numbers are checked.
            for reading in _read_file(*members.pop(0), asset, wanted, alone, settings, journal):
                if len(reading.currencies) > 1:
                    journal.warn(
                        f"{name} mixes currencies ({listing(reading.currencies)}), which are not "
                        "converted: each asset's returns are in its own.",
                        code="mixed-currencies",
                    )
                yield reading


def tables_of(path: Path, uploads: Uploads) -> tuple[list[Table], str]:
    """The tables of one file, the likeliest first, and the name for an unnamed series."""
    found, *others = _expand(path, uploads)
    members = unpack(str(found), read_source(found, uploads))
    if others or len(members) > 1:
        raise InputError(f"{path} holds several files. Name one.")
    tables = _tables(*members[0], None, Journal())
    first = _likeliest(tables)
    return [first, *(table for table in tables if table is not first)], _stem(members[0][0])


def _read_file(
    name: str,
    content: bytes,
    asset: str,
    wanted: str | None,
    alone: bool,
    settings: DataSettings,
    journal: Journal,
) -> list[RawPanel]:
    if wanted is None and (whole := read_in_pieces(name, content, asset, settings, journal)):
        return [whole]
    tables = _tables(name, content, settings.encoding, journal)
    chosen = _choose(name, tables, wanted, journal) if alone or tables[1:] else tables
    readings = []
    for number, table in enumerate(chosen, 1):
        own = table.grid.sheet or table.title or f"{_stem(name)} {number}"
        try:
            readings.append(read_table(table, own if chosen[1:] else asset, settings, journal))
        except InputError as error:
            if len(tables) == 1:
                raise
            raise _with_other_tables(error, table, tables) from None
    return readings


def _with_other_tables(error: InputError, table: Table, tables: list[Table]) -> AmbiguityError:
    others = [_handle(other, tables) for other in tables if other is not table]
    message = (
        f"{error} This is table {tables.index(table) + 1} ({_describe(table)}) of {len(tables)}; "
        f"to read another, use {option('data.table', *others[:5])}."
    )
    if isinstance(error, AmbiguityError) and error.setting:
        return AmbiguityError(message, error.setting, error.choices)
    return AmbiguityError(message, "table", others)


def _handle(table: Table, tables: list[Table]) -> str:
    """What chooses a table: its sheet's name if that is one word, or else its number."""
    sheet = table.grid.sheet
    named = sheet.isalnum() and _matching(tables, sheet) == [table]
    return sheet if named else str(tables.index(table) + 1)


def _likeliest(tables: list[Table]) -> Table:
    """A cover sheet or a few summary rows are not what the file is about."""
    dated = [table for table in tables if table.dates] or tables
    least = min(max(len(table.rows) for table in dated) / 10, 24)
    return next(table for table in dated if len(table.rows) >= least)


def _expand(path: Path, uploads: Uploads) -> list[Path]:
    """A folder or a pattern stands for its files; strategy files and Windows have no shell."""
    if uploads is not None:
        return [path]
    try:
        full = path.expanduser()
        if full.is_dir():
            found = [file for file in full.iterdir() if file.suffix.lower() in _SUFFIXES]
        elif "*" in path.name and not full.exists():
            found = list(full.parent.glob(path.name))
        else:
            return [path]
    except (OSError, ValueError, RuntimeError):
        return [path]  # reading it will name the cause
    if found := [file for file in found if not file.name.startswith((".", "~$"))]:
        return sorted(found)
    raise InputError(f"{path} holds or matches no CSV, Excel or Parquet file. Check the path.")


def _stem(name: str | Path) -> str:
    path = PurePath(name)
    while path.suffix.lower() in _SUFFIXES:
        path = path.with_suffix("")
    return path.name


def _member_names(name: str) -> tuple[str, str]:
    return PurePath(name).name, _stem(name)


def _repeated_names(names: Sequence[str | Path]) -> set[str]:
    """As in AAPL/prices.csv and MSFT/prices.csv."""
    places = {(PurePath(name).parent, _stem(name)) for name in names}
    return {stem for stem, count in Counter(stem for _, stem in places).items() if count > 1}


def _tables(name: str, content: bytes, encoding: str | None, journal: Journal) -> list[Table]:
    grids, guessed = read_grids(name, content, encoding)
    if guessed:
        journal.say(
            f"not UTF-8, so read as {guessed}; {option('data.encoding')} names another.", name
        )
    tables: list[Table] = []
    faults: list[InputError] = []
    for grid in grids:
        try:
            tables += find_tables(grid)
        except InputError as error:
            faults.append(error)
    if faults and not any(table.dates for table in tables):
        raise faults[0]
    for fault in faults:
        journal.warn(f"A sheet cannot be read. {fault}", code="sheet-not-read")
    if not tables:
        raise InputError(
            f"{name} has no rows of numbers. It needs dates with prices or returns beside them."
        )
    return tables


def _choose(name: str, tables: list[Table], wanted: str | None, journal: Journal) -> list[Table]:
    labels = [f"{number} ({_describe(table)})" for number, table in enumerate(tables, 1)]
    if wanted is None:
        chosen = [_likeliest(tables)]
    elif not (chosen := _matching(tables, wanted)):
        raise AmbiguityError(
            f"{name} has no table that {option('data.table')} {wanted} names alone. It has"
            f" {listing(labels, 20)}.",
            "table",
            map(str, range(1, len(tables) + 1)),
        )
    if len(chosen) < len(tables):
        used = labels.pop(tables.index(chosen[0]))
        journal.say(
            f"table {used} of {len(tables)} is used. {option('data.table')} chooses another, or"
            f" all: {listing(labels)}.",
            name,
        )
    return chosen


def _matching(tables: list[Table], wanted: str) -> list[Table]:
    word = wanted.strip().casefold()
    titled = [t for t in tables if word in (t.title.casefold(), t.grid.sheet.casefold())]
    if titled:
        return titled[:1]
    if word == _EVERY_TABLE:
        return tables
    if word.isdecimal() and len(word) < 4:
        return tables[int(word) - 1 : int(word)]
    words = word.split()
    near = [table for table in tables if all(part in table.title.casefold() for part in words)]
    return near if len(near) == 1 else []


def _describe(table: Table) -> str:
    return table.title or f"{len(table.rows)} rows"
