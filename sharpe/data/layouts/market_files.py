"""Reads the user's files of market data, choosing among their members, sheets and tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath

from sharpe.data.findings import Journal
from sharpe.data.layouts.detection import Reading, read_table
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


def read_files(settings: DataSettings, uploads: Uploads, journal: Journal) -> Iterator[Reading]:
    paths = [found for path in settings.files for found in _expand(path, uploads)]
    input_size.check_limit("The input", len(paths), input_size.MAX_ASSETS, "files")
    repeated = _repeated_names(paths)
    for path in paths:
        members = unpack(str(path), read_source(path, uploads))
        wanted = settings.table
        if named := [member for member in members if wanted in _member_names(member[0])]:
            members, wanted = named, None
        shared = repeated | _repeated_names([name for name, _ in members])
        for name, content in members:
            tables = _tables(name, content, settings.encoding, journal)
            alone = len(paths) == len(members) == 1
            chosen = _choose(name, tables, wanted, journal) if alone or tables[1:] else tables
            for number, table in enumerate(chosen, 1):
                asset = _stem(name)
                if len(chosen) > 1:
                    asset = table.grid.sheet or table.title or f"{asset} {number}"
                elif asset in shared:
                    asset = f"{PurePath(name).parent.name}/{asset}"
                yield read_table(table, asset, settings, journal)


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
        journal.warn(f"A sheet cannot be read. {fault}")
    if not tables:
        raise InputError(
            f"{name} has no rows of numbers. It needs dates with prices or returns beside them."
        )
    return tables


def _choose(name: str, tables: list[Table], wanted: str | None, journal: Journal) -> list[Table]:
    labels = [f"{number} ({_describe(table)})" for number, table in enumerate(tables, 1)]
    if wanted is None:
        # A cover sheet or a few summary rows are not what the file is about.
        dated = [table for table in tables if table.dates] or tables
        least = min(max(len(table.rows) for table in dated) / 10, 24)
        chosen = [next(table for table in dated if len(table.rows) >= least)]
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
