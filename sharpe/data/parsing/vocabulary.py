"""What the words in column headers mean, in the languages that exports come in."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

from sharpe.data.parsing.numbers import CURRENCY


class Field(IntEnum):
    """What a column says about an asset. Of those up to `VALUE`, the first present is read."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    RETURN = 4
    VALUE = 5
    RANGE = 6
    VOLUME = 7
    OTHER = 8


def plain(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i").replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(text: str) -> tuple[str, ...]:
    return tuple(plain(text).split())


_LONGEST_HEADER = 200  # longer text is a note, and slow to search
_DATES = _words(
    """date dates datetime timestamp time day month year period week quarter yearmonth yyyymm
    yyyymmdd observationdate tradedate tradingdate tradingday pricedate navdate asof asofdate
    effectivedate exchangedate datadate caldt dlycaldt mthcaldt timeperiod opentime snappedat dt
    datum data fecha dato päivämäärä tarih tanggal ngày дата ημερομηνία dátum jour mois monat
    zeit 日期 交易日期 时间 日付 年月日 날짜 일자 تاريخ תאריך"""
)
_DIVIDENDS = """dividend dividends dividendamount divcash exdividend dividende distribution
    distributions cashdividend cashdividends dividendpershare dividendspershare dividendpaid
    dividendspaid divamt divamount dividenden dividendes dividendo dividendos dividendi dywidenda
    utdelning ausschüttung ausschüttungen дивиденды 配当 配当金 分配金 股息"""
_REGISTRY_NUMBERS = "permno isin cusip sedol wkn secid"
# The headers of the columns of small tables, and of a long file's assets; the most trusted first.
_HEADERS = {
    "symbol": f"""symbol symbols ticker tickers tickersymbol stocksymbol
        securitysymbol symbolcusip tic ric symbole símbolo simbolo тикер
        symbolisin symboolisin holdingticker issuerticker emittententicker
        financialinstrument stockcode tscode code 代码 股票代码 コード 銘柄コード 종목코드
        {_REGISTRY_NUMBERS} asset security instrument stock fund wertpapier
        titre valeur activo slice name nom nombre nome id identifier""",
    "description": "description securitydescription investmentname securityname name",
    "shares": """shares quantity qty sharequantity numberofshares noofshares sharesheld
        quantityheld ownedquantity units unitsheld position holding holdings stück stückzahl anzahl
        aantal antal quantité quantità cantidad quantidade""",
    "price": "lastprice price shareprice marketprice currentprice closeprice markprice last",
    "value": "currentvalue marketvalue mktval totalvalue positionvalue value",
    "account": "accountnumber accountno accountid clientaccountid account accountnamenumber",
    "account_name": "accountname accountnickname accountalias",
    "currency": "currency currencyprimary ccy curcdd",
    "side": "side longshort direction",
    "dividends": f"{_DIVIDENDS} div divs dps dvd",  # the short ones are tickers too
    "gains": "capitalgains",
    "splits": "stocksplits",
    "exchange_rate": "fxratetobase",
    "activity": "tradedate transactiontype transactiondate action activitytype buysell datesold",
    "weight": """weight weights weight% weights% allocation allocation% weighting weighting%
        indexweight indexweight% gewichtung gewichtung% offunds% offund% ofnetassets%
        percentoffund""",
    "group": "group sector gicssector sektor",
    "cost": "bps bp cost cost%",
    "return": "return return% expectedreturn expectedreturn% returns returns% mean mean% mu",
}
_RANKS = {
    meaning: {word: rank for rank, word in enumerate(_words(words))}
    for meaning, words in _HEADERS.items()
}
_CALENDAR_PARTS = _words("year month day week weekday dayofweek quarter time hour jahr monat tag")
_FIELDS = {
    Field.ADJUSTED: "totalreturnindex totreturnindexgrossdvds totreturnindexnetdvds 复权净值",
    Field.CLOSE: """close closing closelast schluss schlusskurs clôture fermeture cierre chiusura
        fechamento fecho slot slotkoers slutkurs stängning stängningskurs sluttkurs lukkekurs
        päätös zamknięcie kapanış penutupan закрытие закрытия záró závěr κλείσιμο đóngcửa 收盘
        收盘价 收盤 收盤價 收市 終値 종가 إغلاق סגירה""",
    Field.LAST: """last lasttrade ltp settle settlement dernier zuletzt letzter último ultimo
        laatste senaste siste sidste viimeisin ostatnio şimdi son terakhir lầncuối последняя
        τελευταία""",
    Field.PRICE: """price prices nav navpershare netassetvalue fundnetassetval kurs preis cours prix
        precio prezzo preço koers cena fiyat harga цена 价格 单位净值 基準価額 株価""",
    Field.RETURN: """return returns ret dlyret mthret totalreturn dailyreturn weeklyreturn
        monthlyreturn simplereturn logreturn logreturns logret daytodaytotreturngrossdvds
        daytodaytotreturnnetdvds rendite rendement rendimiento""",
    Field.VALUE: "value level indexlevel indexvalue obsvalue prc wert valor valore",
    Field.RANGE: """open opening high low eröffnung eröffnungskurs erster hoch tief tageshoch
        tagestief höchst tiefst ouv ouverture plushaut plusbas haut bas apertura abertura máximo
        mínimo máxima mínima massimo max min hoog laag öppen öppning högst högsta lägst lägsta
        otwarcie najwyższy najniższy açılış yüksek düşük pembukaan tertinggi terendah откр открытие
        макс мин максимум минимум 开盘 开盘价 最高 最高价 最低 最低价 高 低 開盤 開市 始値 高値
        安値 시가 고가 저가""",
    Field.VOLUME: """volume volumes vol volumen volumi volym wolumen obrót umsatz stück stücke hacim
        omzet объём обьем turnover sharestraded totalvolume tradingvolume tradedvolume volumeusd
        成交量 交易量 成交额 出来高 売買高 거래량""",
    Field.OTHER: f"""{_DIVIDENDS}
        change chg pctchange pctchg changepercent netchange variation var variación
        variazione veränderung zmiana fark изм 涨跌幅 変化率 前日比 변동
        stocksplits split splits splitratio splitfactor
        splitcoefficient capitalgains openint openinterest vwap prevclose previousclose preclose
        marketcap bid ask trades repaired shrout retx""",
}
_MEANINGS = {word: field for field, words in _FIELDS.items() for word in _words(words)}
_ADJUSTED = re.compile(
    "|".join(
        _words(
            """adjusted adj ajustée? ajustad[oa] bereinigte?r? angepasste?r? aggiustat[oa]
            rettificat[oa] aangepaste? justerad skorygowan[eya] düzeltilmiş скорректированная скорр
            调整后 調整後 [前后]?复权 수정"""
        )
    )
)
_PRICE_AFFIX = re.compile(
    r"^(?:px|price|cours(?:de)?|precio(?:de)?|prezzo(?:di)?|preco(?:de)?|цена)"
    r"|(?:price|kurs|cours|precio|prezzo|preco|value|usd|eur|gbp)$"
)
_BLOOMBERG_PRICE = re.compile(
    r"px_last|last_price|fund_net_asset_val|(?:day_to_day_tot_return|tot_return_index)_\w+",
    re.IGNORECASE,
)
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(?:in )?(?:{CURRENCY}|%|U\$)(?:[/ ].*)?|(?i:units?|percent|pct|points|float\d*)"
    r"|:?-+:?"
)
# Rates as FRED, the US Treasury and Yahoo name them. SOFR is a fund's ticker too.
_YIELD = re.compile(
    r"[DW]?GS\d+(?:MO?|YR)?|DTB\d+(?:WK|YR)?|W?TB\dMS|D?FII\d+|T\d+Y(?:\d+[YM]|IE|FF)|D[AB]AA"
    r"|MORTGAGE\d+US|FEDFUNDS|DFF|EFFR|SOFR|\d+ (?:Mo|Yr)|[Yy]ield|\^(?:IRX|FVX|TNX|TYX)"
)
_SUM = (
    r"(?:(?:account|positions|portfolio|grand) )?(?:sub-?)?(?:total[es]?|totaal|totalt|summ[ae]|sum"
    r"|gesamt(?:summe|wert)?|zwischensumme|razem|итого|合計|合计|합계)"
)
_STATISTIC = re.compile(rf"(?:{_SUM}|average|avg|mean|median|min|max|std|stdev|count)\b")


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without case, accents, punctuation, numbering or a unit in brackets."""
    bare = re.sub(r"^\d\w?\. |(?<=\S)\s*[(\[].*[)\]]", "", plain(header[:_LONGEST_HEADER]))
    return re.sub(r"[\W_]", "", bare)


@lru_cache(maxsize=4096)
def field_of(header: str) -> Field | None:
    if header.replace(" ", "") in ("+/-%", "+/-", "%"):
        return Field.OTHER
    word, adjusted = _ADJUSTED.subn("", key(header))
    field = _MEANINGS.get(word, _MEANINGS.get(_PRICE_AFFIX.sub("", word)))
    adjusted = adjusted or bool(re.search(r"[(\[]adj", header, re.IGNORECASE))
    if adjusted and (
        (not word and header != "ADJ") or field in (Field.CLOSE, Field.LAST, Field.PRICE)
    ):
        return Field.ADJUSTED
    return field


def fields_of(headers: Sequence[str]) -> list[Field | None]:
    """Beside one of Bloomberg's prices, its thousands of other fields are known by their form."""
    fields = [field_of(header) for header in headers]
    if None not in fields or not any(map(_BLOOMBERG_PRICE.fullmatch, headers)):
        return fields
    return [
        Field.OTHER if field is None and re.fullmatch(r"[^\W_]+(?:_[^\W_]+)+", header) else field
        for header, field in zip(headers, fields, strict=True)
    ]


