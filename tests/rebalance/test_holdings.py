import io

import pandas as pd
import pytest

from sharpe.data import AmbiguityError
from sharpe.errors import InputError
from sharpe.rebalance import read_holdings

ACCOUNT_COLUMN = """\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Change,Current Value,Type
Z700,Joint,CORE**,HELD IN MONEY MARKET,,,,"$1,250.40",Cash,
Z700,Joint,AAA,ALPHA INC,12.375,$40.00,+$0.20,$495.00,Cash,
Z700,Joint,AAA,ALPHA INC,8,$40.00,+$0.20,$320.00,Margin,
Z700,Joint,CASH,CASH FINANCIAL INC,3,$70.00,+$0.20,$210.00,Cash,
Z700,Joint,Pending Activity,,,,-$50.10,,
Z811,Pension,BBB,BETA FUND,"1,200",$10.50,-$0.01,"$12,600.00",Cash,
Z811,Pension,9128XX,TREASURY NOTE,5000,$98.00,--,"$4,900.00",Cash,

"These figures are for information, and may be late."
"Date downloaded Mar-01-2023 6:00 p.m ET"
"""
ACCOUNT_SECTIONS = """\
"Positions for All-Accounts as of 06:00 PM ET, 03/01/2023"

Joint ...410
"Symbol","Description","Qty (Quantity)","Price","Price %","Mkt Val (Market Value)",
"BRK/B","SHARE CLASS B","2.5001","400.00","1%","$1,000.04",
"Cash & Cash Investments","--","--","--","--","-$20.00",
"Account Total","","--","--","--","$980.04",

Pension ...977
"Symbol","Description","Qty (Quantity)","Price","Price %","Mkt Val (Market Value)",
"BRK/B","SHARE CLASS B","1","400.00","1%","$400.00",
"Cash & Cash Investments","--","--","--","--","$75.00",
"Account Total","","--","--","--","$475.00",
"""
WITH_TRADES = """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
5501,ALPHA FUND,AAA,10,40,400,
5501,SETTLEMENT FUND,ABCXX,300.5,1,300.5,

Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,Net Amount,
5501,2023-02-01,Buy,ALPHA FUND,AAA,10,39,-390,
"""
WITH_SUMMARY = """\
Account Summary
Account,Net Account Value,Total Gain $
Brokerage -77,512.20,10.00

Symbol,Security type(s),Sort by
,All,Symbol

Symbol,Last Price $,Change $,Quantity,Price Paid $,Value $
AAA,50.00,0.10,10.0000,49.00,500.00
CASH,,,,,12.20
TOTAL,,,,490.00,512.20
Generated at Mar 1 2023 06:00 PM ET
"""


def read(text, **options):
    content = text.encode() if isinstance(text, str) else text
    return read_holdings("held.csv", {"held.csv": content}, **options)


@pytest.mark.parametrize(
    "text",
    [
        "symbol,shares\nAAA,10\n0700,2.5\nNA,-3\nCASH,1200.50\n",
        "AAA,10\n0700,2.5\nNA,-3\ncash,1200.50",
        '\ufeffTicker,Qty\r\nAAA,10\r\n\r\n0700,2.5\r\nNA,(3)\r\nCash,"$1,200.50"\r\n,\r\n',
        "My account\n\nQuantity;Symbol\n10;AAA\n2,5;0700\n-3;NA\n1.200,50;CASH\n",
        "symbol\tshares\nAAA\t10\n0700\t2.5\nNA\t-3\nZERO\t0\nCASH\t1200.5\n".encode("utf-16"),
        "# exported by hand\nsymbol,shares\nAAA,10\n0700,2.5\nNA,-3\nCASH,1200.5\nTotal,1210\n",
        "symbol,qty（net）,date\nAAA,10,1 May\n0700,2.5,2 May\nNA,-3,\nCASH,1200.5,\n",
        "symbol,side,shares\nAAA,Long,10\n0700,Long,2.5\nNA,Short,3\nCASH,,1200.5\n",
    ],
)
def test_a_plain_file_however_it_was_saved(text):
    held = read(text)
    assert (held.shares, held.cash) == ({"AAA": 10, "0700": 2.5, "NA": -3}, 1200.5)
    assert (held.account, held.warnings) == (None, ())


def test_a_workbook():
    book = io.BytesIO()
    pd.DataFrame({"symbol": ["AAA", "CASH"], "shares": [1.125, 70]}).to_excel(book, index=False)
    held = read_holdings("held.xlsx", {"held.xlsx": book.getvalue()})
    assert (held.shares, held.cash) == ({"AAA": 1.125}, 70)


