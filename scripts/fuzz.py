"""Feeds the parsers mutated input, and reports any that crashes or hangs.

    python scripts/fuzz.py layouts --minutes 10

A clear refusal is fine. Any other exception, a numerical warning, or one input that takes over
five seconds of CPU is a failure, whose input is saved. `--seed` repeats a run.
"""

import argparse
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from sharpe.data import DataSettings, load_market, parse_numbers, read_rows
from sharpe.data.parsing.asset_tables import read_expected_returns
from sharpe.data.parsing.dates import DateColumn
from sharpe.data.parsing.numbers import looks_numeric
from sharpe.errors import SharpeError
from sharpe.fields import values
from sharpe.rebalance import read_holdings
from sharpe.strategy import Settings, current_weights, load_settings, read_weights
from sharpe.strategy.inputs import side_files

HANG_SECONDS = 5
_WORDS = """0 1 -1 00 99 -99 1e308 1e-320 9e999 nan inf NA #N/A - C 1,234 1.234 Total CASH Date
    Close Symbol Shares Weight Ticker Account Header Data LOT SUMMARY USD Dividends Yield
    2020-01-01 0000-00-00 9999-12-31 9999-W99 31/02/20 20200101 -86400 2018.1 Jan Q4 5y"""
TOKENS = [
    *",;\t|\n\r\"'%()[]-+.:/#$€£= \0\ufeff\u00a0²٣１@",
    *_WORDS.split(),
    "9" * 30,
    "1 " * 40,
    "(" * 300,
    "a" * 3000,
    " " * 3000,
    "1" * 5000,
]


def _rows(template: str, count: int = 30) -> str:
    """`d` is a date, `t` a Unix time, `p` and `q` are prices, and `r` and `s` returns."""
    draw, lines = random.Random(0), []
    for n in range(count):
        d, (r, s) = date(2021, 1, 11) + timedelta(n), (draw.gauss(0, 0.01) for _ in "rs")
        p, q = round(50 + n + 100 * r, 2), round(20 + 30 * s, 2)
        lines.append(
            template.format(n=n, d=d, t=(n - 9) * 86400, p=p, q=q, r=r, s=s, pay=n % 9 == 4)
        )
    return "\n".join(lines) + "\n"


