"""Rewrites the exports that are more than a table of positions into such tables."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

from sharpe.data.parsing.asset_tables import TITLE_ROWS, Rows
from sharpe.data.parsing.vocabulary import key, rank
from sharpe.data.positions.export_rows import currency_in
from sharpe.errors import InputError
from sharpe.text import listing
from sharpe.wording import option

_CASH_HEADER = ["account", "report date", "symbol", "shares", "value", "currency"]
# The label of a broker's one figure for cash that is held in several currencies.
CONVERTED_CASH = "Cash in all currencies"
_FLEX_FRAMES = {"BOF", "EOF", "BOA", "EOA", "BOS", "EOS", "MSG"}
_FLEX_WORDS = {"clientaccountid", "currencyprimary", "levelofdetail"}
_XML_POSITION = (
    "accountId reportDate symbol position markPrice positionValue currency fxRateToBase side "
    "levelOfDetail"
)
_XML_CASH = "accountId toDate currency endingCash"


def as_tables(source: str, lines: Rows, account: str | None, named: bool) -> Rows:
    """The lines as tables of positions. Columns that the user has `named` keep their headers."""
    lines = [line for line in lines if any(line)]
    tables = _statement(source, lines, account) or _flex(source, lines)
    return tables or (None if named else _degiro(lines)) or lines


def flex_xml(source: str, content: bytes) -> Rows | None:
    """An Interactive Brokers Flex file in XML, as the lines that its CSV form has."""
    if b"<FlexQueryResponse" not in content[:500]:
        return None
    if b"<!ENTITY" in content:
        raise InputError(f"{source} defines XML entities, which no Flex file does.")
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{source} is damaged or cut short ({error}). Export it again.") from None
    lines = []
    for tag, names in (("OpenPosition", _XML_POSITION), ("CashReportCurrency", _XML_CASH)):
        lines.append(["ClientAccountID", *names.split()[1:]])
        for statement in root.iter("FlexStatement"):
            own = {"reportDate": statement.get("toDate", ""), **statement.attrib}
            for found in statement.iter(tag):
                lines.append([found.get(name, own.get(name, "")) for name in names.split()])
    return lines


def _statement(source: str, lines: Rows, wanted: str | None) -> Rows | None:
    """Interactive Brokers' activity statement: each line starts with its section and its role."""
    if not any(line[1:3] == ["Header", "DataDiscriminator"] for line in lines):
        return None
    statements: list[Rows] = [[]]
    for line in lines:
        if line[:2] == ["Statement", "Header"]:
            statements.append([])
        statements[-1].append(line)
    tables = [row for each in statements for row in _one_statement(source, each, wanted)]
    if not tables:
        raise InputError(
            f"{source} is an activity statement without positions. Export it again with the "
            "sections Open Positions and Cash Report."
        )
    return tables


def _one_statement(source: str, lines: Rows, wanted: str | None) -> Iterator[list[str]]:
    sections: dict[str, list[dict[str, str]]] = defaultdict(list)
    header: list[str] = []
    for section, role, *cells in (line for line in lines if len(line) > 2):
        if key(role) == "header":
            header = list(map(key, cells))
        elif key(role) not in ("total", "subtotal", "notes"):
            sections[key(section)].append(dict(zip(header, cells, strict=False)))
    fields = (*sections["statement"], *sections["accountinformation"])
    facts = {key(each.get("fieldname", "")): each.get("fieldvalue", "") for each in fields}
    account, day = facts.get("account", "").partition(" ")[0], facts.get("period", "")
    if "," in facts.get("accountsincluded", "") and (wanted or "").strip().casefold() != "all":
        raise InputError(
            f"{source} pools the accounts {facts['accountsincluded']}. Export the statement of "
            f"one, or accept them all with {option('rebalance.account', 'all')}."
        )
    base = facts.get("basecurrency", "")
    rates = {r.get("currency"): r.get("rate", "") for r in sections["basecurrencyexchangerate"]}
    held = [row for name, rows in sections.items() if "openpositions" in name for row in rows]
    held = held or sections["positionsandmarktomarketprofitandloss"]
    forex = [row for row in held if _first(row, "assetcategory", "assetclass") == "Forex"]
    if held := [row for row in held if row not in forex]:
        yield [*_CASH_HEADER, "price", "FX rate to base", "level"]
    for row in held:
        currency = row.get("currency", "")
        yield [
            *(row.get("account", account), day, row.get("symbol", ""), row.get("quantity", "")),
            *(_first(row, "value", "marketvalue"), currency, _first(row, "closeprice", "price")),
            *(
                "1" if currency == base else rates.get(currency, ""),
                row.get("datadiscriminator", ""),
            ),
        ]
    balances = {
        row.get("currency", ""): row.get("total", "")
        for row in sections["cashreport"]
        if row.get("currencysummary") == "Ending Cash"
    } or {row.get("symbol", ""): row.get("quantity", "") for row in forex}
    for row in sections["netassetvalue"]:
        if row.get("assetclass") == "Cash":
            balances.setdefault("Base Currency Summary", row.get("currenttotal", ""))
    yield from _cash_table(account, day, balances, base)


