"""Not every number is a return: yields, inflation, parts of a return, and holiday fillers."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.data.findings import Journal
from sharpe.data.layouts.units import Traits, traits_of
from sharpe.data.parsing.vocabulary import is_yield
from sharpe.data.series.frequency import day_steps
from sharpe.data.series.panel import Panel
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.text import count, listing
from sharpe.wording import option

_RATE_PERCENT = 25  # few interest rates reach it, and most prices do
_STEADY_GAIN = 0.2  # a year, with never a loss: no asset earns it, but a yield taken as one does
_DEPOSIT_GAIN = 0.1  # a year: deposits in the main currencies seldom earn more for long
_USUAL_YIELD = 9  # percent: most yields are lower, and most funds are priced higher
_RESTLESS = 0.06  # the median move, annualised: a bond fund's price makes less, and its yield more
_WILD = 0.1  # the same for a column of any name: a currency makes less, and most yields more
_LEAST_PRICE = 20  # beside prices above it, a column of a few units stands out
_AGAINST_BONDS = -0.7  # a yield's changes and a bond's returns correlate more strongly than this
_DEPOSIT_LOSS = 0.02  # a year: no deposit rate has been so far below 0
_SAME_SUM = 0.1  # of the income: compounding and rounding put the parts this far from their total
_FEW_COLUMNS = 100  # among more, to compare every pair is slow
_LEAST_ROWS = 24  # in fewer, an asset may well have no loss
_CALM = 0.04  # the annual volatility that a consumer price index stays under
_MOST_CLOSED = 0.4  # weekends and holidays are a third of all days
_FEWEST_TURNS = 0.15  # the share of days on which a return changes sign; a half is usual
_MANY_ASSETS = 100  # among more, some rounded returns nearly always repeat by chance
_CHANCE = 0.002  # of taking a true return for a filler, in a whole file

_RATE = "an interest rate or a yield"
_PAID = "only the income that an asset pays"
_TICKERS = ("YLD", "RATE")
_YIELD = re.compile(
    r"\b(?:yields?|yld|ytm|ytw)(?: to \w+| pct| percent| \d+ ?[my]r?)?$"
    r"|^(?:yield|ytm) (?!max|shares|fund|etf|plus|enhanc)"
    r"|\b(?:interest|policy|repo|deposit|bill|funds|mortgage|unemployment) rates?$|^rate\b"
    r"|\b\d+ ?(?:y|yr|year|m|mo|month) rate$|\byield (?:annual|annuali[sz]ed|p a)$"
    r"|^(?:\w+ ){0,2}(?:euribor|libor|eonia|fed funds)(?: \d+ ?\w*)?$"
    r"|^(?:(?:leit)?zins(?:en|satz)?|umlaufs?rendite|taux|tasa|tasso)(?: \d+ ?\w*)?$"
)
# High yield is a kind of bond, unless the name goes on to say `yield` again.
_STYLE = re.compile(r"^(?!.*yield.*(?:yield|yld|ytm|ytw)).*\b(?:high|hi|enhanced)\b.*yield$")
_INFLATION = re.compile(
    r"(?:\w+ ){0,2}(?:infl(?:ation|ationsrate|aci[oó]n|azione|atie|a[cç][aã]o|acja)|teuerung"
    r"|(?:consumer|retail) price(?:s| index)|verbraucherpreis\w*"
    r"|cpi(?:aucsl|aucns|lfesl)?|hicp|rpi)"
    r"(?: (?:u|rate|index|yoy|mom|change|cpi|pct|annual|monthly|yearly|usa?|uk|eu|n?sa))*"
    r"|(?:core|headline) pce|pce|infl|h?vpi|ipc[ah]?"
)
# Names that yields and bond funds share, such as `US10Y` or `10Y Treasury`.
_TERM = re.compile(r"(?<!\d)(?:[2357]|[123]0) ?(?:y|yr|years?|j|jahre|ans)\b")
_BOND = re.compile(rf"{_TERM.pattern}|\b(?:t ?bills?|rendite|sonia|estr|spread)\b")
_TICKER = re.compile(r"[A-Z]{1,5}|[A-Z\d]+[-.=][A-Z]+|\d+")
_INCOME = re.compile(r"\b(?:income|coupon|dividend) returns?$|^dividends?$")
_PART = re.compile(
    r"(.*?) ?\b(?:(?:price|capital|currency|excess|real)(?: returns?)?"
    r"|capital (?:appreciation|gains?)(?: returns?)?|capgain|pr|income|dividends?|coupons?)"
)
_PLAIN_PART = re.compile(r"(.+) (?:price returns?|capital (?:appreciation|gains?))")
_WHOLE = re.compile(r"(.*?) ?\b(?:total(?: returns?)?|tr)")


def without_non_assets(
    panel: Panel,
    named: Collection[str],
    periods: float,
    journal: Journal,
    excluded: Collection[str] = (),
) -> Panel:
    """Without the columns that nobody can buy, unless the user has `named` the assets."""
    if named:
        return panel
    drifting = _drifting(panel)
    found = dict(_by_values(drifting, periods)) | dict(_by_names(panel, periods))
    for at, what in dict(_doubtful(panel, drifting, periods)).items():
        if at not in found and (name := panel.names[at]) not in Universe(excluded):
            journal.warn(
                f"{panel.source}: {name} looks like {what}, which nobody can buy. If so, leave it"
                f" out with {option('data.exclude', name)}.",
                asset=name,
                code="doubtful-asset",
                setting="data.exclude",
                value=[*excluded, name],
            )
    found = {at: what for at, what in found.items() if panel.names[at] not in Universe(excluded)}
    if not found:
        return panel
    remedy = f"If it is an asset, name the assets with {option('data.assets')}."
    if len(found) == len(panel.names):
        at, what = next(iter(found.items()))
        raise InputError(
            f"{panel.source}: {panel.names[at]} is {what}, not an asset."
            f" A risk-free rate belongs in {option('data.risk_free')}. {remedy}"
        )
    for at, what in found.items():
        journal.warn(
            f"{panel.source}: {panel.names[at]} is {what}, so it is left out. {remedy}",
            asset=panel.names[at],
            code="not-an-asset",
            setting="data.assets",
        )
    return panel.columns([at for at in range(len(panel.names)) if at not in found])


def _by_names(panel: Panel, periods: float) -> Iterator[tuple[int, str]]:
    for at, what in _suspects(tuple(panel.names)):
        traits, name = traits_of(panel.values[:, at]), panel.names[at]
        if traits is None:
            fits = what == _PAID and bool((panel.values[:, at] == 0).any())
        elif what in (_RATE, _PAID):
            # A ticker may be named like a rate, and a fund for its yield or dividends.
            fits = traits.size < _RATE_PERCENT and (not traits.is_returns or _drifts(traits))
        elif what == "inflation" and len(name) < 5:
            calm = (
                traits.roughness * periods**0.5 < _CALM
                if traits.is_level
                else traits.negative < 0.3
            )
            fits = calm and periods <= 12
        else:
            fits = True
        if fits:
            yield at, what


@lru_cache(maxsize=32)
def _suspects(names: tuple[str, ...]) -> tuple[tuple[int, str], ...]:
    """What each name says that its column is, if that is not an asset."""
    words = list(map(_words, names))
    wholes = {match[1] for match in map(_WHOLE.fullmatch, words) if match}
    found = []
    for at, text in enumerate(words):
        part, plain = _PART.fullmatch(text), _PLAIN_PART.fullmatch(text)
        named = _YIELD.search(text) and not _STYLE.match(text) and names[at] not in _TICKERS
        if named or is_yield(names[at]):
            found.append((at, _RATE))
        elif _INFLATION.fullmatch(text) and "." not in names[at].replace("U.S.", ""):
            found.append((at, "inflation"))
        elif (part and part[1] in wholes) or (plain and plain[1] in words):
            found.append((at, "only a part of a return"))
        elif _INCOME.search(text):
            found.append((at, _PAID))
    return tuple(found)


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


@lru_cache(maxsize=32)
def _bonds(names: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(at for at, name in enumerate(names) if _BOND.search(_words(name)))


def _by_values(drifting: Mapping[int, Traits], periods: float) -> Iterator[tuple[int, str]]:
    """Beside real returns, a column that only drifts far above 0 is a rate, whatever its name."""
    for at, traits in drifting.items():
        if traits.size * periods > _STEADY_GAIN:
            yield at, "a yield or another annual rate, going by its steady values"


def _drifting(panel: Panel) -> dict[int, Traits]:
    """The columns among returns that stay close to their value before, as no asset's do."""
    losses = panel.values[-_LEAST_ROWS:] < 0
    calm = (losses[1:] != losses[:-1]).sum(axis=0) < _FEWEST_TURNS * _LEAST_ROWS
    if not (losses.any() and calm.any()):
        return {}
    found = {
        at: traits_of(panel.values[:, at]) for at in np.flatnonzero(calm & ~panel.is_price).tolist()
    }
    return {
        at: traits
        for at, traits in found.items()
        if traits and traits.length >= _LEAST_ROWS and 0.8 < traits.memory < 1
    }


