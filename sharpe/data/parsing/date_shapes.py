"""Takes one written date apart, without yet deciding which number is the day."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from sharpe.data.parsing.vocabulary import plain

MONTH_END = -1

_TIME = re.compile(
    r"(?:T|,?\s+)(\d\d?)(?::\d\d(?::\d\d(?:[.,]\d+)?)?|\.\d\d\.\d\d)\s*(?:[AaPp]\.?[Mm]\.?)?"
    r"\s*(Z|[A-Z]{3,4})?\s*([-+]\d\d(?::?\d\d)?)?$"
)
_NUMBER = re.compile(r"[-+]?[\d,]*(?:\.\d*)?(?:[eE][-+]?\d+)?%?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年년 ]\s*(\d\d?)\s*[-/.月월 ]\s*(\d\d?)[.日일]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/:年]|-?[Mm])(?P<month>\d\d?)月?")
_MONTH_FIRST = re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})")
_QUARTER = re.compile(r"(\d{4})[-/: ]?Q([1-4])|Q([1-4])[-/ ](\d{4})", re.IGNORECASE)
_WEEK = re.compile(r"(\d{4})-?W(\d\d)")
_SPAN = re.compile(r"\d{4}-\d\d-\d\d/(?=\d{4}-)")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_DAYS_TO_1904 = 1462
_WHOLE = re.compile(r"(-?[0-9]{1,19})(?:\.0+)?")
_LANGUAGES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber mrz april maj juni juli augusti september oktober november desember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "jan feb mrt apr maj jun jul aug sep okt nov dec",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada "
    "grudnia",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
_FILLERS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch
    donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes
    martes miercoles jueves viernes sabado domingo st nd rd th er de del of г"""


class Shape(NamedTuple):
    """Year, month and day if `settled`; otherwise three numbers as written, the first under 100.

    `late_utc` marks a UTC time that may be the next day's midnight further east.
    """

    numbers: tuple[int, int, int]
    settled: bool = True
    late_utc: bool = False


def written_shape(cell: str) -> Shape | None:
    """A date that no one could take for a number."""
    if len(cell) == 10 and _ISO.fullmatch(cell):
        return Shape((int(cell[:4]), int(cell[5:7]), int(cell[8:])))
    if len(cell) > 60 or _NUMBER.fullmatch(cell):
        return None
    text = _SPAN.sub("", unicodedata.normalize("NFKC", cell).strip("'=\""))
    late = False
    if time := _TIME.search(text):
        utc = time[2] in ("Z", "UTC", "GMT") if time[3] is None else not time[3].strip("+:0")
        text, late = text[: time.start()], utc and int(time[1]) >= 11
        if re.fullmatch(r"\d{8}", text):
            return number_shape(text)
    if match := _YEAR_FIRST.fullmatch(text):
        return Shape((int(match[1]), int(match[2]), int(match[3])), late_utc=late)
    if match := _YEAR_LAST.fullmatch(text):
        return Shape((int(match[1]), int(match[3]), int(match[4])), False, late)
    if match := _MONTH.fullmatch(text) or _MONTH_FIRST.fullmatch(text):
        return Shape((int(match["year"]), int(match["month"]), MONTH_END))
    if match := _QUARTER.fullmatch(text):
        return Shape((int(match[1] or match[4]), 3 * int(match[2] or match[3]), MONTH_END))
    if (match := _WEEK.fullmatch(text)) and 1600 <= int(match[1]) <= 2200:
        first = date.fromisocalendar(int(match[1]), 1, 5)
        return _shape_of(first + timedelta(weeks=int(match[2]) - 1))
    return _named_month(text)