def is_date_word(header: str) -> bool:
    return key(header) in _DATES


def is_calendar_part(header: str) -> bool:
    return key(header) in _CALENDAR_PARTS


def rank(header: str, meaning: str) -> int | None:
    """How sure it is that a header has this meaning: 0 is surest. `Price %` is no price."""
    return _RANKS.get(meaning, {}).get(_heading(header))


@lru_cache(maxsize=4096)
def _heading(header: str) -> str:
    return key(re.sub(rf" (?:in )?(?:{CURRENCY}|pence)$", "", header)) + "%" * ("%" in header)


def ticker_rank(header: str) -> int | None:
    return rank(header, "symbol")


def symbol_key(symbol: str) -> str:
    """BRK.B, BRK/B and brk-b are one share class, and a spreadsheet turns 0700 into 700."""
    return re.sub(r"[\s./-]+", ".", symbol.casefold()).lstrip("0")


def is_registry_number(header: str) -> bool:
    return key(header) in _REGISTRY_NUMBERS.split()


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None


def is_yield(name: str) -> bool:
    return _YIELD.fullmatch(name) is not None


def is_total(label: str) -> bool:
    whole = "(?:account|portfolio) value|net worth"
    return re.fullmatch(f"(?:{_SUM}|{whole}):?", label.casefold()) is not None


def is_statistic(label: str) -> bool:
    """A row that sums up a table of dates, as in `Total 2020` or `Mean`."""
    return _STATISTIC.match(label.casefold()) is not None