def _doubtful(
    panel: Panel, drifting: Mapping[int, Traits], periods: float
) -> Iterator[tuple[int, str]]:
    """The columns that could be assets, though they seem not to be."""
    for at, traits in drifting.items():
        low, high = periods * np.nanquantile(panel.values[:, at], [0.1, 0.9])
        if traits.size * periods > _DEPOSIT_GAIN or low < -_DEPOSIT_LOSS or high > _STEADY_GAIN:
            yield at, _RATE
    for at in _bonds(tuple(panel.names)):
        if at in drifting and _TERM.search(_words(panel.names[at])):
            yield at, _RATE
        elif panel.is_price[at] and not (panel.values[-_LEAST_ROWS:] < 0).any():
            own = traits_of(panel.values[:, at])
            if own and own.size < _USUAL_YIELD and own.roughness * periods**0.5 > _RESTLESS:
                yield at, _RATE
    if len(panel.names) <= _FEW_COLUMNS:
        for at in drifting:
            yield from _parts(panel, at)
        if panel.is_price.all() and len(panel.values) >= _LEAST_ROWS:
            yield from ((at, _RATE) for at in _yields_among_prices(panel, periods))


def _yields_among_prices(panel: Panel, periods: float) -> Iterator[int]:
    """A cheap stock is as small as a yield, so a ticker needs a second sign."""
    values = panel.values
    highs = np.fmax.reduce(values, axis=0)
    prices = np.flatnonzero(highs > _LEAST_PRICE)
    for at in np.flatnonzero(highs < _LEAST_PRICE).tolist() if len(prices) else ():
        own = traits_of(values[:, at])
        if own is None or own.size >= _USUAL_YIELD or own.memory < 0.5:
            continue
        steps = np.diff(values[:, [at, *prices]], axis=0)
        steps = steps[np.isfinite(steps).all(axis=1)]
        sizes = np.linalg.norm(steps, axis=0)
        against = (steps[:, 0] @ steps[:, 1:] < _AGAINST_BONDS * sizes[0] * sizes[1:]).any()
        # A central bank moves its rate seldom, and by twentieths of a point or more.
        moves = 20 * steps[steps[:, 0] != 0, 0]
        stepped = 0 < 2 * len(moves) < len(steps) and np.allclose(moves, moves.round())
        wild = own.roughness * periods**0.5 > _WILD and not _TICKER.fullmatch(panel.names[at])
        if against or stepped or wild:
            yield at


