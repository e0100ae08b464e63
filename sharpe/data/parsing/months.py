"""Month and weekday names in the languages that exports come in."""

from functools import lru_cache

from sharpe.data.parsing.vocabulary import plain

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


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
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
def is_filler(word: str) -> bool:
    """Weekdays, and the small words in `3rd of May`."""
    start = plain(word)
    return any(name.startswith(start) for name in _FILLERS.split())
