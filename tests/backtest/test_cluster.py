import json
import socket
import subprocess
import sys
import time

import distributed
import pandas as pd
import pytest

from sharpe import InputError
from sharpe.backtest import run_sweep
from sharpe.backtest.sweep import workers
from tests.backtest.markets import settings, simulated

RETURNS = simulated(72)
GRID = {"window": [24, 36, 48], "costs.bps": [0, 10, 20, 40]}
CHOSEN = settings(backtest__resamples=200)
# Dask serves health routes even with no dashboard, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    processes = []

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield dask
    for process in processes:
        process.kill()
        process.wait()


def address_in(path):
    for _ in range(1200):
        if path.exists() and path.read_text().rstrip().endswith("}"):
            return json.loads(path.read_text())["address"]
        time.sleep(0.1)
    pytest.fail("the scheduler did not start")


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path, start, monkeypatch):
    start("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    address = address_in(tmp_path / "scheduler.json")

    with monkeypatch.context() as patch:
        patch.setattr(workers, "NO_WORKER_SECONDS", 0.1)
        with pytest.raises(InputError, match="has had no worker"):
            run_sweep(RETURNS, GRID, CHOSEN, scheduler=address)

    options = ("--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
    processes = {name: start("worker", address, "--name", name, *options) for name in "ab"}
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        known = client.scheduler_info()["workers"]

        def stop_a_busy_worker(label, done, total):
            if done == 1:
                busy = [worker for worker, tasks in client.processing().items() if tasks]
                processes[known[busy[0]]["name"]].kill()

        remote = run_sweep(
            RETURNS, GRID, CHOSEN, folder=tmp_path, scheduler=address, progress=stop_a_busy_worker
        )
    assert [process.poll() for process in processes.values()].count(None) == 1
    local = run_sweep(RETURNS, GRID, CHOSEN, jobs=1)
    pd.testing.assert_frame_equal(remote.returns, local.returns, check_exact=True)
    pd.testing.assert_frame_equal(remote.table, local.table, check_exact=True)
    assert run_sweep(RETURNS, GRID, CHOSEN, folder=tmp_path).resumed == 12


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run_sweep(RETURNS, GRID, CHOSEN, scheduler=address)


@pytest.mark.parametrize("address", ["", "8786", "tcp://127.0.0.1"])
def test_what_is_no_address_is_refused_before_connecting(monkeypatch, address):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("it connected"))
    with pytest.raises(InputError, match="is not an address"):
        run_sweep(RETURNS, GRID, CHOSEN, scheduler=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="`cluster` extra"):
        run_sweep(RETURNS, GRID, CHOSEN, scheduler="tcp://127.0.0.1:8786")
