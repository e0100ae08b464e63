"""One cell of a sweep: running it, naming it by its inputs, and storing it."""

import hashlib
import io
import json
import re
import zipfile
import zlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from sharpe import __version__
from sharpe.arrays import Array, Indices
from sharpe.backtest.result import Backtest
from sharpe.backtest.run import simulate
from sharpe.backtest.timeline import new_months
from sharpe.data import MarketData, read_source
from sharpe.data.series.frequency import is_daily
from sharpe.errors import SharpeError
from sharpe.notices import Notice, as_notice
from sharpe.storage import check_format, digest, to_json, write_atomic
from sharpe.strategy import Strategy
from sharpe.text import count
from sharpe.wording import option, worded

_SERIES = ("returns", "turnover", "costs")
_UNREADABLE = (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error)
_UNWORDED = re.compile("\x02(.*?)\x03")


@dataclass(frozen=True, eq=False)
class SwitchPoints:
    """What it takes to price a switch into or out of a cell, at the closes where one may happen."""

    rows: Indices  # of the market
    before: Array  # (rows, N): the weights as they had drifted
    after: Array  # (rows, N): after any trade of the cell's own
    cost_rates: Array  # (N,)

    def at(self, row: int) -> tuple[Array, Array]:
        place = self.rows.searchsorted(row)
        return self.before[place], self.after[place]


@dataclass(frozen=True, eq=False)
class Trial:
    """One strategy's series, which end on the data's last row, or why it could not run."""

    returns: Array
    turnover: Array
    costs: Array
    windows: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    exit_code: int = 0
    holdings: SwitchPoints | None = None  # cells of release 0.1 have none

    @property
    def complete(self) -> bool:
        return self.holdings is not None or self.error is not None


def run_trial(key: str, strategy: Strategy, market: MarketData) -> tuple[str, Trial]:
    """The task of a worker. It reads no file, so a cluster needs no shared disk."""
    try:
        # One thread, so that sums are added in the same order wherever the cell runs.
        with threadpool_limits(1), worded(_unworded):
            backtest = simulate(strategy, market)
    except SharpeError as error:
        empty = np.empty(0)
        return key, Trial(empty, empty, empty, error=str(error), exit_code=error.exit_code)
    returns, turnover, costs = (getattr(backtest, name).to_numpy()[:, 0] for name in _SERIES)
    windows = {str(outcome): int(number) for outcome, number in backtest.windows.iloc[0].items()}
    warnings = tuple(text for text in backtest.warnings if text not in market.warnings)
    holdings = _holdings(backtest, strategy, market)
    return key, Trial(returns, turnover, costs, windows, warnings, holdings=holdings)


def _holdings(backtest: Backtest, strategy: Strategy, market: MarketData) -> SwitchPoints:
    """At each close where a decision on a month's first row trades under the usual lag."""
    index, per_year = market.returns.index, market.periods_per_year
    [held], [drifted] = backtest.weights.values(), backtest.drifted.values()
    start = len(index) - len(held)
    rows = np.flatnonzero(new_months(index, per_year)) + 1 + is_daily(per_year)
    rows = rows[(rows >= start) & (rows < len(index) - 1)]
    after = held.to_numpy()[rows + 1 - start]
    before = drifted.reindex(index[rows]).to_numpy(dtype=float)
    rates = strategy.cost_rates(market.returns.columns)
    return SwitchPoints(rows, np.where(np.isnan(before), after, before), after, rates)


def _unworded(key: str, values: Sequence[object]) -> str:
    # A cell may run in another process, and be read back later by another kind of caller.
    return f"\x02{json.dumps([key, *values], default=str)}\x03"


def for_reader(message: str) -> str:
    """A cell's message, with its settings named as the present caller knows them."""
    return _UNWORDED.sub(lambda match: option(*json.loads(match[1])), message)


def trial_key(strategy: Strategy, market: MarketData) -> str:
    """A hash of all that a cell depends on: release, data, settings and their side files."""
    settings = strategy.settings.model_dump(exclude={"data", "rebalance"})
    hashed = hashlib.sha256(f"{__version__} {market.fingerprint}".encode())
    hashed.update(np.packbits(market.from_quotes).tobytes())
    hashed.update(json.dumps(settings, default=_content).encode())
    return hashed.hexdigest()[:32]


def _content(value: object) -> str:
    """A file counts by what it holds, so that moving it keeps the cell and editing it does not."""
    return digest(read_source(value)) if isinstance(value, Path) else str(value)


class TrialStore:
    """Finished cells, one file each, under `folder`/cells. With no folder it keeps nothing."""

    def __init__(self, folder: str | Path | None) -> None:
        self._folder = None if folder is None else Path(folder) / "cells"
        self.warnings: list[Notice] = []

    def prepare(self) -> None:
        """Find out that the folder cannot be written before any work is done."""
        if self._folder is not None:
            note = "Finished cells of `sharpe sweep`. Delete them to have them run again.\n"
            write_atomic(self._folder / "README.txt", note)

    def save(self, key: str, cell: Trial) -> None:
        if self._folder is None:
            return
        facts = {each.name: getattr(cell, each.name) for each in fields(cell)}
        arrays = {name: facts.pop(name) for name in _SERIES}
        if (holdings := facts.pop("holdings")) is not None:
            arrays |= vars(holdings)
        facts["notices"] = [as_notice(text).to_dict() for text in cell.warnings]
        buffer = io.BytesIO()
        np.savez_compressed(buffer, facts=to_json(facts), **arrays)
        write_atomic(self._folder / f"{key}.npz", buffer.getvalue())

    def load(self, key: str) -> Trial | None:
        if self._folder is None or not (path := self._folder / f"{key}.npz").is_file():
            return None
        try:
            return _read(path)
        except _UNREADABLE:
            message = f"{path} could not be read, so its cell was run again."
            self.warnings.append(Notice(message, "unreadable-cell"))
            return None

    def note_outdated(self, usable: Collection[str]) -> None:
        """Say why the cells of release 0.1, if there are any, are not among the `usable` ones."""
        outdated = 0
        for path in self._folder.glob("*.npz") if self._folder else ():
            if path.stem not in usable:
                with suppress(*_UNREADABLE, SharpeError):
                    outdated += not _read(path).complete
        if outdated:
            message = (
                f"{self._folder} holds {count(outdated, 'cell')} of an earlier release, without "
                "the weights that the walk-forward result needs. The cells of this grid were run "
                "again, and the old files can be deleted."
            )
            self.warnings.append(Notice(message, "outdated-cells", "info"))


def _read(path: Path) -> Trial:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        facts = json.loads(stored["facts"].item())
        check_format(facts.pop("format"), path)
        notices = [Notice(**each) for each in facts.pop("notices", ())]
        facts["warnings"] = tuple(notices or facts["warnings"])
        if "rows" in stored:
            facts["holdings"] = SwitchPoints(*(stored[each.name] for each in fields(SwitchPoints)))
        return Trial(**{name: stored[name] for name in _SERIES}, **facts)
