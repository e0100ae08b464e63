"""Chooses the rows of the account that is asked for."""

import re
from collections.abc import Iterator

from sharpe.data.parsing.asset_tables import Rows
from sharpe.data.parsing.numbers import looks_numeric
from sharpe.data.parsing.vocabulary import is_total
from sharpe.data.positions.amounts import Entry, are_totals
from sharpe.data.positions.export_rows import ExportRow, naming
from sharpe.errors import AmbiguityError, InputError
from sharpe.notices import Notice
from sharpe.text import listing
from sharpe.wording import option


def check_unnamed_account(
    wanted: str | None, row: ExportRow, preamble: Rows, source: str
) -> Iterator[Notice]:
    """An account was perhaps asked for, and no row names one."""
    if wanted is None or (word := wanted.strip().casefold()) == "all":
        return
    names = [
        cell for line in preamble for cell in line if cell.isdecimal() or not looks_numeric(cell)
    ]
    if word and re.search(rf"{re.escape(word)}(?!\w)", " ".join(names).casefold()):
        return
    asked = option("rebalance.account", wanted)
    if len(row.header) > 2 or preamble:
        raise InputError(
            f"{source} names no account, so {asked} cannot choose from it. Drop that, or name the "
            f"column of accounts with {naming('account')}."
        )
    yield Notice(
        f"{source} names no account, so all of it is taken to be the one of {asked}.",
        "account-not-named",
        setting="rebalance.account",
    )


def choose_account(
    entries: list[Entry], wanted: str | None, source: str
) -> tuple[str, list[Entry]]:
    names = {each.row.account: each.row.account_name for each in entries if each.row.account}
    names = {number: name for number, name in names.items() if not is_total(number)} or names
    if wanted is None and len(names) == 1:
        return next(iter(names)), entries
    word = (wanted or "").strip().casefold()
    if word == "all":
        return "all", entries
    matches = [n for n, name in names.items() if word in (n.casefold(), name.casefold())] or [
        n for n in names if n.casefold().endswith(word) or n.casefold().startswith(f"{word} ")
    ]
    if not word or len(matches) != 1:
        known = listing(n if name in ("", n) else f"{n} ({name})" for n, name in names.items())
        fault = "several accounts" if wanted is None else f"no single account {wanted!r}"
        raise AmbiguityError(
            f"{source} has {fault}. Choose from {known} with {option('rebalance.account')}, or pool"
            f" them with {option('rebalance.account', 'all')}.",
            "account",
            (*names, "all"),
        )
    if len(names) == 1:
        return matches[0], entries
    for each, total in zip(entries, are_totals(entries), strict=True):
        if not each.row.account and not total:
            raise InputError(f"{source}: the row of {each.row.label} names no account. Fill it in.")
    return matches[0], [each for each in entries if each.row.account == matches[0]]
