"""Brokers' layouts with invented numbers, and what must never be added up."""

import pytest

from sharpe.cli.options import as_flag
from sharpe.errors import AmbiguityError, InputError
from sharpe.rebalance import read_holdings
from sharpe.wording import worded

STATEMENT = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 1, 2023"
Account Information,Header,Field Name,Field Value
Account Information,Data,Account,U7000001
Account Information,Data,Base Currency,USD
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,AAA,9,30
Cash Report,Header,Currency Summary,Currency,Total,Securities,
Cash Report,Data,Starting Cash,Base Currency Summary,900,900,
Cash Report,Data,Ending Cash,Base Currency Summary,70.5,70.5,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,AAA,30,10,300
Open Positions,Data,Lot,Stocks,USD,AAA,20,10,200
Open Positions,Data,Lot,Stocks,USD,AAA,10,10,100
Open Positions,Data,Summary,Stocks,USD,BBB,4,25,100
Open Positions,Total,,Stocks,USD,,,,400
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price
Trades,Data,Order,Stocks,USD,CCC,"2023-03-01, 10:00:00",21,9.5
"""
FLEX_HEADER = "ClientAccountID,CurrencyPrimary,Symbol,ReportDate,Quantity,MarkPrice,LevelOfDetail\n"
FLEX_ROWS = """\
U7000001,USD,AAA,20230301,30,10,SUMMARY
U7000001,USD,AAA,20230301,20,10,LOT
U7000001,USD,AAA,20230301,10,10,LOT
U7000001,USD,BBB,20230301,4,25,SUMMARY
"""
FLEX = f"""\
{FLEX_HEADER}{FLEX_ROWS}ClientAccountID,CurrencyPrimary,LevelOfDetail,EndingCash
U7000001,BASE_SUMMARY,BaseCurrency,70.5
U7000001,USD,Currency,70.5
ClientAccountID,CurrencyPrimary,Symbol,TradeDate,Quantity,TradePrice,Buy/Sell
U7000001,USD,CCC,20230301,21,9.5,BUY
"""
FRAMED = "".join(
    f"HEADER,POST,{line}\n" if line.startswith("Client") else f"DATA,POST,{line}\n"
    for line in FLEX.splitlines()
)
DEGIRO = """\
Produkt,Symbol/ISIN,Anzahl,Schlusskurs,Wert,,Wert in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"61,50","61,50"
CASH & CASH FUND & FTX CASH (USD),,,,USD,"10,00","9,00"
ALPHA NV,AAA,30,"10,00",EUR,"300,00","300,00"
BETA INC,BBB,4,"25,00",USD,"100,00","90,00"
"""
HARGREAVES = """\
Stocks & Shares ISA, , ,
Client Number:, 7000001, ,
Total cash:,70.50, ,
Total value:,470.50, ,

