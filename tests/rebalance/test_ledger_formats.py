import os
import shutil
import signal
import sqlite3
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from sharpe.errors import InputError
from sharpe.rebalance import History
from sharpe.rebalance.ledger import database
from sharpe.rebalance.ledger.database import Ledger
from sharpe.rebalance.reconcile.compare import balance_after
from sharpe.rebalance.reconcile.statement import Check

FIXTURES = Path(__file__).parent.parent / "fixtures"
NEXT = "2023-04-03"


def version(state):
    with closing(sqlite3.connect(state / "ledger.sqlite")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.fixture
def released(desk):
    desk.state.mkdir()
    shutil.copy(FIXTURES / "format1" / "ledger.sqlite", desk.state)
    return desk


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(database, "_LARGEST_INSIDE", 1000)


def test_a_format_2_state_opens_whole(tmp_path):
    history = History(shutil.copytree(FIXTURES / "format2" / "state", tmp_path / "state"))
    first, second = history.runs
    assert all(history.verify(run).certified for run in history.runs)
    assert (first.declared, second.plan.set_aside) == (-5000, 5000)
    assert {each.status for each in second.reconciliation.orders} == {"filled"}
    assert "cash-set-aside" in [notice.code for notice in second.plan.notices]
    assert [each.kind for each in history.after(second).differences] == ["withdrawal"]


def test_large_files_stay_out_of_the_ledger_and_are_checked(desk, all_large):
    run = desk.call().run
    history = History(desk.state)
    problem = history.files(run)["problem.npz"]
    assert problem[200:900] not in (desk.state / "ledger.sqlite").read_bytes()
    assert history.verify(run).certified
    for path in (desk.state / "proofs").iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="of run 1 has changed"):
        history.verify(run)
    shutil.rmtree(desk.state / "proofs")
    with pytest.raises(InputError, match="Restore the whole state folder"):
        history.verify(run)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_migration_survives_a_kill_at_any_point(released, all_large, tmp_path):
    old = History(released.state)
    files = [old.files(run) for run in old.runs]
    check = Check(2, old.runs[-1].as_of, False, (), balance_after(old.runs[-1]))
    endings = set()
    for fatal in [*range(1, 70, 5), 1000]:
        state = shutil.copytree(released.state, tmp_path / f"kill-{fatal}")
        if not (child := os.fork()):
            lines = iter(range(fatal))

            def trace(frame, event, argument, lines=lines):
                if frame.f_code.co_name not in ("_migrate", "_transaction", "append_check"):
                    return None
                if next(lines, None) is None:
                    os.kill(os.getpid(), signal.SIGKILL)
                return trace

            try:
                sys.settrace(trace)
                Ledger(state / "ledger.sqlite").append_check(check)
            finally:
                os._exit(0)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        left = History(state)
        assert (left.runs, [left.files(run) for run in left.runs]) == (old.runs, files)
        endings.add((version(state), code))
        Ledger(state / "ledger.sqlite").append_check(check)
        assert [History(state).files(run) for run in old.runs] == files
    assert endings == {(1, -signal.SIGKILL), (2, -signal.SIGKILL), (2, 0)}


def test_a_new_default_is_announced_once_and_a_pinned_one_never(released):
    pinned = released.call(changes={"format": 1})
    assert "strategy" not in pinned.changes
    assert "new-defaults" not in [notice.code for notice in pinned.notices]
    released.fill(pinned)
    released.fill(reached := released.call(NEXT))
    assert tomllib.loads(reached.run.settings)["format"] == 2
    assert "new-defaults" in [notice.code for notice in reached.notices]
    assert "new-defaults" not in [notice.code for notice in released.call("2023-05-01").notices]


def test_a_network_path_is_not_damage(desk, monkeypatch):
    desk.call()
    # What Windows makes of \\server\share, and SQLite refuses.
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server/share/{path.name}")
    assert len(History(desk.state).runs) == 1

    def unlockable(*arguments, **options):
        error = sqlite3.OperationalError("locking protocol")
        error.sqlite_errorcode = sqlite3.SQLITE_PROTOCOL
        raise error

    monkeypatch.setattr(sqlite3, "connect", unlockable)
    with pytest.raises(InputError, match="Cannot use the ledger"):
        History(desk.state)
