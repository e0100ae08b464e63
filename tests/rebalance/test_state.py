import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from sharpe.rebalance import History, orders_csv
from sharpe.rebalance.ledger.state import StateFolder

NEXT = "2023-04-03"


def execute(desk, statement):
    with closing(sqlite3.connect(desk.state / "ledger.sqlite")) as database, database:
        database.execute(statement)


def edit(desk, change):
    ledger = desk.state / "ledger.sqlite"
    ledger.write_bytes(change(ledger.read_bytes()))


@pytest.mark.skipif(sys.platform != "linux", reason="forks, and limits the size of files")
@pytest.mark.parametrize("earlier", [0, 1])
def test_a_kill_or_a_failing_write_leaves_the_old_state_or_the_new(desk, earlier):
    if earlier:
        desk.fill(desk.call())
    old, out = desk.runs(), desk.folder / "out"
    program = [sys.executable, Path(__file__).with_name("crashes.py"), desk.config, NEXT, out]
    lines = subprocess.run(program, capture_output=True, text=True, check=True).stdout.splitlines()
    expected = History(out / "whole").runs[-1].plan.orders
    assert expected

    endings = []
    for name, code in map(str.split, lines):
        kind, desk.state = name.split("-")[0], out / name
        assert int(code) == {"kill": -signal.SIGKILL, "torn": -signal.SIGXFSZ, "full": 2}[kind]
        left = desk.runs()
        assert left[:earlier] == old
        assert [run.plan.orders for run in left[earlier:]] in ([], [expected]), name
        assert len(desk.order_files()) <= len(left)
        endings.append((kind, len(left) > earlier))

        past = History(desk.state) if left[earlier:] else None
        delivered = past is not None and not past.overview(left[-1])["undelivered"]
        assert not delivered or (out / f"{name}.delivered").exists(), name
        again = desk.call(NEXT)
        # Only a run that had handed over its orders is done. Any other hands them over now.
        assert again.status == ("already-done" if delivered else "orders"), name
        assert again.run.id == earlier + 1
        assert again.orders == expected
        assert len(desk.runs()) == len(desk.order_files()) == earlier + 1
        assert desk.order_files()[-1].read_text() == orders_csv(expected)
        assert History(desk.state).verify(again.run).certified
        assert not list(desk.state.rglob(".*"))
    assert sum(kind == "kill" for kind, _ in endings) == 50
    assert set(endings) == {("kill", False), ("kill", True), ("torn", False), ("full", False)}


def test_two_runs_at_once_give_one_set_of_orders(desk):
    command = [sys.executable, "-m", "sharpe", *desk.arguments("--json")]
    rivals = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    answers = [rival.communicate()[0] for rival in rivals]
    assert sum('"status": "orders"' in answer for answer in answers) == 1
    assert sorted(rival.returncode for rival in rivals) in ([0, 0], [0, 6])
    assert len(desk.runs()) == len(desk.order_files()) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe fails otherwise")
def test_orders_lost_in_a_closed_pipe_come_again(desk):
    reader, writer = os.pipe()
    os.close(reader)
    lost = subprocess.run([sys.executable, "-m", "sharpe", *desk.arguments()], stdout=writer)
    os.close(writer)
    again = desk.run("--json").json
    assert (lost.returncode, again["status"], again["run"]) == (141, "orders", 1)
    assert "never delivered" in again["warnings"][0]
    assert desk.run("--json").json["status"] == "already-done"


def test_a_held_lock_stops_a_run_but_not_a_reader(desk):
    with StateFolder(desk.state).locked():
        assert desk.run().code == 6
        assert desk.run("--dry-run").code == desk.history().code == 0
    assert desk.call().status == "orders"


DAMAGE = {
    "newer": lambda desk: execute(desk, "PRAGMA user_version = 3"),
    "another program's": lambda desk: execute(desk, "PRAGMA application_id = 5"),
    "emptied": lambda desk: edit(desk, lambda content: b""),
    "text": lambda desk: edit(desk, lambda content: b"not a ledger\n" * 99),
    "cut short": lambda desk: edit(desk, lambda content: content[:-5000]),
    "zeroed": lambda desk: edit(desk, lambda content: content[:4096].ljust(len(content), b"\0")),
    "one word": lambda desk: edit(desk, lambda content: content.replace(b'"buy"', b'"bux"')),
    "no table": lambda desk: execute(desk, "DROP TABLE runs"),
    "no row": lambda desk: execute(desk, "DELETE FROM runs"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_or_newer_ledger_is_refused_and_untouched(desk, damage):
    desk.call()
    DAMAGE[damage](desk)
    before = desk.snapshot()
    for refused in (desk.run("--force", day=NEXT), desk.run("--dry-run"), desk.history()):
        assert refused.code == 2
        assert ("upgrade" if damage == "newer" else "is damaged") in refused.err
    changed = {path.name for path, content in desk.snapshot().items() - before.items()}
    assert changed == {"rebalance.log"}


def test_a_changed_problem_does_not_verify(desk):
    desk.call()
    execute(desk, "UPDATE files SET content = content || ' ' WHERE name = 'result.json'")
    assert "result.json of run 1 has changed" in desk.history("--verify").err


def test_a_lost_ledger_does_not_give_the_orders_again(desk):
    desk.call()
    (desk.state / "ledger.sqlite").unlink()
    for refused in (desk.run(), desk.history()):
        assert "has the orders of run 1" in refused.err


def test_an_orders_file_that_was_collected_does_not_come_back(desk):
    desk.call()
    desk.order_files()[0].unlink()
    assert desk.call().status == "already-done"
    assert not desk.order_files()


def test_a_log_that_cannot_be_written_is_only_a_warning(desk):
    (desk.state / "rebalance.log").mkdir(parents=True)
    outcome = desk.call()
    assert (outcome.status, "rebalance.log" in outcome.warnings[-1]) == ("orders", True)


def test_a_state_that_cannot_be_a_folder(desk):
    assert "is a file" in desk.run("--state", desk.holdings).err
    assert "Cannot write in" in desk.run("--state", desk.holdings / "state").err
