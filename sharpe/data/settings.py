"""The `[data]` section of the settings."""

import calendar
import re
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from sharpe.data.section import Section, split_names
from sharpe.errors import InputError
from sharpe.text import suggestion

Kind: TypeAlias = Literal["auto", "prices", "returns", "percent", "log-returns"]
DateOrder: TypeAlias = Literal["auto", "dmy", "mdy", "ymd"]
Decimal: TypeAlias = Literal["auto", "point", "comma"]
Resampling: TypeAlias = Literal["weekly", "monthly"]
RateUnit: TypeAlias = Literal["auto", "annual-percent", "annual", "period-percent", "period"]

# From here up, a bare number is more likely a percentage than a fraction.
_LARGEST_RATE = 0.5


class DataSettings(Section):
    """Where the market data comes from and how to read it."""

    files: tuple[Path, ...] = Field(
        default=(),
        description="Files of prices or returns. With no files or tickers: the bundled sample.",
    )
    tickers: tuple[str, ...] = Field(default=(), description="Yahoo symbols to download.")
    kind: Kind = Field(default="auto", description="What the numbers in the files are.")
    periods_per_year: float | None = Field(
        default=None,
        gt=0,
        le=366,
        description="Rows in a year. Needed only for rows without dates.",
    )
    start: date | None = Field(default=None, description="Date of the first return to use.")
    end: date | None = Field(default=None, description="Date of the last return to use.")
    assets: tuple[str, ...] = Field(default=(), description="Use only these assets, in this order.")
    exclude: tuple[str, ...] = Field(default=(), description="Leave these assets out.")
    resample: Resampling | None = Field(
        default=None, description="Turn the data into weekly or monthly rows."
    )
    column: str | None = Field(
        default=None,
        description="The column that holds the price, where a file has several per asset.",
    )
    table: str | None = Field(
        default=None, description="Number or title of the table or sheet, where a file has several."
    )
    date_order: DateOrder = Field(
        default="auto", description="How to read a date such as 01/02/2015."
    )
    decimal: Decimal = Field(default="auto", description="The decimal mark in the files.")
    encoding: str | None = Field(
        default=None, description="Text encoding of the files, such as cp1252."
    )
    currency: str | None = Field(
        default=None,
        pattern="^[A-Z]{3}$",
        description="Convert Yahoo prices to this currency, as in EUR.",
    )
    offline: bool = Field(default=False, description="Use only cached Yahoo prices.")
    refresh: bool = Field(
        default=False, description="Download Yahoo prices even if the cache is fresh."
    )
    cache: Path | None = Field(
        default=None, description="Folder of the Yahoo cache. Default: the user's cache folder."
    )
    risk_free: float | Literal["^IRX"] | Path | None = Field(
        default=None,
        description='An annual rate (0.03 or "3%"), a FRED or French file, or "^IRX". '
        "Default: 0, or the sample's own rate.",
    )
    risk_free_column: str | None = Field(
        default=None,
        description="The column of a risk-free file that has several.",
        examples=["DGS3MO"],
    )
    risk_free_unit: RateUnit = Field(
        default="auto", description="Unit of a risk-free file that is not from FRED or French."
    )

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_more_files(cls, value: object) -> object:
        return (value,) if isinstance(value, str | Path) else value

    _names = field_validator("tickers", "assets", "exclude", mode="before")(split_names)

    @field_validator("table", mode="before")
    @classmethod
    def _table_number(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    @field_validator("currency", mode="before")
    @classmethod
    def _currency_code(cls, value: object) -> object:
        if value in ("GBp", "ZAc"):
            raise ValueError(f"{value} is a hundredth of a currency; name the whole one")
        return value.strip().upper() if isinstance(value, str) else value

    @field_validator("start", "end", mode="before")
    @classmethod
    def _day(cls, value: object, info: ValidationInfo) -> object:
        """A year or a month stands for its first day in `start` and its last in `end`."""
        if isinstance(value, datetime):
            return value.date()
        if not isinstance(value, str | int):
            return value
        match = re.fullmatch(r"(\d{4})(?:[-/]?(\d\d)(?:[-/]?(\d\d))?)?", str(value).strip())
        if not match:
            raise ValueError(f"{value!r} is not a date; write 2015-01-31, 2015-01 or 2015")
        first = info.field_name == "start"
        year, month = int(match[1]), int(match[2] or (1 if first else 12))
        day = int(match[3] or (1 if first else calendar.monthrange(year, month)[1]))
        return date(year, month, day)

    @field_validator("risk_free", mode="before")
    @classmethod
    def _rate(cls, value: object) -> object:
        return value if value is None or isinstance(value, Path) else parse_rate(value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"--start {self.start} is after --end {self.end}")
        if self.offline and self.refresh:
            raise ValueError("--offline and --refresh contradict each other; drop one")
        return self


def parse_rate(value: object) -> float | Literal["^IRX"] | Path:
    """An annual rate as a fraction, or the place to look it up."""
    text = str(value).strip()
    if text.upper() == "^IRX":
        return "^IRX"
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        if isinstance(value, str) and text:
            return Path(text)
        raise InputError(f"--risk-free {value!r} is not a rate, a file or ^IRX.") from None
    if text.endswith("%"):
        if not abs(number) < 100 * _LARGEST_RATE:
            raise InputError(f"--risk-free {text} is too large; give such rates in a file.")
        return number / 100
    if not abs(number) < _LARGEST_RATE:
        raise InputError(
            f"--risk-free {text} would be {number * 100:g}% a year. Did you mean {number:g}%? "
            f"Write {number:g}% or {number / 100:g}."
        )
    return number


def data_settings(**values: Any) -> DataSettings:
    """Settings from keyword arguments, with a plain message for a wrong one."""
    try:
        return DataSettings(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0]) if problem["loc"] else "data"
        if problem["type"] == "extra_forbidden":
            hint = suggestion(name, DataSettings.model_fields)
            raise InputError(f"Unknown data setting {name!r}.{hint}") from None
        raise InputError(f"{name}: {problem['msg'].removeprefix('Value error, ')}") from None
