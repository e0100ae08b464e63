"""Run as a program: store a run in forked children that are killed or whose disk fails.

Usage: crashes.py STRATEGY DAY OUT. Each child works on a copy of the state, left in OUT/<name>.
"""

import os
import resource
import shutil
import signal
import sys
from datetime import date
from pathlib import Path

from sharpe.errors import SharpeError
from sharpe.rebalance import run_rebalance
from sharpe.strategy import load_settings

KILLS, SIZES = 50, 6
WATCHED = ("state.py", "database.py", "storage.py", "scheduled.py")
WRITING = {"locked", "recover", "store", "append", "_publish", "write_atomic", "log", "_act"}
WRITING |= {"run_rebalance", "mark_delivered", "_transaction"}


def attempt(state):
    settings = load_settings(config, {"rebalance.state": state})
    run_rebalance(
        settings,
        as_of=date.fromisoformat(day),
        deliver=lambda _: Path(f"{state}.delivered").touch(),
    )


def copy(name):
    source = config.parent / "sharpe-state"
    return shutil.copytree(source, out / name) if source.exists() else out / name


def traced(state, fatal):
    """Count the lines that lock, plan and write, and die on the one numbered `fatal`."""
    lines = 0

    def line(frame, event, argument):
        nonlocal lines
        if lines == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        lines += 1
        return line

    def call(frame, event, argument):
        code = frame.f_code
        return line if code.co_name in WRITING and code.co_filename.endswith(WATCHED) else None

    sys.settrace(call)
    attempt(state)
    sys.settrace(None)
    return lines


def limited(state, size, fatal):
    """No file may grow past `size`: the write fails, or kills the process inside SQLite."""
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    attempt(state)


def fork(name, work, *arguments):
    state = copy(name)
    if child := os.fork():
        print(name, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        return
    code = 1
    try:
        work(state, *arguments)
        code = 0
    except SharpeError as error:
        code = error.exit_code
    finally:
        os._exit(code)


if __name__ == "__main__":
    config, day, out = Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])
    out.mkdir()
    whole = copy("whole")
    lines = traced(whole, None)
    for point in range(KILLS):
        fork(f"kill-{point}", traced, point * (lines - 1) // (KILLS - 1))
    size = (whole / "ledger.sqlite").stat().st_size
    for limit in (10, *(size * step // SIZES - 1 for step in range(1, SIZES + 1))):
        fork(f"torn-{limit}", limited, limit, True)
        fork(f"full-{limit}", limited, limit, False)