def _parts(panel: Panel, income: int) -> Iterator[tuple[int, str]]:
    """A smooth column and another that add up to a third, whatever they are called."""
    values = panel.values[-_LEAST_ROWS:]
    paid = values[:, income]
    misses = np.abs(values[:, :, None] - values[:, None, :] - paid[:, None, None]).mean(axis=0)
    for whole, part in np.argwhere(misses < _SAME_SUM * np.abs(paid).mean()).tolist():
        if income not in (whole, part):
            what = f"only a part of the return of {panel.names[whole]}"
            yield from ((part, what), (income, what))


def _drifts(traits: Traits) -> bool:
    return traits.memory > 0.8 or traits.negative < 0.05


def without_repeated_returns(panel: Panel, journal: Journal) -> Panel:
    """Daily returns without those that a vendor copied from the day before, to fill a holiday.

    Any `closes` tell them for sure. Otherwise the repeats must be too many for chance.
    """
    values = panel.values
    if panel.days is None or len(values) < 3:
        return panel
    repeats = _equal_to_earlier(values, 1)
    if not repeats.any() or np.median(day_steps(panel.days)) > 1:
        return panel
    if panel.closes is None and values.shape[1] > _MANY_ASSETS and _are_scattered(values, repeats):
        return panel
    # A deposit earns the same day after day, while an asset's returns keep changing sign.
    losses, quotes = values < 0, np.count_nonzero(~np.isnan(values), axis=0)
    turns = np.count_nonzero(losses[1:] != losses[:-1], axis=0)
    moving = (turns > _FEWEST_TURNS * quotes) & ~panel.is_price
    repeats &= moving & (np.count_nonzero(repeats, axis=0) < _MOST_CLOSED * quotes)
    shared = _shared(values, repeats, moving)
    fillers = repeats & (shared[:, None] | _habitual(values, repeats, shared))
    if panel.closes is not None:
        priced = (panel.closes > 0) & (panel.closes != values)
        fillers = np.where(priced, repeats & _equal_to_earlier(panel.closes, 1), fillers)
    if not fillers.any():
        return panel
    days = panel.days[fillers.any(axis=1)]
    assets = [panel.names[at] for at in np.flatnonzero(fillers.any(axis=0))]
    journal.warn(
        f"{panel.source}: on {count(len(days), 'day')} ({listing(days, 3)}) the returns of "
        f"{listing(assets, 3)} repeat those of the day before. These are taken as holidays, so no "
        "return is counted twice.",
        code="repeated-holiday",
        assets=assets,
    )
    kept = ~fillers.any(axis=1) | ((np.abs(values) > 0) & ~fillers & moving).any(axis=1)
    # What a deposit earns on a dropped row would be lost, so such rows stay for it.
    kept |= ((np.abs(values) > 0) & ~moving).any(axis=1) & ~_equal_to_earlier(values, 1).all(axis=1)
    return replace(panel, values=np.where(fillers, np.nan, values)).rows(kept)


