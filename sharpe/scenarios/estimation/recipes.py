"""Recipes choose rows of the window. A selection says how often each row counts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.fields.values import span_rows
from sharpe.scenarios.settings import Recipe, ScenarioSettings
from sharpe.scenarios.window import Window

_UNIT_MONTHS = (12, 6, 3, 1)
# Five years of trading days can fall a few rows short of 5 × 252.
_SLACK = 1.02


@dataclass
class Selections:
    """Labelled selections of rows, (T,) each, for the means and for the covariances."""

    means: dict[str, Array] = field(default_factory=dict)
    covariances: dict[str, Array] = field(default_factory=dict)
    # Whether the window's own covariance is an average of those above, and so adds nothing.
    covers_window: bool = False


def select(window: Window, rows: Array, settings: ScenarioSettings) -> Selections:
    """The selections of all the recipes in `settings`. `rows` are the centred returns."""
    chosen = Selections()
    for name in settings.recipes:
        part = _RECIPES[name](window, rows, settings)
        mean, risk = _LABELS[name][settings.pull is not None]
        chosen.means |= {mean.format(key): each for key, each in part.means.items()}
        chosen.covariances |= {risk.format(key): each for key, each in part.covariances.items()}
        chosen.covers_window |= part.covers_window
    return chosen


# How each recipe labels its means and its covariances. Programs and saved results know the
# scenarios of a pull by the second pair.
_LABELS = {
    "leave-one-out": (("returns without {}", "risk as in {}"), ("without {}", "{}")),
    "blocks": (("returns as in {}", "risk as in {}"), ("{}", "{}")),
    "rolling": (("returns from {}", "risk from {}"), ("rolling {}", "rolling {}")),
    "bootstrap": (("resampled returns {}", "resampled risk {}"), ("bootstrap {}", "bootstrap {}")),
    "regimes": (("{} regime", "{} regime"),) * 2,
}


def _blocks(window: Window, rows: Array, settings: ScenarioSettings) -> Selections:
    blocks = split(window, settings.blocks, settings.anchor_blocks)
    return Selections(blocks, blocks, covers_window=True)


def _leave_one_out(window: Window, rows: Array, settings: ScenarioSettings) -> Selections:
    blocks = _blocks(window, rows, settings)
    blocks.means = {name: 1 - block for name, block in blocks.means.items()}
    return blocks


def _rolling(window: Window, rows: Array, settings: ScenarioSettings) -> Selections:
    total = len(rows)
    length = min(total - 1, max(2, round(settings.rolling_share * total)))
    starts = np.unique(np.linspace(0, total - length, settings.rolling_windows).round().astype(int))
    names = stretch_names(window, starts.tolist(), (starts + length).tolist())
    offsets = np.arange(total) - starts[:, None]
    inside = ((offsets >= 0) & (offsets < length)).astype(float)
    windows = dict(zip(names, inside, strict=True))
    return Selections(windows, windows)


def _bootstrap(window: Window, rows: Array, settings: ScenarioSettings) -> Selections:
    """The circular block bootstrap, which gives every row the same chance."""
    total = len(rows)
    length = round(total ** (1 / 3))
    if settings.bootstrap_block is not None:
        length = min(total, span_rows(settings.bootstrap_block, window.periods_per_year))
    random = np.random.default_rng(settings.seed)
    starts = random.integers(total, size=(settings.bootstrap_samples, -(-total // length), 1))
    draws = (starts + np.arange(length)).reshape(len(starts), -1)[:, :total] % total
    samples = {
        str(number): np.bincount(draw, minlength=total).astype(float)
        for number, draw in enumerate(draws, start=1)
    }
    return Selections(samples, samples)


def _regimes(window: Window, rows: Array, settings: ScenarioSettings) -> Selections:
    """Rows ranked by the equal-weight portfolio's variance over the month up to them."""
    total = len(rows)
    kernel = np.ones(max(3, round(window.periods_per_year / 12)))
    sums = np.convolve(np.square(rows.mean(axis=1)), kernel)[:total]
    variances = sums / np.minimum(np.arange(1, total + 1), len(kernel))
    count = min(total - 1, max(1, round(settings.stressed_share * total)))
    stressed = np.zeros(total)
    stressed[np.argsort(variances, kind="stable")[-count:]] = 1
    regimes = {"calm": 1 - stressed, "stressed": stressed}
    return Selections(regimes if settings.regime_means else {}, regimes, covers_window=True)


_RECIPES: dict[Recipe, Callable[[Window, Array, ScenarioSettings], Selections]] = {
    "leave-one-out": _leave_one_out,
    "blocks": _blocks,
    "rolling": _rolling,
    "bootstrap": _bootstrap,
    "regimes": _regimes,
}


def split(window: Window, count: int, anchored: bool) -> dict[str, Array]:
    """Up to `count` blocks, each 1 on its own rows and 0 on the others.

    Anchored blocks take calendar years in turn, or shorter units in a short window. A row then
    keeps its block as the window moves or grows, so no trade comes from moving the edges alone.
    """
    length = len(window.returns)
    count = min(count, length)
    span = 12 * length / window.periods_per_year * _SLACK
    months = next((unit for unit in _UNIT_MONTHS if unit * count <= span), 0) if anchored else 0
    units = _calendar_units(window, months) if months else None
    if units is None or not ((units - units[0]) % count).any():
        units, months = np.arange(length) * count // length, 0
    starts = [0, *((units[1:] != units[:-1]).nonzero()[0] + 1).tolist()]
    numbers = units[starts].tolist()
    if months and window.dates is not None:
        names = [_unit_name(number, months) for number in numbers]
    else:
        names = stretch_names(window, starts, [*starts[1:], length])
    members: dict[int, list[str]] = {}
    for number, name in zip(numbers, names, strict=True):
        members.setdefault(number % count, []).append(name)
    turns = units % count
    return {_joined(names): (turns == turn).astype(float) for turn, names in members.items()}


def stretch_names(window: Window, starts: list[int], stops: list[int]) -> list[str]:
    """The first and last date of each run of rows, or their row numbers."""
    if window.dates is None:
        offset = window.origin + window.first_row
        pairs = zip(starts, stops, strict=True)
        return [f"rows {offset + start + 1} to {offset + stop}" for start, stop in pairs]
    ends = window.dates[starts + [stop - 1 for stop in stops]]
    days = np.datetime_as_string(ends, unit="D").tolist()
    return [f"{first} to {last}" for first, last in zip(days, days[len(starts) :], strict=False)]


def _calendar_units(window: Window, months: int) -> Indices:
    """The unit that each row lies in, counted from 1970, or from the first of undated rows."""
    if window.dates is not None:
        return window.dates.astype("datetime64[M]").astype(np.intp) // months
    rows = window.origin + window.first_row + np.arange(len(window.returns))
    return rows // max(1, round(window.periods_per_year * months / 12))


@cache  # a backtest names the same years in every window
def _unit_name(number: int, months: int) -> str:
    years, part = divmod(number, 12 // months)
    suffix = {12: "", 6: f"-H{part + 1}", 3: f"-Q{part + 1}", 1: f"-{part + 1:02}"}[months]
    return f"{1970 + years}{suffix}"


def _joined(names: list[str]) -> str:
    if len(names) > 3:
        return f"{names[0]}, {names[1]}, ..., {names[-1]}"
    return " and ".join(names)