def _flex(source: str, lines: Rows) -> Rows | None:
    """Interactive Brokers' Flex file: sections one under another, each with a header."""
    lines = [
        line[2:] if line[0] in ("HEADER", "DATA") else line
        for line in lines
        if line[0] not in _FLEX_FRAMES or len(line) == 2
    ]
    if not lines or _FLEX_WORDS.isdisjoint(map(key, lines[0])):
        return None
    sections: list[Rows] = []
    for line in lines:
        if _FLEX_WORDS.isdisjoint(map(key, line)):
            sections[-1].append(line)
        else:
            sections.append([line])
    tables: Rows = []
    balances: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    bases = {}
    for header, *rows in sections:
        words = list(map(key, header))
        records = [dict(zip(words, row, strict=False)) for row in rows]
        if "endingcash" in words:
            for row in records:
                own = balances[row.get("clientaccountid", ""), row.get("todate", "")]
                own[_first(row, "currencyprimary", "currency")] = row.get("endingcash", "")
        elif len(sections) == 1 or (
            {"markprice", "positionvalue"} & set(words)
            and all(rank(cell, "activity") is None for cell in header)
        ):
            tables += [header, *rows]
            for row in records:
                if row.get("fxratetobase") == "1":
                    bases[row.get("clientaccountid", "")] = _first(
                        row, "currencyprimary", "currency"
                    )
    if not tables:
        raise InputError(
            f"{source} has no open positions among its sections ({listing(sections[0][0], 5)}). "
            "Add Open Positions to the Flex query, with Symbol, Quantity and Mark Price."
        )
    for (account, day), own in balances.items():
        tables += _cash_table(account, day, own, bases.get(account, ""))
    return tables


def _cash_table(account: str, day: str, balances: Mapping[str, str], base: str) -> Rows:
    """The broker's total in the base currency if it gives one, and else each currency's cash."""
    totals = [amount for name, amount in balances.items() if name.upper().startswith("BASE")]
    own = {name: a for name, a in balances.items() if len(name) == 3 and re.search("[1-9]", a)}
    if totals and len(own) == 1 and totals[0] in own.values():
        base = next(iter(own))
    label = CONVERTED_CASH if set(own) - {base} else "CASH"
    cash = [(label, totals[0], base)] if totals else [("CASH", a, name) for name, a in own.items()]
    rows = [[account, day, label, "", amount, currency] for label, amount, currency in cash]
    return [_CASH_HEADER, *rows] if rows else []


def _degiro(lines: Rows) -> Rows | None:
    """Its headers come in many languages but in one order. The local value may take two cells."""
    for start, header in enumerate(lines[:TITLE_ROWS]):
        value = 6 if header[5:6] == [""] else 5
        if len(header) <= value or not key(header[0]).startswith("prod"):
            continue
        shaped = value == 6 or re.fullmatch(r"s[iy]mb\w+isin", key(header[1]))
        if not shaped or not (base := currency_in(header[value])):
            continue
        table = [["description", "symbol", "shares", "price", "currency", f"value ({base})"]]
        table[0] += header[value + 1 :]
        for row in lines[start + 1 :]:
            cells = row + [""] * (len(header) - len(row))
            local = cells[4][:3] if cells[4][:3].isalpha() else currency_in(cells[4])
            table.append([*cells[:4], local, *cells[value:]])
        return table
    return None


def _first(record: Mapping[str, str], *names: str) -> str:
    return next((record[name] for name in names if name in record), "")