def note_repeated_prices(panel: Panel, journal: Journal) -> None:
    """A holiday filled with the prices of the day before loses nothing, but is worth a line."""
    if panel.days is None or len(panel.names) < 3:
        return
    rows = np.flatnonzero(panel.values[1:, 0] == panel.values[:-1, 0])
    rows = rows[(panel.values[rows + 1] == panel.values[rows]).all(axis=1)]
    if len(rows):
        journal.say(
            f"on {count(len(rows), 'row')} ({listing(panel.days[rows + 1], 3)}) every price "
            "repeats the one before, as on a holiday, which gives returns of 0.",
            panel.source,
        )


def _equal_to_earlier(values: Array, lag: int) -> Mask:
    equal = np.zeros(values.shape, dtype=bool)
    np.equal(values[lag:], values[:-lag], out=equal[lag:])
    equal &= values != 0
    return equal


def _are_scattered(values: Array, repeats: Mask) -> bool:
    """A quick look: does no row and no asset have more repeats than chance gives?"""
    apart = np.count_nonzero(_equal_to_earlier(values, 2)) + 1
    places = np.divmod(np.flatnonzero(repeats), values.shape[1])
    return not any(
        _is_rare(int(np.bincount(own).max()), apart / size, size)
        for own, size in zip(places, values.shape, strict=True)
    )


def _shared(values: Array, repeats: Mask, moving: Mask) -> Mask:
    """The rows on which too many assets repeat at once."""
    counts = repeats.sum(axis=1)
    if counts.max() < 2:
        return np.zeros(len(values), dtype=bool)
    # Rounded returns agree by chance, and as often two days apart as one.
    apart = _equal_to_earlier(values, 2) & moving & ~repeats
    expected = (apart.sum() + 0.3) / len(values)
    many = [n for n in np.unique(counts).tolist() if n > 1 and _is_rare(n, expected, len(values))]
    whole = (counts > 1) & (counts == moving.sum()) & (apart.sum(axis=1).max() < 2)
    return np.asarray(np.isin(counts, many) | whole)


def _habitual(values: Array, repeats: Mask, shared: Mask) -> Mask:
    """The assets that repeat too often besides the `shared` rows, as on a market's own holidays."""
    found = np.zeros(values.shape[1], dtype=bool)
    counts = repeats[~shared].sum(axis=0)
    for at in np.flatnonzero(counts > 1):
        own = values[~repeats[:, at], at]
        sizes = np.unique(own[np.abs(own) > 0], return_counts=True)[1]
        expected = ((sizes * (sizes - 1)).sum() + 1) / sizes.sum()
        found[at] = _is_rare(int(counts[at]), expected, len(found))
    return found


def _is_rare(seen: int, expected: float, tries: int) -> bool:
    """Would chance hardly give so many, by Poisson's law, in any of `tries`?"""
    chance = seen * math.log(expected) - expected - math.lgamma(seen + 1) + math.log(tries)
    return seen > 3 * expected and chance < math.log(_CHANCE)