Code,Stock,Units held,Price (pence),Value (£),Cost (£),
AAA,Alpha plc,30,"1,000.00",300.00,280.00
BBB,Beta plc,4,"2,500.00",100.00,90.00
,Totals,,,400.00,370.00
"""
EXPORTS = {
    "statement": STATEMENT,
    "flex": FLEX,
    "flex with frames": f"BOF,U7000001,Query,1\nBOS,POST,Positions\n{FRAMED}EOF,U7000001,9\n",
    "flex as XML": """<FlexQueryResponse><FlexStatements><FlexStatement accountId="U7000001">
        <OpenPosition symbol="AAA" position="30" markPrice="10" levelOfDetail="SUMMARY"/>
        <OpenPosition symbol="AAA" position="30" markPrice="10" levelOfDetail="LOT"/>
        <OpenPosition symbol="BBB" position="4" markPrice="25" levelOfDetail="SUMMARY"/>
        <Trade symbol="CCC" quantity="21"/>
        <CashReportCurrency currency="BASE_SUMMARY" endingCash="70.5"/>
        </FlexStatement></FlexStatements></FlexQueryResponse>""",
    "statement, edited": STATEMENT.replace(
        "Data,Summary,Stocks,USD,B", "DATA,Summary,Stocks,USD,B"
    ),
    "DEGIRO": DEGIRO,
    "DEGIRO, with a title and a note": "Depot\n" + DEGIRO.replace("\n", ",seen\n"),
    "DEGIRO, older": "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,Waarde in EUR\n"
    'CASH & CASH FUND (EUR),,,,EUR 70.50,"70,50"\nA,AAA,30,"10,00",EUR 300.00,"300,00"\n'
    'B,BBB,4,"25,00",USD 100.00,"90,00"\n',
    "Hargreaves Lansdown": HARGREAVES,
    "the same in Windows-1252": HARGREAVES.encode("cp1252"),
    "euros in Windows-1252": "Symbol,Qty,Value (€)\nAAA,30,1\nBBB,4,1\nCASH,,70.5".encode("cp1252"),
    "Trading 212": "Slice,Name,Invested value,Value,Result,Owned quantity\n"
    "AAA,Alpha,280,300,20,30\n"
    "BBB,Beta,90,100,10,4\nCASH,,,70.5,,\nTotal,My pie,370,470.5,30,-\n",
    "Yahoo": "Symbol,Current Price,Date,Trade Date,Purchase Price,Quantity,Comment\n"
    "AAA,10,2023/03/01,20220105,8,15,\nAAA,10,2023/03/01,20220207,9,15,more\n"
    "BBB,25,2023/03/01,20220105,20,4,\nCCC,7,2023/03/01,,,,\n$$CASH,,,,,70.5,\n",
    "a total that sums the prices": "Symbol,Quantity,Price,Value\nAAA,30,10,300\nBBB,4,25,100\n"
    "CASH,,,70.5\nTotal,34,35,470.5\n",
    "the same without values": "Symbol,Quantity,Price\nAAA,30,10\nBBB,4,25\nCASH,70.5,\n"
    "Total,104.5,35\n",
    "a total by class": "Symbol,Quantity,Price,Value,Percent of account\nAAA,30,10,300,64\n"
    "BBB,4,25,100,21\nTotal Stocks,34,35,400,85\nCASH,,,70.5,15\n",
    "subtotals": "Symbol,Lot,Quantity\nAAA,1,20\nAAA,2,10\nAAA Total,,30\nBBB,1,4\nCASH,,70.5\n",
    "lots under their position": "Symbol,Quantity\nAAA,30\n01/05/2022,20\n02/17/2022,10\nBBB,4\n"
    "CASH,70.5\n",
    "levels under any header": "Ebene,Symbol,Quantity\nSummary,AAA,30\nLot,AAA,30\nLot,BBB,4\n"
    ",CASH,70.5\n",
}


def read(text, **options):
    with worded(as_flag):
        content = text.encode() if isinstance(text, str) else text
        return read_holdings("held.csv", {"held.csv": content}, **options)


def codes(held):
    return {notice.code for notice in held.notices}


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_holdings(export):
    held = read(EXPORTS[export])
    assert (held.shares, held.cash) == ({"AAA": 30, "BBB": 4}, 70.5)
    assert "holdings-total" not in codes(held)


def test_pence_become_pounds():
    held = read(HARGREAVES, account="7000001")
    assert (held.currency, held.prices) == ("GBP", {"AAA": 10, "BBB": 25})


def test_converted_cash_is_reported_and_foreign_prices_are_not_used():
    held = read(DEGIRO)
    assert (held.currency, held.prices) == ("EUR", {"AAA": 10})
    assert "foreign-cash" in codes(held)
    mixed = STATEMENT.replace("Open P", "Cash Report,Data,Ending Cash,EUR,5,5,\nOpen P", 1)
    assert "foreign-cash" in codes(read(mixed)) - codes(read(STATEMENT))


def test_a_stock_called_total_is_kept():
    held = read("Symbol,Quantity,Price,Value\nAAA,10,5,50\nTOTAL,10,60,600\n")
    assert held.shares == {"AAA": 10, "TOTAL": 10}


@pytest.mark.parametrize("header", ["ClientAccountID", "Depot", "Portfolio", "Ref"])
def test_accounts_under_any_header_are_asked_for(header):
    text = f"{header},Symbol,Quantity\nU7000001,AAA,30\nU7000002,BBB,4\n"
    with pytest.raises(AmbiguityError, match="with --account, or pool them") as doubt:
        read(text)
    pools = [read(text, account=choice).shares for choice in doubt.value.choices]
    assert pools == [{"AAA": 30}, {"BBB": 4}, {"AAA": 30, "BBB": 4}]


def test_statements_of_two_accounts_keep_their_own_cash():
    both = STATEMENT + STATEMENT.replace("U7000001", "U7000002").replace("70.5", "1")
    assert read(both, account="U7000002").cash == 1
    assert read(both, account="all").shares == {"AAA": 60, "BBB": 8}


def test_a_consolidated_statement_is_not_taken_for_one_account():
    included = 'Account Information,Data,Accounts Included,"U7000001, U7000002"\nMark-to'
    text = STATEMENT.replace("Mark-to", included, 1)
    with pytest.raises(InputError, match="--account all"):
        read(text, account="U7000001")
    assert read(text, account="all").shares == {"AAA": 30, "BBB": 4}


def test_the_account_is_never_ignored():
    text = "Who,Symbol,Quantity\nAnn,AAA,30\nBob,BBB,4\n"
    assert read(text, account="ann").shares == {"AAA": 30}
    with pytest.raises(InputError, match="--holdings-column account=HEADER"):
        read(text, account="Cy")
    with pytest.raises(AmbiguityError, match="Choose from Ann, Bob"):
        read(text, account="Cy", columns={"account": "who"})
    for other in ("7000002", "470"):
        with pytest.raises(InputError, match="names no account"):
            read(HARGREAVES, account=other)
    assert "account-not-named" in codes(read("symbol,shares\nAAA,1\n", account="Ann"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("When,Symbol,Quantity\n2023-02-28,AAA,20\n2023-03-01,AAA,10\n", "several dates"),
        ("X,Symbol,Quantity\n20230228,AAA,20\n20230301,AAA,10\n", "several dates"),
        ("Who,Symbol,Quantity\nAnn,AAA,20\nBob,AAA,10\n", r"differ in 'Who' \(Ann, Bob\)"),
        (
            "Period,Symbol,Quantity\n2023.01,AAA,20\n2023.02,AAA,10\n",
            "several dates, under 'Period'",
        ),
        ("Ref,Symbol,Quantity\n11,AAA,20\n12,AAA,10\n", "differ in 'Ref'"),
        ("Symbol,Quantity,Price\nAAA,20,9.5\nAAA,10,9.7\n", "differ in 'Price'"),
        ("Symbol,Quantity\nAAA,15\nAAA,9\nAAA,6\n", "the sum of its others"),
        ("Symbol,Acquired,Quantity\nAAA,,15\nAAA,2022-01-05,15\n", "the sum of its others"),
        ("Symbol,Quantity\nAAA,15\nAAA,15\n", "same row of AAA twice"),
        ("Symbol,Quantity\nAAA,20\nSymbol,Quantity\nAAA,10\n", "in several tables"),
    ],
)
def test_rows_that_may_not_be_lots_are_added_only_if_asked(text, message):
    with pytest.raises(AmbiguityError, match=f"{message}.*--add-lots"):
        read(text)
    assert read(text, add_lots=True).shares == {"AAA": 30}
    assert len(read("".join(text.splitlines(keepends=True)[:2])).shares) == 1


@pytest.mark.parametrize(
    "text",
    [
        FLEX_HEADER + FLEX_ROWS + FLEX_ROWS.replace("20230301", "20230228"),
        FLEX_HEADER + FLEX_ROWS.replace("BBB,20230301", "BBB,20230228"),
        STATEMENT + STATEMENT.replace("March 1", "March 2"),
    ],
)
def test_reports_of_several_days_are_refused_even_as_lots(text):
    with pytest.raises(InputError, match="several dates"):
        read(text, add_lots=True)


def test_different_symbols_on_different_days_get_a_warning():
    text = "As of,Symbol,Quantity\n2023-02-28,AAA,20\n2023-03-01,BBB,10\n"
    assert "holdings-dates" in codes(read(text)) - codes(read(EXPORTS["Yahoo"]))


def test_the_columns_of_any_export_can_be_named():
    text = "Auszug\n\nPapier;Bestand;Kurs\nAAA;30;10,5\nBBB;4;25\nCASH;70,5;\n"
    with pytest.raises(AmbiguityError, match="--holdings-column symbol=HEADER and") as doubt:
        read(text)
    assert doubt.value.choices == ("Papier", "Bestand", "Kurs")
    held = read(text, columns={"symbol": "papier", "shares": "Bestand", "price": "Kurs"})
    assert (held.shares, held.cash, held.prices["AAA"]) == ({"AAA": 30, "BBB": 4}, 70.5, 10.5)
    assert read(text.replace("Papier;Bestand", "symbol;shares")).shares == held.shares
    with pytest.raises(InputError, match="Did you mean 'Bestand'"):
        read(text, columns={"shares": "Bestnd"})
    with pytest.raises(InputError, match="Use symbol, shares"):
        read(text, columns={"amount": "Bestand"})


def test_a_row_without_shares_can_be_called_cash():
    text = "Symbol,Quantity,Value\nAAA,3,30\nMMF,,70.5\n"
    with pytest.raises(InputError, match=r"rebalance\.cash_symbols"):
        read(text)
    assert read(text, cash_symbols=["MMF"]).cash == 70.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXPORTS["flex as XML"][:150], "cut short"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><FlexQueryResponse/>', "entities"),
        (FLEX[FLEX.index("ClientAccountID", 9) :], "no open positions"),
        ("Symbol,Current Price,Trade Date,Quantity,Transaction Type\nA,1,,2,SELL\n", "trades"),
        ("Symbol,Quantity,Currency\nAAA,1,USD\nAAA,2,CAD\n", "several currencies"),
    ],
)
def test_an_export_that_is_not_positions_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def held_in(text, **options):
    return read_holdings("h.csv", {"h.csv": text.encode()}, **options)


@pytest.mark.parametrize(
    ("header", "one", "other"),
    [
        ("Wrapper", "Mine", "Hers"),
        ("Held in", "Roth IRA", "Taxable"),
        ("Kontonummer", "1234.56.789", "1234.56.790"),
    ],
)
def test_accounts_that_share_no_symbol_are_not_pooled(header, one, other):
    text = f"{header},Symbol,Quantity\n{one},AAA,10\n{other},BBB,5\n"
    with pytest.raises(AmbiguityError, match="several accounts"):
        held_in(text)
    assert held_in(text, account=other).shares == {"BBB": 5}


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Acquired,Quantity\nAAA,2020-01-02,30\nAAA,2020-01-02,10\nAAA,2021-01-04,20\n",
        "Symbol,Lot,Quantity\nAAA,0,30\nAAA,1,10\nAAA,2,20\n",
        "Symbol,Lot,Quantity\nAAA,2 lots,30\nAAA,1,10\nAAA,2,20\n",
        "Symbol,Quantity\nAAA,30\nAAA,10.0004\nAAA,19.9999\n",
        "Symbol,Last change,Quantity\nAAA,2024-01-02,29\nAAA,2024-01-03,31\n",
        "Symbol,Quantity\nAAA,29\nCASH,10\nAAA,31\nCASH,12\n",
    ],
)
def test_repeats_in_disguise_are_added_only_when_asked(text):
    with pytest.raises(AmbiguityError, match="add_lots"):
        held_in(text)
    assert held_in(text, add_lots=True).shares["AAA"] == pytest.approx(60, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "shares", "cash"),
    [
        ("Symbol,Lot,Quantity\nAAA,1,30\nAAA,2,10\nAAA,3,20\n", 60, 0),
        ("Symbol,Quantity,Value\nAAA,3,9\nUSD Cash,,60\nCash Sweep,,40\nTotal Cash,,100\n", 3, 100),
        ("Symbol,Quantity,Value\nAAA,3,9\nCash Balance,,60\nAvailable cash,,60\n", 3, 60),
        ("Symbol,Quantity,Value\nAAA,3,9\nCash Balance,,60\nCash Sweep,,40\n", 3, 100),
        ("Symbol;Stück;Kurs\nAAA;1.200;10,50\nBargeld;70;\nGesamtsumme;;\n", 1200, 70),
        ("Symbol;Stück;Kurs\nAAA;1.200;10.50\n", 1.2, 0),
        ("Symbol,Quantity\nAAA,1.200\n", 1.2, 0),
        ("Symbol,Quantity,Long/Short\nAAA,30,S\n", -30, 0),
        ("Symbol,Quantity,Price,Value\nAAA,30,10,-300\n", -30, 0),
        ("Symbol,Quantity,Term,Rating\nAAA,30,Short,Sell\n", 30, 0),
    ],
)
def test_totals_marks_and_sides(text, shares, cash):
    held = held_in(text)
    assert (held.shares, held.cash) == ({"AAA": shares}, cash)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Symbol;Stück\nAAA;1.200\n", "1.200 or 1200"),
        ("Symbol,Quantity\nAAA,3\nCash,100\nTotal Cash,130\n", "same money"),
        ("Symbol;Typ;Stück\nAAA;Kauf;30\nBBB;Verkauf;4\n", "lists trades"),
    ],
)
def test_what_reads_two_ways_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        held_in(text)


@pytest.mark.parametrize(
    ("header", "cells", "cash"),
    [
        ("Who", "Ann Ann Bob Bob", ""),
        ("Note", "Ann Ann Ann Bob", ""),
        ("Code", "1 1 2 2", ""),
        ("Ref", "K-104 K-377 K-104 K-377", ""),
        ("Topf", "Ann Bob Ann Bob", "Ann"),
        ("Cut", "2024.01 2024.01 2024.02 2024.02", ""),
    ],
)
def test_groups_under_an_unknown_heading_are_pooled_only_when_asked(header, cells, cash):
    cells, symbols = cells.split(), ["AAA", "BBB", "CCC", "DDD"]
    rows = [f"{symbol},10,{cell}\n" for symbol, cell in zip(symbols, cells, strict=True)]
    text = f"Symbol,Quantity,{header}\n{''.join(rows)}" + f"CASH,5,{cash}\n" * bool(cash)
    with pytest.raises(AmbiguityError, match=f"may list several .* under '{header}'"):
        held_in(text)
    assert list(held_in(text, account="all").shares) == symbols
    assert len(held_in(text, account=cells[-1]).shares) == cells.count(cells[-1])


@pytest.mark.parametrize(
    ("header", "one", "other"),
    [
        ("Sector", "Widgets", "Gadgets"),
        ("Branche", "Chemie", "Auto"),
        ("Bucket", "Equity", "Fixed Income"),
        ("GICS", "Information Technology", "Health Care"),
        ("Quoted in", "USD", "EUR"),
        ("Listed", "NYSE", "NASDAQ"),
        ("Pending", "0", "5"),
    ],
)
def test_what_describes_the_assets_raises_no_question(header, one, other):
    held = held_in(f"Symbol,Quantity,{header}\nA,1,{one}\nB,2,{one}\nC,3,{other}\nCASH,4,{one}\n")
    assert (len(held.shares), held.warnings) == (3, ())


def test_a_weak_sign_of_accounts_is_a_warning():
    (notice,) = held_in("Who,Symbol,Quantity\nAnn,AAA,1\nBob,BBB,2\n,CASH,3\n").warnings
    assert notice.code == "may-be-accounts"


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Cut,Quantity\nAAA,2024.01,29\nAAA,2024.02,31\n",
        "Symbol,Cut,Quantity\nAAA,45292.0,29\nAAA,45323.5,31\n",
        "Symbol,Last change,Quantity\nAAA,45292,29\nAAA,45323,31\n",
        "Symbol,Note,Quantity\nAAA,Ann,29\nAAA,Bob,31\n",
        "Symbol,Code,Quantity\nAAA,Ann,29\nAAA,Bob,31\n",
        "Symbol,Quantity\nAAA,60\nCASH,10\nBBB,31\nCASH,12\n",
    ],
)
def test_days_as_numbers_and_names_in_notes_are_no_lots(text):
    with pytest.raises(AmbiguityError, match="add_lots"):
        held_in(text)
    assert held_in(text, add_lots=True).shares["AAA"] == 60
