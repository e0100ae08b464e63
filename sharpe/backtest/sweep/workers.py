"""Runs the cells of a sweep in local processes or on a Dask cluster, in the order they finish."""

import pickle
import re
import time
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any, TypeAlias

from sharpe import __version__
from sharpe.backtest.sweep.trials import Trial, run_trial
from sharpe.data import MarketData
from sharpe.errors import InputError
from sharpe.strategy import Strategy
from sharpe.wording import option

Finished: TypeAlias = Generator[tuple[str, Trial], None, None]

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 1.0
_ADDRESS = re.compile(r"([a-z]+://)?([\w.-]+|\[[\w:.%]+\]):\d{1,5}")
_RESUME = "Finished cells are kept; run the sweep again to resume."


def on_this_machine(
    tasks: Mapping[str, Strategy], market: MarketData, jobs: int | None
) -> Finished:
    from joblib import Parallel, cpu_count, delayed

    processes = min(len(tasks), jobs or cpu_count())
    # One cell at a time, so that an interruption loses only those that are running.
    parallel = Parallel(processes, return_as="generator_unordered", batch_size=1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"joblib\.parallel")  # counts cancelled tasks
            yield from parallel(delayed(run_trial)(*task, market) for task in tasks.items())
    except BrokenExecutor as error:
        raise InputError(
            f"A worker process died, perhaps for lack of memory. Use fewer {option('jobs')}."
            f" {_RESUME}"
        ) from error


def check_address(address: str) -> None:
    """Dask would take a bare port for a host, and start a cluster of its own given nothing."""
    if not _ADDRESS.fullmatch(address):
        raise InputError(
            f"{option('scheduler')} {address!r} is not an address like tcp://127.0.0.1:8786."
        )


def on_cluster(tasks: Mapping[str, Strategy], market: MarketData, address: str) -> Finished:
    try:
        from distributed import Client, KilledWorker, wait
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask. Install robust-sharpe with its `cluster` extra."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "its address as tcp://HOST:PORT."
        ) from error

    with client:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task rather than scattered data, so that the scheduler can make it again
                # when the workers that hold it stop.
                shared = client.submit(pickle.loads, pickle.dumps(market), pure=False)
            pending = {
                client.submit(_on_worker, __version__, key, strategy, shared, pure=False)
                for key, strategy in tasks.items()
            }
            staffed = time.monotonic()
            while pending:
                try:
                    with client.as_current():
                        done, pending = wait(pending, _POLL_SECONDS, "FIRST_COMPLETED")
                except TimeoutError:
                    done = set()
                for future in done:
                    try:
                        yield future.result(_POLL_SECONDS * 5)
                    except TimeoutError:  # its worker has just stopped, and it will be run again
                        pending.add(future)
                if client.nthreads():
                    staffed = time.monotonic()
                elif pending and time.monotonic() - staffed > NO_WORKER_SECONDS:
                    raise InputError(
                        f"The cluster at {address} has had no worker for {NO_WORKER_SECONDS:g} "
                        f"seconds. Start one with `dask worker`. {_RESUME}"
                    )
        except (OSError, CancelledError, KilledWorker, ImportError, RuntimeError) as error:
            raise InputError(
                f"The cluster at {address} failed: {error}. Its scheduler and workers must stay "
                f"up, and have robust-sharpe {__version__} installed. {_RESUME}"
            ) from error


def _on_worker(release: str, *task: Any) -> tuple[str, Trial]:
    if release != __version__:
        raise RuntimeError(f"a worker has robust-sharpe {__version__}")
    return run_trial(*task)
