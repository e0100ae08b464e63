"""One visitor's work, and the rules for changing it. All of that visitor's tabs share it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.strategy import Settings, for_uploads
from sharpe.strategy.carry_over import about_other_assets
from sharpe.strategy.examples import EXAMPLES, SAMPLE
from sharpe.text import listing
from sharpe.ui.background import Job
from sharpe.ui.labels import LABELS
from sharpe.ui.memo import Memo
from sharpe.ui.shelf import Shelf
from sharpe.ui.work import (
    Upload,
    Work,
    check_sizes,
    file_names,
    held,
    left_out,
    made_safe,
    paths_of,
    read_strategy,
    value_of,
)

_OF_AN_ACCOUNT = ("rebalance.account", "rebalance.columns", "rebalance.add_lots")
# The answers that were given for a file. They go when a file is added, replaced or removed.
_ANSWERS = {
    "data.files": (
        *("data.kind", "data.periods_per_year", "data.column", "data.table", "data.date_order"),
        *("data.decimal", "data.encoding", "data.dividends", "data.ends", "data.resample"),
    ),
    "data.risk_free": ("data.risk_free_column", "data.risk_free_unit"),
    "constraints.current": _OF_AN_ACCOUNT,
    "rebalance.holdings": _OF_AN_ACCOUNT,
    "constraints.group_table": ("constraints.group_column",),
    "backtest.benchmark": ("backtest.benchmark_kind",),
}
# These choose within the data, so they go when none of the old data is left.
_CHOICES = (
    *("data.start", "data.end", "data.assets", "data.exclude", "data.rename", "data.currency"),
    *("data.no_repair", "data.ends", "data.resample", "scenarios.file", "rebalance.accept_jumps"),
)


@dataclass(eq=False)
class Workspace:
    """`work` is replaced, never changed in place: a run or a backtest may still be reading it."""

    shelf: Shelf
    slot: str
    work: Work
    memo: Memo = field(default_factory=Memo)
    backtest: Job | None = None
    # What the last large step did, and the work before it.
    told: tuple[str, ...] = ()
    previous: Work | None = None
    # Why the work is not on the disk, if it is not.
    not_kept: str | None = None

    def __post_init__(self) -> None:
        self._kept = self.work

    @property
    def settings(self) -> Settings:
        return self.work.settings

    def keep(self) -> None:
        """Put the work on the shelf, if it has changed."""
        if (work := self.work) is not self._kept:
            self.not_kept = self.shelf.keep(self.slot, work)
            self._kept = work

    def change(self, changes: Mapping[str, Any], files: Mapping[str, bytes] | None = None) -> None:
        """Set dotted keys, which may name new `files`; or raise and leave all as it was."""
        self.work = self._changed(changes, held(files or {}))
        self.told, self.previous = (), None

    def note(self, values: Mapping[str, Any]) -> None:
        """Keep what is no setting. None removes it."""
        scratch = {**self.work.scratch, **values}
        self.work = replace(self.work, scratch={k: v for k, v in scratch.items() if v is not None})

    def attach(self, key: str, name: str, content: bytes, also: Mapping[str, Any]) -> None:
        """Make an uploaded file the value of the setting `key`."""
        (bare,) = held({name: content})
        self.change({**also, key: Path(bare)}, {bare: content})

    def hold_the_account(self) -> None:
        """Make the file of holdings my weights too, with the answers that were given for it."""
        answers = {key: value_of(self.settings, key) for key in _OF_AN_ACCOUNT}
        self.change({**answers, "constraints.current": self.settings.rebalance.holdings})

    def use_data(
        self, names: Iterable[str], tickers: Iterable[str], files: Mapping[str, bytes] | None = None
    ) -> None:
        """Make these files and tickers the data. `files` has the content of those that are new."""
        before, data, uploads = self.work, self.settings.data, held(files or {})
        paths = [Path(name) for name in dict.fromkeys([*names, *uploads])]
        changes: dict[str, Any] = {"data.files": paths, "data.tickers": (tickers := list(tickers))}
        old = {*(before.files.get(p.name, p) for p in data.files), *map(str.upper, data.tickers)}
        new = {
            *({**before.files, **uploads}.get(p.name, p) for p in paths),
            *map(str.upper, tickers),
        }
        if old == new and list(data.files) == paths:
            return self.change(changes, files)
        if old.isdisjoint(new):
            changes = {**dict.fromkeys(_CHOICES), **self._of_the_data(), **changes}
        example = None if new else SAMPLE
        self.change({**changes, **(EXAMPLES[example].changes if example else {})}, files)
        self.note({"example": example, "new data": True})
        self.previous = before
        kept = {"data.files", "data.tickers", *(EXAMPLES[SAMPLE].changes if not old else ())}
        was, now = before.settings, self.settings
        reset = [key for key in LABELS if key.startswith("data.") and key not in kept]
        if gone := [LABELS[k] for k in reset if value_of(was, k) != value_of(now, k)]:
            self.told = (f"The data has changed, so these were reset: {listing(gone)}.",)
        return None

    def fit_to(self, assets: Iterable[str]) -> bool:
        """Once new data is read, drop what was said about other assets. True if anything went."""
        if not self.work.scratch.get("new data"):
            return False
        self.note({"new data": None})
        if self.settings.data.assets or not (changes := about_other_assets(self.settings, assets)):
            return False
        self.work = self._changed(changes, {})
        where = listing(LABELS[key] for key in changes)
        self.told += (f"Assets that the new data lacks were removed from: {where}.",)
        return True

    def supply(self, files: Mapping[str, bytes]) -> None:
        """Take files that the settings already name."""
        if stray := [name for name in held(files) if name not in file_names(self.settings)]:
            raise InputError(f"The strategy names no file {stray[0]}. Check the file's name.")
        self.change({}, files)

    def open(self, work: Work, *told: str) -> None:
        """Replace the work. A pinned result stays, so that two strategies can be compared."""
        kept = {
            key: self.work.scratch[key] for key in ("pinned", "origin") if key in self.work.scratch
        }
        own = {key: value for key, value in work.scratch.items() if key != "origin"}
        self.previous, self.work, self.told = self.work, replace(work, scratch=own | kept), told

    def load_strategy(self, content: bytes, source: str, *, edited: bool = False) -> None:
        """Open a strategy file or a strategy.zip, or take the `edited` text of the settings."""
        given, packed = read_strategy(content, source)
        settings, files = made_safe(given), self.work.files
        named = file_names(settings)
        earlier = [name for name in named if name in files and name not in packed and not edited]
        told = [f"It uses {listing(earlier)}, uploaded earlier."] if earlier else []
        # A slip in a file's name must not lose the upload, so all stay until the next change.
        files = {**files, **{name: packed[name] for name in named if name in packed}}
        check_sizes({name: len(file.content) for name, file in files.items()})
        scratch = self.work.scratch if edited and settings.data == self.settings.data else {}
        self.open(Work(settings, files, scratch), f"{source} is loaded.", *told, *left_out(given))

    def undo(self) -> None:
        self.work, self.previous, self.told = self.previous or self.work, None, ()

    def forget(self) -> None:
        """Delete all that is kept of this visitor."""
        if self.backtest:
            self.backtest.cancel()
        self.shelf.clear()
        self.work = self._kept = Work.of_example(SAMPLE)
        self.memo, self.backtest = Memo(self.memo.cache), None
        self.told, self.previous, self.not_kept = (), None, None

    def _of_the_data(self) -> dict[str, Any]:
        """The change that removes a rate which came with an example or with one of its assets."""
        example, rate = (
            EXAMPLES.get(self.work.scratch.get("example", "")),
            self.settings.data.risk_free,
        )
        own = example and Settings().replace(example.changes).data.risk_free == rate
        return {"data.risk_free": None} if own or str(rate).startswith("asset:") else {}

    def _changed(self, changes: Mapping[str, Any], new: Mapping[str, Upload]) -> Work:
        old = self.work
        if new and changes:
            others = file_names(old.settings.replace(_only_removals(changes)))
            for name, file in new.items():
                if name in others and old.files.get(name, file) != file:
                    raise InputError(f"Another file in use is called {name}. Rename this one.")
        files = {**old.files, **new}
        settings = for_uploads(old.settings.replace(changes, labels=LABELS))
        for key, answers in _ANSWERS.items():
            # A file that a strategy was waiting for keeps the answers that came with it.
            before = [old.files.get(p.name, files.get(p.name)) for p in paths_of(old.settings, key)]
            after = [files.get(path.name) for path in paths_of(settings, key)]
            # Typed weights have no answers, and must not cost the holdings theirs.
            if before != after and not (
                key == "constraints.current" and not after and settings.rebalance.holdings
            ):
                settings = settings.replace({name: None for name in answers if name not in changes})
        named = file_names(settings)
        files = {name: file for name, file in files.items() if name in named}
        if new:
            check_sizes({name: len(file.content) for name, file in files.items()})
        return replace(old, settings=settings, files=files)


def current() -> Workspace:
    workspace: Workspace = st.session_state.workspace
    return workspace


def _only_removals(changes: Mapping[str, Any]) -> dict[str, None]:
    """Leaves the files of all other settings. A group file's limits cannot stand without it."""
    limits = [
        f"constraints.{name}" for name in ("group_column", "group_min", "group_max", "groups")
    ]
    return dict.fromkeys([*changes, *limits])
