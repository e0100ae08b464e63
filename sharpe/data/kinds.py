"""Tells prices from simple and log returns, or asks."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array
from sharpe.data.ambiguity import AmbiguityError
from sharpe.data.frequency import usual_frequency
from sharpe.data.journal import Journal
from sharpe.data.layouts import Reading
from sharpe.data.panel import Panel
from sharpe.data.settings import DataSettings, Kind
from sharpe.data.units import judge_unit, kind_doubt, without_percent_codes
from sharpe.data.vocabulary import Field, field_of, is_yield
from sharpe.errors import InputError
from sharpe.text import listing

_MEANINGS = {
    "prices": "prices",
    "returns": "simple returns as fractions",
    "percent": "simple returns in percent",
    "log-returns": "log returns, converted to simple returns",
}
_LOG = re.compile(
    r"(?<![a-z])(?:log|ln)(?:arithmic)?[\W_]*(?:ret|rend|diff)|(?:ret\w*?)[\W_]+log\b"
)
_RECENT = 400


class _Traits(NamedTuple):
    size: float
    roughness: float
    negative: float
    memory: float
    length: int

    @property
    def is_returns(self) -> bool:
        small = self.size < 0.5 and self.negative >= 0.05
        return self.negative > 0 and (small or self.roughness > 0.3 or self.negative > 0.34)

    @property
    def is_level(self) -> bool:
        return not self.is_returns and (self.roughness <= 0.3 or self.size >= 20)


def interpret(reading: Reading, settings: DataSettings, journal: Journal) -> Panel:
    """The panel as prices or as simple returns in fractions."""
    panel, kind = reading.panel, settings.kind
    if reading.percent and kind == "prices":
        raise InputError(f"{panel.source} has % signs, so it does not hold prices. Drop --kind.")
    if kind == "auto":
        kind = _detect(reading, settings.periods_per_year, journal)
        how = "as judged from the values"
        if kind == "returns":
            how += " (log returns look the same and need --kind log-returns)"
    else:
        how = "as --kind says"
    if reading.percent and kind == "returns":
        kind = "percent"
    journal.say(f"{_MEANINGS[kind]}, {how}.", panel.source)
    if kind == "prices":
        return panel
    values = panel.values
    if kind == "percent" or reading.percent:
        values = without_percent_codes(panel, journal).values / 100
    if kind == "log-returns":
        values = np.expm1(np.minimum(values, 100))
    return replace(panel, values=values, is_price=~panel.is_price, closes=None)


def _detect(reading: Reading, periods: float | None, journal: Journal) -> Kind:
    panel = reading.panel
    traits = {
        name: found
        for name, column in zip(panel.names, panel.values.T, strict=True)
        if (found := _traits(column)) is not None
    }
    if yields := list(filter(is_yield, traits)):
        raise InputError(
            f"{panel.source}: {listing(yields)} is an interest rate, not a price or a return. Pass "
            "its file with --risk-free, or leave it out with --exclude. --kind overrules this."
        )
    returns = {name: each for name, each in traits.items() if each.is_returns}
    levels = {name: each for name, each in traits.items() if each.is_level}
    fields = {field_of(word) for word in reading.words[:50]}
    long = [each for each in returns.values() if each.length >= 30]
    if long and 2 * sum(each.memory > 0.9 for each in long) > len(traits):
        raise _doubt(panel, "drift like cumulative returns or yields, and some are negative")
    if not reading.percent and not returns:
        if not traits and Field.RETURN in fields:
            return "returns"
        return _positive_kind(panel, traits, levels, fields)
    typical = float(np.median([each.size for each in (returns or traits).values()] or [0]))
    if not reading.percent and (
        prices := [name for name, each in levels.items() if each.size > max(0.5, 8 * typical)]
    ):
        raise InputError(
            f"{panel.source} seems to mix prices ({listing(prices, 3)}) with returns "
            f"({listing(returns, 3)}). Choose with --assets or --exclude, or pass --kind."
        )
    if periods is None and panel.days is not None:
        periods = usual_frequency(panel.days)
    periods = periods or 12
    # The median size of a normal variable is 0.674 of its deviation.
    volatilities = {name: each.size / 0.674 * periods**0.5 for name, each in returns.items()}
    kind = "percent" if reading.percent else judge_unit(reading, volatilities, periods, journal)
    if any(_LOG.search(word.casefold()) for word in reading.words):
        if kind == "returns" or reading.percent:
            return "log-returns"
        raise _doubt(panel, "are called log returns but seem to be in percent; divide them by 100")
    if _LOG.search(PurePath(panel.source).name.casefold()):
        raise kind_doubt(panel, "may be log returns, going by the file's name", "log-returns", kind)
    return kind


def _positive_kind(
    panel: Panel, traits: dict[str, _Traits], levels: dict[str, _Traits], fields: set[Field | None]
) -> Kind:
    """Numbers with no losses among them are prices, unless they jump about or are tiny."""
    gross = [t for t in traits.values() if t.length >= 20 and t.memory < 0.4 and 0.9 < t.size < 1.1]
    if 2 * len(gross) > len(traits):
        raise _doubt(panel, "look like gross returns (1.01 for 1%); if so, subtract 1 from each")
    if not traits or fields & {Field.ADJUSTED, Field.CLOSE, Field.LAST, Field.PRICE}:
        return "prices"
    tiny = all(t.size < 0.1 and (t.length < 20 or t.memory < 0.8) for t in traits.values())
    # A price remembers where it was, and a deposit's returns in percent need not.
    forgetful = all(t.size < 2 and t.length >= 30 and t.memory < 0.4 for t in traits.values())
    if tiny or forgetful or 2 * len(levels) < len(traits) or Field.RETURN in fields:
        raise _doubt(panel, "could be prices, or returns with no loss")
    return "prices"


def _traits(column: Array) -> _Traits | None:
    for part in (column[-_RECENT:], column):
        known = part[np.abs(part) > 0][-_RECENT:]
        if 2 * len(known) > _RECENT:
            break
    if not len(known):
        return None
    positive = known[known > 0]
    steps = np.abs(np.diff(np.log(positive)))
    deviations = known - known.mean()
    spread = float(deviations @ deviations)
    return _Traits(
        size=_middle(np.abs(known)),
        roughness=_middle(steps) if len(steps) else float(len(known) > 1),
        negative=1 - len(positive) / len(known),
        memory=float(deviations[1:] @ deviations[:-1]) / spread if spread > 1e-20 else 1.0,
        length=len(known),
    )


def _middle(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


def _doubt(panel: Panel, reason: str) -> AmbiguityError:
    return kind_doubt(panel, reason, *_MEANINGS)