@pytest.mark.parametrize("account", ["Z700", "joint", "700"])
def test_an_account_by_number_name_or_last_digits(account):
    held = read(ACCOUNT_COLUMN, account=account)
    assert (held.account, held.shares, held.cash) == ("Z700", {"AAA": 20.375, "CASH": 3}, 1200.3)
    assert "several rows of AAA" in held.warnings[0]
    assert "CORE** (1250.4), Pending Activity (-50.1)" in held.warnings[1]


def test_a_bond_quoted_per_hundred_has_no_price_per_share():
    held = read(ACCOUNT_COLUMN, account="Pension")
    assert (held.shares, held.prices) == ({"BBB": 1200, "9128XX": 5000}, {"BBB": 10.5})
    assert "no CASH row" in held.warnings[0]


def test_accounts_in_sections():
    joint = read(ACCOUNT_SECTIONS, account="410")
    assert (joint.shares, joint.cash) == ({"BRK/B": 2.5001}, -20)
    pooled = read(ACCOUNT_SECTIONS, account="all")
    assert (pooled.shares, pooled.cash) == ({"BRK/B": 3.5001}, 55)
    assert not any("total" in warning for warning in (*joint.warnings, *pooled.warnings))


def test_an_account_keeps_its_name_from_day_to_day():
    table = ACCOUNT_SECTIONS.split("Pension ...977\n")[1]
    titled = f'"Positions for account Pension ...977 as of 06:00 PM ET, 2023/03/01"\n\n{table}'
    assert read(titled).account == read(ACCOUNT_SECTIONS, account="pension").account
    assert read(f"Holdings on 1 March\n{table}").account is None


@pytest.mark.parametrize("account", [None, "Savings", ""])
def test_several_accounts_are_never_pooled_unasked(account):
    with pytest.raises(AmbiguityError, match=r"Z700 \(Joint\), Z811 \(Pension\)") as raised:
        read(ACCOUNT_COLUMN, account=account)
    assert raised.value.choices == ("Z700", "Z811", "all")


def test_trades_below_the_positions_are_not_added():
    assert read(WITH_TRADES).shares == {"AAA": 10, "ABCXX": 300.5}
    held = read(WITH_TRADES, cash_symbols=["abcxx"])
    assert (held.shares, held.cash) == ({"AAA": 10}, 300.5)


def test_a_summary_above_and_a_total_below():
    held = read(WITH_SUMMARY)
    assert (held.shares, held.cash, held.warnings) == ({"AAA": 10}, 12.2, ())
    (warning,) = read(WITH_SUMMARY.replace("490.00,512.20", "490.00,912.20")).warnings
    assert "come to 512.20, but its total is 912.20" in warning


def test_the_cash_names_the_currency():
    held = read("symbol,shares,price,currency\nAAA,1,5,USD\nBBB,1,6,EUR\nCASH,9,,EUR\n")
    assert (held.currency, held.prices) == ("EUR", {"BBB": 6})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("symbol,shares\n", "no holdings"),
        ("symbol,weight\nAAA,1\n", "one of shares, but has symbol, weight"),
        ("symbol,shares\nAAA,\nCASH,1\n", "no number of shares for AAA"),
        ("symbol,shares\nAAA,nan\nCASH,1\n", "no number of shares for AAA"),
        ("symbol,shares,value\nBBB,1,2\nAAA\n", "no number of shares for AAA"),
        ("symbol,shares\nAAA,ten\n", "'ten' is not a number"),
        ("symbol,shares\nAAA,25%\n", "25% for AAA"),
        ("symbol,shares\nAAA,1e30\n", "for AAA"),
        ("symbol,shares\nAAA,1\nCASH,\n", "no amount for CASH"),
        ("symbol,shares\n,5\nAAA,1\n", "no symbol"),
        ("symbol,shares\nAAA,1\nCASH,10,000.50\n", "CASH has more cells"),
        ("symbol,shares\nAAA,5\nAAA,5\n", "same row of AAA twice"),
        ("symbol,shares,shares\nAAA,5,6\n", "two 'shares' columns"),
        ("date,symbol,shares\n2023-01-02,AAA,5\n2023-01-03,AAA,6\n", "several dates"),
        ("symbol,lots\nAAA,5\nsymbol,shares\nBBB,6\n", "first table has no column of shares"),
        ("symbol,side,shares\nAAA,buy,5\n", "buys and sells"),
        ("Action,Symbol,Quantity\nBought,AAA,5\n", "lists trades"),
        ("symbol,shares\nCASH USD,5\nCASH EUR,6\n", "cash in EUR, USD"),
        ("Positions,Header,DataDiscriminator,Symbol,Quantity\n", "statement without positions"),
        ("symbol,shares\n" + "A,1\n" * 50_000, "over 50,000 rows"),
    ],
    ids=lambda value: value[:30],
)
def test_a_doubtful_file_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_uploads_never_fall_back_on_the_disk(desk):
    with pytest.raises(InputError, match="not among the uploaded"):
        read_holdings(desk.holdings, {})
