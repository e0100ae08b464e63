"""Lets other processes make some of a backtest's decisions, when that saves time.

This process always walks through every row itself. It takes a decision from a worker if the worker
has made it, and otherwise makes it, to the same bits. So a worker that is slow, dies or cannot be
started changes nothing but the time.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import wait
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from sharpe.arrays import Array
from sharpe.backtest.simulation.book import Terms
from sharpe.backtest.simulation.optimised import BATCH, Optimised
from sharpe.backtest.simulation.simulator import Choice, Rule, Timetable, walk
from sharpe.wording import WORDING, Wording, worded

_Made: TypeAlias = dict[tuple[str, int], Choice]  # by strategy and row
_Job: TypeAlias = Callable[[Callable[[_Made], None]], None]

# The processor seconds that show the speed of a run, and the seconds of work for which it pays to
# start one more worker. A copy of this process is ready at once; a new one has its imports to do.
TRIAL_SECONDS = 0.04
WORTH_A_COPY, WORTH_A_START = 0.5, 2.5
# A worker that is waited for longer than this is given up.
_PATIENCE_SECONDS = 30.0
# All workers together may take about this much memory. Each holds several copies of the returns
# and of a covariance matrix.
_MOST_BYTES, _COPIES = 2**31, 10


@contextmanager
def shared_out(
    rules: Mapping[str, Rule], terms: Terms, timetable: Timetable, jobs: int | None
) -> Iterator[Mapping[str, Rule]]:
    """The same rules, which within the block draw on up to `jobs` processes."""
    solving = {name: rule for name, rule in rules.items() if isinstance(rule, Optimised)}
    if len(solving) < 2 and not any(rule.stands_alone for rule in solving.values()):
        yield rules
        return
    # One thread, so that sums are added in the same order wherever a decision is made.
    with threadpool_limits(1), ExitStack() as cleanup:
        workers = _Workers(solving, terms, timetable, jobs)
        cleanup.callback(workers.stop)
        yield {**rules, **{name: partial(workers.decide, name) for name in solving}}


class _Workers:
    def __init__(
        self, rules: Mapping[str, Optimised], terms: Terms, timetable: Timetable, jobs: int | None
    ) -> None:
        self._rules, self._terms, self._timetable, self._jobs = rules, terms, timetable, jobs
        self._made: _Made = {}
        self._processes: dict[Any, Any] = {}  # by the connection that each reports on
        self._awaited: dict[str, Any] = {}  # the connection of a strategy that a worker walks
        self._looked: int | None = None
        self._began: float | None = None
        self._undecided = jobs != 1 and not multiprocessing.current_process().daemon

    def decide(self, name: str, row: int, current: Array) -> Choice:
        if self._undecided:
            self._consider(row)
        # Looking for what has arrived takes time too, so it is done once a row.
        if (name, row) not in self._made and (row != self._looked or name in self._awaited):
            self._looked = row
            self._collect(name, row)
        return self._rules[name](row, current, self._made.pop((name, row), None))

    def stop(self) -> None:
        for connection in list(self._processes):
            self._dismiss(connection)

    def _consider(self, row: int) -> None:
        timetable = self._timetable
        if not (done := row - timetable.first_row):
            return
        # The first row's decisions pay for imports, so the clock starts after them.
        if self._began is None:
            self._began = time.thread_time()
        if (spent := time.thread_time() - self._began) < TRIAL_SECONDS:
            return
        self._undecided = False
        # A copy of a process with other threads could inherit a lock that is never released.
        copying = sys.platform == "linux" and threading.active_count() == 1
        left = spent / done * (len(timetable.index) - row)
        rows, assets = self._terms.returns.shape
        affordable = _MOST_BYTES // (_COPIES * 8 * assets * (rows + assets))
        worthwhile = int(left / (WORTH_A_COPY if copying else WORTH_A_START))
        if count := min((self._jobs or _cores()) - 1, affordable, worthwhile):
            # Where processes cannot be started, this one does it all.
            with suppress(Exception):
                self._start(count, row, copying)

    def _start(self, count: int, row: int, copying: bool) -> None:
        timetable = self._timetable
        if alone := {name: rule for name, rule in self._rules.items() if rule.stands_alone}:
            rows = timetable.calendar_rows()
            batches = [rows[first : first + BATCH] for first in range(0, len(rows), BATCH)]
            ahead = [batch for batch in reversed(batches) if batch[0] > row]
            for place in range(min(count, len(ahead))):
                self._launch(partial(_decide_batches, alone, ahead[place::count]), copying)
            return
        # Each decision rests on the one before, so a worker takes whole strategies.
        others = list(self._rules)[1:]
        for place in range(min(count, len(others))):
            rules = {name: self._rules[name] for name in others[place::count]}
            connection = self._launch(partial(_walk_rules, rules, self._terms, timetable), copying)
            self._awaited |= dict.fromkeys(rules, connection)

    def _launch(self, job: _Job, copying: bool) -> Any:
        context: Any
        if copying:
            context = multiprocessing.get_context("fork")
        else:
            # Unlike the standard library's, these processes do not run the user's script again.
            from joblib.externals.loky.backend import get_context

            context = get_context("loky")
        reader, writer = context.Pipe(duplex=False)
        arguments = (job, writer, reader if copying else None, WORDING.get())
        process = context.Process(target=_work, args=arguments, daemon=True)
        with writer, warnings.catch_warnings():
            # Python counts the idle threads of numerical libraries too.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            process.start()
        self._processes[reader] = process
        return reader

    def _collect(self, name: str, row: int) -> None:
        """Take in what has arrived, and wait for this decision if a worker walks its strategy."""
        while self._processes and (name, row) not in self._made:
            awaited = self._awaited.get(name) in self._processes
            if not (ready := wait(list(self._processes), _PATIENCE_SECONDS if awaited else 0)):
                if awaited:
                    self._dismiss(self._awaited[name])
                return
            for connection in ready:
                self._receive(connection, row)

    def _receive(self, connection: Any, row: int) -> None:
        try:
            made: _Made = connection.recv()
        except (EOFError, OSError):
            self._dismiss(connection)
            return
        self._made |= {key: choice for key, choice in made.items() if key[1] >= row}
        if not self._awaited and min(key[1] for key in made) <= row:
            self._dismiss(connection)  # its other batches are behind this process

    def _dismiss(self, connection: Any) -> None:
        process = self._processes.pop(connection)
        process.terminate()
        connection.close()
        process.join()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _work(job: _Job, writer: Any, reader: Any, wording: Wording) -> None:
    if reader is not None:
        reader.close()  # or sending would not fail once the parent has gone
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The parent meets any fault again when it makes the decision itself, and reports it.
    with suppress(BaseException), threadpool_limits(1), worded(wording):
        job(writer.send)


def _decide_batches(
    rules: Mapping[str, Optimised], batches: Sequence[Sequence[int]], send: Callable[[_Made], None]
) -> None:
    """From the last batch backwards, to meet the parent on its way forwards."""
    for batch in batches:
        fresh = {name: rule.afresh() for name, rule in rules.items()}
        send({(name, row): rule(row, np.empty(0)) for row in batch for name, rule in fresh.items()})


def _walk_rules(
    rules: Mapping[str, Optimised],
    terms: Terms,
    timetable: Timetable,
    send: Callable[[_Made], None],
) -> None:
    def reported(name: str, rule: Optimised, row: int, current: Array) -> Choice:
        send({(name, row): (choice := rule(row, current))})
        return choice

    fresh = {name: partial(reported, name, rule.afresh()) for name, rule in rules.items()}
    walk(fresh, dict.fromkeys(fresh, terms), timetable)