MARKETS = [
    "Date,A,B\n" + _rows("{d},{p},{q}"),
    "T\n\nDatum;A;B (Yield)\n;%;%\n" + _rows("{d:%d.%m.%Y};{r:.4f};0.03{n}").replace(".0", ",0"),
    "date,ticker,close,currency\n" + _rows("{d},A,{p},USD\n{d},B,{q},EUR", 12),
    "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n" + _rows("{d},{p},{q},5,6", 8),
    "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n" + _rows("{d},{p},,{d:%d %b %Y},{q}", 8),
    ",A,,B,\nDates" + ",DAY_TO_DAY_TOT_RETURN_GROSS_DVDS,PX_LAST" * 2 + "\n"
    + _rows("{d},{r:.4f},{p},{s:.4f},{q}"),
    "Date,Open,Close,Dividends\n" + _rows("{d},{q},{p},{pay:d}"),
    "Date,Close,Adj Close,Dividends,Stock Splits\n" + _rows("{d},{p},{p}1,{pay:d},0"),
    "PERMNO,date,TICKER,PRC,RET,DLRET,DLSTCD,CFACPR\n"
    + _rows("10001,{d:%Y%m%d},A,-{p},{r:.5f},,,1\n10002,{d:%Y%m%d},B,{q},{s:.5f},,,2", 9),
    "time,open,high,low,close\n" + _rows("{t},{p},{p}5,{q},{p}", 15),
    "Monthly\n,A,B\n202001,1.5,-99.99\n202002,-8,-4\n202003,3,6\n\n Annual\n,A,B\n2019,9,-2\n",
    "Date,P,CPI\n2018.08,21,99\n2018.09,22,99.1\n2018.1,20,99.3\n2018.11,23,99.4\n",
    "Year,Month,A\n2020,1,5\n2020,2,6\n2020,3,5.5\n",
    ",2021-01-11,2021-01-12,2021-01-13,2021-01-14\nA,1,2,3,2\nB,4,5,4,5\n",
    "X,A,B\n" + _rows("T{n},{r:.3f},{s:.3f}", 8),
    '"A" "B"\n' + _rows('"{d}" {p} {q}', 5),
    "sep=;\n" + _rows('{d:%m/%d/%y};"$1,0{p}";({q})', 5),
]  # fmt: skip
TABLES = [
    "symbol,shares\nA,10\nB,2.5\nCASH,100\nTotal,112.5\n",
    "A,0.25\nB,75%\n",
    ",0\nA,0.4\nB,0.6\n",
    "symbol,value\nA,40\nB,60\nTotal,100\n",
    "symbol,return (%),bps,sector\nA,7,5,Tech\nB,-1,,-\n",
    'As of,"Dec 02, 2024"\n\nTicker,Name,Sector,Weight (%),Shares\nA,Ay,X,60,1\nB,Bee,Y,39,2\n'
    'USD,USD CASH,Cash and/or Derivatives,1,3\n\n"A note, which runs on."\n',
    "Account Number,Symbol,Description,Quantity,Last Price,Current Value,Type\n"
    "Z700,CORE**,SWEEP,,,$12.40,Cash\nZ700,A,Ay,12,$40,$480,Cash\nZ700,A,Ay,8,$40,$320,Margin\n",
    "Joint ...410\nSymbol,Qty,Price,Mkt Val\nA,2,4,8\nAccount Total,,,8\n\n"
    "Pension ...977\nSymbol,Qty,Price,Mkt Val\nA,1,4,4\n",
    "Statement,Header,Field Name,Field Value\nStatement,Data,Period,May\n"
    "Account Information,Header,Field Name,Field Value\nAccount Information,Data,Account,U1\n"
    "Open Positions,Header,DataDiscriminator,Currency,Symbol,Quantity,Close Price,Value\n"
    "Open Positions,Data,Summary,USD,A,3,2,6\nOpen Positions,Data,Lot,USD,A,3,2,6\n"
    "Cash Report,Header,Currency Summary,Currency,Total\n"
    "Cash Report,Data,Ending Cash,Base Currency Summary,5\n",
    "BOF,U1,q\nClientAccountID,CurrencyPrimary,Symbol,ReportDate,Quantity,MarkPrice,FXRateToBase\n"
    "U1,USD,A,20241202,3,2,1\nClientAccountID,CurrencyPrimary,EndingCash\nU1,BASE_SUMMARY,5\n",
    '<FlexQueryResponse><FlexStatement accountId="U1"><OpenPosition symbol="A" position="3"/>'
    '<CashReportCurrency currency="USD" endingCash="5"/></FlexStatement></FlexQueryResponse>',
    'Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n'
    'CASH (USD),,,,USD,"2,0","1,8"\n'
    'Ay,XX1,12,"5,25",EUR,"63,00","63,00"\n',
    "Total cash:,5.00\n\nCode,Stock,Units held,Price (pence),Value (£)\n"
    "A,Ay,3,900,27\n,Totals,,,27\n",
    "Symbol,Current Price,Trade Date,Purchase Price,Quantity\nA,9,20240105,7,3\nA,9,20240205,8,3\n",
]  # fmt: skip
DATES = [
    _rows(form, 4)
    for form in (
        *("{d}", "{d:%d/%m/%y}", "{d:%m/%d/%Y %H:%M}", "{d:%A, %d %B %Y}", "{d:%b-%y}", "{t}"),
        *("{d:%Y%m%d}", "{d}T23:00:00Z", "{d:%Y}Q{n}", "{d:%Y}-W0{n}", "4400{n}", "2018.0{n}"),
        *("160000000{n}000", "{d:%Y年%m月%d日}", "{d}/{d}"),
    )
]
NUMBERS = ["1,234.50\n(3)\n$5", "1.234,5\n2 000,1 €\n3-", "2.5%\n−1e-3\n#N/A", '="7"\n1\'000\n3.4M']
SETTINGS = [
    *("2,5%", "-0.1", "1e-3", "2015-01-31", "2015-01", "20150131T00:00Z", "18m", "2.5y", "A, B"),
    *("GLD=10%", "QQQ-SPY=2%@90%", "60/40=SPY:60%,IEF:40%", "mine=weights.csv", "shares=Nominal"),
]


def mutated(draw: random.Random, samples: list[str]) -> bytes:
    text = draw.choice(samples)
    for _ in range(draw.choice((1, 1, 2, 3, 6))):
        # Whole lines, whole cells or single characters, so that deep code is reached too.
        parts = re.split(draw.choice(("(?<=\n)", "([,;\n])", "([,;\n])", "")), text)
        at = draw.randrange(len(parts) if draw.random() < 0.7 else min(len(parts), 20))
        other = draw.randrange(len(parts))
        match draw.randrange(9):
            case 0 | 1:
                parts[at] = draw.choice(TOKENS)
            case 2:
                parts.insert(at, draw.choice(TOKENS))
            case 3:
                del parts[at : at + draw.choice((1, 1, 2, 10, len(parts)))]
            case 4:
                parts[at], parts[other] = parts[other], parts[at]
            case 5:
                parts[at] *= draw.choice((2, 2, 3, 50))
            case 6:
                parts[at:] = [draw.choice(samples)[draw.choice((0, 0, at)) :]]
            case 7:
                parts[at] = parts[other]
            case _:
                token = draw.choice(TOKENS[:-6])
                parts = [token if part == parts[at] else part for part in parts]
        text = "".join(parts)[:50_000]
    encoding = draw.choice(["utf-8"] * 12 + ["utf-16", "cp1252", "utf-16-le"])
    content = bytearray(text.encode(encoding, "replace"))
    if content and draw.random() < 0.05:
        content[draw.randrange(len(content))] = draw.randrange(256)
    return bytes(content)


