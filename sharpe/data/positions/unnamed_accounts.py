"""Finds a column that may tell accounts or days apart, though nothing in it says so."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from sharpe.data.parsing.date_shapes import is_day
from sharpe.data.parsing.numbers import is_missing, looks_numeric
from sharpe.data.parsing.vocabulary import is_date_word, is_registry_number, key, plain, rank
from sharpe.data.positions.export_rows import MEANINGS, ExportRow, currency_in
from sharpe.data.positions.repeats import are_numbered_days, is_amount, is_of_a_lot, is_remark
from sharpe.errors import AmbiguityError
from sharpe.notices import Notice
from sharpe.text import listing
from sharpe.wording import option

# Headers, and then cells, that say what an asset is and not whose it is.
_ABOUT_ASSETS = re.compile(
    r"se[ck]t(?:o|eu)r|settore|industr|branche|class|klasse|categor|kategor|gattung|typ|tipo|^art$"
    r"|kind|curr|ccy|wahrung|devise|divisa|moneda|valuta|exch|borse|bourse|market|venue|^mic$"
    r"|countr|^land$|pays|pais|region|geogra|domicil|location|rating|style|theme|^cap|size|risk"
    r"|issuer|emittent|provider|reinvest|drip|margin|status|method|unit|multipl|^mult$|^put|term$"
    r"|maturity|expir|^exdiv|date|level|discrimin|header|securit|asset|instrument|produ[ck]t"
    r"|company|descri|bezeichnung|libelle|^tit[er]|^fund|^conid|figi|action|side|position"
)
_OF_ASSETS = re.compile(
    r"\b(?:equit\w+|stocks?|shares?|bonds?|fixed income|etfs?|etcs?|funds?|fonds|cash|money market"
    r"|commodit\w+|gold|crypto\w*|options?|reits?|real estate|property|alternatives?|treasur\w+"
    r"|aktien?|anleihen?|renten|actions?|obligations?|acciones|bonos|tech\w*|health\w*|financ\w+"
    r"|energ\w+|utilities|industr\w+|materials|consumer|staples|(?:tele)?com(?:m\w*|s)?|banks?"
    r"|(?:large|mid|small)(?: ?cap)?|growth|value|blend|core|satellite|domestic|international"
    r"|developed|emerging|global|world|europe|asia|america|united \w+|usa?|uk|eu|de|japan|germany"
    r"|nyse\w*|nasdaq|arca|amex|bats|lse|xetra|tsx|euronext|gbx|yes|no|[yn]|true|false|buy|hold"
    r"|sell|long|short|high|medium|low|stk|opt|other)\b"
)
_IDENTIFIER = re.compile(r"\D*\d[\d\W]{2,}\w*")
_MOST_ACCOUNTS = 8  # more groups than a household has accounts are a classification
_FEW_ROWS = 4  # in a longer list, a column with no value twice names the assets


def check_groups(
    assets: Sequence[ExportRow], cash: Sequence[ExportRow], source: str
) -> Iterator[Notice]:
    """Ask if the rows come in groups as those of accounts do, and warn if they only might."""
    if not assets:
        return
    header = assets[0].header
    assets, cash = ([row for row in rows if row.header == header] for rows in (assets, cash))
    for place, title in enumerate(header):
        cells = [row.cells[place] for row in assets]
        of_cash = {row.cells[place] for row in cash}
        names = list(dict.fromkeys(cells))
        if not 1 < len(names) <= _MOST_ACCOUNTS or not _may_name_accounts(title, names):
            continue
        repeats = len(names) < len({(row.label, row.cells[place]) for row in assets})
        in_blocks = len(list(groupby(cells))) == len(names)
        numbered = all(map(_IDENTIFIER.fullmatch, names))
        what = "days" if are_numbered_days(title, names) or is_day(names[0]) else "accounts"
        doubt = f"{source} may list several {what}, under {title!r} ({listing(names, 4)})."
        ways = (
            f"Choose one with {option('rebalance.account', names[0])}, or take every row with"
            f" {option('rebalance.account', 'all')}."
        )
        # An account has its own cash, while a sector has none.
        if of_cash.intersection(names) or (repeats and (in_blocks or numbered)):
            raise AmbiguityError(f"{doubt} {ways}", "account", (*names, "all"))
        if repeats or len(cells) == len({row.label for row in assets}) <= _FEW_ROWS:
            message = f"{doubt} They count as one account. {ways}"
            yield Notice(message, "may-be-accounts", setting="rebalance.account", value="all")


def _may_name_accounts(header: str, names: Sequence[str]) -> bool:
    known = any(rank(header, meaning) is not None for meaning in (*MEANINGS, "group"))
    known &= not is_remark(header)
    if known or is_registry_number(header) or is_date_word(header) or is_of_a_lot(header):
        return False
    if not header or _ABOUT_ASSETS.search(key(header)) or any(map(is_missing, names)):
        return False
    if are_numbered_days(header, names):
        return True
    if is_amount(header) and not is_remark(header):
        return False
    if any(looks_numeric(name) and not re.fullmatch(r"0*[1-9]\d*", name) for name in names):
        return False
    described = [n for n in names if _OF_ASSETS.search(plain(n)) or currency_in(n.upper()) == n]
    return 2 * len(described) < len(names)