def number_shapes(cells: Sequence[str], from_1904: bool = False) -> list[Shape | None]:
    """The dates of a column of numbers, some of whose forms only the whole column shows.

    With `from_1904`, day numbers count from that year, as in a workbook of an old Mac.
    """
    months = [re.fullmatch(r"(1[6-9]\d\d|2[01]\d\d)[.,](\d\d?)", cell) for cell in cells]
    # Shiller writes January as 2018.01, and a spreadsheet drops the 0 of October's 2018.10.
    parts = {month[2].ljust(2, "0") for month in months if month}
    if len(parts) > 1 and "01" <= min(parts) < "10" and max(parts) <= "12":
        return [m and Shape((int(m[1]), int(m[2].ljust(2, "0")), MONTH_END)) for m in months]
    times = [int(m[1]) if (m := _WHOLE.fullmatch(cell)) else None for cell in cells]
    if per_second := _early_unix_unit(sorted({time for time in times if time is not None})):
        return [None if time is None else _unix_shape(time // per_second) for time in times]
    return [number_shape(cell, from_1904) for cell in cells]


def _early_unix_unit(times: list[int]) -> int | None:
    """Before March 1973 a Unix time is short or negative, but it is still whole minutes."""
    if len(times) < 3:
        return None
    step = sorted(later - time for time, later in pairwise(times))[len(times) // 2 - 1]
    for unit in (10**9, 10**6, 10**3, 1):
        # In the 1800s, clocks kept local time, to the second.
        timely = times[0] < -(10**8) * unit or all(time % (60 * unit) == 0 for time in times)
        if step >= 23 * 3600 * unit and timely:
            return unit if times[0] < 10**8 * unit else None
    return None


def _unix_shape(seconds: int) -> Shape | None:
    if abs(seconds) >= 10**10:
        return None
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    return _shape_of(moment)._replace(late_utc=moment.hour >= 11)


def number_shape(cell: str, from_1904: bool = False) -> Shape | None:
    """20150131, 201501, 2015, a spreadsheet's day number or a Unix time."""
    match = re.fullmatch(r"([1-9]\d{3,18})([.,]\d+)?", unicodedata.normalize("NFKC", cell))
    if match is None:
        return None
    text = match[1]
    digits, number = len(text), int(text)
    if digits == 5 and number < 80_000:
        return _shape_of(_SPREADSHEET_EPOCH + timedelta(number + _DAYS_TO_1904 * from_1904))
    if (match[2] or "").strip(".,0"):
        return None
    if digits in (4, 6, 8) and 1600 <= (year := int(text[:4])) <= 2200:
        month = int(text[4:6]) if digits > 4 else 12
        day = int(text[6:8]) if digits > 6 else MONTH_END
        return Shape((year, month, day)) if 1 <= month <= 12 and day <= 31 else None
    if digits >= 9 and digits % 3 != 2:
        return _unix_shape(number // 1000 ** (digits // 3 - 3))
    return None


def is_day(cell: str) -> bool:
    """A date down to its day, written so that it could hardly be anything else."""
    bare = re.fullmatch(r"((?:19|20)\d{6})(?:;\d{6})?", cell)
    shape = number_shape(bare[1]) if bare else written_shape(cell)
    return shape is not None and shape.numbers[2] != MONTH_END


def full_year(year: int) -> int:
    """A two-digit year is the latest that is not in the future."""
    if year >= 100:
        return year
    return year + (2000 if 2000 + year <= date.today().year else 1900)


def _shape_of(day: date) -> Shape:
    return Shape((day.year, day.month, day.day))


def _named_month(text: str) -> Shape | None:
    words = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"\d+", text)
    named = [word for word in words if _month_number(word)]
    if not named or not all(word in named or _is_filler(word) for word in words):
        return None
    month = _month_number(named[-1]) or 0
    match [len(number) for number in numbers]:
        case [2 | 4]:
            return Shape((full_year(int(numbers[0])), month, MONTH_END))
        case [4, 1 | 2]:
            return Shape((int(numbers[0]), month, int(numbers[1])))
        case [1 | 2, 2 | 4]:
            return Shape((full_year(int(numbers[1])), month, int(numbers[0])))
    return None


@lru_cache(maxsize=256)
def _month_number(word: str) -> int | None:
    """The month whose name starts with `word`, if there is just one."""
    start = plain(word)
    found = {
        number
        for names in _LANGUAGES
        for number, name in enumerate(plain(names).split(), 1)
        if name.startswith(start)
    }
    return found.pop() if len(found) == 1 and len(start) >= 3 else None


@lru_cache(maxsize=256)
def _is_filler(word: str) -> bool:
    """Weekdays, and the small words in `3rd of May`."""
    start = plain(word)
    return any(name.startswith(start) for name in _FILLERS.split())