def dates(content: bytes, draw: random.Random) -> None:
    cells = pa.array(content.decode(errors="replace").split("\n"), pa.large_string())
    column = DateColumn("f", cells, numbers=draw.random() < 0.7)
    if column.dated.any():
        order = draw.choice(("auto", "auto", "dmy", "mdy", "ymd"))
        assert not np.isnat(column.read(np.flatnonzero(column.dated), order, str)[0]).any()


def numbers(content: bytes, draw: random.Random) -> None:
    cells = content.decode(errors="replace").split("\n")
    list(map(looks_numeric, cells))
    assert not np.isinf(parse_numbers(cells, "f", draw.choice(("auto", "point", "comma")))).any()


def text(content: bytes, _: random.Random) -> None:
    assert any(read_rows("f", {"f": content})[-1])


def layouts(content: bytes, draw: random.Random) -> None:
    choices = {
        "kind": ("prices", "returns", "percent", "log-returns"),
        "column": ("Close", "PRC", "P", "DAY_TO_DAY_TOT_RETURN_GROSS_DVDS"),
        "periods_per_year": (12, 252),
        "table": ("2", "all"),
        "assets": ("A", "A,B"),
        "exclude": ("B",),
        "dividends": ("add",),
        "date_order": ("dmy", "mdy"),
        "risk_free": ("f",),
    }
    chosen = {key: draw.choice(own) for key, own in choices.items() if draw.random() < 0.1}
    market = load_market(DataSettings(files=["f"], **chosen), uploads={"f": content})
    assert not np.isinf(market.returns.to_numpy()).any()


def tables(content: bytes, draw: random.Random) -> None:
    files, account = {"f": content}, draw.choice((None, None, "all", "U1", "410"))
    columns = draw.choice(({}, {}, {}, {"symbol": "Symbol"}, {"date": "Type", "value": "Shares"}))
    rules = {"account": account, "columns": columns, "add_lots": draw.random() < 0.1}
    for read in (
        lambda: read_holdings("f", files, **rules),
        lambda: current_weights(
            Settings(constraints={"current": "f"}, rebalance=rules), None, files
        ),
        lambda: read_weights("f", files),
        lambda: read_expected_returns("f", files),
        lambda: side_files.read_costs("f", files),
        lambda: side_files.read_groups("f", files, None),
        lambda: side_files.read_coefficients("f", files, "beta", None),
    ):
        with suppress(SharpeError):
            read()


def settings(content: bytes, _: random.Random) -> None:
    word = content.decode(errors="replace")
    for parse in (values.parse_fraction, values.parse_span, lambda x: values.parse_day(x, "last")):
        with suppress(ValueError):  # which the settings turn into their own error
            parse(word)
    for key in ("scenarios.views", "mixes", "rebalance.columns"):
        with suppress(SharpeError):
            load_settings(None, {key: [word]})
    for key in ("data.risk_free", "data.start", "window", "constraints.max_weight"):
        with suppress(SharpeError):
            load_settings(None, {key: word})


TARGETS: dict[str, tuple[Callable[[bytes, random.Random], None], list[str]]] = {
    "dates": (dates, DATES),
    "numbers": (numbers, NUMBERS),
    "text": (text, [sample[:400] for sample in MARKETS + TABLES]),
    "layouts": (layouts, MARKETS),
    "tables": (tables, TABLES),
    "settings": (settings, SETTINGS),
}


class Hang(BaseException):
    pass


@contextmanager
def cpu_limit() -> Iterator[None]:
    """CPU time, unlike the clock's, does not depend on what else is running. Windows has none."""

    def stop(*_: object) -> None:
        raise Hang

    if not hasattr(signal, "SIGPROF"):
        yield
        return
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def attempt(name: str, seed: str) -> tuple[bytes, BaseException | None]:
    """One input, and how it failed if it did."""
    (target, samples), draw = TARGETS[name], random.Random(seed)
    content = mutated(draw, samples)
    try:
        with cpu_limit(), suppress(SharpeError), warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            target(content, draw)
    except (Exception, Hang) as error:
        return content, error
    return content, None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    began, cpu, runs, places = time.monotonic(), time.process_time(), 0, set()
    while time.monotonic() - began < 60 * options.minutes:
        content, error = attempt(options.target, f"{options.seed}-{runs}")
        runs += 1
        if error is None:
            continue
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "sharpe" in Path(frame.filename).parts] or frames
        if (place := f"{ours[-1].filename}:{ours[-1].lineno}") not in places:
            places.add(place)
            with tempfile.NamedTemporaryFile(prefix="fuzz-", delete=False) as file:
                file.write(content)
            print(f"{place}: {repr(error)[:150]} on input {runs - 1}, {file.name}", flush=True)
    print(
        f"{options.target}: {runs:,} inputs in {time.monotonic() - began:.0f} s, "
        f"{time.process_time() - cpu:.0f} s of CPU; {len(places)} failures"
    )
    return bool(places)


if __name__ == "__main__":
    sys.exit(main())
