"""The `[data]` section of the settings."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from sharpe.errors import AmbiguityError, InputError
from sharpe.fields.section import Section, setting
from sharpe.fields.values import (
    FirstDay,
    Label,
    LastDay,
    Names,
    OneOrMore,
    named_texts,
    parse_fraction,
)
from sharpe.wording import option

Kind: TypeAlias = Literal["auto", "prices", "returns", "percent", "log-returns"]
DateOrder: TypeAlias = Literal["auto", "dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal["auto", "point", "comma"]
Ends: TypeAlias = Literal["auto", "common", "separate"]
Resampling: TypeAlias = Literal["weekly", "monthly"]
RateAsset: TypeAlias = Annotated[str, Field(pattern="^asset:.")]
RateUnit: TypeAlias = Literal["auto", "annual-percent", "annual", "period-percent", "period"]

# From here up, a bare number is more likely a percentage than a fraction.
_LARGEST_RATE = 0.5


class DataSettings(Section):
    """Where the market data comes from and how to read it."""

    _heading = "Data"

    files: Annotated[tuple[Path, ...], OneOrMore] = setting(
        (),
        "Price or return files",
        "Files of prices or returns, as CSV, Excel or Parquet: one table of all assets, or a file"
        " for each. With no files or tickers, the bundled sample is used.",
        example=["prices.csv"],
    )
    tickers: Names = setting(
        (),
        "Yahoo tickers",
        "The symbols to download from Yahoo.",
        flag="--tickers A,B",
        heading="Yahoo",
        example=["SPY", "TLT", "GLD"],
    )
    kind: Kind = setting(
        "auto",
        "Kind",
        "What the numbers in the files are. A gain of 2% is 0.02 in returns and 2 in percent.",
        flag="--kind KIND",
        heading="Reading files",
    )
    periods_per_year: float | None = setting(
        None,
        "Periods per year",
        "The number of rows in a year, such as 252, 52 or 12. Only rows without dates need it.",
        flag="--periods-per-year N",
        heading="Reading files",
        example=252,
        gt=0,
        le=366,
    )
    start: FirstDay | None = setting(
        None,
        "Start",
        "The date of the first return to use, as 2015-01-31, 2015-01 or 2015.",
        flag="--start DATE",
        example="1990-01-01",
    )
    end: LastDay | None = setting(
        None, "End", "The date of the last return to use.", flag="--end DATE", example="2016-12-31"
    )
    assets: Names = setting(
        (),
        "Assets",
        "Use only these assets, in this order.",
        flag="--assets A,B",
        example=["Enrgy", "Utils", "Hlth"],
    )
    exclude: Names = setting(
        (), "Exclude", "Leave these assets out.", flag="--exclude A,B", example=["Other"]
    )
    rename: dict[str, str] = setting(
        {},
        "Rename",
        "Give an asset another name, as in FB=META. A file that holds one asset can stand for it."
        " Histories that get the same name are joined.",
        flag="--rename OLD=NEW",
        example={"Hlth": "Health"},
    )
    ends: Ends = setting(
        "auto",
        "Different ends",
        "What to do when the data of some assets stops early. With common, all stop on that day."
        " With separate, those assets count as delisted. With auto, one allocation uses the common"
        " period or asks, and a backtest counts them as delisted.",
        flag="--ends RULE",
    )
    resample: Resampling | None = setting(
        None,
        "Resample",
        "Turn the data into weekly or monthly rows.",
        flag="--resample PERIOD",
        example="monthly",
    )
    column: str | None = setting(
        None,
        "Column",
        "The column that holds the price, where a file has several per asset.",
        flag="--column NAME",
        heading="Reading files",
        example="Adj Close",
    )
    dividends: Literal["auto", "add", "ignore"] = setting(
        "auto",
        "Dividends",
        "Whether to add a file's column of dividends to the returns of its closes. By default they"
        " are added if the prices plainly fall by them.",
        flag="--dividends RULE",
        heading="Reading files",
    )
    table: Label | None = setting(
        None,
        "Table",
        "The number or title of the table or sheet, or all, where a file has several.",
        flag="--table NAME",
        heading="Reading files",
        example="Prices",
    )
    date_order: DateOrder = setting(
        "auto",
        "Date order",
        "How to read a date such as 01/02/2015, which is 1 February in dmy and 2 January in mdy.",
        flag="--date-order ORDER",
        heading="Reading files",
    )
    decimal: DecimalMark = setting(
        "auto",
        "Decimal mark",
        "Whether the files write a half as 0.5 or as 0,5.",
        flag="--decimal MARK",
        heading="Reading files",
    )
    encoding: str | None = setting(
        None,
        "Encoding",
        "The text encoding of the files, such as cp1252.",
        flag="--encoding NAME",
        heading="Reading files",
        example="cp1252",
    )
    currency: str | None = setting(
        None,
        "Currency",
        "Convert Yahoo's prices to this currency, such as EUR.",
        flag="--currency CODE",
        heading="Yahoo",
        example="EUR",
        pattern="^[A-Z]{3}$",
    )
    offline: bool = setting(
        False, "Offline", "Use only cached Yahoo prices.", flag="--offline", heading="Yahoo"
    )
    refresh: bool = setting(
        False,
        "Refresh",
        "Download Yahoo prices even if the cache is fresh.",
        flag="--refresh",
        heading="Yahoo",
    )
    no_repair: bool = setting(
        False,
        "Keep Yahoo's adjustments",
        "Use Yahoo's adjusted closes as they are, even where they do not fit its own dividends and"
        " prices.",
        flag="--no-repair",
        heading="Yahoo",
    )
    cache: Path | None = setting(
        None,
        "Cache folder",
        "The folder that keeps Yahoo's prices. By default it is the user's cache folder.",
        flag="--cache DIR",
        heading="Yahoo",
        example="yahoo-cache",
    )
    risk_free: float | Literal["^IRX"] | RateAsset | Path | None = setting(
        None,
        "Risk-free rate",
        "What cash earns: an annual rate such as 3%, a FRED or French file, ^IRX for US bills"
        " from Yahoo, or asset:NAME for a bill fund in the data. By default it is 0, but the sample"
        " brings its own.",
        flag="--risk-free RATE",
        example="3%",
    )
    risk_free_column: str | None = setting(
        None,
        "Risk-free column",
        "The column of a risk-free file that has several.",
        flag="--risk-free-column NAME",
        heading="Reading files",
        example="DGS3MO",
    )
    risk_free_unit: RateUnit = setting(
        "auto",
        "Risk-free unit",
        "The unit of a risk-free file that is not from FRED or French.",
        flag="--risk-free-unit UNIT",
        heading="Reading files",
    )

    @field_validator("assets", "exclude", mode="before")
    @classmethod
    def _labels_as_text(cls, value: Any) -> object:
        many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        return [str(n) if isinstance(n, Integral) else n for n in value] if many else value

    @field_validator("rename", mode="before")
    @classmethod
    def _pairs(cls, value: object) -> object:
        # Yahoo's symbols, such as GC=F, have the sign in them.
        return named_texts(value, "write each as OLD=NEW, such as FB=META", last_sign=True)

    @field_validator("currency", mode="before")
    @classmethod
    def _currency_code(cls, value: object) -> object:
        if value in ("GBp", "ZAc"):
            raise ValueError(f"{value} is a hundredth of a currency; name the whole one")
        return value.strip().upper() if isinstance(value, str) else value

    @field_validator("risk_free", mode="before")
    @classmethod
    def _rate(cls, value: object) -> object:
        return value if value is None or isinstance(value, Path) else parse_rate(value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(
                f"{option('data.start')} {self.start} is after {option('data.end')} {self.end}"
            )
        if self.offline and self.refresh:
            raise ValueError(
                f"{option('data.offline')} and {option('data.refresh')} contradict each other;"
                " drop one"
            )
        return self


def parse_rate(value: object) -> float | str | Path:
    """An annual rate as a fraction, or the place to look it up."""
    text = str(value).strip()
    if text.upper() == "^IRX":
        return "^IRX"
    if text.lower().startswith("asset:"):
        return "asset:" + text.partition(":")[2].strip()
    try:
        number = parse_fraction(text)
    except ValueError:
        if isinstance(value, str) and text:
            return Path(text)
        raise InputError(
            f"{option('data.risk_free')} {value!r} is not a rate, a file or ^IRX."
        ) from None
    if abs(number) < _LARGEST_RATE:
        return number
    given = f"{option('data.risk_free')} {text}"
    if text.endswith("%"):
        raise InputError(f"{given} is too large; give such rates in a file.")
    raise InputError(
        f"{given} would be {number * 100:g}% a year. Did you mean {number:g}%? Write {number:g}% "
        f"or {number / 100:g}."
    )


def ask(doubt: str, setting: str, choices: Collection[str]) -> AmbiguityError:
    """The error for a doubt that a data setting settles with one of `choices`."""
    return AmbiguityError(f"{doubt} Use {option(f'data.{setting}', *choices)}.", setting, choices)
