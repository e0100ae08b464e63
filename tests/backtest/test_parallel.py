import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from sharpe.backtest import run_backtest
from sharpe.backtest.simulation import parallel
from tests.backtest.markets import settings, simulated

RETURNS = simulated(76, drift=0.3)
RETURNS.iloc[:30, 3] = np.nan


@pytest.fixture
def received(monkeypatch):
    """Starts workers at once and lets them get ahead. Holds what each had sent when it was read."""
    for name, seconds in (("TRIAL_SECONDS", 0), ("WORTH_A_COPY", 1e-9), ("WORTH_A_START", 1e-9)):
        monkeypatch.setattr(parallel, name, seconds)
    made, launch, receive = [], parallel._Workers._launch, parallel._Workers._receive

    def launch_and_wait(*arguments):
        (connection := launch(*arguments)).poll(120)
        return connection

    def counted(workers, *arguments):
        receive(workers, *arguments)
        made.append(len(workers._made))

    monkeypatch.setattr(parallel._Workers, "_launch", launch_and_wait)
    monkeypatch.setattr(parallel._Workers, "_receive", counted)
    return made


def run(jobs, progress=None, **changes):
    return run_backtest(RETURNS, settings(window=36, **changes), jobs=jobs, progress=progress)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.returns, other.returns, check_exact=True)
    pd.testing.assert_frame_equal(one.rebalances, other.rebalances, check_exact=True)
    assert [each.to_dict() for each in one.notices] == [each.to_dict() for each in other.notices]


@pytest.mark.parametrize("changes", [{}, {"costs__bps": 20}, {"constraints__max_turnover": 0.1}])
def test_workers_change_no_bit(received, changes):
    assert_same(run(3, **changes), run(1, **changes))
    assert max(received) > 0


def test_workers_also_start_from_a_background_thread(received):
    with ThreadPoolExecutor(1) as thread:
        assert_same(thread.submit(run, 2).result(), run(1))
    assert max(received) > 0


def test_the_work_of_a_worker_that_dies_is_done_again(received):
    def kill(label, done, total):
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()

    others = set(multiprocessing.active_children())
    assert_same(run(2, kill, schedule__band=0.02), run(1, schedule__band=0.02))
    assert received


def test_an_exception_in_the_progress_report_ends_the_run_and_its_workers(received):
    def cancel(label, done, total):
        if received:
            raise TimeoutError

    others = set(multiprocessing.active_children())
    with pytest.raises(TimeoutError):
        run(2, cancel, constraints__max_turnover=0.1)
    assert set(multiprocessing.active_children()) <= others
