"""Cuts a panel to the assets and dates that the user asked for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from sharpe.data.findings import Journal
from sharpe.data.series.calendars import period_start
from sharpe.data.series.panel import Panel
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.text import listing
from sharpe.wording import option


def renamed(panels: Sequence[Panel], settings: DataSettings, journal: Journal) -> list[Panel]:
    """The panels with the user's names. A file of one asset is also known by its own name."""
    if not settings.rename:
        return list(panels)
    alone = {PurePath(p.source).name: p for p in panels if len(p.names) == 1}
    universe = Universe(dict.fromkeys([*(name for p in panels for name in p.names), *alone]))
    olds = universe.resolve(settings.rename, option("data.rename"))
    new = dict(zip(olds, settings.rename.values(), strict=True))
    journal.say(f"Renamed: {listing(f'{old} to {name}' for old, name in new.items())}.")

    def names(panel: Panel) -> list[str]:
        file = new.get(PurePath(panel.source).name) if len(panel.names) == 1 else None
        return [file or new.get(name, name) for name in panel.names]

    return [replace(panel, names=names(panel)) for panel in panels]


def new_name(name: str, settings: DataSettings) -> str:
    return settings.rename.get(Universe(settings.rename).spelling(name), name)


def under_old_names(settings: DataSettings) -> DataSettings:
    """The settings for the sources, which know their assets by the names before any renaming."""

    def with_old(names: Sequence[str]) -> tuple[str, ...]:
        named = Universe(names)
        return (*names, *(old for old, new in settings.rename.items() if new in named))

    chosen = {"assets": with_old(settings.assets), "exclude": with_old(settings.exclude)}
    return settings.model_copy(update=chosen)


def select_assets(panel: Panel, settings: DataSettings, journal: Journal) -> Panel:
    universe = Universe(panel.names)
    columns = dict.fromkeys(
        universe.places(settings.assets or panel.names, option("data.assets")).tolist()
    )
    excluded = dict.fromkeys(universe.places(settings.exclude, option("data.exclude")).tolist())
    if excluded:
        journal.say(f"Left out as asked: {listing(panel.names[column] for column in excluded)}.")
    if not (kept := [column for column in columns if column not in excluded]):
        raise InputError(f"{option('data.exclude')} leaves no asset.")
    return panel.columns(kept)


def select_dates(panel: Panel, settings: DataSettings) -> Panel:
    """The rows up to `end`, and before `start` only the price that the first return needs."""
    if settings.start is None and settings.end is None:
        return panel
    days = panel.days
    if days is None:
        raise InputError(
            f"The rows of {panel.source} have no dates, so drop {option('data.start')} and"
            f" {option('data.end')}."
        )
    start = np.array([settings.start or days[0]], dtype="datetime64[D]")
    stop = int(days.searchsorted(np.datetime64(settings.end or days[-1], "D"), side="right"))
    if days.searchsorted(start)[0] >= stop:
        asked = (("from", settings.start), ("up to", settings.end))
        span = " ".join(f"{word} {day}" for word, day in asked if day)
        raise InputError(
            f"{panel.source} runs from {days[0]} to {days[-1]} and has no rows {span}. Change"
            f" {option('data.start')} or {option('data.end')}, or the {option('as_of')} of a"
            " rebalance."
        )
    if settings.resample is not None:
        start = period_start(start, settings.resample)
    first = int(days.searchsorted(start)[0])
    panel = panel.rows(slice(stop))
    if not first:
        return panel
    quoted = ~np.isnan(panel.values)
    base = first - 1 - quoted[:first][::-1].argmax(axis=0)
    needed = panel.is_price & quoted[:first].any(axis=0) & quoted[first:].any(axis=0)
    # Older prices move to the row before the first, where they stand as the last known.
    values = panel.values[first - 1 :].copy()
    values[0] = np.where(needed, panel.values[base, np.arange(len(base))], np.nan)
    return replace(panel.rows(slice(first - 1, None)), values=values)


def without_empty(panel: Panel, settings: DataSettings, journal: Journal) -> Panel:
    """Drop the assets that have no return and the rows that have no quote."""
    quoted = ~np.isnan(panel.values)
    usable = quoted.sum(axis=0) > panel.is_price
    empty = [name for name, has in zip(panel.names, usable, strict=True) if not has]
    span = " in the dates used" if settings.start or settings.end or settings.resample else ""
    if not usable.any():
        raise InputError(f"{panel.source} has no return{span}; that takes two prices of an asset.")
    if empty and settings.assets:
        raise InputError(
            f"{listing(empty)} has no return{span}. Drop it from {option('data.assets')}."
        )
    for name in empty:
        journal.warn(
            f"{name} has no return{span}, so it is left out.", "gap", name, code="no-returns"
        )
    return without_empty_rows(panel.columns(np.flatnonzero(usable).tolist()), journal)


def without_empty_rows(panel: Panel, journal: Journal) -> Panel:
    used = np.asarray(~np.isnan(panel.values).all(axis=1))
    if used.all():
        return panel
    if inner := int((~used[used.argmax() : len(used) - used[::-1].argmax()]).sum()):
        journal.say(f"{inner} of the rows had no quote at all and count as closed days.")
    return panel.rows(used)
