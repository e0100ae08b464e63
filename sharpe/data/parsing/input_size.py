"""How much input is accepted."""

from sharpe.errors import InputError

MAX_BYTES = 2**30
MAX_CELLS = 120_000_000
MAX_ROWS = 30_000_000
MAX_DATES = 50_000
MAX_ASSETS = 10_000
MAX_VALUES = 60_000_000
MAX_SHEET_CELLS = 30_000_000
MAX_SMALL_CELLS = 2_000_000


def check_limit(source: object, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{source} is past the limit of {limit:,} {what}. Use a smaller part of the data."
        )


def check_panel(source: object, dates: int, assets: int) -> None:
    check_limit(source, dates, MAX_DATES, "rows of dates")
    check_limit(source, assets, MAX_ASSETS, "assets")
    check_limit(source, dates * assets, MAX_VALUES, "values (dates × assets)")
