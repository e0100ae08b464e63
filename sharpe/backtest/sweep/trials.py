"""One cell of a sweep: running it, naming it by its inputs, and storing it."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from sharpe import __version__
from sharpe.arrays import Array
from sharpe.backtest.run import simulate
from sharpe.data import MarketData, read_source
from sharpe.errors import SharpeError
from sharpe.storage import check_format, to_json, write_atomic
from sharpe.strategy import Strategy

_SERIES = ("returns", "turnover", "costs")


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


def run_trial(key: str, strategy: Strategy, market: MarketData) -> tuple[str, Trial]:
    """The task of a worker. It reads no file, so a cluster needs no shared disk."""
    try:
        # One thread, so that sums are added in the same order wherever the cell runs.
        with threadpool_limits(1):
            backtest = simulate(strategy, market)
    except SharpeError as error:
        empty = np.empty(0)
        return key, Trial(empty, empty, empty, error=str(error), exit_code=error.exit_code)
    returns, turnover, costs = (getattr(backtest, name).to_numpy()[:, 0] for name in _SERIES)
    windows = {str(outcome): int(number) for outcome, number in backtest.windows.iloc[0].items()}
    warnings = tuple(text for text in backtest.warnings if text not in market.warnings)
    return key, Trial(returns, turnover, costs, windows, warnings)


def trial_key(strategy: Strategy, market: MarketData) -> str:
    """A hash of all that a cell depends on: release, data, settings and their side files."""
    settings = strategy.settings.model_dump(exclude={"data", "rebalance"})
    digest = hashlib.sha256(f"{__version__} {market.fingerprint}".encode())
    digest.update(np.packbits(market.from_quotes).tobytes())
    digest.update(json.dumps(settings, default=_content).encode())
    return digest.hexdigest()[:32]


def _content(value: object) -> str:
    """A file counts by what it holds, so that moving it keeps the cell and editing it does not."""
    return hashlib.sha256(read_source(value)).hexdigest() if isinstance(value, Path) else str(value)


class TrialStore:
    """Finished cells, one file each, under `folder`/cells. With no folder it keeps nothing."""

    def __init__(self, folder: str | Path | None) -> None:
        self._folder = None if folder is None else Path(folder) / "cells"
        self.warnings: list[str] = []

    def prepare(self) -> None:
        """Find out that the folder cannot be written before any work is done."""
        if self._folder is not None:
            note = "Finished cells of `sharpe sweep`. Delete them to have them run again.\n"
            write_atomic(self._folder / "README.txt", note)

    def save(self, key: str, cell: Trial) -> None:
        if self._folder is None:
            return
        facts = asdict(cell)
        series = {name: facts.pop(name) for name in _SERIES}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, facts=to_json(facts), **series)
        write_atomic(self._folder / f"{key}.npz", buffer.getvalue())

    def load(self, key: str) -> Trial | None:
        if self._folder is None or not (path := self._folder / f"{key}.npz").is_file():
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                facts = json.loads(stored["facts"].item())
                check_format(facts.pop("format"), path)
                facts["warnings"] = tuple(facts["warnings"])
                return Trial(**{name: stored[name] for name in _SERIES}, **facts)
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error):
            self.warnings.append(f"{path} could not be read, so its cell was run again.")
            return None
